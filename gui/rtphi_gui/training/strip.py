"""The operator's strip: where a run stands, and its buttons. It is there only meanwhile."""

import math
from itertools import accumulate, pairwise, zip_longest

from PyQt5.QtCore import QEvent, QRect
from PyQt5.QtGui import QColor, QHelpEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QFrame, QToolTip, QWidget

from rtphi.common.words import clock
from rtphi.protocols.schedule import Block
from rtphi.training import wording
from rtphi.training.session import Progress, Session
from rtphi_gui import theme
from rtphi_gui.header import button
from rtphi_gui.layouts import column_layout, row_layout
from rtphi_gui.new_run.choices import TITLES
from rtphi_gui.text import Line, StyledText, tip

_BAR_PX = 6


class BlockBar(QWidget):
    """A thin bar in a piece for each block, filled as far as that is done."""

    def __init__(self) -> None:
        super().__init__()
        self.boxes: list[tuple[Block, float]] = []
        self.setFixedHeight(_BAR_PX)

    def show_blocks(self, session: Session) -> None:
        boxes = [
            (block, min(done_s / block.seconds, 1.0) if done_s else 0.0)
            for block, done_s in zip_longest(session.schedule.blocks, session.schedule.done_s)
        ]
        if boxes != self.boxes:
            self.boxes = boxes
            self.update()

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QHelpEvent):
            lines = "\n".join(f"{it.title}: {clock(it.seconds)}" for it, _ in self.boxes)
            QToolTip.showText(event.globalPos(), tip(lines), self)
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        sums = [0.0, *accumulate(block.seconds**0.5 for block, _ in self.boxes)]
        edges = [round(each * (self.width() + 3) / (sums[-1] or 1)) for each in sums]
        with QPainter(self) as painter:
            for (left, right), (_, share) in zip(pairwise(edges), self.boxes, strict=True):
                area = QRect(left, 0, right - left - 3, self.height())
                painter.fillRect(area, QColor(theme.GRID))
                done = area.adjusted(0, 0, -round(area.width() * (1 - share)), 0)
                painter.fillRect(done, QColor(theme.ACCENT))


class SessionStrip(QFrame):
    """The operator's strip under the header: a session's progress, its blocks and its buttons."""

    def __init__(self) -> None:
        super().__init__()
        self.setStyleSheet(
            f"{theme.CONTROLS} SessionStrip {{ background: {theme.PANEL}; border-radius: 5px; }}"
        )
        self.line = Line()
        self.blocks = BlockBar()
        self.go = button("Pause", "Pause or resume the block (Space). A recording goes on.")
        self.go.setProperty("primary", True)
        self.go.setMinimumWidth(84)
        self.participant = button("Participant's view (P)", "Bring the participant's view back.")
        self.participant.setShortcut("P")
        self.sound = button("Sound on", "")
        self.stop = button("Stop (S)", "End it early. What has been done is kept.")
        self.stop.setShortcut("S")
        row = row_layout((self.line, 1), self.sound, self.participant, self.stop, self.go)
        column_layout(row, self.blocks, within=self, margins=(8, 5, 6, 6), spacing=5)

    def show_progress(self, session: Session, now: Progress, flowing: bool) -> None:
        """Show where the session stands. The signal's state shows only while it is `flowing`."""
        spans = [StyledText(TITLES.get(session.name, session.name), theme.TEXT, True)]
        if arm := wording.arm_text(session):
            spans.append(StyledText(f"   {arm}", theme.WARNING, True))
        self.line.show_spans(*spans, StyledText("   "), *_progress_text(session, now, flowing))
        self.blocks.show_blocks(session)
        self.go.setText("Resume" if session.schedule.held else "Pause")

    def show_sound(self, on: bool, problem: str) -> None:
        self.sound.setEnabled(not problem)
        self.sound.setText("No sound" if problem else "Sound on" if on else "Sound off")
        hint = (
            f"No sound: {problem}."
            if problem
            else "Turn the tone or the music, and the chimes, on or off."
        )
        self.sound.setToolTip(tip(hint))


def _progress_text(session: Session, now: Progress, flowing: bool) -> list[StyledText]:
    if now.phase == "ready":
        lead = "Starts with the signal."
    else:
        lead = f"{wording.block_text(session, now)} · {clock(math.ceil(now.left_s))} left"
    if now.phase == "paused":
        state = StyledText("Paused", theme.WARNING)
    elif flowing:
        state = StyledText(wording.signal_text(session, now) if now.frozen else "", theme.WARNING)
    else:
        waiting = "Paused until the signal is back" if now.phase == "running" else ""
        state = StyledText(waiting, theme.DANGER)
    return [StyledText(f"{lead}   ", theme.TEXT), state]
