"""What was guessed about a source's channels, unit and rate, and the means to correct it."""

from collections.abc import Callable, Sequence

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QHeaderView,
    QLabel,
    QLineEdit,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from rtphi.dsp.scalp import standard_name
from rtphi.errors import InputError
from rtphi.settings import UNITS_IN_UV, Names, Settings
from rtphi.sources.base import Header
from rtphi.sources.labels import shown_label
from rtphi.sources.layout import DROP, Layout, settle
from rtphi.sources.remembered import forget, remember
from rtphi_gui import theme
from rtphi_gui.dialogs.asking import cancel_or
from rtphi_gui.layouts import column_layout, row_layout
from rtphi_gui.text import USUAL_SITES, paragraph, tip, with_controls

NAME, PLACE = 2, 3
"""The table's columns for the name that is read, and for its position."""
_HOW = "Type each channel's 10-05 site under “Read as”. Clear the name to leave a channel out."


def _layout(header: Header, settings: Settings) -> Layout | None:
    """Work out the source's channel layout. Return None if it is refused with these settings."""
    try:
        return settle(header, settings)
    except InputError:
        return None


def _names(header: Header, layout: Layout | None) -> Names:
    if not layout:
        return tuple(shown_label(channel, column) for column, channel in enumerate(header.channels))
    named = dict(zip(layout.picks, layout.names, strict=True))
    return tuple(named.get(column, DROP) for column in range(len(header.channels)))


class ChannelDialog(QDialog):
    """A dialog that corrects a source's channel names, unit, scale and rate.

    `apply` is given the new settings. If it raises `InputError`, the dialog stays and says why.
    """

    def __init__(
        self,
        parent: QWidget,
        header: Header,
        settings: Settings,
        guesses: Sequence[str],
        apply: Callable[[Settings], None],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Channels")
        self.setStyleSheet(theme.CONTROLS)
        self._header = header
        self._settings = settings
        self._apply = apply
        self._guessed = guessed = _layout(header, settings.changed({"channels": ()}))
        self.table = self._table()
        self.units = QComboBox()
        self.units.addItems(["auto", *(unit.replace("u", "µ") for unit in UNITS_IN_UV)])
        self.units.setCurrentText((settings.units or "auto").replace("u", "µ"))
        self.scale = QLineEdit(f"{settings.scale_uv:.12g}" if settings.scale_uv else "")
        self.scale.setPlaceholderText("for raw counts")
        self.rate = QLineEdit(f"{settings.rate_hz:.12g}" if settings.rate_hz else "")
        self.rate.setPlaceholderText(f"{header.rate_hz:g} as stated")
        self.remembering = QCheckBox("Remember for this device")
        self.remembering.setChecked(True)
        self.problem = paragraph(color=theme.DANGER)
        self.offer = QPushButton()
        self.reset = QPushButton("Back to the guess")
        self.reset.clicked.connect(self._reset)
        if guessed and guessed.offered:
            self.offer.setText(USUAL_SITES)
            self.offer.setToolTip(tip(" ".join(name for name in guessed.offered if name != DROP)))
            self.offer.clicked.connect(lambda: self.fill(guessed.offered))
        self._arrange(guesses)
        self.fill(_names(header, _layout(header, settings)))

    def _table(self) -> QTableWidget:
        table = QTableWidget(len(self._header.channels), 4)
        table.setHorizontalHeaderLabels(["Its label", "Its unit", "Read as", "Position"])
        table.setEditTriggers(QTableWidget.EditTrigger.AllEditTriggers)
        if (columns := table.horizontalHeader()) is not None:
            columns.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for row, channel in enumerate(self._header.channels):
            for column, text in enumerate((shown_label(channel, row), channel.unit, "", "")):
                item = QTableWidgetItem(text)
                if column != NAME:
                    item.setFlags(Qt.ItemFlag.NoItemFlags)
                    item.setForeground(QColor(theme.MUTED))
                table.setItem(row, column, item)
        table.cellChanged.connect(self._show_places)
        return table

    def _arrange(self, guesses: Sequence[str]) -> None:
        confirm = QPushButton("Apply")
        buttons = cancel_or(confirm, self, self.accept)
        device = self._guessed.device if self._guessed else ""
        guessed = with_controls("\n".join(guesses), in_dialog=True)[:700] or "Nothing was guessed."
        layout = column_layout(
            paragraph(self._header.name + (f", taken for: {device}" if device else "")),
            paragraph(guessed, theme.WARNING if guesses else theme.MUTED),
            paragraph(_HOW, theme.MUTED),
            (self.table, 1),
            within=self,
        )
        for widgets in (
            (self.offer, self.reset) if self.offer.text() else (self.reset,),
            (QLabel("Unit"), self.units, QLabel("   Scale (µV a count)"), self.scale),
            (QLabel("Rate (Hz)"), self.rate, self.remembering),
        ):
            row = row_layout(*widgets)
            row.addStretch()
            layout.addLayout(row)
        layout.addWidget(self.problem)
        layout.addWidget(buttons)
        confirm.setDefault(True)
        confirm.setFocus()
        self.resize(640, 600)

    def cell(self, row: int, column: int) -> QTableWidgetItem:
        item = self.table.item(row, column)
        assert item
        return item

    def names(self) -> Names:
        rows = range(self.table.rowCount())
        return tuple(self.cell(row, NAME).text().strip() or DROP for row in rows)

    def fill(self, names: Names) -> None:
        self.table.blockSignals(True)
        for row, name in enumerate(names):
            self.cell(row, NAME).setText("" if name == DROP else name)
        self.table.blockSignals(False)
        self._show_places()

    def _reset(self) -> None:
        self.fill(_names(self._header, self._guessed))
        self.units.setCurrentIndex(0)
        self.scale.clear()
        self.rate.clear()

    def _show_places(self) -> None:
        layout = _layout(self._header, self._settings.changed({"channels": self._stated_names()}))
        self.table.blockSignals(True)
        for row, name in enumerate(_names(self._header, layout)):
            known = layout and layout.located and standard_name(name)
            text = "left out" if name == DROP else f"at {name}" if known else "unknown"
            self.cell(row, PLACE).setText(text)
            self.cell(row, PLACE).setForeground(QColor(theme.GOOD if known else theme.CHANCE))
        self.table.blockSignals(False)

    def _stated_names(self) -> Names:
        """Return the table's channel names, or () if they are what would be guessed anyway."""
        names = self.names()
        return () if self._guessed and names == _names(self._header, self._guessed) else names

    def accept(self) -> None:
        self.table.setCurrentItem(None)
        try:
            settings = self._settings.changed(
                {
                    "channels": self._stated_names(),
                    "units": self.units.currentText(),
                    "scale_uv": self.scale.text().strip() or None,
                    "rate_hz": self.rate.text().strip() or None,
                }
            )
            names = settle(self._header, settings).names
            if settings.focus not in names:
                settings = settings.changed({"focus": None})
            self._apply(settings)
            if self.remembering.isChecked():
                remember(self._header, settings)
            else:
                forget(self._header)
        except InputError as error:
            self.problem.setText(str(error))
        else:
            super().accept()
