"""Nothing that the participant is shown flashes beyond the limit."""

from types import SimpleNamespace

import numpy as np
import pytest
from PyQt5.QtCore import QRectF
from PyQt5.QtGui import QColor, QImage, QPainter

from rtphi_gui.training import participant
from rtphi_gui.training.displays import DISPLAY_TYPES
from rtphi_gui.training.displays.base import Scene
from rtphi_gui.training.flash_guard import VEIL_FLOOR, FlashGuard
from rtphi_gui.training.participant import ParticipantWindow
from tests.support.flashes import flashing_share, luminance

RATE_HZ = 60
TIMES_S = np.arange(2 * RATE_HZ) / RATE_HZ + 1e-4


def luminance_of(image):
    """As it looks over white, which is the worst that can lie behind a veil."""
    seen = QImage(image.size(), QImage.Format.Format_RGBA8888)
    seen.fill(QColor("white"))
    with QPainter(seen) as painter:
        painter.drawImage(0, 0, image)
    data = np.frombuffer(seen.constBits().asstring(seen.sizeInBytes()), np.uint8)
    return luminance(data.reshape(image.height(), image.width(), 4)[::3, ::3, :3])


def is_up(time_s, jump_hz):
    return time_s * jump_hz % 1 < 0.5


@pytest.mark.parametrize(("jump_hz", "share"), [(2, 0), (3, 1), (30, 1)])
def test_the_count_finds_a_screen_that_flashes(jump_hz, share):
    frames = np.array([np.full((2, 2), 0.11 * is_up(at, jump_hz)) for at in TIMES_S])
    assert flashing_share(frames, RATE_HZ) == share


@pytest.mark.parametrize("display", DISPLAY_TYPES)
@pytest.mark.parametrize("jump_hz", [2, 2.5, 3, 10, 30])
def test_a_value_that_jumps_flashes_at_most_a_fiftieth_of_the_window(
    qapp, monkeypatch, display, jump_hz
):
    clock = SimpleNamespace(now_s=0.0)
    monkeypatch.setattr(participant, "time", SimpleNamespace(monotonic=lambda: clock.now_s))

    def scene():
        up = is_up(clock.now_s, jump_hz)
        text = "█ " * 60 if up else ""
        return Scene(text, feedback=float(up), reward=up, score=200 * int(up), trouble=text)

    window, frames = ParticipantWindow(DISPLAY_TYPES[display](prompt=True), scene), []
    window.resize(400, 400)
    for clock.now_s in TIMES_S:
        window.advance()
        frames.append(luminance_of(window.grab().toImage()))
    assert np.ptp(frames, axis=0).max() > 0.4
    assert flashing_share(np.array(frames), RATE_HZ) <= 0.02


@pytest.mark.parametrize("jump_hz", [2.5, 3, 7, 30])
def test_a_picture_that_tries_to_flash_in_every_layer_is_held_to_the_limit(qapp, jump_hz):
    image = QImage(200, 150, QImage.Format.Format_RGB32)
    now = SimpleNamespace(time_s=0.0)

    def fill(painter):
        painter.fillRect(image.rect(), QColor("white" if is_up(now.time_s, jump_hz) else "black"))

    layers = SimpleNamespace(draw_dim=fill, draw_bright=fill, draw_spot=fill, is_veil=False)
    layers.spot = lambda: QRectF(100 * now.time_s, 0, 200, 150)
    guard, frames = FlashGuard(layers), []
    for now.time_s in TIMES_S:
        guard.outdate_bright()
        with QPainter(image) as painter:
            guard.paint(painter, image.size(), image.rect(), now.time_s)
        frames.append(luminance_of(image))
    assert 0 < flashing_share(np.array(frames), RATE_HZ) <= 0.02


@pytest.mark.parametrize("jump_hz", [0.2, 2, 2.5, 3, 30])
def test_a_veil_that_tries_to_flash_or_to_go_black_does_neither(qapp, jump_hz):
    image = QImage(30, 30, QImage.Format.Format_ARGB32_Premultiplied)
    veil = SimpleNamespace(is_veil=True, spot=QRectF, draw_spot=lambda painter: None)
    guard, frames = FlashGuard(veil), []
    for time_s in np.arange(10 * RATE_HZ) / RATE_HZ + 1e-4:
        veil.clearness = 5.0 if is_up(time_s, jump_hz) and time_s < 6 else -5.0
        with QPainter(image) as painter:
            guard.paint(painter, image.size(), image.rect(), time_s)
        frames.append(luminance_of(image))
    assert flashing_share(np.array(frames), RATE_HZ) == 0 and np.max(frames) == pytest.approx(1)
    darkest = luminance(np.full(3, round(255 * VEIL_FLOOR)))
    assert np.min(frames) == pytest.approx(darkest, abs=0.005)
