"""What the panels show, for signals with a known answer."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from PyQt5.QtCore import QPoint, QPointF, Qt
from PyQt5.QtGui import QWheelEvent
from PyQt5.QtWidgets import QApplication, QFileDialog

from rtphi.cleaning.faults import ALL_FLAT
from rtphi.engine.engine import Engine
from rtphi.sources.simulator import CAP_64, Simulator
from rtphi_gui import theme
from rtphi_gui.panels.timeline import Timeline
from rtphi_gui.text import with_controls
from tests.support.measures import EXAMPLE, measure_file
from tests.support.signals import CAP_19, CYTON, EPOC, MUSE
from tests.support.window import choose_file, painted, pixels

RATE_HZ = 128.0


def noise(seconds, channels, seed=0):
    return np.random.default_rng(seed).normal(0, 8, (round(seconds * RATE_HZ), channels))


def tones(seconds, theta_hz, alpha_hz):
    """A channel for each pair of frequencies."""
    turns = 2 * np.pi * np.arange(round(seconds * RATE_HZ))[:, None] / RATE_HZ
    waves = 20 * np.sin(turns * theta_hz) + 20 * np.sin(turns * alpha_hz)
    return waves + noise(seconds, len(theta_hz)) / 3


def height_of(panel, color):
    """The median place of that colour on the panel's vertical axis."""
    rows, columns = np.nonzero(painted(panel.plot, color, within=25))
    return panel.plot.plotItem.vb.mapSceneToView(QPointF(columns[0], np.median(rows) + 0.5)).y()


def panels_of(desk, picture="all"):
    desk.look_at(picture)
    return [panel for panel in desk.board.measures.panels if panel.isVisible()]


def test_planted_rhythms_stand_where_the_axes_say_and_a_click_moves_the_focus(desk):
    desk.show_frames(Engine(["Pz", "Fz"], RATE_HZ).push(tones(15, [6.0, 5.0], [12.0, 10.5])))
    desk.look_at("peaks")
    board = desk.board
    assert height_of(board.measures.spectrogram, theme.THETA) == pytest.approx(6, abs=0.25)
    assert height_of(board.measures.spectrogram, theme.ALPHA) == pytest.approx(12, abs=0.25)
    assert height_of(board.measures.ratio, theme.HARMONIC) == pytest.approx(2, abs=0.06)
    assert "6.0\nHz\na steady rhythm" in board.measures.tiles.by_label["theta_hz"].text()
    assert "12.0\nHz\na steady rhythm" in board.measures.tiles.by_label["alpha_hz"].text()

    centres, _, _ = board.signal.head.view.places()
    assert centres[1, 1] < centres[0, 1]
    desk.click(board.signal.head.view, *centres[1])
    desk.draw()
    assert "Fz" in board.measures.spectrogram.caption.text()
    assert height_of(board.measures.spectrogram, theme.ALPHA) == pytest.approx(10.5, abs=0.25)
    assert board.measures.tiles.by_label["alpha_hz"].content.figure.text == "10.5"
    assert "Fz" in board.measures.tiles.by_label["alpha_hz"].text()


def test_noise_is_not_shown_as_a_finding(desk):
    desk.show_frames(Engine(CYTON, RATE_HZ).push(noise(40, 8)))
    tiles = desk.board.measures.tiles
    assert "no steady rhythm" in tiles.by_label["theta_hz"].text()
    assert "no steady rhythm" in tiles.by_label["alpha_hz"].text()
    assert "like noise" in tiles.by_label["harmonic_fraction"].text()
    assert "like noise" in tiles.by_label["phi_fraction"].text()
    assert "like noise" in tiles.by_label["pci"].text()
    assert (
        "O1 O2" in tiles.by_label["pci"].toolTip()
        and "Noise gives" in tiles.by_label["pci"].toolTip()
    )
    assert "like noise" in tiles.by_label["convergence"].text()
    assert {tile.content.figure.color for tile in tiles.by_label.values()} == {theme.CHANCE}


def test_peaks_that_move_together_are_shown_above_chance(desk):
    desk.play_through(Simulator(channels=CAP_19, states=(("harmonic", 20.0),), seconds=15))
    phi, harmonic = (
        desk.board.measures.tiles.by_label[f"{n}_fraction"].text() for n in ("phi", "harmonic")
    )
    assert "beyond noise, which gives" in harmonic
    assert "beyond noise" not in phi
    assert "SIMULATED" in desk.window.header.title.text()


