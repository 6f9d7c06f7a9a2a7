"""The card's rows that only a training has: its lengths, its display and its arm."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QLineEdit, QSpinBox, QWidget

from rtphi.errors import SettingsError
from rtphi.protocols.protocol import Protocol
from rtphi.protocols.schedule import BLOCK_LIMITS_S
from rtphi.runtime.control import RunControl
from rtphi.sources.files import SUFFIXES
from rtphi.training.runner import new_session
from rtphi.training.training import TrainingSession
from rtphi_gui.dialogs.asking import ask_to_open
from rtphi_gui.training.feedback_choice import FeedbackChoice
from rtphi_gui.training.fields import FieldRow, Options, plain_button

_ARMS = {"real": "Real", "sham": "Sham", "blinded": "Blinded, by a list"}


class PathField(FieldRow):
    """A path that is typed, or chosen in a dialog."""

    def __init__(self, hint: str, kinds: str) -> None:
        super().__init__()
        self.field = QLineEdit()
        self.field.setPlaceholderText(hint)
        self._line.addWidget(self.field, 1)
        self._line.addWidget(plain_button("…", partial(ask_to_open, self, hint, kinds, self._show)))

    def path(self, if_empty: str) -> Path:
        """Give the path, or raise `SettingsError` with that message."""
        if not self.field.text():
            raise SettingsError(if_empty)
        return Path(self.field.text())

    def _show(self, path: Path) -> None:
        self.field.setText(str(path))


class TrainingOptions(QObject):
    """Holds a training's fields as `rows` by label, and applies them to a protocol."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.lengths = {kind: QSpinBox() for kind in ("baseline", "feedback")}
        for box in self.lengths.values():
            box.setRange(*map(int, BLOCK_LIMITS_S))
            box.setSuffix(" s")
            box.valueChanged.connect(self.changed)
        self.feedback = FeedbackChoice()
        self.feedback.sound.toggled.connect(self.changed)
        self.arm = Options(_ARMS)
        recordings = f"Recordings ({' '.join(f'*{suffix}' for suffix in SUFFIXES)})"
        self.sham = PathField("The sham's recording, or folder", recordings)
        self.allocation = PathField("The list from 'rtphi allocate'", "TOML files (*.toml)")
        self.rows: dict[str, QWidget] = {
            "Blocks": FieldRow(
                "Baseline", self.lengths["baseline"], " Feedback", self.lengths["feedback"]
            ),
            "Display": self.feedback,
            "Feedback": FieldRow(self.arm, self.sham, self.allocation),
        }
        self.arm.currentIndexChanged.connect(self._show_arm)
        self._show_arm()

    def show_protocol(self, protocol: Protocol) -> None:
        """Take a protocol's own lengths, display and sound."""
        lengths_s = _first_lengths_s(protocol)
        self.blockSignals(True)
        for kind, box in self.lengths.items():
            box.setEnabled(kind in lengths_s)
            box.setValue(lengths_s.get(kind, 0))
        self.feedback.show_protocol(protocol)
        self.blockSignals(False)

    def applied_to(self, protocol: Protocol) -> Protocol:
        """Give the protocol with the chosen display, sound and block lengths."""
        typed = {
            kind: self.lengths[kind].value()
            for kind, length_s in _first_lengths_s(protocol).items()
            if kind in self.lengths and self.lengths[kind].value() != length_s
        }
        return self.feedback.applied_to(protocol.with_lengths(**typed))

    def preparation(
        self, protocol: Protocol, monitor: RunControl, participant: str
    ) -> Callable[[], TrainingSession]:
        """Give the slow work that makes the session. Raise `SettingsError` if a path is lacking."""
        sham = allocation = None
        if self.arm.chosen != "real":
            sham = self.sham.path("Choose the recording that the sham comes from.")
        if self.arm.chosen == "blinded":
            allocation = self.allocation.path("Choose the allocation list of the trial.")
        return partial(
            new_session,
            protocol,
            monitor.settings,
            header=monitor.status.header,
            measures=monitor.measures,
            sham=sham,
            allocation=allocation,
            participant=participant,
        )

    def _show_arm(self) -> None:
        self.sham.setVisible(self.arm.chosen != "real")
        self.allocation.setVisible(self.arm.chosen == "blinded")
        self.changed.emit()


def _first_lengths_s(protocol: Protocol) -> dict[str, int]:
    return {block.kind: round(block.seconds) for block in reversed(protocol.blocks)}
