import base64
import re
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from rtphi import InputError, Settings
from rtphi.protocols.result import BlockResult, TrainingResult
from rtphi.report.collector import Collector
from rtphi.report.recording_page import write_report
from rtphi.runtime.control import RunControl
from rtphi.sources.simulator import Simulator
from tests.support.analysis import MIDLINE, collect, pink, wave
from tests.support.training import protocol

HOSTILE = "<script>alert(1)</script> $\\bad{$ 眠\x07"


def page_of(tmp_path, collector, summary):
    write_report(tmp_path / "report.html", collector, summary)
    return (tmp_path / "report.html").read_text(encoding="utf-8")


def trained(summary, arm, mean):
    blocks = [
        BlockResult(kind, 0.0, 10.0, 0.25, 1.0, mean and mean + change, change=mean and change)
        for kind, change in (("baseline", 0), ("feedback", 0.321))
    ]
    keys = replace(protocol("pci"), name=HOSTILE)
    return replace(summary, training=TrainingResult(keys, arm, None, None, True, blocks))


def test_the_page_has_every_section_loads_nothing_and_keeps_text_as_text(tmp_path):
    collector, summary = collect(wave(5, 34), MIDLINE, markers=[(0, HOSTILE), (17, "=1+1")])
    summary = replace(summary, source=replace(summary.source, name=HOSTILE))
    page = page_of(tmp_path, collector, trained(summary, "real", 0.5))
    assert re.findall("<h2>(.*)</h2>", page) == [
        *("Training", "Methods", "CRED-nf checklist"),
        *("Over time", "Peaks and their ratio", "Phi Coupling Index", "Convergence"),
        *("Travelling waves", "FT′", "Between the markers", "Signal and notes", "Settings"),
        "Papers to cite",
    ]
    assert "A wave travelled back to front on the midline route" in page
    assert f"{summary.ratio.harmonic.chance:.1%}" in page and "+0.321" in page
    assert "<script" not in page and "<td>&lt;script&gt;" in page and "<td>=1+1</td>" in page
    assert not re.search(r"\bnan\b|None", re.sub('src="[^"]*"', "", page))
    links = re.findall('(?:src|href)="([^"]*)"', page)
    pictures = [link for link in links if not link.startswith("#")]
    assert len(pictures) == 11
    for picture in pictures:
        kind, data = picture.split(",")
        assert kind == "data:image/svg+xml;base64"
        for element in ElementTree.fromstring(base64.b64decode(data)).iter():
            assert not element.tag.endswith("script")
            assert element.get("{http://www.w3.org/1999/xlink}href", "#").startswith(("#", "data:"))


def test_a_blinded_report_is_the_same_whatever_was_collected(tmp_path):
    collector, summary = collect(wave(5, 20), MIDLINE)
    blind = trained(summary.without_measures(), "blinded", None)
    page = page_of(tmp_path, collector, blind)
    assert page == page_of(tmp_path, Collector(), blind)
    assert "blinded" in page and "25%" not in page and "Over time" not in page


@pytest.mark.parametrize(
    ("signal_uv", "words"),
    [
        (pink(0, 1.3, 1), "Needs 4 s|needs 4 s"),
        (np.zeros((1000, 1)), "no usable signal"),
        (np.zeros((0, 1)), "too little signal"),
    ],
)
def test_a_poor_run_gets_a_page_that_says_why(tmp_path, signal_uv, words):
    assert re.search(words, page_of(tmp_path, *collect(signal_uv, ["Oz"])))


@pytest.mark.parametrize("simulated", [True, False])
def test_the_top_of_the_page_says_if_the_signal_is_simulated(tmp_path, simulated):
    head = Simulator(channels=MIDLINE, seconds=3)
    head.header = replace(head.header, name="run", simulated=simulated)
    monitor = RunControl(head, Settings(), speed=0)
    monitor.add_output(collector := Collector())
    monitor.wait()
    (title,) = re.findall("<h1>(.*)</h1>", page_of(tmp_path, collector, monitor.summary()))
    assert ("simulated" in title) == simulated


def test_a_page_that_cannot_be_written_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="Cannot write"):
        page_of(tmp_path / "absent", *collect(np.zeros((0, 1)), ["Oz"]))


def test_a_plain_analysis_loads_none_of_it(tmp_path):
    np.savetxt(tmp_path / "a.txt", pink(0, 5, 1))
    code = (
        "import sys; from rtphi.cli.main import main\n"
        "assert main(['analyze', sys.argv[1], '--rate', '128', '--json']) == 0\n"
        "assert not "
        "{'rtphi.report.extras', 'rtphi.report.drawing', 'fooof'} & set(sys.modules)\n"
    )
    subprocess.run(
        [sys.executable, "-c", code, tmp_path / "a.txt"], check=True, capture_output=True
    )
