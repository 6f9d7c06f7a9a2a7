"""Opens the window, and runs it until it is closed."""

import gc
import sys
import threading
import traceback
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from types import TracebackType

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QFont, QFontDatabase, QFontInfo
from PyQt5.QtWidgets import QApplication
from pyqtgraph.util.garbage_collector import GarbageCollector

from rtphi.errors import InputError
from rtphi.measures.user import UserMeasure
from rtphi.outputs.failures import Failures
from rtphi.runtime.control import RunControl
from rtphi.settings import Settings
from rtphi.sources.lsl.choice import StreamChoice
from rtphi.sources.lsl.library import is_loaded
from rtphi_gui import theme
from rtphi_gui.demo import DemoStrip
from rtphi_gui.help import HelpMenu
from rtphi_gui.keys import EscapeClosesLists
from rtphi_gui.new_run.card import RunCard
from rtphi_gui.participant_code import ParticipantAction
from rtphi_gui.stream_ticks import StreamTicks
from rtphi_gui.window import MainWindow


@cache
def application() -> QApplication:
    """Return the process's QApplication, creating and theming it on the first call."""
    app = QApplication.instance()
    if not isinstance(app, QApplication):
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DisableWindowContextHelpButton)
        QApplication.setHighDpiScaleFactorRoundingPolicy(
            Qt.HighDpiScaleFactorRoundingPolicy.RoundPreferFloor
        )
        app = QApplication(["rtphi"])
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseStyleSheetPropagationInWidgetStyles)
    if not QFontInfo(app.font()).family():
        _borrow_font(app)
    theme.apply(app)
    return app


def _borrow_font(app: QApplication) -> None:
    """Use Matplotlib's font where Qt finds none, as offscreen on Windows or on a bare Linux."""
    from matplotlib import get_data_path

    for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
        QFontDatabase.addApplicationFont(str(Path(get_data_path(), "fonts", "ttf", name)))
    app.setFont(QFont("DejaVu Sans"))


@contextmanager
def _collecting_on_this_thread() -> Iterator[None]:
    """Collect garbage on a timer. Qt crashes if another thread's collection destroys a widget."""
    was_automatic = gc.isenabled()
    gc.freeze()  # a full collection would walk all that MNE and Qt have imported, and stall
    collector = GarbageCollector()
    try:
        yield
    finally:
        collector.timer.stop()
        gc.unfreeze()
        if was_automatic:
            gc.enable()


def new_window(
    settings: Settings,
    close_at_end: bool = False,
    participant: str = "",
    beside: StreamChoice | None = None,
) -> MainWindow:
    """Build the main window, and attach the menus, the card and the strip that act on it."""
    window = MainWindow(settings, close_at_end=close_at_end)
    window.header.help.setMenu(HelpMenu(window))
    DemoStrip(window, RunCard(window).starter)
    window.picker.add_actions(ParticipantAction(window, participant))
    if ticks := StreamTicks(window, beside or StreamChoice()).menuAction():
        window.picker.add_actions(ticks)
    EscapeClosesLists(window)
    return window


def run_window(
    monitor: RunControl | None,
    settings: Settings,
    *,
    measures: Sequence[UserMeasure] = (),
    measure_files: Sequence[Path] = (),
    screenshot: Path | None = None,
    close_at_end: bool = False,
    prepare: Callable[[MainWindow], None] | None = None,
    stop: threading.Event | None = None,
    file: Path | None = None,
    participant: str = "",
    beside: StreamChoice | None = None,
    failures: Failures | None = None,
) -> RunControl | None:
    """Show a run, or the start screen, until the window closes. Return the last run, stopped.

    A run from the library was only looked at, and is not returned.
    `prepare` sees the window before the monitor starts. Setting `stop` closes the window,
    whose timer is also what lets Python's signal handlers run.
    `file` is what the monitor replays. `failures` keeps the error of an unsaved screenshot.
    """
    app = application()
    window = new_window(settings, close_at_end, participant, beside)
    window.own.start_with(measure_files, monitor.measures if monitor else measures)
    unsaved: list[Path] = []

    def save_screenshot() -> None:
        if screenshot and not window.grab().save(str(screenshot), "PNG"):
            unsaved.append(screenshot)

    def close_if_due() -> None:
        unseen = app.platformName() == "offscreen" and not window.monitor
        has_looked = window.picker.streams is not None or not is_loaded
        if (stop and stop.is_set()) or (unseen and has_looked):
            window.close()

    window.timer.timeout.connect(close_if_due)
    window.closing.connect(save_screenshot)
    window.closed.connect(lambda: QTimer.singleShot(0, app.quit))
    try:
        with _showing_faults(window):
            if monitor:
                window.show_monitor(monitor, file=file, start=False)
            if prepare:
                prepare(window)
            window.show()
            if monitor:
                monitor.start()
            with _collecting_on_this_thread():
                app.exec()
    finally:
        window.close()
    if unsaved:
        with nullcontext() if failures is None else failures:
            raise InputError(f"Cannot write the screenshot {screenshot}. Choose another place.")
    return None if window.sources.shows_earlier_run else window.monitor


@contextmanager
def _showing_faults(window: MainWindow) -> Iterator[None]:
    """Show uncaught exceptions in the window, or PyQt would abort and end the recording."""
    times: Counter[str] = Counter()

    def show(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        details = "".join(traceback.format_exception(kind, error, trace))
        times[details] += 1
        if times[details] > 1:  # a fault in drawing comes again with every picture
            print(f"rtphi: Again ({times[details]} times): {error!r}", file=sys.stderr)
            return
        print(details, end="", file=sys.stderr)
        window.tell(
            f"A fault in the window: {error!r}. Measuring and recording go on. "
            "Please report it, with the details from the terminal."
        )

    before = sys.excepthook
    sys.excepthook = show
    try:
        yield
    finally:
        sys.excepthook = before
