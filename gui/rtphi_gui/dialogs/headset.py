"""The dialog that asks which headset to connect, and shows the connection's progress."""

from pathlib import Path

from PyQt5.QtCore import QEvent, QObject, Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import (
    QApplication,
    QComboBox,
    QDialog,
    QGridLayout,
    QHeaderView,
    QLabel,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from rtphi.bridge.boards import Link
from rtphi.bridge.devices import SupportedHeadset, available_devices
from rtphi.bridge.mind_monitor import DEFAULT_PORT
from rtphi.bridge.ports import serial_ports
from rtphi.bridge.remembered import HeadsetChoice, remembered_choices
from rtphi_gui import theme
from rtphi_gui.dialogs.asking import cancel_or
from rtphi_gui.layouts import column_layout
from rtphi_gui.text import paragraph

_LOOK_EVERY_MS = 1500
_NO_MATCH = "No headset matches. If its own program sends an LSL stream, start that instead."
_SITES = "Under Sites, say where each input is on the head, in order; _ leaves one out."
_OPTIONS = {
    Link.BLUETOOTH: "Seldom needed: serial_number=… or mac_address=…",
    Link.NETWORK: "For a Wi-Fi shield: ip_address=192.168.4.1",
}


class HeadsetDialog(QDialog):
    """A dialog for choosing a headset. It stays open after `chosen`, to show the progress."""

    chosen = pyqtSignal(object)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Connect a headset")
        self.setStyleSheet(theme.CONTROLS)
        self._devices, self._missing = available_devices()
        self._choices = {choice.device: choice for choice in remembered_choices()}
        self.search = QLineEdit()
        self.search.setPlaceholderText("Search by maker or model")
        self.search.setClearButtonEnabled(True)
        self.headsets = _headset_list(self._devices)
        self.port = QComboBox()
        self.port.setEditable(True)
        self.sites = QLineEdit()
        self.options = QLineEdit()
        self.news = paragraph()
        self.news.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.confirm = QPushButton("Connect")
        self._fields = QWidget()
        self._bar = QProgressBar()
        self._labels = {
            self.port: QLabel("Port"),
            self.sites: QLabel("Sites"),
            self.options: QLabel("Options"),
        }
        self._arrange()
        names = [device.name for device in self._devices]
        self._select(next((names.index(name) for name in self._choices if name in names), 0))
        self._show_device()
        self.headsets.currentItemChanged.connect(self._show_device)
        self.search.textChanged.connect(self._filter)
        self.search.installEventFilter(self)
        looking = QTimer(self)
        looking.timeout.connect(self._show_ports)
        looking.start(_LOOK_EVERY_MS)

    def _arrange(self) -> None:
        grid = QGridLayout(self._fields)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(1, 1)
        grid.addWidget(self.search, 0, 0, 1, 2)
        grid.addWidget(self.headsets, 1, 0, 1, 2)
        for row, (field, label) in enumerate(self._labels.items(), 2):
            grid.addWidget(label, row, 0)
            grid.addWidget(field, row, 1)
        self._bar.setRange(0, 0)
        self._bar.setFixedHeight(6)
        buttons = cancel_or(self.confirm, self, lambda: self.chosen.emit(self._choice()))
        self.news.setAlignment(Qt.AlignmentFlag.AlignTop)
        column_layout((self._fields, 1), self.news, self._bar, buttons, within=self, spacing=10)
        self.confirm.setDefault(True)
        self.news.setMinimumHeight(4 * self.fontMetrics().lineSpacing())
        self.search.setFocus()
        self.resize(680, 540)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        """Let the arrow keys move through the list while the search has the focus."""
        if isinstance(event, QKeyEvent) and event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            return QApplication.sendEvent(self.headsets, event)
        return False

    def _select(self, row: int) -> None:
        self.headsets.setCurrentItem(self.headsets.topLevelItem(row))

    def _filter(self, search: str) -> None:
        """Show only the headsets that match, and select the first that has the whole phrase."""
        words = search.split()
        matching = [row for row, it in enumerate(self._devices) if all(map(it.contains, words))]
        for row in range(len(self._devices)):
            self.headsets.setRowHidden(row, self.headsets.rootIndex(), row not in matching)
        if matching and search:
            self._select(min(matching, key=lambda row: not self._devices[row].contains(search)))
        if matching:
            self._advise()
        else:
            self._tell(_NO_MATCH, theme.WARNING)
            self.confirm.setEnabled(False)

    def show_progress(self, text: str) -> None:
        self._tell(text, theme.TEXT, working=True)

    def show_problem(self, text: str) -> None:
        self._tell(text, theme.DANGER)

    def _tell(self, text: str, color: str, working: bool = False) -> None:
        self.news.setText(text)
        self.news.setStyleSheet(f"color: {color}")
        self._bar.setVisible(working)
        self._fields.setEnabled(not working)
        self.confirm.setEnabled(not working)

    @property
    def device(self) -> SupportedHeadset:
        return self._devices[self.headsets.currentIndex().row()]

    def _show_device(self) -> None:
        device = self.device
        link = device.traits.link
        before = self._choices.get(device.name, HeadsetChoice(device.name))
        self.port.clear()
        self.port.setEditText(before.port or (str(DEFAULT_PORT) if link is Link.PHONE else ""))
        if typing := self.port.lineEdit():
            typing.setPlaceholderText("No dongle is in sight" if link.is_serial else "")
        self.sites.setText(before.sites or ", ".join(device.labels))
        self.sites.setCursorPosition(0)
        self.options.setText(before.options)
        self.options.setPlaceholderText(_OPTIONS.get(link, ""))
        for field, shown in (
            (self.port, link.is_serial or link in (Link.NETWORK, Link.PHONE)),
            (self.sites, device.traits.wired_by_user),
            (self.options, link in _OPTIONS),
        ):
            field.setVisible(shown)
            self._labels[field].setVisible(shown)
        self._show_ports()
        self._advise()

    def _advise(self) -> None:
        sites = _SITES if self.device.traits.wired_by_user else ""
        lines = self.device.advice, sites, self._missing
        self._tell("\n".join(filter(None, lines)), theme.WARNING if self._missing else theme.MUTED)

    def _show_ports(self) -> None:
        """Refresh the serial ports, since a dongle may be plugged in, or renamed, at any time."""
        if not self.device.traits.link.is_serial or not self._fields.isEnabled():
            return
        ports = list(serial_ports())
        typed = self.port.currentText()
        if ports != [self.port.itemText(index) for index in range(self.port.count())]:
            self.port.clear()
            self.port.addItems(ports)
            if typed and (typed in ports or not ports or Path(typed).exists()):
                self.port.setEditText(typed)

    def _choice(self) -> HeadsetChoice:
        sites = self.sites.text().strip() if self.device.traits.wired_by_user else ""
        port = self.port.currentText().strip()
        options = self.options.text().strip()
        return HeadsetChoice(self.device.name, port, sites, options)


def _headset_list(devices: list[SupportedHeadset]) -> QTreeWidget:
    headsets = QTreeWidget()
    headsets.setAccessibleName("Headsets")
    headsets.setRootIsDecorated(False)
    headsets.setHeaderLabels(["Headset", "Link", "Checked"])
    for device in devices:
        texts = [device.model, device.traits.link.value, device.traits.checked.value]
        item = QTreeWidgetItem(headsets, texts)
        item.setToolTip(0, f"{len(device.labels)} channels at {device.rate_hz:g} Hz")
        item.setToolTip(2, "No real headset has been tried.")
    if header := headsets.header():
        header.setStretchLastSection(False)
        header.setDefaultSectionSize(150)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
    return headsets
