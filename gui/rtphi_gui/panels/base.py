"""What all panels share: a caption, a body, and a message for when there is nothing to show."""

from collections.abc import Sequence

import numpy as np
from PyQt5.QtCore import QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QGridLayout, QMenu, QSizePolicy, QToolButton, QWidget

from rtphi.common.arrays import Floats
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi_gui import theme
from rtphi_gui.history import History
from rtphi_gui.layouts import row_layout
from rtphi_gui.text import Line, StyledText, menu_text, paragraph, tip, with_controls


def draw_card(painter: QPainter, widget: QWidget) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(theme.PANEL))
    painter.drawRoundedRect(QRectF(widget.rect()), 6, 6)


def heading(text: str) -> StyledText:
    return StyledText(text + "   ", theme.TEXT, bold=True)


def reason(frame: Frame, measure: str) -> str:
    """Give the sentence that tells the user why a measure has no reading in this frame."""
    return with_controls(frame.reasons.get(measure, "Waiting for clean signal."))


def has_past(frame: Frame, drawn: Floats) -> bool:
    """Tell whether a panel has earlier values to show, which an artefact or gap must not hide."""
    return not frame.withheld and bool(np.isfinite(drawn).any())


class DropDown(QToolButton):
    """A small drop-down that only Tab gives the focus to, so that it leaves the keys alone."""

    changed = pyqtSignal()

    def __init__(self, options: Sequence[str], hint: str, current: str = "") -> None:
        super().__init__()
        self.current = current
        self._options: Sequence[str] | None = None
        self.setToolTip(tip(hint))
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.setStyleSheet(theme.CONTROLS + "QToolButton { padding: 0 4px; }")
        self._menu = QMenu(self)
        self.setMenu(self._menu)
        self.offer(options)

    def offer(self, options: Sequence[str]) -> None:
        """Replace the options, keeping the current one if it is still among them."""
        if options == self._options:
            return
        self._options = options
        self._menu.clear()
        for option in options:
            self._menu.addAction(menu_text(option), lambda option=option: self.choose(option))
        if options:
            self.display(self.current if self.current in options else options[0])
        if self.parent():
            self.setVisible(bool(options))

    def click(self) -> None:
        self.showMenu()

    def display(self, option: str) -> None:
        """Make an option the current one without emitting `changed`."""
        self.current = option
        self.setText(menu_text(option) + " ▾")

    def choose(self, option: str) -> None:
        self.display(option)
        self.changed.emit()


class Card(QWidget):
    """A rounded box with a caption above its body, which a message can cover."""

    def __init__(self, body: QWidget, explanation: str) -> None:
        super().__init__()
        self.caption = Line()
        self.message = paragraph(color=theme.MUTED)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.message.setStyleSheet(
            f"QLabel {{ background: rgba(20, 25, 34, 225); color: {theme.MUTED}; padding: 0 16px }}"
        )
        self.message.hide()
        self.setToolTip(tip(explanation))
        self._top = row_layout((self.caption, 1), margins=(0, 0, 0, 1), spacing=3)
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(10, 5, 6, 3)
        self._grid.setSpacing(0)
        self._grid.addLayout(self._top, 0, 0)
        body.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._grid.addWidget(body, 1, 0)
        self._grid.addWidget(self.message, 1, 0)
        self._grid.setRowStretch(1, 1)

    def add_control(self, control: QWidget) -> None:
        control.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Ignored)
        self._top.addWidget(control)

    def add_footnote(self, line: QWidget) -> None:
        self._grid.addWidget(line, self._grid.rowCount(), 0)

    def say(self, why: str) -> None:
        """Cover the body with the reason why it shows nothing. An empty reason uncovers it."""
        if why != self.message.text():
            self.message.setText(why)
            self.message.setVisible(bool(why))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            draw_card(painter, self)


class Panel(Card):
    """A card that shows live frames. Subclasses set up in `prepare` and show them in `draw`."""

    def __init__(self, history: History, body: QWidget, explanation: str) -> None:
        super().__init__(body, explanation)
        self.history = history
        self._setup: Setup | None = None

    def add_choice(self, choice: DropDown) -> None:
        """Add a drop-down whose change redraws the panel."""
        self.add_control(choice)
        choice.changed.connect(self.refresh)

    def refresh(self) -> None:
        why = "Waiting for signal."
        if self.history:
            frame = self.history.latest
            if frame.setup is not self._setup:
                self._setup = frame.setup
                self.prepare(frame.setup)
            why = self.draw(frame) or ""
        self.say(why)

    def prepare(self, setup: Setup) -> None:
        """Set the axes for a new source or new settings."""

    def draw(self, frame: Frame) -> str | None:
        """Draw the history, whose latest frame is given. Return the reason if there is nothing."""
        raise NotImplementedError
