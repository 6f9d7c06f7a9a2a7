"""Puts widgets in rows and columns."""

from collections.abc import Sequence

from PyQt5.QtWidgets import QBoxLayout, QHBoxLayout, QLayout, QVBoxLayout, QWidget

GAP_PX = 6

LayoutPart = QWidget | QLayout | tuple[QWidget | QLayout, int]
"""A widget or a layout, alone or with its share of the room that is left over."""
Margins = tuple[int, int, int, int]
"""The pixels left free at the left, top, right and bottom."""
NO_MARGINS = (0, 0, 0, 0)


def row_layout(
    *parts: LayoutPart,
    within: QWidget | None = None,
    margins: Margins | None = None,
    spacing: int | None = None,
) -> QBoxLayout:
    """Lay parts out side by side. Margins and spacing that are not given are Qt's own."""
    return _filled(QHBoxLayout(within) if within else QHBoxLayout(), parts, margins, spacing)


def column_layout(
    *parts: LayoutPart,
    within: QWidget,
    margins: Margins | None = None,
    spacing: int | None = None,
) -> QBoxLayout:
    """Lay parts out from top to bottom. Margins and spacing that are not given are Qt's own."""
    return _filled(QVBoxLayout(within), parts, margins, spacing)


def across(*parts: LayoutPart, within: QWidget | None = None) -> QWidget:
    """Put parts side by side, `GAP_PX` apart with no margins, in a new widget or in `within`."""
    widget = within or QWidget()
    row_layout(*parts, within=widget, margins=NO_MARGINS, spacing=GAP_PX)
    return widget


def column(*parts: LayoutPart, within: QWidget | None = None) -> QWidget:
    """Stack parts, `GAP_PX` apart with no margins, in a new widget or in `within`."""
    widget = within or QWidget()
    column_layout(*parts, within=widget, margins=NO_MARGINS, spacing=GAP_PX)
    return widget


def _filled(
    layout: QBoxLayout, parts: Sequence[LayoutPart], margins: Margins | None, spacing: int | None
) -> QBoxLayout:
    if margins is not None:
        layout.setContentsMargins(*margins)
    if spacing is not None:
        layout.setSpacing(spacing)
    for part in parts:
        item, share = part if isinstance(part, tuple) else (part, 0)
        if isinstance(item, QLayout):
            layout.addLayout(item, share)
        else:
            layout.addWidget(item, share)
    return layout
