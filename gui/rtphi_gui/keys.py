"""Keyboard shortcuts. A key presses its button, so it does nothing while that is disabled."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from PyQt5.QtCore import QEvent, QObject, Qt
from PyQt5.QtGui import QKeyEvent, QKeySequence
from PyQt5.QtWidgets import QComboBox, QLineEdit, QShortcut, QWidget

from rtphi_gui.focus_ring import FocusRing
from rtphi_gui.result.choices import KEYS

if TYPE_CHECKING:
    from rtphi_gui.window import MainWindow


def bind_keys(window: "MainWindow") -> None:
    header, dashboard, replay = window.header, window.dashboard, window.footer.replay
    ring = FocusRing(window)

    def open_file() -> None:
        if header.source.isEnabled():
            window.picker.ask_for_file()

    def escape() -> None:
        focused = window.focusWidget()
        if window.show_page(None):
            return
        if focused and (isinstance(focused, QLineEdit) or ring.isVisible()):
            focused.clearFocus()
        elif not window.notices.dismiss():
            dashboard.review.select(None)

    keys: dict[str, Callable[[], Any]] = {
        "Space": window.space_pressed.emit,
        "Left": lambda: replay.skip(-5),
        "Right": lambda: replay.skip(5),
        "Shift+Left": lambda: replay.skip(-60),
        "Shift+Right": lambda: replay.skip(60),
        "Home": lambda: replay.seek(0),
        "+": lambda: replay.change_speed(1),
        "=": lambda: replay.change_speed(1),
        "-": lambda: replay.change_speed(-1),
        "Up": lambda: dashboard.choose_focus(dashboard.history.focus - 1),
        "Down": lambda: dashboard.choose_focus(dashboard.history.focus + 1),
        **{
            f"F{place + 1}": partial(dashboard.show_view, view)
            for place, view in enumerate(dashboard.views)
        },
        **{str(place + 1): partial(dashboard.compare.bar.press, place) for place in range(KEYS)},
        "M": header.type_marker,
        "Esc": escape,
        "Ctrl+R": header.record.click,
        "Ctrl+G": header.guide.click,
        "Ctrl+T": header.train.click,
        "Ctrl+O": open_file,
        "Ctrl+S": header.report.click,
        "Ctrl+,": header.settings.click,
        "Ctrl+L": header.library.click,
        "Ctrl+Q": lambda: (handle := window.windowHandle()) and handle.close(),  # as its × does
        "F11": lambda: window.setWindowState(
            window.windowState() ^ Qt.WindowState.WindowFullScreen
        ),
    }

    def press(key: str) -> None:
        if act := dashboard.view.own_keys().get(key) or keys.get(key):
            act()

    for key in {*keys, *(key for view in dashboard.views for key in view.own_keys())}:
        # A shortcut rests while its parent is hidden, which leaves the start screen its keys.
        anywhere = key.startswith(("Ctrl", "F11", "Esc"))
        QShortcut(QKeySequence(key), window if anywhere else dashboard).activated.connect(
            partial(press, key)
        )


class EscapeClosesLists(QObject):
    """Lets Esc close an open drop-down list of the window, and not also the card beneath it."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        for box in window.findChildren(QComboBox):
            if view := box.view():
                view.installEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape:
            event.accept()  # which keeps the key from the window's shortcuts
        return False
