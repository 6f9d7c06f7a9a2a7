"""The Training view, which shows the operator whether a training is working."""

from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import QShortcut

from rtphi.common.words import number
from rtphi.training.blinding import HIDDEN
from rtphi.training.training import TrainingSession
from rtphi_gui import theme
from rtphi_gui.history import History
from rtphi_gui.layouts import across, column
from rtphi_gui.panels.tile import Tile, TileContent
from rtphi_gui.text import StyledText, paragraph
from rtphi_gui.training.block_table import BlockTable
from rtphi_gui.training.history import TrainingHistory
from rtphi_gui.training.threshold_row import ThresholdRow
from rtphi_gui.views.base import RefreshGroup, View

SIDE_PX = 420
_TILE_PX = 104
_RECENT_S = 30


class TrainingView(View):
    """The Training tab: a timeline for each threshold, the reward rate and the blocks' results."""

    title = "Training"
    question = "Is it working?"

    def __init__(
        self, history: History, session: TrainingSession, progress: TrainingHistory
    ) -> None:
        super().__init__()
        self._session = session
        self._progress = progress
        thresholds = range(1 + len(session.protocol.inhibits))
        self.rows = [ThresholdRow(history, session, progress, index) for index in thresholds]
        self.tile = Tile(
            f"The share of the last {_RECENT_S} s of feedback that was rewarded, to set the "
            "threshold by. The score is the participant's: a point for each rewarded second."
        )
        self.tile.setFixedHeight(_TILE_PX)
        self.blocks = BlockTable()
        self.notice = paragraph(color=theme.WARNING)
        self.turns = [RefreshGroup(self.rows, 0.09), RefreshGroup([self], 0.45)]
        side = column(self.tile, self.notice, (self.blocks, 1))
        side.setFixedWidth(SIDE_PX)
        share = 2 if session.blinded else 5
        rows = column((self.rows[0], share), *((each, 2) for each in self.rows[1:]))
        across((rows, 1), side, within=self)
        for key, steps in (("PgUp", 1), ("PgDown", -1)):
            QShortcut(QKeySequence(key), self).activated.connect(lambda n=steps: self._step(n))

    def _step(self, steps: int) -> None:
        if (box := self.rows[0].box).isEnabled():
            box.setValue(box.value() + steps * box.singleStep())

    def refresh(self) -> None:
        title = (
            StyledText("REWARDED  ", theme.PHI, True),
            StyledText(f"in the last {_RECENT_S} s of feedback"),
        )
        content = TileContent(title, why="It shows during feedback.")
        if self._session.blinded:
            content = TileContent(title, why=HIDDEN)
        elif (share := self._progress.rewarded(_RECENT_S)) is not None:
            score = StyledText(f"Score {self._session.progress.score}", theme.TEXT)
            content = TileContent(
                title, StyledText(number(share, ".0%"), theme.PHI, True), lines=((score,),)
            )
        self.tile.show_content(content)
        session = self._session
        self.blocks.show_blocks(
            session.protocol, session.trainable.figure, session.results(), session.blinded
        )
        self.notice.setText(self._session.notice)
        self.notice.setVisible(bool(self._session.notice))
