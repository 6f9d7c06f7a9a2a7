"""Saving a report from the window, while the run goes on."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QObject, QUrl, pyqtSignal
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QWidget

from rtphi.api.analysis import analyze
from rtphi.errors import InputError
from rtphi.library.folder import recordings_folder
from rtphi.measures.user_file import own_copies
from rtphi.outputs.csv import WholeCsv
from rtphi.outputs.paths import check_outputs
from rtphi.report.collector import Collector
from rtphi.results.conditions import Interval
from rtphi.results.summary import Summary
from rtphi.settings import Settings
from rtphi_gui.background import BackgroundJobs
from rtphi_gui.dialogs.asking import ask_to_save
from rtphi_gui.followed_run import FollowedRun
from rtphi_gui.result.content import with_baseline


class ReportSaver(QObject):
    """Saves reports in the background: of a replay's whole file, or else of the run so far.

    While the result of a guide or a training stands, the report covers that run.
    """

    busy = pyqtSignal(str)
    """Carries a message about the work in progress, or an empty one once it is over."""
    saved = pyqtSignal(str)
    failed = pyqtSignal(str)

    def __init__(self, parent: QWidget, background: BackgroundJobs) -> None:
        super().__init__(parent)
        self._parent = parent
        self._background = background
        self._run: FollowedRun | None = None
        self._file: Path | None = None
        self.working = False

    @property
    def last_run(self) -> tuple[Collector, Summary] | None:
        """All that the report of the last guide or training needs, while its result stands."""
        if (run := self._run) and run.session_collector and (result := run.monitor.result):
            return run.session_collector, result
        return None

    def follow(self, run: FollowedRun, file: Path | None) -> None:
        self._run = run
        self._file = file

    def ask(self, recording: Path | None = None) -> None:
        """Ask where to save the report of `recording`, or else of the run shown, and save it."""
        file = recording or self._file
        name = f"{file.stem}-report.html" if file else "report.html"
        ask_to_save(self._parent, name, "Web page (*.html)", lambda to: self.save(to, recording))

    def ask_for_part(self, suffix: str, part: Interval) -> None:
        """Ask where to save the report or CSV of a part of the replayed file, and save it."""
        name = f"{self._file.stem if self._file else ''}-{part[0]:g}-{part[1]:g}s{suffix}"
        kind = "Table (*.csv)" if suffix == ".csv" else "Web page (*.html)"
        ask_to_save(self._parent, name, kind, lambda to: self.save_part(to, part))

    def save_part(self, path: Path, part: Interval) -> None:
        if not (self._run and (file := self._file)):
            return
        monitor = self._run.monitor
        measure = partial(
            analyze,
            file,
            monitor.settings,
            progress=self._progress(),
            start_s=part[0],
            stop_s=part[1],
        )

        def write() -> None:
            from rtphi.report.recording_page import write_report

            check_outputs([path], [file])
            own = own_copies(monitor.measures)
            if path.suffix.lower() == ".csv":
                with WholeCsv(path) as table:
                    measure(measures=own, on_frame=table.write)
            else:
                kept = Collector()
                write_report(path, kept, measure(measures=own, on_frame=kept.write))

        self._begin(path, write)

    def open(self, recording: Path | None, baseline: str) -> None:
        """Save a report in the recordings folder, under `reports`, and show it in a browser."""
        file = recording or self._file
        stem = file.stem if file else f"{datetime.now().astimezone():%Y-%m-%d_%H-%M-%S}"
        path = recordings_folder() / "reports" / f"{stem}-report.html"
        if self.working:  # as after a double click
            return
        with suppress(OSError):  # writing the report then says what is wrong
            path.parent.mkdir(parents=True, exist_ok=True)
        self.save(path, recording, baseline, opens=True)

    def save(
        self, path: Path, recording: Path | None = None, baseline: str = "", *, opens: bool = False
    ) -> None:
        if not self._run:
            return
        monitor = self._run.monitor
        collector = self._run.collector
        replayed = recording or self._file
        last_run = self.last_run
        settings = Settings() if recording else monitor.settings
        measures = monitor.measures

        def write() -> None:
            from rtphi.report.recording_page import write_report

            check_outputs([path], [replayed])
            # A training adds to the summary, or blinds it: a second pass over the file would not.
            file = recording or (None if monitor.has_hooks else replayed)
            kept = Collector() if file else collector
            summary: Summary | None = monitor.summary()
            if file:
                summary = analyze(
                    file,
                    settings,
                    measures=own_copies(measures),
                    on_frame=kept.write,
                    progress=self._progress(),
                )
            elif last_run:
                kept, summary = last_run
            if not summary:
                raise InputError("There is no signal to report on yet. Let it run for a while.")
            self.busy.emit(f"Drawing {path.name}…")
            write_report(path, kept, with_baseline(summary, baseline))

        self._begin(path, write, opens)

    def _begin(self, path: Path, write: Callable[[], None], opens: bool = False) -> None:
        def done(_: None) -> None:
            self._end(path, "")
            if opens:
                QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))

        self.working = True
        self.busy.emit(f"Preparing {path.name}…")
        self._background.run(write, done, lambda error: self._end(path, str(error)))

    def _progress(self) -> Callable[[float], None]:
        shown = -1

        def show(share: float) -> None:
            nonlocal shown
            self._background.end_if_closed()
            if (percent := int(100 * share)) != shown:
                shown = percent
                self.busy.emit(f"Analysing the file: {percent}%")

        return show

    def _end(self, path: Path, error: str) -> None:
        self.working = False
        self.busy.emit("")
        if error:
            self.failed.emit(error)
        else:
            self.saved.emit(f"Saved {path.name} in {path.parent}")
