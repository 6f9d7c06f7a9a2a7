"""The files of a user's own measures: loading them from the window, and dropping them."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QAction, QWidget

from rtphi.common.words import listed
from rtphi.measures.user import UserMeasure
from rtphi.measures.user_file import load_measures
from rtphi_gui.background import BackgroundJobs
from rtphi_gui.dialogs.asking import ask_to_open
from rtphi_gui.text import tip


class MeasureFiles(QObject):
    """The user's loaded measure files and their menu entries. Loading again picks up edits."""

    changed = pyqtSignal(str)
    """Carries a message for the user when measures have been loaded or dropped."""
    failed = pyqtSignal(str)

    def __init__(self, parent: QWidget, background: BackgroundJobs) -> None:
        super().__init__(parent)
        self._background = background
        self.measures: tuple[UserMeasure, ...] = ()
        self._paths: list[Path] = []
        self.ask = QAction("Load measures of your own…", self)
        self.ask.setToolTip(tip("Run a Python file, and add the measures that it defines."))
        self.ask.triggered.connect(
            lambda: ask_to_open(parent, "Load measures", "Python files (*.py)", self.load)
        )
        self.drop = QAction("Drop your measures", self)
        self.drop.triggered.connect(lambda: self._take([], ()))
        self.start_with([], ())

    def start_with(self, paths: Sequence[Path], measures: Sequence[UserMeasure]) -> None:
        self._paths = [path.resolve() for path in paths]
        self.measures = tuple(measures)
        self.drop.setVisible(bool(measures))

    def load(self, path: Path) -> None:
        paths = list(dict.fromkeys([*self._paths, path.resolve()]))
        self._background.run(
            partial(load_measures, paths),
            partial(self._take, paths),
            lambda error: self.failed.emit(str(error)),
        )

    def _take(self, paths: list[Path], measures: tuple[UserMeasure, ...]) -> None:
        self.start_with(paths, measures)
        names = listed([own.name for own in measures])
        self.changed.emit(f"Measuring {names} too." if names else "Your measures are dropped.")
