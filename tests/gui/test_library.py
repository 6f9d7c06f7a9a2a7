"""The start page's library, as a user goes through it."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest
from PyQt5.QtWidgets import QFileDialog, QInputDialog, QMessageBox

import rtphi
from rtphi.cli.main import main
from rtphi.library.entry import RunEntry
from rtphi.library.index import list_runs
from rtphi.runtime.control import RunControl
from rtphi.sources.simulator import Simulator
from rtphi_gui.app import run_window
from rtphi_gui.library.table import RunRow
from tests.support.training import head, table
from tests.support.window import choose_file


@pytest.fixture
def library(desk, tmp_path):
    """P01 has two recordings, the second at half the size, and then P02 has one."""
    for name, code, size in (("a", "P01", 1.0), ("b", "P01", 0.5), ("c", "P02", 1.0)):
        table(tmp_path / "head.csv", size * head((("unlocked", 6.0),)))
        words = f"replay head.csv --record {name}.xdf --participant {code} --speed 0 --no-window"
        assert main(words.split()) == 0
    panel = desk.window.picker.library
    panel.read()
    desk.until(lambda: len(panel.model.rows) == 3)
    return panel


def people(library):
    return [row.cells()[0] for row in library.model.rows]


def test_a_persons_runs_are_drawn_over_time_and_one_opens(desk, library):
    assert people(library) == ["P02", "P01", "P01"] and not library.over_time.isVisible()
    desk.press("Down")
    ((first, second),) = library.over_time.lines.values()
    assert first == pytest.approx(rtphi.analyze("a.xdf").figures["alpha_uv"])
    assert second == pytest.approx(first / 2, rel=0.02)
    desk.press("Return")
    desk.until(lambda: desk.window.monitor and desk.status.header.name == "b.xdf")
    assert desk.status.participant == "P01"
    desk.until(desk.window.header.library.isEnabled)
    desk.press("Ctrl+L")
    assert library.isVisible() and library.chosen.entry.file.name == "b.xdf"
    assert main(["replay", "head.csv", "--record", "d.xdf", "--speed", "0", "--no-window"]) == 0
    library.read()
    desk.until(lambda: library.chosen.entry.file.name == "d.xdf")


def test_a_run_that_was_only_looked_at_gives_no_summary_on_closing(library):
    def look_and_close(window):
        window.sources.open_run(list_runs().runs[0])
        window.timer.timeout.connect(lambda: window.sources.shows_earlier_run and window.close())

    demo = RunControl(Simulator(), rtphi.Settings())
    assert run_window(demo, rtphi.Settings(), prepare=look_and_close) is None


def test_a_built_in_run_is_listed_by_its_title():
    entry = RunEntry(Path("a.xdf"), datetime.now().astimezone(), kind="guide", name="eyes")
    assert RunRow(entry, False).cells()[2] == "Eyes open and closed"
    assert RunRow(replace(entry, name="mine"), False).cells()[2] == "Guide mine"


def test_a_run_is_renamed_removed_added_again_and_missed(desk, library, tmp_path):
    desk.click(library.rename)
    (asked := desk.dialog(QInputDialog)).setTextValue("<b>P03")
    asked.accept()
    desk.until(lambda: people(library)[0] == "<b>P03")
    desk.click(library.remove)
    desk.click_button(desk.dialog(QMessageBox), "Remove")
    desk.until(lambda: people(library) == ["P01", "P01"])
    desk.click(library.add)
    choose_file(desk.dialog(QFileDialog), tmp_path)
    desk.until(lambda: len(people(library)) == 3)
    library.chosen.entry.file.unlink()
    library.read()
    desk.until(lambda: library.chosen.cells()[-1].startswith("File missing."))
    desk.click(library.open)
    assert "add its new folder" in desk.window.notices.error.label.text()
    assert len(list_runs().runs) == 3 and not desk.window.monitor
