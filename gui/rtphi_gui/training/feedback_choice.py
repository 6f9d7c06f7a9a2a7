"""The choice of what the participant sees and hears, for any form that sets up a training."""

from dataclasses import replace
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QCheckBox, QWidget

from rtphi.errors import InputError
from rtphi.protocols.protocol import Protocol
from rtphi.training.music import SUFFIXES, Music
from rtphi_gui import theme
from rtphi_gui.dialogs.asking import ask_to_open
from rtphi_gui.layouts import NO_MARGINS, column_layout, row_layout
from rtphi_gui.text import paragraph, tip
from rtphi_gui.training.displays import DISPLAY_TYPES
from rtphi_gui.training.fields import Options, plain_button
from rtphi_gui.training.see_through import dimmer_problem

_NAME_PX = 170


def display_options() -> Options:
    return Options({name: kind.title for name, kind in DISPLAY_TYPES.items()})


class FeedbackChoice(QWidget):
    """A list of the displays, a box for the sound, and a button for the user's own music."""

    def __init__(self) -> None:
        super().__init__()
        self.music: Path | None = None
        """The chosen file, which is known to play; None for the tone."""
        self.display = display_options()
        self.sound = QCheckBox()
        self.music_button = plain_button("", self._toggle_music)
        self.problem = paragraph(color=theme.WARNING)
        self._shown_for: tuple[str, bool] | None = None
        row = row_layout(self.display, self.sound, self.music_button)
        row.addStretch()
        column_layout(row, self.problem, within=self, margins=NO_MARGINS)
        self.display.currentIndexChanged.connect(lambda: self._show())
        self._show()

    def show_protocol(self, protocol: Protocol) -> None:
        """Take a protocol's display and sound. The user's choice stays if the last had the same."""
        if (protocol.display, protocol.sound) != self._shown_for:
            self._shown_for = protocol.display, protocol.sound
            self.display.choose(protocol.display)
            self.sound.setChecked(protocol.sound or bool(self.music))

    def applied_to(self, protocol: Protocol) -> Protocol:
        """Give the protocol with the chosen display and sound."""
        return replace(protocol.with_display(self.display.chosen), sound=self.sound.isChecked())

    def choose_music(self, path: Path) -> None:
        """Take a file in place of the tone, or say why it cannot be played."""
        try:
            Music(path)
        except InputError as error:
            self._show(str(error))
        else:
            self.music = path
            self.sound.setChecked(True)
            self._show()

    def _toggle_music(self) -> None:
        if self.music:
            self.music = None
            self._show()
        else:
            kinds = f"Music ({' '.join(f'*{suffix}' for suffix in SUFFIXES)})"
            ask_to_open(self, "Choose music", kinds, self.choose_music)

    def _show(self, problem: str = "") -> None:
        name = self.music.name if self.music else "Tone"
        name = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, _NAME_PX)
        self.sound.setText(name.replace("&", "&&"))
        self.sound.setToolTip(tip("Sound that follows the feedback, and chimes between blocks."))
        self.music_button.setText("Use the tone" if self.music else "Music…")
        if not problem and DISPLAY_TYPES[self.display.chosen].is_veil:
            problem = dimmer_problem()
        self.problem.setText(problem)
        self.problem.setVisible(bool(problem))