@pytest.mark.parametrize(
    ("channels", "has_route"),
    [
        (("Oz",), False),
        (MUSE, False),
        (CYTON, True),
        (tuple(f"Ch{n}" for n in range(8)), False),
        (EPOC, True),
        ((*CAP_19, "X1", "X2"), True),
        (CAP_64, True),
        (tuple(f"E{n}" for n in range(256)), False),
    ],
    ids=lambda value: str(len(value)) if isinstance(value, tuple) else "",
)
def test_every_headset_fills_each_panel_or_is_told_why_not(desk, channels, has_route):
    count = len(channels)
    desk.show_frames(
        Engine(channels, RATE_HZ).push(tones(7, [6.0] * count, np.linspace(9, 12, count)))
    )
    board = desk.board
    for picture in ("ratio", "peaks", "pci", "all", *(["convergence"] if has_route else [])):
        assert {panel.message.text() for panel in panels_of(desk, picture)} == {""}
        assert desk.cut_lines() == []
    assert board.measures.convergence.isVisible() == has_route
    assert painted(board.measures.ruler, theme.PANEL).mean() < 0.95
    assert board.history.focus in board.signal.traces.view.rows
    centres, radii, _ = board.signal.head.view.places()
    assert (centres - radii[:, None] >= 0).all()
    assert (
        centres + radii[:, None]
        <= [board.signal.head.view.width(), board.signal.head.view.height()]
    ).all()
    assert radii.min() > 3
    assert desk.cut_lines() == []


def test_a_dead_headset_gives_no_figure(desk):
    desk.show_frames(Engine(CYTON, RATE_HZ).push(noise(8, 8) / 100))
    board = desk.board
    assert {panel.message.text() for panel in panels_of(desk)} == {
        with_controls(f"No usable signal: {ALL_FLAT}")
    }
    assert {tile.content.figure.text for tile in board.measures.tiles.by_label.values()} == {"–"}
    assert all(look.bad for look in board.signal.head.view.styles)


def test_an_artefact_and_a_gap_are_shaded_and_not_bridged(desk):
    engine, signal = Engine(["Pz"], RATE_HZ), tones(30, [6.0], [10.0])
    signal[640:660] += 900
    frames = engine.push(signal[:1920])
    engine.gap(10.0)
    desk.show_frames(frames + engine.push(signal[1920:]))
    row = desk.board.measures.spectrogram
    (gap,) = row.gaps.boxes
    assert (gap.left(), gap.right()) == pytest.approx((-25, -15), abs=0.25)
    assert any(box.left() <= -34.9 and box.right() > -34 for box in row.left_out.boxes)
    times_s = np.array([point.x() for line in row.alpha.path.toSubpathPolygons() for point in line])
    assert len(times_s) > 200
    assert not (((times_s > -25) & (times_s < -14.2)) | (abs(times_s + 34.5) < 0.4)).any()


@pytest.mark.parametrize("lost_s", [0, 20], ids=["artefact", "gap"])
def test_an_interruption_on_every_channel_leaves_the_minute_before_it_in_view(desk, lost_s):
    engine, signal = Engine(CYTON, RATE_HZ), tones(21, [6.0] * 8, [10.0] * 8)
    frames = engine.push(signal[:-40])
    if lost_s:
        engine.gap(lost_s)
    else:
        signal[-40:-20] += 900 * np.arange(1, 9)
    desk.show_frames(frames + engine.push(signal[-40:]))
    board = desk.board
    rows = [panel for panel in panels_of(desk) if isinstance(panel, Timeline)]
    assert desk.history.latest.peaks is None
    assert [row.message.text() for row in rows] == [""] * 4
    assert board.measures.tiles.by_label["alpha_hz"].content.figure.text == (
        "–" if lost_s else "10.0"
    )


def test_withholding_hides_what_was_measured_before_it(desk):
    *earlier, last = Engine(CYTON, RATE_HZ).push(tones(12, [6.0] * 8, [10.0] * 8))
    desk.show_frames([*earlier, last.without_measures("Withheld.")])
    assert {panel.message.text() for panel in panels_of(desk)} == {"Withheld."}
    assert {tile.content.why for tile in desk.board.measures.tiles.by_label.values()} == {
        "Withheld."
    }


def test_the_head_map_shows_a_measure_and_names_bad_channels(desk):
    signal = tones(8, [6.0] * 8, np.linspace(9, 12.5, 8))
    signal[:, 2] = 0
    desk.show_frames(Engine(CYTON, RATE_HZ).push(signal))
    head = desk.board.signal.head
    assert [look.bad for look in head.view.styles] == [name == "C3" for name in CYTON]
    desk.board.show_view(desk.board.signal)
    head.shown.choose("Alpha peak")
    assert head.view.notes[:3] == ["9.0 Hz", "9.5 Hz", "left out"]
    assert head.view.notes[-1] == "12.5 Hz"


