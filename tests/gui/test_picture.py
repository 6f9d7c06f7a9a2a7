"""The first minute: the demo, the tiles' pictures, the keyboard and the Help menu."""

import sys

import numpy as np
import pytest
from PyQt5.QtCore import QPoint, QUrl

from rtphi import Settings
from rtphi.cli.monitoring import demo_source
from rtphi.engine.engine import Engine
from rtphi.review.traces import Traces
from rtphi.runtime.control import RunControl
from rtphi.sources.simulator import CAP_64, Simulator
from rtphi_gui import theme
from rtphi_gui.demo import DemoStrip, _doing
from rtphi_gui.focus_ring import FocusRing
from rtphi_gui.panels.routes import DIMLY_LIT
from rtphi_gui.panels.traces import TEN_TWENTY
from rtphi_gui.review.channels import ChannelChoice
from rtphi_gui.review.traces import TraceSheet
from rtphi_gui.text import text_of
from rtphi_gui.training.control import SessionControl
from tests.support.signals import CAP_19, CYTON, MUSE, frames_of, noise
from tests.support.window import painted


def play_demo(desk, seconds):
    head = Simulator(channels=CYTON, rate_hz=128, blinks=False)
    desk.window.show_monitor(
        RunControl(head, Settings(), speed=0, seconds=seconds, hold_at_end=True)
    )
    desk.until_at(seconds)
    strip = desk.window.findChild(DemoStrip)
    strip.refresh()
    return strip


@pytest.mark.parametrize(
    ("seconds", "ratio", "following", "color", "at"),
    [(12, "φ", "2:1 in 8 s", theme.PHI, 1.6), (33, "2:1", "φ in 7 s", theme.HARMONIC, 2.0)],
)
def test_the_demo_says_what_it_does_and_the_picture_finds_it(
    desk, seconds, ratio, following, color, at
):
    strip = play_demo(desk, seconds)
    view = desk.board.measures
    assert strip.isVisible()
    assert strip.doing.text().endswith(f"It last held alpha ÷ theta at {ratio}.")
    assert text_of(_doing(desk.history, True)).endswith(f"at {ratio}, and changes to {following}.")
    verdicts = {round(label.x, 1): label.text for label in view.ruler.labels.labels[2:6:3]}
    assert [x for x, text in verdicts.items() if text == "beyond noise"] == [at]
    assert desk.board.state.text().endswith(f"{ratio}, beyond noise.")
    tallest = int(painted(view.ruler.plot, color).sum(axis=0).argmax())
    assert view.ruler.plot.plotItem.vb.mapSceneToView(QPoint(tallest, 0)).x() == pytest.approx(
        at, abs=0.03
    )
    columns = painted(view.spectrogram.plot, theme.ALPHA, within=25).any(axis=0)
    assert columns.sum() > 0.85 * view.spectrogram.plot.plotItem.vb.width()
    assert desk.cut_lines() == []


def test_the_demo_explains_figures_that_still_tell_of_the_state_before(desk):
    play_demo(desk, 22)
    assert "φ, beyond noise" in desk.board.state.text()
    assert text_of(_doing(desk.history, True)).startswith("It has just gone from φ to 2:1.")


