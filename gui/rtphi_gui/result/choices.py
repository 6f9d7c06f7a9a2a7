"""The card's one row of choices: which condition begins now, or what is compared with what."""

from functools import partial

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QLabel, QPushButton, QWidget

from rtphi.common.colors import condition_color
from rtphi.results.summary import Summary
from rtphi.settings import Names
from rtphi_gui import theme
from rtphi_gui.header import button
from rtphi_gui.layouts import across
from rtphi_gui.panels.base import DropDown
from rtphi_gui.text import menu_text, paragraph

KEYS = 9
ALL_OTHERS = "all the others"
_FIRST_PAIR = "eyes open", "eyes closed"


class ConditionBar(QWidget):
    """A button for each condition, which marks its start in a run that goes on."""

    marked = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.names: Names = ()
        self._current = ""
        self.buttons: list[QPushButton] = []
        for place in range(KEYS):
            hint = f"Set a marker: this condition begins now ({place + 1})."
            self.buttons.append(each := button("", hint))
            each.clicked.connect(partial(self.press, place))
            each.setMinimumWidth(40)
            each.hide()
        _fill(self, _words("Mark that this begins now:"), *self.buttons)
        self.offer((), "")

    def press(self, place: int) -> None:
        if place < len(self.names) and self.isEnabled():
            self.marked.emit(self.names[place])

    def offer(self, known: Names, current: str) -> None:
        """Label the buttons with the known conditions, and highlight the current ones."""
        names = known if set(known) - set(_FIRST_PAIR) else (*known, *_FIRST_PAIR)
        names = tuple(dict.fromkeys(names))[:KEYS]
        if (names, current) == (self.names, self._current):
            return
        self.names = names
        self._current = current
        for place, each in enumerate(self.buttons):
            each.setVisible(place < len(names))
            if place < len(names):
                color = condition_color(place)
                is_current = names[place] in current.split(" + ")
                style = f"background: {color}; color: {theme.BACKGROUND}" if is_current else ""
                each.setStyleSheet(f"QPushButton {{ border-color: {color}; {style} }}")
                each.setText(f"{place + 1}  {menu_text(names[place])[:24]}")


class PairChoice(QWidget):
    """The words "Compare … with …", around two lists of a file's conditions. It marks nothing."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.condition = DropDown((), "The condition to look at. No verdict depends on this.")
        self.baseline = DropDown((), "The baseline. Choosing another changes nothing in the file.")
        self._names: Names = ()
        self._former_baseline = ""
        self.chosen_baseline = ""
        """The baseline that the user chose; empty until they choose."""
        self.condition.changed.connect(self._choose_condition)
        self.baseline.changed.connect(self._choose_baseline)
        _fill(self, _words("Compare"), self.condition, _words("with"), self.baseline)

    def forget(self) -> None:
        self.condition.current = self.chosen_baseline = ""

    def offer(self, summary: Summary) -> None:
        """List a summary's conditions, and show its baseline as the chosen one."""
        conditions = summary.condition_sums
        names = [sums.name for sums in conditions]
        self._names = tuple(sums.name for sums in conditions if not sums.covers_others)
        self._former_baseline = names[0]
        self.baseline.offer(self._names)
        self.baseline.display(names[0])
        others = [ALL_OTHERS, *names[1:]] if len(names) > 2 else [names[1]]
        self.condition.offer([*others, names[0]] if len(self._names) > 1 else others)
        if self.condition.current not in others:
            self.condition.display(others[0])

    def _choose_condition(self) -> None:
        if self.condition.current == self.baseline.current:
            self.baseline.display(next(it for it in self._names if it != self.condition.current))
            self.chosen_baseline = self.baseline.current
        self.changed.emit()

    def _choose_baseline(self) -> None:
        if self.condition.current == self.baseline.current:
            self.condition.display(self._former_baseline)
        self.chosen_baseline = self.baseline.current
        self.changed.emit()


def _words(text: str) -> QLabel:
    label = paragraph(text, theme.MUTED)
    label.setWordWrap(False)
    return label


def _fill(parent: QWidget, *widgets: QWidget) -> None:
    across(*widgets, within=parent).setContentsMargins(0, 0, 24, 0)