def test_the_traces_move_evenly_and_the_wheel_reaches_every_channel(desk):
    frames = Engine(CAP_64, RATE_HZ).push(noise(9, 64))
    desk.show_frames(frames[:60])
    view, pictures = desk.board.signal.traces.view, []
    for frame in frames[60:]:
        desk.board.add(frame)
        desk.board.signal.traces.refresh()
        for _ in range(3):
            view.advance(1 / 30)
            pictures.append(pixels(view)[:, view.view().left() + 20 : -20])
    step = int(view.view().width() / 5 / 30)
    for before, after in pairwise(pictures[-30:]):
        assert any(np.array_equal(before[:, px:], after[:, :-px]) for px in (step, step + 1))

    seen = set()
    for _ in range(16):
        seen |= {*view.rows}
        at, none = QPointF(50, 50), Qt.KeyboardModifier.NoModifier
        turn = QWheelEvent(
            at, at, QPoint(), QPoint(0, -120), Qt.NoButton, none, Qt.NoScrollPhase, False
        )
        QApplication.sendEvent(view, turn)
    assert seen == set(range(64))


def test_a_blinded_run_shows_the_reason_and_the_signal_quality_alone(desk):
    def blind(frame):
        samples = {"clean_uv": frame.clean_uv[:0], "unfiltered_uv": frame.unfiltered_uv[:0]}
        frame = frame.without_measures("Blinded.")
        return replace(frame, reasons={**frame.reasons, "signal": "Blinded."}, **samples)

    desk.play_through(Simulator(channels=CYTON, blinks=False, seconds=10), stage=blind)
    board = desk.board
    assert {panel.message.text() for panel in panels_of(desk)} == {"Blinded."}
    assert {tile.content.why for tile in board.measures.tiles.by_label.values()} == {"Blinded."}
    assert not painted(board.measures.spectrogram.plot, theme.ALPHA).any()
    assert len(board.signal.head.view.styles) == 8
    assert "% clean" in desk.window.footer.health.text()


def test_the_first_second_is_not_shown_as_left_out(desk):
    frames = Engine(CYTON, RATE_HZ).push(noise(3, 8))
    desk.show_frames(frames[:5])
    assert not painted(desk.board.signal.head.view, theme.WARNING).any()
    desk.show_frames(frames[5:])
    assert not desk.board.measures.spectrogram.left_out.boxes
    assert all(look.color for look in desk.board.signal.head.view.styles)


def test_a_users_measure_is_loaded_shown_mended_and_dropped(desk, tmp_path):
    desk.play_through(Simulator(channels=CYTON, blinks=False, seconds=6))
    more, own = desk.board.measures.more, desk.window.own
    own.ask.trigger()
    choose_file(desk.dialog(QFileDialog), EXAMPLE)
    desk.until(lambda: "back_rms" in more.rows)
    desk.until_at(6)
    tiles, lines = more.rows["back_rms"]
    values = [frame.figures["back_rms"] for frame in desk.history.last(2)]
    assert tiles.isVisible() and f"{np.median(values):.4g}\nµV" in tiles.by_label["back_rms"].text()
    assert lines.curves[0].yData[-20:] == pytest.approx(values)
    assert painted(lines.plot, theme.PANEL).mean() < 0.995

    own.load(faulty := measure_file(tmp_path / "m.py", "return 1 / 0"))
    desk.until(lambda: desk.status.state == "failed")
    assert "mine raised ZeroDivisionError" in desk.status.message
    own.load(measure_file(faulty, "return 7", options='title="<b>x"'))
    desk.until(lambda: desk.history and desk.history.latest.figures.get("mine") == 7)
    own.drop.trigger()
    desk.until(lambda: "back_rms" not in more.rows)


def test_the_switch_removes_blinks_says_when_and_can_draw_them_all_the_same(desk):
    desk.play_through(Simulator(channels=CYTON, rate_hz=128, seconds=52))
    traces = desk.board.signal.traces
    desk.board.show_view(desk.board.signal)
    traces.blinks.choose("blinks: removed")
    desk.until(lambda: "learned from" in traces.blink_state.text())
    desk.until_at(52)
    assert desk.window.settings.blinks == "remove"
    without, setup = pixels(traces.view), desk.history.latest.setup
    traces.blinks.choose("blinks: removed, but drawn")
    desk.draw()
    assert desk.history.latest.setup is setup
    assert (pixels(traces.view) != without).any()
