"""A training's methods paragraph and checklist say what ran."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import rtphi
from rtphi.api.monitor import control_of
from rtphi.protocols.protocol_file import BUILT_IN, load_protocol
from rtphi.protocols.result import INHIBIT_SPAN_S
from rtphi.report.methods import Methods
from rtphi.report.sections.checklist import ITEMS, checklist_blocks
from rtphi.training.runner import SessionRunner, new_session
from tests.support.hooks import hook_into
from tests.support.signals import CAP_19, summary_of
from tests.support.training import RATE_HZ, head, protocol_file, table, trained

SHORT = (("unlocked", 5.0),)
RELEASED = Path(__file__).parents[1] / "released" / "format_1" / "training.xdf"


def paragraph(summary):
    return Methods(summary, summary.training).paragraph


def test_the_paragraph_tells_what_ran_and_not_what_was_planned_or_is_asked_now(tmp_path):
    keys = {
        "measure": "amplitude",
        "band_hz": [12, 15],
        "channels": ["TP10"],
        "over": {"band_hz": [4, 8], "channels": ["TP9"]},
        "smoothing_s": 0.5,
        "reward": {"rule": "threshold", "value": 0.75},
        "inhibit": [{"band_hz": [22, 36], "above_uv": 8}],
    }
    settings = rtphi.Settings(reference="ears", reject_uv=150)
    monitor = control_of(rtphi.replay(table(tmp_path / "head.csv", head(SHORT)), settings, speed=0))
    session = new_session(load_protocol(protocol_file(tmp_path / "mine.toml", **keys)), settings)
    SessionRunner(session, monitor, announced=False, ends_run=True)
    hook_into(monitor, lambda f: (f.time_s > 3.95 and session.thresholds.move(1, 6.5)) or f)
    monitor.start_recording(tmp_path / "run.xdf")
    monitor.wait()
    text = paragraph(monitor.summary())
    for part in (
        "EEG from 4 channels at 128 Hz",
        "from 1 to 43 Hz, and was referenced to the ears",
        "beyond 150 µV",
        "amplitude in 12–15 Hz at TP10, divided by that in 4–8 Hz at TP9, averaged over 0.5 s",
        "lagged by about 0.38 s",
        f"above 0.75, unless the last {INHIBIT_SPAN_S:g} s in 22–36 Hz at TP10",
        "had an RMS of more than 8 µV",
        "inhibit 1 to 6.5 µV, 1 s into block 2",
        "3 s of baseline and 2 s of feedback, and was stopped before its planned end",
        "The feedback was real",
    ):
        assert part in text
    otherwise = rtphi.Settings(reference="none", reject_uv=None)
    assert paragraph(rtphi.analyze(tmp_path / "run.xdf", otherwise)) == text


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_protocol_has_a_whole_paragraph(name):
    samples = head((("unlocked", 0.3),), CAP_19)
    session, _ = trained(load_protocol(name), samples, CAP_19)
    text = paragraph(session.summarised(summary_of(samples, CAP_19, RATE_HZ)))
    assert all(site in text for site in session.result().channels)
    assert f"lagged by about {session.result().lag_s:.2f} s" in text
    assert not re.search(r"None|nan|[{}\[\]_]|\.\.|  ", text)


@pytest.mark.parametrize("name", ["alpha", "alpha-peak"])
@pytest.mark.parametrize("blinks", ["reject", "remove"])
def test_the_removal_of_blinks_is_stated_whatever_is_trained(name, blinks):
    samples = head((("unlocked", 0.3),), CAP_19)
    session, _ = trained(load_protocol(name), samples, CAP_19)
    text = paragraph(session.summarised(summary_of(samples, CAP_19, RATE_HZ, blinks=blinks)))
    assert ("Blinks were removed" in text) == (blinks == "remove")


def test_a_recording_that_stored_no_lag_is_told_with_its_true_lag_and_its_own_filter():
    text = paragraph(rtphi.analyze(RELEASED.parents[1] / "second_release" / "blinded-smr.xdf"))
    assert "delay of 0.1 s and weighted by 1/f" in text and "lagged by about 0.16 s" in text


def test_a_blinded_recording_of_the_first_release_gets_every_item_once_and_no_arm():
    summary = rtphi.analyze(RELEASED)
    known, _, left = checklist_blocks(summary)
    items = [text.split(".")[0] for text in (*(row[0] for row in known.rows), *left.points)]
    assert sorted(items) == list(ITEMS) and len(ITEMS) == 23
    answers = {row[0][:2]: row[1] for row in known.rows}
    assert "hid the arm" in answers["2b"] and "withheld" in answers["5a"]
    assert "real feedback or to the value of an earlier recording" in answers["2a"]
    sham = replace(summary, training=replace(summary.training, arm="sham"))
    assert "The feedback was sham" in paragraph(sham)
