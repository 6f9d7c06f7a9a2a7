"""The one card that starts a guide or a training. Nothing is changed or recorded before Start."""

import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QEvent, QObject, Qt, QTimer
from PyQt5.QtGui import QHideEvent, QKeyEvent, QKeySequence, QShowEvent
from PyQt5.QtWidgets import (
    QAbstractButton,
    QApplication,
    QCheckBox,
    QGridLayout,
    QShortcut,
    QWidget,
)

from rtphi.common.words import clock, joined
from rtphi.errors import InputError
from rtphi.library.folder import recordings_folder
from rtphi.protocols.figures import figure_of
from rtphi.protocols.plan import PLANS, Plan
from rtphi.protocols.protocol import Protocol
from rtphi.results.electrodes import SPAN_S, ElectrodeCheck, check_electrodes
from rtphi.storage.toml_file import write_new
from rtphi.training.guide import Guide
from rtphi.training.session import Session
from rtphi.training.wording import length_warning, rule_text
from rtphi_gui import theme
from rtphi_gui.background import LatestJob
from rtphi_gui.dialogs.asking import ask_to_open, ask_to_save, present
from rtphi_gui.header import button
from rtphi_gui.layouts import across
from rtphi_gui.new_run.choices import RunChoices
from rtphi_gui.new_run.person import PersonField
from rtphi_gui.new_run.sound_check import SoundCheck
from rtphi_gui.new_run.starter import RunStarter
from rtphi_gui.new_run.training_options import TrainingOptions
from rtphi_gui.panels.electrodes import ElectrodeList
from rtphi_gui.text import Line, StyledText, paragraph
from rtphi_gui.training.editor import ProtocolEditor
from rtphi_gui.training.site_offer import SiteOffer
from rtphi_gui.window import MainWindow

_REFRESH_S = 0.5
_NEXT_WORD_MS = 1000
"""How long a start waits after a space that was typed into the code, in case that goes on."""
_LABELS_PX, _SIGNAL_PX = 74, 330


