"""The Train dialog, which sets a training up on the run that the window shows."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt5 import sip
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from rtphi.common.words import clock, plain
from rtphi.errors import InputError, SettingsError
from rtphi.protocols.figures import figure_of
from rtphi.protocols.protocol import Protocol
from rtphi.protocols.protocol_file import BUILT_IN, load_protocol
from rtphi.protocols.schedule import BLOCK_LIMITS_S
from rtphi.runtime.control import RunControl
from rtphi.sources.files import SUFFIXES
from rtphi.training.runner import new_session
from rtphi.training.training import TrainingSession
from rtphi.training.wording import length_warning, rule_text
from rtphi_gui import theme
from rtphi_gui.dialogs.asking import ask_to_open, present
from rtphi_gui.text import paragraph
from rtphi_gui.training.control import make_ready
from rtphi_gui.training.editor import ProtocolEditor
from rtphi_gui.training.feedback_choice import FeedbackChoice
from rtphi_gui.training.fields import plain_button
from rtphi_gui.training.site_offer import SiteOffer
from rtphi_gui.window import MainWindow

ARMS = ("Real", "Sham", "Blinded: real or sham, by a list")
_REAL, _SHAM, _BLINDED = range(3)


def open_training(window: MainWindow) -> None:
    """Ask for a protocol, and make the training ready to start."""
    if window.monitor:
        present(TrainingDialog(window, window.monitor))


class TrainingDialog(QDialog):
    """A dialog that sets up a training. It stays open, and says why, if that cannot be run."""

    def __init__(self, window: MainWindow, monitor: RunControl) -> None:
        super().__init__(window)
        self.setWindowTitle("Train")
        self.setStyleSheet(theme.CONTROLS)
        self._window = window
        self._monitor = monitor
        self._protocols = [load_protocol(name) for name in BUILT_IN]
        self.protocol = QComboBox()
        self.arm = QComboBox()
        self.protocol.addItems(BUILT_IN)
        self.arm.addItems(ARMS)
        self.lengths = {kind: QSpinBox() for kind in ("baseline", "feedback")}
        self.sham = QLineEdit()
        self.allocation = QLineEdit()
        self.participant = QLineEdit()
        self.sham.setPlaceholderText("An earlier recording, to feed back")
        self.allocation.setPlaceholderText("A file from 'rtphi allocate'")
        self.participant.setPlaceholderText("A code such as P01")
        self.participant.setText(monitor.status.participant)
        self.offer = SiteOffer()
        self.edit = plain_button("Edit…", self._edit)
        self.feedback = FeedbackChoice()
        self.record = QCheckBox("Record")
        self.record.setChecked(monitor.status.live)
        self.about = paragraph(color=theme.MUTED)
        self.total = paragraph(color=theme.MUTED)
        self.problem = paragraph(color=theme.DANGER)
        self.confirm = QPushButton("Get ready")
        self.confirm.setProperty("primary", True)
        self._rows: dict[QWidget, QWidget] = {}
        self._arrange()
        self.protocol.currentIndexChanged.connect(self._show_protocol)
        self.offer.taken.connect(self._replace)
        self.arm.currentIndexChanged.connect(self._show_arm)
        for box in self.lengths.values():
            box.valueChanged.connect(self._show_total)
        self._show_protocol()
        self._show_arm()

    def _arrange(self) -> None:
        form = QFormLayout()
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        form.setLabelAlignment(Qt.AlignmentFlag.AlignRight)
        toml = "TOML files (*.toml)"
        recordings = f"Recordings ({' '.join(f'*{suffix}' for suffix in SUFFIXES)})"
        form.addRow("Protocol", self._with_opener(self.protocol, toml, self.load, self.edit))
        form.addRow("", self.about)
        form.addRow("", self.offer)
        for kind, box in self.lengths.items():
            box.setRange(*map(int, BLOCK_LIMITS_S))
            box.setSuffix(" s")
            box.setFixedWidth(110)
            form.addRow(f"{kind.capitalize()} block", box)
        form.addRow("", self.total)
        form.addRow("Display", self.feedback)
        form.addRow("Feedback", self.arm)
        for label, field, kinds in (
            ("Sham from", self.sham, recordings),
            ("Allocation list", self.allocation, toml),
        ):
            form.addRow(label, self._with_opener(field, kinds, partial(_show_path, field)))
        form.addRow("Participant", self.participant)
        form.addRow("", self.record)
        self._form = form
        buttons = QDialogButtonBox()
        buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole)
        buttons.addButton(self.confirm, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._prepare)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        column.addLayout(form)
        column.addStretch()
        column.addWidget(self.problem)
        column.addWidget(buttons)
        self.confirm.setDefault(True)
        self.resize(620, 500)

    def _with_opener(
        self, field: QWidget, kinds: str, chosen: Callable[[Path], None], *more: QWidget
    ) -> QWidget:
        opener = plain_button("Open…", lambda: ask_to_open(self, "Open", kinds, chosen))
        holder = self._rows[field] = QWidget()
        row = QHBoxLayout(holder)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(field, 1)
        for button in (*more, opener):
            row.addWidget(button)
        return holder

    def load(self, path: Path) -> None:
        """Add a protocol file to the list, and choose it."""
        try:
            self._add(load_protocol(path, self._monitor.measures), path.name)
        except InputError as error:
            self._refuse(error)

    def _add(self, protocol: Protocol, name: str = "") -> None:
        self._protocols.append(protocol)
        self.protocol.addItem(name or protocol.name)
        self.protocol.setCurrentIndex(len(self._protocols) - 1)

    def _edit(self) -> None:
        present(ProtocolEditor(self, self._window, self._chosen(), self._add))

    def _replace(self, moved: Protocol) -> None:
        self._protocols[self.protocol.currentIndex()] = moved
        self._show_protocol()

    def _first_lengths_s(self) -> dict[str, int]:
        blocks = self._protocols[self.protocol.currentIndex()].blocks
        return {block.kind: round(block.seconds) for block in reversed(blocks)}

    def _show_protocol(self) -> None:
        protocol = self._protocols[self.protocol.currentIndex()]
        lengths_s = self._first_lengths_s()
        figure = figure_of(protocol, self._monitor.measures)
        self.about.setText(f"{protocol.description}\n{rule_text(protocol, figure)}".strip())
        for kind, box in self.lengths.items():
            box.setEnabled(kind in lengths_s)
            box.setValue(lengths_s.get(kind, 0))
        self.feedback.show_protocol(protocol)
        self.problem.clear()
        self._show_total()

    def _chosen(self) -> Protocol:
        """Return the selected protocol with the chosen display, sound and block lengths."""
        typed = {
            kind: self.lengths[kind].value()
            for kind, length_s in self._first_lengths_s().items()
            if kind in self.lengths and self.lengths[kind].value() != length_s
        }
        protocol = self._protocols[self.protocol.currentIndex()].with_lengths(**typed)
        return self.feedback.applied_to(protocol)

    def _show_total(self) -> None:
        protocol = self._chosen()
        status = self._monitor.status
        parts = [f"{clock(protocol.seconds)} in all."]
        if not status.live:
            parts += ["The replay starts again.", length_warning(protocol, status.duration_s)]
        self.total.setText(" ".join(parts))
        self.offer.check(
            protocol, latest.setup.electrodes if (latest := self._monitor.latest) else None
        )

    def _show_arm(self) -> None:
        arm = self.arm.currentIndex()
        for field, needed in (
            (self._rows[self.sham], arm != _REAL),
            (self._rows[self.allocation], arm == _BLINDED),
        ):
            for widget in filter(None, (field, self._form.labelForField(field))):
                widget.setEnabled(needed)
        # Nothing else keeps what a blinded trial measures.
        status = self._monitor.status
        forced = bool(status.recording_path) or (arm == _BLINDED and status.live)
        self.record.setEnabled(not forced)
        self.record.setChecked(forced or self.record.isChecked())

    def _prepare(self) -> None:
        arm = self.arm.currentIndex()
        sham = self.sham.text()
        allocation = self.allocation.text()
        if arm != _REAL and not sham:
            return self._refuse(SettingsError("Choose the recording that the sham comes from."))
        if arm == _BLINDED and not allocation:
            return self._refuse(SettingsError("Choose the allocation list of the trial."))
        work = partial(
            new_session,
            self._chosen(),
            self._monitor.settings,
            header=self._monitor.status.header,
            measures=self._monitor.measures,
            sham=Path(sham) if arm != _REAL else None,
            allocation=Path(allocation) if arm == _BLINDED else None,
            participant=plain(self.participant.text()),
        )
        self.problem.clear()
        self.confirm.setEnabled(False)
        self.confirm.setText("Preparing…")
        return self._window.background.run(work, self._begin, self._refuse)

    def _refuse(self, error: InputError) -> None:
        if not self._is_gone():
            self.problem.setText(str(error))
            self.confirm.setEnabled(True)
            self.confirm.setText("Get ready")

    def _is_gone(self) -> bool:
        """Tell whether the dialog was closed, as it may be while the sham's recording is read."""
        return sip.isdeleted(self) or not self.isVisible()

    def _begin(self, session: TrainingSession) -> None:
        if self._is_gone():
            return
        self._monitor.set_participant(session.participant or "")
        try:
            make_ready(
                self._window,
                self._monitor,
                session,
                record=self.record.isChecked(),
                music=self.feedback.music,
            )
        except InputError as error:
            self._refuse(error)
        else:
            self.accept()


def _show_path(field: QLineEdit, path: Path) -> None:
    field.setText(str(path))
