"""The public names, as a notebook shows them."""

import doctest
import inspect
from pathlib import Path

import numpy as np
import pytest

import rtphi
from rtphi.api.monitor import Monitor
from rtphi.sources.simulator import CAP_64
from tests.support.signals import simulated

PUBLIC = [getattr(rtphi, name) for name in rtphi.__all__ if name != "__version__"]


@pytest.mark.parametrize("public", [*PUBLIC, Monitor], ids=lambda it: it.__name__)
def test_each_name_has_an_example_that_runs(public, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1])
    text = inspect.getdoc(public)
    example = doctest.DocTestParser().get_doctest(text, {"rtphi": rtphi, "np": np}, "", "", 0)
    assert "Examples\n--------" in text and example.examples
    assert doctest.DocTestRunner().run(example).failed == 0
    if inspect.isfunction(public) or public is rtphi.Engine:
        described = text.partition("Parameters\n----------")[2]
        assert [
            name for name in inspect.signature(public).parameters if name not in described
        ] == []


def test_dir_lists_them_all():
    assert {*dir(rtphi)} >= {*rtphi.__all__}


def test_a_frame_and_a_summary_print_as_a_few_lines():
    engine = rtphi.Engine(CAP_64, 128)
    first, *_, last = engine.push(simulated(6, CAP_64, 128, blinks=False))
    for shown in (first, last, engine.summary()):
        assert len(repr(shown).splitlines()) <= 10 and len(repr(shown)) < 700
    assert "no PCI: Needs 4 s" in repr(first)
    assert f"alpha_hz {last.alpha_hz:.1f} Hz" in repr(last)
    assert "64 channels at 128 Hz, 6.0 s" in str(engine.summary())