def test_the_demo_offers_a_training_that_is_short_and_records_nothing(desk, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyQt5.QtMultimedia", None)
    strip = play_demo(desk, 2)
    desk.click(strip.train)
    (control,) = desk.window.findChildren(SessionControl)
    assert [block.seconds for block in control.runner.session.schedule.blocks] == [8, 32]
    assert not strip.isVisible() and not desk.status.recording_path


def test_one_click_on_the_live_demo_runs_a_guide_on_a_head_that_follows_it(desk, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyQt5.QtMultimedia", None)
    strip = desk.window.findChild(DemoStrip)
    with demo_source() as source:
        desk.window.show_monitor(RunControl(source, Settings()))
        desk.board.show_view(desk.board.measures)
        desk.until(lambda: desk.history and strip.isVisible())
        desk.click(strip.guide)
    assert not desk.status.live and not desk.status.recording_path
    desk.until(lambda: desk.history and desk.history.latest.condition == "eyes open")


def test_noise_gets_no_headline_and_each_tile_brings_its_picture(desk):
    desk.show_frames(frames_of(noise(12, 128, 8), CYTON, 128))
    view = desk.board.measures
    assert "beyond noise" not in desk.board.state.text()
    for label, panel in (
        ("pci", view.scale),
        ("convergence", view.routes),
        ("theta_hz", view.spectrum),
        ("phi_fraction", view.ruler),
    ):
        assert not panel.isVisible()
        desk.click(view.tiles.by_label[label])
        desk.click(view.tiles.by_label[label])
        assert panel.isVisible() and view.tiles.by_label[label].isChecked()
    desk.click(view.tiles.by_label["convergence"])
    desk.show_frames(frames_of(noise(2, 128, 4), MUSE, 128))
    assert view.ruler.isVisible() and not view.routes.isVisible()


def test_the_sites_that_share_a_frequency_are_lit(desk):
    signal = noise(6, 128, len(CAP_19))
    sharing = ("O1", "P3", "C3", "F3")
    for at, site in enumerate(sharing):
        signal[:, CAP_19.index(site)] += 30 * np.sin(2 * np.pi * 9 * np.arange(768) / 128 + at)
    desk.show_frames(frames_of(signal, CAP_19, 128, laplacian=False, reference="none"))
    desk.look_at("convergence")
    routes = desk.board.measures.routes
    colors = dict(zip(CAP_19, (style.color for style in routes.view.styles), strict=True))
    assert {colors[site] for site in sharing} == {DIMLY_LIT}  # 6 s give no verdict
    assert colors["T7" if "T7" in colors else "T3"] is None


def test_tab_rings_a_control_and_enter_presses_only_that(desk):
    play_demo(desk, 2)
    window, view = desk.window, desk.board.measures
    ring = window.findChild(FocusRing)
    desk.press("Return")
    assert not ring.isVisible() and not window.findChildren(SessionControl)
    tile = view.tiles.by_label["pci"]
    for _ in range(40):
        if not tile.hasFocus():
            desk.press("Tab")
    assert ring.isVisible() and ring.geometry().contains(tile.mapTo(window, tile.rect().center()))
    desk.press("Return")
    assert view.picture == "pci"
    desk.press("Esc")
    assert not ring.isVisible()


def test_help_opens_the_manual_at_its_headings_and_follows_links(desk):
    menu = desk.window.header.help.menu()
    keys, figures, manual = menu.actions()
    for action in (keys, figures):
        action.trigger()
        assert menu.page.textCursor().block().text() == action.text()
    manual.trigger()
    menu.page.anchorClicked.emit(QUrl("missing.md"))
    assert menu.page.toPlainText().startswith("Getting started")
    menu.page.anchorClicked.emit(QUrl("window.md#keys"))
    assert menu.page.textCursor().block().text() == "Keys"


def test_review_spreads_a_cap_over_the_10_20_sites(desk):
    choice = ChannelChoice()
    choice.prepare(Engine(CAP_64, 128.0).setup, CAP_64.index("Pz"))
    assert len(choice.channels) == 19
    assert not {"AF4", "F5", "FT7"} & {CAP_64[at] for at in choice.channels}


def test_the_live_traces_of_a_cap_begin_with_10_20_sites(desk):
    desk.show_frames(frames_of(noise(3, 128, 64), CAP_64, 128))
    shown = [CAP_64[at] for at in desk.board.signal.traces.view.rows]
    assert {"Fp1", "Fp2", "C3", "C4", "Pz", "O1", "O2"} <= {*shown} <= {*TEN_TWENTY}
    assert shown[0] == "Fp1" and shown[-1] == "O2"


@pytest.mark.parametrize(("state", "words"), [("phi", "nearer φ"), ("harmonic", "nearer 2:1")])
def test_the_pci_tile_names_the_nearer_ratio(desk, state, words):
    desk.play_through(Simulator(channels=CAP_19, rate_hz=128, states=((state, 30.0),), seconds=20))
    assert f"{words}\nbeyond noise" in desk.board.measures.tiles.by_label["pci"].text()


@pytest.mark.parametrize("channels", [1, 2, 6])
def test_review_fits_slow_waves_within_the_plot(channels):
    times_s = np.arange(1000) / 100
    uv = noise(10, 100, channels) + 160 * np.exp(-((times_s[:, None] - 4) ** 2) / 0.1)
    traces = Traces(times_s, uv, np.array([0.0, 10.0]), np.zeros((1, channels), int))
    gain_uv = TraceSheet(traces, list(range(channels)), False).fitting_gain_uv
    assert 0.25 < abs(uv[:, 0]).max() / gain_uv <= 0.5
