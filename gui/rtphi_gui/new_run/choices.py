"""The list of what can be run: the plans and the protocols, each by title and in one line."""

from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFrame, QHeaderView, QTreeWidget, QTreeWidgetItem

from rtphi.common.words import clock, plain
from rtphi.library.entry import RunKind
from rtphi.measures.user import UserMeasure
from rtphi.protocols.plan import FORMAT, PLANS, Plan, load_plan
from rtphi.protocols.protocol import Protocol
from rtphi.protocols.protocol_file import BUILT_IN, load_protocol
from rtphi.storage.toml_file import read_toml
from rtphi_gui import theme
from rtphi_gui.text import tip

TITLES = {
    "eyes": "Eyes open and closed",
    "arithmetic": "Rest, breath, arithmetic",
    "harmonic": "Train the 2:1 ratio",
    "phi": "Train the golden ratio",
    "pci": "Train PCI",
    "convergence": "Train convergence",
    "alpha-peak": "Train the alpha peak",
    "alpha": "Train alpha",
    "smr": "Train SMR",
    "theta-beta": "Train theta ÷ beta",
    "alpha-theta": "Train alpha-theta",
    "asymmetry": "Train frontal asymmetry",
}
_LONGEST_TITLE = 32


def run_title(kind: RunKind, name: str) -> str:
    """Say what was run: a built-in plan or protocol by its title, and any other by its name."""
    return TITLES.get(name) or f"{kind.capitalize()} {name}".strip()


class RunChoices(QTreeWidget):
    """A row for each built-in plan and protocol, and for each that the user has added."""

    def __init__(self) -> None:
        super().__init__()
        self._choices: list[Plan | Protocol] = []
        self._last_rows: dict[type, int] = {Plan: 0, Protocol: len(PLANS)}
        self.setColumnCount(3)
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setAllColumnsShowFocus(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setStyleSheet(
            "QTreeView::item { padding: 3px 6px; border: 0 }"
            f"QTreeView::item:selected {{ background: {theme.CLEAN}; color: white }}"
        )
        if (columns := self.header()) is not None:
            columns.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
            columns.setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        for name in PLANS:
            self._append(load_plan(name), TITLES[name])
        for name in BUILT_IN:
            self._append(load_protocol(name), TITLES[name])
        self.currentItemChanged.connect(self._remember)
        self._select(0)

    @property
    def chosen(self) -> Plan | Protocol:
        return self._choices[self._row]

    @property
    def _row(self) -> int:
        return self.indexOfTopLevelItem(self.currentItem())

    def choose_kind(self, kind: type) -> None:
        """Choose the `Plan` or the `Protocol` that was chosen last."""
        self._select(self._last_rows[kind])

    def step(self, rows: int) -> None:
        self._select((self._row + rows) % len(self._choices))

    def add(self, choice: Plan | Protocol) -> None:
        """Add a plan or a protocol of the user's own, and choose it."""
        self._append(choice, plain(choice.name)[:_LONGEST_TITLE])
        self._select(len(self._choices) - 1)

    def load(self, path: Path, measures: tuple[UserMeasure, ...]) -> None:
        """Add a file, which is a protocol if it names a measure. Raise `InputError` if wrong."""
        is_protocol = "measure" in read_toml(path, FORMAT)
        self.add(load_protocol(path, measures) if is_protocol else load_plan(path))

    def replace_chosen(self, protocol: Protocol) -> None:
        self._choices[self._row] = protocol

    def _append(self, choice: Plan | Protocol, title: str) -> None:
        self._choices.append(choice)
        item = QTreeWidgetItem([title, clock(choice.seconds), plain(choice.description)])
        for column in (1, 2):
            item.setForeground(column, theme.color(theme.MUTED))
        item.setToolTip(2, tip(choice.description))
        self.addTopLevelItem(item)

    def _select(self, row: int) -> None:
        self.setCurrentItem(self.topLevelItem(row))

    def _remember(self) -> None:
        self._last_rows[type(self.chosen)] = self._row