class RunCard(QWidget):
    """A page of the main window: who, what, the electrodes' state, a sound test, and Start."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self.setStyleSheet(theme.CONTROLS)
        self._window = window
        self.starter = RunStarter(window)
        self._checking = LatestJob(window.background)
        self._due_s = 0.0
        self._attempt: object = None
        """Stands for the start that is being prepared, if any."""
        self._folder = Path()
        self.person = PersonField(window.background)
        self.choices = RunChoices()
        self.about = paragraph(color=theme.MUTED)
        self.edit = button("Edit…", "Change a protocol in a form, or save a plan to edit as text.")
        self.open_file = button("Open…", "A plan or a protocol of your own.")
        self.offer = SiteOffer()
        self.options = TrainingOptions()
        self.electrodes = ElectrodeList(window.dashboard.history)
        self.sound = SoundCheck()
        self.record = QCheckBox()
        self.folder = Line()
        self.warning = paragraph(color=theme.WARNING)
        self.problem = paragraph(color=theme.DANGER)
        self.cancel = button("Cancel (Esc)", "")
        self.start = button("", "")
        self._training_rows: list[QWidget] = []
        self._arrange()
        self._connect()
        self._bind_keys()
        window.pages.addWidget(self)

    def _arrange(self) -> None:
        title = paragraph("New run")
        title.setFont(theme.font(self.font(), 1.5, bold=True))
        self.start.setProperty("primary", True)
        self.start.setStyleSheet("padding: 9px 26px; font-weight: bold")
        self.electrodes.setFixedWidth(_SIGNAL_PX)
        grid = QGridLayout(self)
        grid.setHorizontalSpacing(14)
        grid.setColumnStretch(1, 1)
        grid.setColumnMinimumWidth(0, _LABELS_PX)  # as wide for a plan as for a protocol
        grid.addWidget(title, 0, 0, 1, 2)
        rows: list[tuple[str, QWidget]] = [
            ("Who", self.person),
            ("What", self.choices),
            ("", across((self.about, 1), self.edit, self.open_file)),
            ("", self.offer),
            *self.options.rows.items(),
            ("Sound", self.sound),
            ("Record", across(self.record, (self.folder, 1))),
        ]
        for place, (name, field) in enumerate(rows, 1):
            if name:
                label = paragraph(name, theme.MUTED)
                label.setContentsMargins(0, 0 if name == "Record" else 6, 0, 0)
                grid.addWidget(label, place, 0, Qt.AlignmentFlag.AlignTop)
            if name in self.options.rows:
                self._training_rows += label, field
            grid.addWidget(field, place, 1)
            grid.setRowStretch(place, int(field is self.choices))
        grid.addWidget(self.electrodes, 1, 2, len(rows), 1)
        grid.addWidget(self.problem, len(rows) + 1, 1, 1, 2)
        last = across((self.warning, 1), self.cancel, self.start)
        grid.addWidget(last, len(rows) + 2, 1, 1, 2)

    def _connect(self) -> None:
        window = self._window
        window.header.guide.clicked.connect(lambda: self.open(Plan))
        window.header.train.clicked.connect(lambda: self.open(Protocol))
        window.run_wanted.connect(lambda is_next: self.open(next_person=is_next))
        window.monitor_changed.connect(self._follow_source)
        window.timer.timeout.connect(self._tick)
        self.choices.currentItemChanged.connect(self._show_choice)
        self.offer.taken.connect(self._move_sites)
        self.options.changed.connect(self.refresh)
        self.sound.changed.connect(self.refresh)
        self.edit.clicked.connect(self._edit)
        self.open_file.clicked.connect(
            lambda: ask_to_open(self, "Open", "Plans and protocols (*.toml)", self.load)
        )
        self.person.box.editTextChanged.connect(self._call_off)
        self.cancel.clicked.connect(self._leave)
        self.start.clicked.connect(self._prepare)

    def _bind_keys(self) -> None:
        for control in self.findChildren(QAbstractButton):  # so that Space starts after a click
            control.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        space = QShortcut(QKeySequence("Space"), self, self._press)
        space.setAutoRepeat(False)
        for key, rows in (("Up", -1), ("Down", 1)):
            step = QShortcut(QKeySequence(key), self.person, partial(self.choices.step, rows))
            step.setContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        for field in (self.person.box, *self.options.lengths.values()):
            field.installEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        """Keep the code's and the lengths' fields from claiming the space bar."""
        if isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Space:
            event.ignore()
            return True
        return False

    def _press(self) -> None:
        """Press the control that the Tab key has reached, or else Start.

        After a word of the code it is also a space, so that typing on calls the start off.
        """
        focused = QApplication.focusWidget()
        if isinstance(focused, QAbstractButton):
            focused.click()
        elif self.person.type_space():
            self.start.click()

    def _call_off(self) -> None:
        self._attempt = None
        self.refresh()

    @property
    def chosen(self) -> Plan | Protocol:
        """What would be run, with all that the card changes in it."""
        choice = self.choices.chosen
        return self.options.applied_to(choice) if isinstance(choice, Protocol) else choice

    def open(self, kind: type | None = None, *, next_person: bool = False) -> None:
        """Show the card on the last choice, or on the last `Plan` or `Protocol`."""
        window = self._window
        window.return_to_live()
        if not window.monitor:
            return
        code = self.person.code if self.isVisible() else window.monitor.status.participant
        self.problem.clear()
        try:
            self.starter.get_ready()
        except InputError as error:
            self.problem.setText(str(error))
        self._folder = recordings_folder()
        self.sound.look()
        if kind:
            self.choices.choose_kind(kind)
        window.show_page(self)
        self.person.offer("" if next_person else code)
        self.refresh()

    def load(self, path: Path) -> None:
        """Add a plan's or a protocol's file to the list, and choose it."""
        try:
            self.choices.load(path, self._window.own.measures)
        except InputError as error:
            self._refuse(error)

    def refresh(self) -> None:
        """Bring all up to date that depends on the choice, the sound or the source."""
        if not (monitor := self._window.monitor):
            return
        status, choice = monitor.status, self.chosen
        is_training = isinstance(choice, Protocol)
        for widget in self._training_rows:
            widget.setVisible(is_training)
        about = [f"{clock(choice.seconds)} in all."]
        if isinstance(choice, Protocol):
            with suppress(KeyError):  # its measure's file was dropped, which Start will say
                about.append(rule_text(choice, figure_of(choice, monitor.measures)))
            self.offer.check(choice, monitor.latest.setup.electrodes if monitor.latest else None)
        else:
            names = dict.fromkeys(block.condition for block in choice.blocks if block.condition)
            about.append(f"It compares {joined(list(names))}.")
            self.offer.hide()
        if status.duration_s:
            about.append("The replay starts again.")
        self.about.setText(" ".join(about))
        # Nothing else keeps what a blinded trial measures.
        is_trial = is_training and self.options.arm.chosen == "blinded" and status.live
        self.record.setEnabled(not (status.recording_path or is_trial))
        self.record.setChecked(self.record.isChecked() or not self.record.isEnabled())
        where = f"From Start on, into {self._folder}" if self.record.isChecked() else ""
        self.folder.show_spans(StyledText(where or "Not recorded, and so not in the library."))
        silence = self.sound.warning(choice)
        warnings = silence, length_warning(choice, status.duration_s)
        has_signal = status.state == "running" or not (status.live or status.state == "failed")
        self.warning.setText(
            " ".join(filter(None, warnings)) if has_signal else f"No signal. {status.message}"
        )
        self.start.setEnabled(has_signal and not self._attempt)
        words = "Start without sound (Space)" if silence else "Start (Space)"
        self.start.setText("Starting…" if self._attempt else words)
        self.problem.setVisible(bool(self.problem.text()))

    def showEvent(self, event: QShowEvent | None) -> None:
        self.person.box.setFocus()

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._attempt = None

    def _leave(self) -> None:
        self._window.show_page(None)

    def _follow_source(self) -> None:
        monitor = self._window.monitor
        self.record.setChecked(bool(monitor and not monitor.status.duration_s))
        if self.isVisible():
            self._leave()

    def _tick(self) -> None:
        if self.isVisible() and time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + _REFRESH_S
            frames = list(self._window.dashboard.history.last(SPAN_S + 0.5))
            self._checking.run(partial(check_electrodes, frames), self._show_electrodes)
            self.refresh()

    def _show_electrodes(self, check: ElectrodeCheck | None) -> None:
        history = self._window.dashboard.history
        fits = check and history and len(check.faults) == len(history.latest.setup.channels)
        self.electrodes.check = check if fits else None
        self.electrodes.refresh()
        if (monitor := self._window.monitor) and monitor.status.state == "stalled":
            self.electrodes.say("No signal.")

    def _show_choice(self) -> None:
        if isinstance(choice := self.choices.chosen, Protocol):
            self.options.show_protocol(choice)
        self.problem.clear()
        self.refresh()

    def _move_sites(self, moved: Protocol) -> None:
        self.choices.replace_chosen(moved)
        self._show_choice()

    def _edit(self) -> None:
        if isinstance(choice := self.chosen, Protocol):
            present(ProtocolEditor(self, self._window, choice, self.choices.add))
        else:
            ask_to_save(self, "plan.toml", "Plan (*.toml)", partial(self._copy_plan, choice.name))

    def _copy_plan(self, name: str, path: Path) -> None:
        try:
            write_new(path, PLANS.get(name, PLANS["eyes"]).read_text(encoding="utf-8"))
            self._window.note(f"Edit {path} in a text editor, then choose it with Open.", 30)
        except InputError as error:
            self._refuse(error)

    def _prepare(self) -> None:
        """Make the session, a training's in the background, since a sham's file is read."""
        if not (monitor := self._window.monitor):
            return
        self.problem.clear()
        self._attempt = attempt = object()
        self.refresh()
        choice, code = self.chosen, self.person.code
        music = self.options.feedback.music if isinstance(choice, Protocol) else None
        folder = self._folder if self.record.isChecked() else None

        def begin(session: Session) -> None:
            if attempt is self._attempt:
                try:
                    self.starter.start(session, session.participant or code, folder, music)
                except InputError as error:
                    self._refuse(error)

        def begin_soon(session: Session) -> None:
            """Stay for the second click of a double click, so that it hits nothing else."""
            is_typing = self.person.box.currentText().endswith(" ")
            wait_ms = _NEXT_WORD_MS if is_typing else QApplication.doubleClickInterval()
            QTimer.singleShot(wait_ms, partial(begin, session))

        if isinstance(choice, Plan):
            begin_soon(Guide(choice))
            return
        try:
            work = self.options.preparation(choice, monitor, code)
            self._window.background.run(work, begin_soon, self._refuse)
        except InputError as error:
            self._refuse(error)

    def _refuse(self, error: InputError) -> None:
        self._attempt = None
        self.problem.setText(str(error))
        self.refresh()
