"""The result card: of a file, of a run that goes on, of one that has ended, and of a training."""

import shutil
from datetime import datetime
from pathlib import Path

import mne
import numpy as np
import pytest
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QApplication

import rtphi
from rtphi import Settings
from rtphi.common.colors import condition_color
from rtphi.library.entry import RunEntry
from rtphi.results.outcome import BLINDED, training_score, training_sentence
from rtphi.runtime.control import RunControl
from rtphi.sources.files.mne_raw import from_raw
from rtphi_gui.result.choices import ALL_OTHERS
from tests.support.answers import by_turns
from tests.support.conditions import CLOSED, OPEN, RATE_HZ, eyes, raw_of
from tests.support.hooks import hook_into
from tests.support.signals import CYTON, MUSE, noise
from tests.support.window import painted, pixels

RELEASED = Path(__file__).parents[1] / "released" / "second_release"
CAP = ("Fp1", "Fp2", "F3", "F4", "Fz", "C3", "C4", "Cz", "P3", "P4", "Pz", "O1", "O2", "T7", "T8")


def saved(path, order, channels=CAP, each_s=12, louder="B", noise_uv=1.0):
    """A file whose alpha is much louder at the back of the head in one condition."""
    marks = by_turns(order, each_s)
    samples = noise_uv * noise(each_s * len(order), RATE_HZ, len(channels), exponent=1)
    times_s = np.arange(len(samples)) / RATE_HZ
    during = np.array([order[int(at_s // each_s)] == louder for at_s in times_s])
    at_back = np.array([name[0] in "PO" or name.startswith("TP") for name in channels])
    samples += (25 * during * np.sin(2 * np.pi * 10 * times_s))[:, None] * at_back
    raw_of(samples, marks, channels).save(path, verbose="error")
    return path


def card_of(desk, path):
    desk.window.picker.open_file(path)
    card = desk.board.compare
    desk.until(lambda: card.file and desk.board.isVisible())
    desk.press("F3")
    desk.until(lambda: card.content.summary)
    desk.window.draw_all()
    QApplication.processEvents()
    return card


def shown_intervals(card):
    return {each.name: each.rows for each in card.sheet.intervals if each.isVisible()}


def cells(table):
    rows = ([table.item(r, c) for c in range(table.columnCount())] for r in range(table.rowCount()))
    texts = ([item.text().strip() for item in row] for row in rows)
    return {first: rest for first, *rest in texts}


def test_a_files_card_says_and_draws_what_analyze_finds(desk, tmp_path):
    card = card_of(desk, path := saved(tmp_path / "a_raw.fif", "ABAB"))
    (answer,) = rtphi.analyze(path).answer.conditions
    sheet = card.sheet
    assert sheet.headline.text() == answer.headline
    assert answer.headline.startswith("Alpha amplitude is")
    (rows,) = shown_intervals(card).values()
    assert [change.size_text for change in rows.changes] == [c.size_text for c in answer.compared]
    assert answer.not_compared_text in sheet.intervals[0].not_compared.text()

    # Colour lies in the rows of findings alone, and on their verdict's side of "no change".
    changes, row_px = rows.drawn_rows()
    track = rows.columns()[1]
    colored = painted(rows, condition_color(1))
    for at, change in enumerate(changes, 1):
        xs = np.flatnonzero(colored[round(at * row_px) : round((at + 1) * row_px)].any(axis=0))
        sides = {"higher" if x > track.center().x() else "lower" for x in xs}
        assert sides == {change.verdict} - {"no clear change"}

    head = sheet.scalp.view.places()[2]
    x = round(head.center().x() + 0.1 * head.width())
    front, back = (round(head.top() + share * head.height()) for share in (0.4, 0.9))
    red = pixels(sheet.scalp.view)[:, x, 0]
    assert red[back] > red[front] + 40

    course = sheet.course.strip.course
    assert course.spans == {"A": [(0, 12), (24, 36)], "B": [(12, 24), (36, 48)]}
    at_10_hz = course.power[:, course.grid_hz == 10][:, 0]
    assert at_10_hz[15:23].min() > 5 * at_10_hz[27:35].max()

    assert not (sheet.table.isVisible() or desk.window.footer.isVisible())
    assert desk.board.state.text() == ""
    assert desk.cut_lines() == []
    desk.press("T")
    assert sheet.table.isVisible()
    assert cells(sheet.table)["Alpha amplitude"][1].endswith(": higher")


def test_a_span_that_covers_the_others_takes_no_room_on_the_card(desk, tmp_path):
    raw = mne.io.read_raw(saved(tmp_path / "a_raw.fif", "ABAB"), preload=True, verbose="error")
    raw.annotations.append(0, 48, "T0")
    raw.save(path := tmp_path / "b_raw.fif", verbose="error")
    card = card_of(desk, path)
    assert card.content.names == ("A", "B", "T0")
    assert list(shown_intervals(card)) == list(card.sheet.course.strip.course.spans)[1:] == ["B"]


def test_choosing_what_to_compare_changes_no_file_and_the_report_follows(
    desk, tmp_path, monkeypatch
):
    (folder := tmp_path / "data").mkdir()
    card = card_of(desk, path := saved(folder / "a_raw.fif", "ABCABC", MUSE))
    assert list(shown_intervals(card)) == ["B", "C"]
    assert (card.pair.condition.current, card.pair.baseline.current) == (ALL_OTHERS, "A")
    assert not (card.sheet.scalp.view.field or card.bar.isVisible() or card.again.isVisible())

    card.pair.condition.choose("C")
    desk.until(lambda: card.sheet.headline.text() == "No figure differs clearly with “C”.")
    card.pair.baseline.choose("B")
    against_b = rtphi.analyze(path, Settings(conditions=("B", "A", "C"))).answer
    (expected,) = (each for each in against_b.conditions if each.condition.name == "C")
    desk.until(lambda: card.sheet.headline.text() == expected.headline)
    assert expected.headline == "Alpha amplitude is lower with “C”."
    card.pair.condition.choose("B")  # the baseline itself
    desk.until(lambda: list(shown_intervals(card)) == ["B"])
    card.pair.baseline.choose("B")
    desk.until(lambda: list(shown_intervals(card)) == ["A"])

    for key in "12":
        desk.press(key)
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", opened.append)
    desk.click(card.report)
    desk.click(card.report)
    desk.until(lambda: opened and not desk.window.reports.working)
    (page,) = opened
    assert "With “A”, against “B”" in Path(page.toLocalFile()).read_text(encoding="utf-8")
    assert list(folder.iterdir()) == [path]

    desk.press("Ctrl+C")
    assert QApplication.clipboard().pixmap().width() == card.width()


def test_too_little_signal_gets_advice_and_no_picture_of_a_change(desk, tmp_path):
    card = card_of(desk, saved(tmp_path / "a_raw.fif", "ABAB", MUSE, noise_uv=60))
    sheet = card.sheet
    assert sheet.headline.text() == "Nothing could be compared: too little clean signal."
    assert "20 s of clean signal" in sheet.detail.text()
    assert "Little of the signal was clean at AF7 (0%)" in sheet.caution.text()
    assert not (shown_intervals(card) or sheet.scalp.isVisible() or sheet.spectra.isVisible())
    assert sheet.course.isVisible()


def test_a_file_offers_markers_that_its_replay_has_not_reached(desk, tmp_path):
    raw_of(eyes(25), [(0, 0, OPEN), (25, 0, CLOSED)]).save(tmp_path / "a_raw.fif", verbose="error")
    card = card_of(desk, tmp_path / "a_raw.fif")
    desk.window.monitor.pause()
    assert "no conditions to compare" in card.sheet.headline.text()
    desk.click(card.suggestion)
    desk.until(lambda: "times as high with eyes closed" in card.sheet.headline.text())
    assert "time alone may explain" in card.sheet.caution.text()


def test_one_click_takes_a_runs_markers_as_conditions_and_compares_them(desk):
    raw = raw_of(eyes(20), [(0, 0, "<b>open"), (20, 0, "shut & still")])
    desk.play_through(from_raw(raw, Settings()))
    card = desk.board.compare
    desk.press("F3")
    desk.click(card.suggestion)
    desk.until(lambda: desk.status.conditions)
    desk.window.monitor.resume()
    desk.until(lambda: desk.status.state == "ended" and desk.status.position_s > 39)
    desk.until_at(40)
    assert card.sheet.headline.text() == desk.window.monitor.summary().answer.headline
    assert "times as high with “shut & still”" in card.sheet.headline.text()
    assert "━ <b>open" in card.sheet.spectra.legend.text()
    assert " against " in card.sheet.scalp.view.notes[CYTON.index("O1")]
    spans = card.sheet.course.strip.course.spans
    assert np.ravel([*spans.values()]) == pytest.approx([0, 20, 20, 40], abs=0.11)
    desk.press("F2")

    def state_line():
        desk.board.refresh()  # no frame comes that would
        return desk.board.state.text()

    desk.until(lambda: "times the baseline. Now: shut & still." in state_line())


def test_a_run_that_goes_on_is_called_provisional_and_offers_its_markers(desk):
    raw = raw_of(eyes(30), [(0, 30, OPEN), (30, 30, CLOSED)])
    monitor = RunControl(from_raw(raw, Settings()), Settings(), speed=0, hold_at_end=True)
    hook_into(monitor, lambda frame: (frame.time_s > 55 and monitor.pause(), frame)[1])
    desk.window.show_monitor(monitor)
    desk.until(lambda: desk.status.state == "paused" and desk.board.isVisible())
    desk.press("F3")
    card = desk.board.compare
    desk.until(lambda: card.sheet.headline.text().startswith("So far: Alpha amplitude is"))
    assert "can come and go by chance" in card.sheet.caution.text()
    assert card.bar.isVisible() and desk.window.footer.isVisible()


def test_a_run_of_the_library_opens_paused_on_its_result_and_takes_another_focus(desk, tmp_path):
    path = Path(shutil.copy(RELEASED / "guided.xdf", tmp_path))
    desk.window.sources.open_run(
        RunEntry(path, datetime(2026, 1, 2, 3, 4).astimezone(), 0, "P09", "guide")
    )
    card = desk.board.compare
    desk.until(lambda: card.isVisible() and card.content.summary and desk.board.focus.isVisible())
    assert card.sheet.headline.text() == rtphi.analyze(path).answer.headline
    assert card.about.text().startswith("P09   Guide · 2026-01-02 03:04")
    assert desk.status.state == "paused"
    focus = card.content.summary.focus
    desk.press("Down")
    desk.until(lambda: card.content.summary.focus != focus)


def test_a_recorded_training_has_its_sentence_its_score_and_its_blocks(desk, tmp_path):
    card = card_of(desk, path := Path(shutil.copy(RELEASED / "asymmetry.xdf", tmp_path)))
    training = rtphi.analyze(path).training
    assert card.sheet.headline.text() == training_sentence(training)
    assert f"Score {training_score(training)}:" in card.sheet.detail.text()
    assert card.sheet.blocks.isVisible()
    assert cells(card.sheet.blocks)["2  Feedback"][1] == f"{training.blocks[1].reward_fraction:.0%}"


def test_a_blinded_training_gives_nothing_away(desk, tmp_path):
    card = card_of(desk, Path(shutil.copy(RELEASED / "blinded-smr.xdf", tmp_path)))
    sheet = card.sheet
    assert sheet.headline.text() == BLINDED
    assert cells(sheet.blocks) == {"1  Baseline": ["88%"], "2  Feedback": ["100%"]}
    for each in (sheet.spectra, sheet.scalp, sheet.course, card.pair, *sheet.intervals):
        assert not each.isVisible()
    assert not (card.unfold.isEnabled() or card.report.isEnabled() or sheet.table.rowCount())
