"""Helpers that show plain text safely, since Qt reads whatever looks like HTML as HTML."""

import html
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os.path import commonprefix
from string import digits

from PyQt5.QtCore import QEvent, QRect, QSize, Qt
from PyQt5.QtGui import QColor, QFont, QFontMetrics, QHelpEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QLabel, QSizePolicy, QToolTip, QWidget

from rtphi_gui import theme

LEFT = int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
RIGHT = int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
CENTRE = int(Qt.AlignmentFlag.AlignCenter)

_CONTROLS = {"channels": "Read as", "units": "Unit", "scale": "Scale", "rate": "Rate"}
_FLAG = "--(" + "|".join(_CONTROLS) + r")\b(?: HZ\b)?"
_SITES_OFFER = r"give --channels \w+(,\w+)+\.?"
TICKS = "Markers and other streams"
"""The title of the Source menu's part that chooses the streams beside the EEG."""
USUAL_SITES = "Use the usual sites"
"""The label of the channel dialog's button that names a known device's channels."""


@dataclass(frozen=True, slots=True)
class StyledText:
    """A piece of plain text in one colour and weight."""

    text: str
    color: str = theme.MUTED
    bold: bool = False


def text_of(spans: Iterable[StyledText]) -> str:
    return "".join(span.text for span in spans)


def tip(text: str) -> str:
    """Turn plain text into a tooltip that wraps."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>"


def points_to_channels(message: str) -> bool:
    """Tell whether a message names a command-line flag that the channel dialog can also set."""
    return bool(re.search(_FLAG, message))


def with_controls(message: str, *, in_dialog: bool = False) -> str:
    """Replace the command-line flags in a message by the names of the channel dialog's controls."""
    first = "" if in_dialog else "Channels, and then "
    message = re.sub(_SITES_OFFER, f"press {first}“{USUAL_SITES}”.", message)
    message = message.replace("choose with --markers", f"untick them in the Source menu: {TICKS}")
    named, count = re.subn(_FLAG, lambda flag: f"“{_CONTROLS[flag[1]]}”", message)
    return f"{named} (Source menu: Channels, unit and rate)" if count and not in_dialog else named


def menu_text(text: str) -> str:
    """Shorten plain text for a menu or a button, and escape &, which would mark a shortcut."""
    return " ".join(text.split())[:80].replace("&", "&&")


def short_names(names: Sequence[str]) -> list[str]:
    """Drop a long prefix that all channel names share: "EXG Channel 3" becomes "3"."""
    shared = commonprefix(list(names)).rstrip(digits)  # noqa: RUF071 (these are not paths)
    return [name.removeprefix(shared) or name if len(shared) > 3 else name for name in names]


def paragraph(text: str = "", color: str = theme.TEXT) -> QLabel:
    """Make a label of plain text that wraps."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    palette = label.palette()
    palette.setColor(label.foregroundRole(), QColor(color))
    label.setPalette(palette)
    return label


def width_of(spans: Iterable[StyledText], base: QFont) -> int:
    return sum(QFontMetrics(_font_for(base, s)).horizontalAdvance(_one_line(s)) for s in spans)


def draw_spans(painter: QPainter, box: QRect, spans: Iterable[StyledText], base: QFont) -> None:
    """Draw pieces of text from left to right, ending in an ellipsis where they do not fit."""
    box = QRect(box)
    for span in spans:
        painter.setFont(_font_for(base, span))
        metrics = painter.fontMetrics()
        text = _one_line(span)
        shown = metrics.elidedText(text, Qt.TextElideMode.ElideRight, box.width() + 1)
        painter.setPen(QColor(span.color))
        painter.drawText(box, LEFT, shown)
        if shown != text:
            return
        box.setLeft(box.left() + metrics.horizontalAdvance(text))


def _font_for(base: QFont, span: StyledText) -> QFont:
    font = QFont(base)
    font.setBold(span.bold)
    return font


def _one_line(span: StyledText) -> str:
    return span.text[:400].replace("\n", " ").replace("\t", " ")


class Line(QWidget):
    """A line of coloured text. Unlike a label, it changes without moving anything around it."""

    def __init__(self, *spans: StyledText, align_right: bool = False) -> None:
        super().__init__()
        self._spans = spans
        self._align_right = align_right
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_spans(self, *spans: StyledText) -> None:
        if spans != self._spans:
            self._spans = spans
            self.update()

    def text(self) -> str:
        return text_of(self._spans)

    def is_cut(self) -> bool:
        return width_of(self._spans, self.font()) > self.width()

    def sizeHint(self) -> QSize:
        return QSize(40, self.fontMetrics().height() + 4)

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QHelpEvent) and self.is_cut():
            QToolTip.showText(event.globalPos(), tip(self.text()), self)
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        box = self.rect()
        if self._align_right:
            box.setLeft(max(0, self.width() - width_of(self._spans, self.font()) - 2))
        with QPainter(self) as painter:
            draw_spans(painter, box, self._spans, self.font())
