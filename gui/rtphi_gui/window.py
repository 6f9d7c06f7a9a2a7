"""The main window: it shows one run's frames and status, and joins its parts together."""

import math
import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from PyQt5.QtCore import QSize, Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PyQt5.QtWidgets import QApplication, QStackedWidget, QWidget

from rtphi.results.frame import Frame
from rtphi.runtime.control import RunControl
from rtphi.settings import Settings
from rtphi_gui import theme
from rtphi_gui.background import BackgroundJobs
from rtphi_gui.commands import UserCommands
from rtphi_gui.dashboard import Dashboard
from rtphi_gui.dialogs.asking import ask_consent
from rtphi_gui.followed_run import FollowedRun
from rtphi_gui.footer import Footer
from rtphi_gui.header import HeaderBar
from rtphi_gui.keys import bind_keys
from rtphi_gui.layouts import column_layout
from rtphi_gui.measure_files import MeasureFiles
from rtphi_gui.notices import Notices
from rtphi_gui.picker import SourcePicker
from rtphi_gui.remembered_layout import restore_layout, save_layout
from rtphi_gui.report_saver import ReportSaver
from rtphi_gui.review.file import ReviewedFile
from rtphi_gui.saved_recordings import SavedRecordings
from rtphi_gui.switching import SourceSwitch

TICK_MS = 32
_STATUS_EVERY_S = 0.2
_NOTE_S = 8.0
_LARGE_FROM = QSize(1650, 900)


