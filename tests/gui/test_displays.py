"""What each display shows, and how an operator chooses a display and music."""

from datetime import UTC, datetime

import numpy as np
import pytest
import soundfile
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor, QImage
from scipy import ndimage

from rtphi.library.entry import RunEntry
from rtphi.library.index import store_run
from rtphi.protocols.protocol import DISPLAYS
from rtphi.protocols.protocol_file import load_protocol
from rtphi.report.sections.checklist import checklist_blocks
from rtphi.training.allocation import write_allocation
from rtphi_gui.training import control, participant, speaker
from rtphi_gui.training.displays import DISPLAY_TYPES, Dimmer, Garden
from rtphi_gui.training.displays.base import Scene
from rtphi_gui.training.participant import ParticipantWindow
from rtphi_gui.training.protocol_form import ProtocolForm
from tests.support.training import head, protocol_file, table
from tests.support.training_window import choose, open_training, replay, run_to_the_end, start


@pytest.fixture(autouse=True)
def _no_sound_device(monkeypatch):
    monkeypatch.setattr(speaker, "sound_problem", lambda: "no sound device was found")


def red_of(scene):
    window = ParticipantWindow(Garden())
    window.resize(900, 900)
    window.show_scene(scene)
    window.display.advance(10)
    image = window.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return data.reshape(900, 900, 4)[..., 0]


def within(radius_px):
    """The pixels around the flower's heart."""
    down, across = np.ogrid[:900, :900]
    return np.hypot(down - 423, across - 450) < radius_px


def form_told(desk):
    desk.until(desk.window.monitor.summary)
    rows = next(checklist_blocks(desk.window.monitor.summary())).rows
    return " ".join(row[1] for row in rows if row[0].startswith(("3b", "4c")))


def test_every_display_of_a_protocol_can_be_drawn():
    assert list(DISPLAY_TYPES) == list(DISPLAYS)


@pytest.mark.parametrize(("score", "head_px"), [(0, 52), (7, 60), (90, 110), (400, 163)])
def test_the_flower_has_a_seed_for_each_rewarded_second(qapp, score, head_px):
    shapes, _ = ndimage.label(red_of(Scene(score=score)) > 140)
    inside = set(shapes[within(head_px) & ~within(30)]) - set(shapes[~within(head_px + 12)])
    assert len(inside - {0}) == score


def test_the_bud_swells_with_the_feedback_and_greys_during_an_artefact(qapp):
    areas = [(red_of(Scene(feedback=it))[within(48)] > 60).sum() for it in (0.6, 1.0)]
    assert areas[1] / areas[0] == pytest.approx((0.9 / 0.62) ** 2, rel=0.1)
    lit, frozen = (red_of(Scene(feedback=1.0, reward=True, frozen=it)) for it in (False, True))
    assert lit[423, 450] > 250 and frozen[423, 450] < 150


def test_the_veil_clears_with_the_reward_and_outside_feedback():
    veil, clearness = Dimmer(), []
    for veil.scene in (
        Scene(feedback=0.0),
        Scene(feedback=0.9, frozen=True),
        Scene(feedback=0.9),
        Scene(feedback=0.9, reward=True),
        Scene(),
    ):
        veil.advance(10)
        clearness.append(veil.clearness)
    assert clearness == pytest.approx([0, 0.35, 0.7, 1, 1])


def test_the_dimmer_gives_way_to_the_garden_when_it_cannot_be_see_through(
    desk, tmp_path, monkeypatch
):
    replay(desk, table(tmp_path / "head.csv", head()))
    card = open_training(desk, 10, 2)
    card.options.feedback.display.choose("dimmer")
    assert "needs a see-through window" in card.options.feedback.problem.text()
    with monkeypatch.context() as compositor:
        for module in (control, participant):
            compositor.setattr(module, "dimmer_problem", str)
        training = start(desk, card)
        veil = training.participant
        desk.until(veil.isVisible)
        assert veil.windowFlags() & Qt.WindowType.WindowTransparentForInput
        assert veil.geometry() == veil.screen().geometry()
        assert veil.grab().toImage().pixelColor(5, 300) == QColor(0, 0, 0, 0)
    desk.until(lambda: isinstance(training.participant.display, Garden))
    assert training.participant.isVisible() and not veil.isVisible()
    assert "The garden is shown instead" in desk.window.footer.note.text()
    desk.until(lambda: "The garden is shown instead" in training.participant.scene.trouble)
    run_to_the_end(desk, training)
    assert "as the dimmer" in (told := form_told(desk)) and "as the garden" in told
    assert "There was no sound" in told


@pytest.mark.parametrize(("arm", "last_score"), [(1, 77), (2, None)])
def test_the_garden_ends_beside_the_last_one_unless_blinded(desk, tmp_path, arm, last_score):
    for code, name, score in (("P01", "harmonic", 77), ("P01", "smr", 5), ("P02", "harmonic", 9)):
        file = tmp_path / f"{score}.xdf"
        store_run(RunEntry(file, datetime.now(UTC), 240, code, "training", name, score=score))
    write_allocation(tmp_path / "list.toml", 4, 0)
    replay(desk, table(tmp_path / "head.csv", head()))
    card = open_training(desk, 10, 3)
    card.options.arm.setCurrentIndex(arm)
    card.options.sham.field.setText(str(table(tmp_path / "earlier.csv", head(seed=2))))
    card.options.allocation.field.setText(str(tmp_path / "list.toml"))
    card.person.offer("p01")
    training = start(desk, card)
    run_to_the_end(desk, training)
    assert training.participant.scene.last_score == last_score


def test_music_is_checked_when_it_is_chosen_and_then_plays_in_place_of_the_tone(desk, tmp_path):
    replay(desk, table(tmp_path / "head.csv", head()))
    card = open_training(desk)
    choice = card.options.feedback
    choice.choose_music(tmp_path / "head.csv")
    assert "cannot be played" in choice.problem.text() and not choice.music
    soundfile.write(song := tmp_path / "R&B.wav", np.tile([0.5, -0.5], (8000, 1)), 8000)
    choice.choose_music(song)
    choice.display.choose("circle")
    choose(card, "phi")
    assert choice.sound.text() == "R&&B.wav" and choice.display.chosen == "circle"
    training = start(desk, card)
    steady = 0.5 * 0.75 * 10 ** (-13 / 20)
    assert training.speaker.stereo(20_000)[-1] == pytest.approx([steady, -steady], rel=0.01)


def test_the_editor_changes_the_usual_instructions_with_the_display(qapp, tmp_path):
    blocks = [{"kind": "baseline", "seconds": 3, "instruction": "Mine."}]
    path = protocol_file(tmp_path / "p.toml", blocks=[*blocks, {"kind": "feedback", "seconds": 3}])
    written = load_protocol(path)
    assert written.display == "circle" and "circle" in written.blocks[1].instruction
    form = ProtocolForm(written, ())
    form.display.choose("garden")
    assert form.protocol() == written.with_display("garden")
    assert [it.instruction for it in form.protocol().blocks] == [
        "Mine.",
        DISPLAYS["garden"]["feedback"],
    ]
