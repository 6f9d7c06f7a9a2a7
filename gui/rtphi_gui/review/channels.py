"""The menu that chooses which channels have a trace."""

import math
from itertools import compress

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QListWidget, QListWidgetItem, QWidgetAction

from rtphi.common.words import plain
from rtphi.results.setup import Setup
from rtphi_gui.panels.base import DropDown
from rtphi_gui.panels.traces import TEN_TWENTY, front_to_back

_SPREAD = "Spread over the head"
_ALL = "All"
_FOCUS = "The focus channel alone"
_MOST_SPREAD = 20
_LEAST_TEN_TWENTY = 12


class ChannelChoice(DropDown):
    """A drop-down with presets and a tick list, which chooses the channels that are drawn."""

    def __init__(self) -> None:
        super().__init__((_SPREAD, _ALL, _FOCUS), "The channels that are drawn.")
        self.list = QListWidget()
        self.list.setFixedHeight(300)
        action = QWidgetAction(self)
        action.setDefaultWidget(self.list)
        self._menu.addAction(action)
        self._order: list[int] = []
        self._items: list[QListWidgetItem] = []
        self._names: tuple[str, ...] = ()
        self._focus = 0
        self._ticked: list[int] = []
        self.changed.connect(self._take_preset)
        self.list.itemChanged.connect(self._take_ticks)

    @property
    def channels(self) -> list[int]:
        """The ticked channels from front to back, or the focus channel if none is ticked."""
        return self._ticked or [self._focus]

    def prepare(self, setup: Setup, focus: int) -> None:
        if setup.channels != self._names:
            self._names = setup.channels
            self._order = front_to_back(setup)
            self._focus = focus
            self.list.clear()
            self._items = [QListWidgetItem(plain(self._names[at]), self.list) for at in self._order]
            self.choose(_SPREAD)

    def include(self, focus: int) -> None:
        """Take a new focus channel, and tick it."""
        self._focus = focus
        self._items[self._order.index(focus)].setCheckState(Qt.CheckState.Checked)

    def _take_preset(self) -> None:
        chosen = {_SPREAD: self._spread(), _ALL: self._order}.get(self.current, [])
        self.list.blockSignals(True)
        for at, item in zip(self._order, self._items, strict=True):
            is_on = at in chosen or at == self._focus
            item.setCheckState(Qt.CheckState.Checked if is_on else Qt.CheckState.Unchecked)
        self.list.blockSignals(False)
        self._take_ticks()

    def _spread(self) -> list[int]:
        """Choose a large cap's 10-20 sites, or evenly among channels that have other names."""
        count = len(self._order)
        usual = [at for at in self._order if self._names[at] in TEN_TWENTY]
        if count > _MOST_SPREAD and len(usual) >= _LEAST_TEN_TWENTY:
            return usual
        step = math.ceil(count / _MOST_SPREAD)
        return self._order[self._order.index(self._focus) % step :: step]

    def _take_ticks(self) -> None:
        are_on = (item.checkState() == Qt.CheckState.Checked for item in self._items)
        self._ticked = list(compress(self._order, are_on))
        self.display(f"{len(self.channels)} of {len(self._order)} channels")