class MainWindow(QWidget):
    """The main window: a header, banners, the start screen or the dashboard, and a footer."""

    frames_arrived = pyqtSignal(list)
    monitor_changed = pyqtSignal()
    run_wanted = pyqtSignal(bool)
    """Asks for the card that starts a run. It carries whether that is for another person."""
    space_pressed = pyqtSignal()
    closing = pyqtSignal()
    """Emitted on closing, once the last frames are drawn and while the window is still shown."""
    closed = pyqtSignal()

    def __init__(self, settings: Settings, *, close_at_end: bool = False) -> None:
        super().__init__()
        self.run: FollowedRun | None = None
        """The run that is shown."""
        self.behind: FollowedRun | None = None
        """A live run that goes on, with its recording, while an earlier recording is shown."""
        self.commands = UserCommands(self, settings)
        self._close_at_end = close_at_end
        self.is_locked = False
        """Whether a guide or a training forbids changes of source and settings."""
        self._closed = False
        self._page: QWidget | None = None
        """The page that is shown in place of the source's views: the library, or a card."""
        self._status_due_s = 0.0
        self._note = ""
        self._note_until_s = 0.0
        self.background = BackgroundJobs()
        self.header = HeaderBar()
        self.dashboard = Dashboard(self.background)
        self.footer = Footer(self.dashboard.history)
        self.notices = Notices(self.commands.edit_channels)
        self.sources = SourceSwitch(self)
        self.picker = SourcePicker(self, self.background, self.sources.settings_for_another)
        self.reports = ReportSaver(self, self.background)
        self.recorded = SavedRecordings(self, self.background, self.notices.saved)
        self.own = MeasureFiles(self, self.background)
        self._arrange()
        self._connect()
        self.timer = QTimer(self)
        self.timer.setTimerType(Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self._tick)
        self.timer.start(TICK_MS)
        self._show_status()

    def _arrange(self) -> None:
        self.setAcceptDrops(True)
        self.setMinimumSize(1000, 600)
        self.pages = QStackedWidget()
        self.pages.addWidget(self.picker.start_screen)
        self.pages.addWidget(self.dashboard)
        parts = self.header, self.notices, (self.pages, 1), self.footer
        self._column = column_layout(*parts, within=self, margins=(6, 6, 6, 5), spacing=5)
        if not restore_layout(self):
            screen = QApplication.primaryScreen()
            size = QSize(1680, 960)
            if screen and QApplication.platformName() != "offscreen":
                size = size.boundedTo(screen.availableSize() - QSize(0, 30))
            self.resize(size)

    def _connect(self) -> None:
        self.header.source.setMenu(self.picker.menu)
        self.header.record.clicked.connect(self.commands.toggle_recording)
        for marker in (self.header, self.dashboard.compare.bar):
            marker.marked.connect(self.commands.mark)
        card = self.dashboard.compare
        card.adopted.connect(self.commands.adopt_conditions)
        card.noted.connect(self.note)
        card.warnings.clicked.connect(self.notices.show_warnings)
        self.dashboard.tabs.currentChanged.connect(self._show_status)
        card.report.clicked.connect(lambda: self.reports.open(card.recorded, card.baseline))
        card.again.clicked.connect(lambda: self.ask_for_run())
        card.next_person.clicked.connect(lambda: self.ask_for_run(next_person=True))
        self.header.settings.clicked.connect(self.commands.edit_settings)
        self.footer.warnings.clicked.connect(self.notices.show_warnings)
        self.dashboard.focus_chosen.connect(self.commands.set_focus)
        self.dashboard.signal.traces.blinks_chosen.connect(self.commands.set_blinks)
        self.picker.channels.triggered.connect(self.commands.edit_channels)
        self.picker.add_actions(self.own.ask, self.own.drop)
        self.own.changed.connect(self.commands.use_own_measures)
        self.own.failed.connect(self.tell)
        self.picker.picked.connect(self.sources.switch)
        self.header.live.clicked.connect(self.return_to_live)
        self.header.library.clicked.connect(self._toggle_library)
        self.picker.library.run_chosen.connect(self.sources.open_run)
        self.picker.library.noted.connect(self.note)
        self.closed.connect(self.picker.headset.close)
        self.header.report.clicked.connect(lambda: self.reports.ask())
        self.recorded.report.connect(self.reports.ask)
        self.recorded.review.connect(self.sources.open_saved)
        review = self.dashboard.review
        review.result_wanted.connect(self.reports.ask_for_part)
        review.noted.connect(self.note)
        review.failed.connect(self.tell)
        self.reports.saved.connect(self.note)
        self.recorded.saved.connect(self.note)
        picker = self.picker
        for worker in (picker, picker.headset, picker.library, self.reports, self.recorded):
            worker.failed.connect(self.tell)
            worker.busy.connect(self._show_work)
        self.space_pressed.connect(self.footer.replay.toggle)
        bind_keys(self)

    @property
    def monitor(self) -> RunControl | None:
        return self.run.monitor if self.run else None

    @property
    def source_monitor(self) -> RunControl | None:
        """The run that Record acts on: the live one, even behind an earlier recording."""
        return self.behind.monitor if self.behind else self.monitor

    @property
    def settings(self) -> Settings:
        return self.monitor.settings if self.monitor else self.commands.settings

    def show_monitor(
        self,
        monitor: RunControl,
        *,
        file: Path | None = None,
        start: bool = True,
        keeps_live: bool = False,
    ) -> None:
        """Show this run, and stop the others, unless it `keeps_live`. `file` is what it replays."""
        behind = (self.behind or self.run) if keeps_live else None
        self._show_run(FollowedRun(monitor), file, behind)
        if start:
            monitor.start()

    def return_to_live(self) -> None:
        """Show again the live run that went on behind an earlier recording, if there is one."""
        if live := self.behind:
            self._show_run(live, None, None)
            if live.monitor.has_ended:  # as after a blinded training
                self.dashboard.show_view(self.dashboard.compare)
            elif live.monitor.measures != self.own.measures:
                self.commands.use_own_measures("")

    def _show_run(self, run: FollowedRun, file: Path | None, behind: FollowedRun | None) -> None:
        self.dashboard.review.review(None)
        self.notices.start_afresh()
        for former in (self.run, self.behind):
            if former and former not in (run, behind):
                former.monitor.stop()
                self.recorded.look(former)
        if self.run:
            self._close_at_end = False
        if self._page is self.picker.start_screen:
            self._page = None
        self.run = run
        self.behind = behind
        self.footer.replay.monitor = monitor = run.monitor
        self.reports.follow(run, file)
        reviewed = ReviewedFile.of(monitor, self.notices.error, self.note) if file else None
        self.dashboard.follow(run, reviewed)
        if not self._close_at_end:  # a run of a set length is there to be watched
            self.dashboard.show_view(self.dashboard.review)
        self.monitor_changed.emit()
        self._show_status()

    def show_result(self, what: str, started: datetime) -> None:
        """Show the card of the run that has just ended. It also tells of that run's recording."""
        card = self.dashboard.compare
        saved = self.recorded.take_new(self.run) if self.run and card.is_final else []
        recorded, offers = saved[-1] if saved else (None, {})
        card.name_run(what, started, recorded, offers, can_run_again=True)
        self.dashboard.show_view(card)

    def ask_for_run(self, *, next_person: bool = False) -> None:
        """Open the card that starts a run, as it was last used. `next_person` clears its code."""
        if not self.is_locked:
            self.run_wanted.emit(next_person)

    def show_page(self, page: QWidget | None) -> bool:
        """Show one of `pages`, or with None the source's views. Tell whether that is a change."""
        is_change = page is not self._page
        self._page = page
        self._show_status()
        return is_change

    def _toggle_library(self) -> None:
        library = self.picker.start_screen
        self.show_page(None if self._page is library else library)

    def draw_all(self) -> None:
        """Bring the view up to the latest frame, and wait for its figures."""
        self.dashboard.draw_all()
        board = self.dashboard
        self.background.settle(board.signal.job, board.compare.job, *board.review.jobs)

    def add_strip(self, strip: QWidget) -> None:
        """Put a row under the header."""
        self._column.insertWidget(1, strip)

    def remove_strip(self, strip: QWidget) -> None:
        self._column.removeWidget(strip)
        strip.hide()

    def set_locked(self, locked: bool) -> None:
        """Forbid or allow changes to the source, the settings and the position in a replay."""
        self.is_locked = locked
        self._page = None
        self.picker.start_screen.sources.setEnabled(not locked)
        self.footer.replay.setEnabled(not locked)
        self.dashboard.signal.traces.blinks.setEnabled(not locked)
        self.dashboard.compare.bar.setEnabled(not locked)
        self.dashboard.set_file_aside(locked)
        self._show_status()

    def tell(self, error: str) -> None:
        """Show an error in the red banner."""
        self.notices.error.tell(error)

    def note(self, text: str, seconds: float = _NOTE_S) -> None:
        """Show a message in the status line for a number of seconds."""
        self._note = text
        self._note_until_s = time.monotonic() + seconds
        self._show_status()

    def _show_work(self, doing: str) -> None:
        self.note(doing, math.inf)

    def _tick(self) -> None:
        self.background.deliver()
        self.picker.tick()
        self._take_frames()
        status = self.monitor.status if self.monitor else None
        if time.monotonic() >= self._status_due_s:
            self._show_status()
        if status:
            self.dashboard.tick(status)
            if self._close_at_end and status.state in ("ended", "failed"):
                self.close()

    def _take_frames(self) -> None:
        frames: list[Frame] = []
        for item in self.run.queue.drain() if self.run else ():
            if isinstance(item, Frame):
                frames.append(item)
                self.dashboard.add(item)
            else:
                self.dashboard.clear()
        if frames:
            self.frames_arrived.emit(frames)

    def _show_status(self) -> None:
        self._status_due_s = time.monotonic() + _STATUS_EVERY_S
        status = self.monitor.status if self.monitor else None
        live = self.behind.monitor.status if self.behind else None
        if status and live:
            status = replace(
                status, recording_path=live.recording_path, recording_error=live.recording_error
            )
        note = self._note if time.monotonic() < self._note_until_s else ""
        self.header.show_status(status, live, self.is_locked, self.reports.working)
        if self.is_locked and self.run and self.run.is_blinded:
            self.header.record.setEnabled(False)  # nothing else keeps what a trial measures
        self.picker.channels.setEnabled(bool(status and status.header))
        self.setWindowTitle(
            f"{status.header.name} – rtphi" if status and status.header else "rtphi"
        )
        has_source = bool(self.dashboard.history) or (
            status is not None and status.state != "failed" and not status.seeks_stream
        )
        library = self.picker.start_screen
        self.pages.setCurrentWidget((self._page or self.dashboard) if has_source else library)
        self.header.library.setEnabled(has_source)
        self.header.library.setText("Back" if has_source and self._page is library else "Library")
        self.footer.setVisible(has_source and not (self.dashboard.shows_result and not self._page))
        waiting = status.message if status and status.state != "failed" else ""
        self.picker.start_screen.message.setText(note or waiting)
        if self.run and status:
            self.recorded.look(self.behind or self.run)
            self.notices.show_status(status)
            self.footer.show_status(status, note)
            card = self.dashboard.compare
            card.show_note(note)
            for each in (card.again, card.next_person):
                each.setEnabled(self.header.guide.isEnabled())
            self.dashboard.show_status(status)

    def _dropped_file(self, event: QDropEvent | None) -> Path | None:
        data = event.mimeData() if event and not self.is_locked else None
        files = [url.toLocalFile() for url in data.urls() if url.isLocalFile()] if data else []
        return Path(files[0]) if files else None

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and self._dropped_file(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if path := self._dropped_file(event):
            self.picker.open_file(path)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        large = self.width() >= _LARGE_FROM.width() and self.height() >= _LARGE_FROM.height()
        font = self.font()
        font.setPixelSize(theme.LARGE_FONT_PX if large else theme.FONT_PX)
        if font != self.font():
            QApplication.setFont(font)  # for the menus and dialogs that are made later
            self.setFont(font)

    def _close_soon(self) -> None:
        """Close once the dialog that asked has gone."""
        QTimer.singleShot(0, self.close)  # type: ignore[arg-type]

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if self._closed:
            return
        is_recording = self.source_monitor and self.source_monitor.status.recording_path
        is_busy = self.is_locked or is_recording
        if event and event.spontaneous() and is_busy:  # the user's own click
            event.ignore()
            what = "run" if self.is_locked else "recording"
            question = f"Closing the window ends the {what}. What is recorded so far is kept."
            ask_consent(self, question, "End it and close", self._close_soon)
            return
        self._closed = True
        self.timer.stop()
        try:
            self.return_to_live()
            if self.monitor:
                self.monitor.stop()
            self._take_frames()
            self._show_status()
            self.draw_all()
            self.closing.emit()
            save_layout(self)
        finally:
            self.hide()
            self.dashboard.review.review(None)
            self.background.close()
            self.closed.emit()
