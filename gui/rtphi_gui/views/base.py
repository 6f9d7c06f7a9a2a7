"""What the views share: their panels are drawn in turns, and only while in sight."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QHBoxLayout, QSplitter, QVBoxLayout, QWidget

from rtphi.results.setup import Setup
from rtphi_gui.panels.base import GAP_PX
from rtphi_gui.panels.tiles import Tiles

ACROSS, DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical


class Drawn(Protocol):
    def isVisible(self) -> bool: ...

    def refresh(self) -> None: ...


@dataclass
class RefreshGroup:
    """Panels that are drawn together, at most so often."""

    panels: Sequence[Drawn]
    period_s: float
    due_s: float = 0.0
    drawn: tuple[int, int] | None = None


def split(name: str, orientation: Qt.Orientation, *parts: tuple[QWidget, int]) -> QSplitter:
    """Its dividers are remembered under that name."""
    splitter = QSplitter(orientation)
    splitter.setObjectName(name)
    splitter.setHandleWidth(GAP_PX)
    splitter.setChildrenCollapsible(False)
    for widget, _ in parts:
        splitter.addWidget(widget)
    splitter.setSizes([100 * share for _, share in parts])
    return splitter


def column(*parts: tuple[QWidget, int], within: QWidget | None = None) -> QWidget:
    widget = within or QWidget()
    layout = QVBoxLayout(widget)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(GAP_PX)
    for part, share in parts:
        layout.addWidget(part, share)
    return widget


def row(*parts: QWidget) -> QWidget:
    layout = QHBoxLayout(widget := QWidget())
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(GAP_PX)
    for part in parts:
        layout.addWidget(part)
    return widget


def keep_room(widget: QWidget) -> None:
    """Nothing moves when it is hidden."""
    policy = widget.sizePolicy()
    policy.setRetainSizeWhenHidden(True)
    widget.setSizePolicy(policy)


class View(QWidget):
    title = ""
    question = ""
    turns: Sequence[RefreshGroup] = ()
    tiles: Tiles | None = None

    def own_keys(self) -> Mapping[str, Callable[[], object]]:
        """Those that have a meaning of their own while it is shown."""
        return {}

    def prepare(self, setup: Setup) -> None:
        """Fit a new source, or new settings."""

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self.tiles:
            self.tiles.setFixedHeight(min(max(round(self.height() * 0.14), 94), 140))
