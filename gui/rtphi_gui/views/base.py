"""What the views share: their panels are drawn in turns, and only while in sight."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QSplitter, QWidget

from rtphi.results.setup import Setup
from rtphi_gui.layouts import GAP_PX
from rtphi_gui.panels.tiles import Tiles

ACROSS = Qt.Orientation.Horizontal
DOWN = Qt.Orientation.Vertical


class Drawn(Protocol):
    """Anything that the window can refresh while it is visible."""

    def isVisible(self) -> bool: ...

    def refresh(self) -> None: ...


@dataclass
class RefreshGroup:
    """Panels that are redrawn together, at most once in `period_s`."""

    panels: Sequence[Drawn]
    period_s: float
    due_s: float = 0.0
    drawn: tuple[int, int] | None = None


def split(name: str, orientation: Qt.Orientation, *parts: tuple[QWidget, int]) -> QSplitter:
    """Make a splitter of (widget, share) parts, whose dividers are remembered under `name`."""
    splitter = QSplitter(orientation)
    splitter.setObjectName(name)
    splitter.setHandleWidth(GAP_PX)
    splitter.setChildrenCollapsible(False)
    for widget, _ in parts:
        splitter.addWidget(widget)
    splitter.setSizes([100 * share for _, share in parts])
    return splitter


def keep_room(widget: QWidget) -> None:
    """Make a widget keep its space in the layout while it is hidden."""
    policy = widget.sizePolicy()
    policy.setRetainSizeWhenHidden(True)
    widget.setSizePolicy(policy)


class View(QWidget):
    """One of the window's main pages, with a title and the question that it answers."""

    title = ""
    question = ""
    turns: Sequence[RefreshGroup] = ()
    tiles: Tiles | None = None
    tiles_share = 0.14
    """The share of the view's height that its tiles take."""

    def own_keys(self) -> Mapping[str, Callable[[], object]]:
        """Give the keyboard shortcuts that apply only while this view is shown, with actions."""
        return {}

    def prepare(self, setup: Setup) -> None:
        """Adapt the view to a new source or new settings."""

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self.tiles:
            self.tiles.setFixedHeight(round(self.tiles_share * min(max(self.height(), 620), 900)))
