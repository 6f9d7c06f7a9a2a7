"""The dialog that asks which headset to connect, and shows the connection's progress."""

from pathlib import Path

from PyQt5.QtCore import Qt, QTimer, pyqtSignal
from PyQt5.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from rtphi.bridge.devices import Link, SupportedHeadset, available_devices
from rtphi.bridge.mind_monitor import DEFAULT_PORT
from rtphi.bridge.ports import serial_ports
from rtphi.bridge.remembered import HeadsetChoice, remembered_choices
from rtphi_gui import theme
from rtphi_gui.text import paragraph

_LOOK_EVERY_MS = 1500
_STEPS = {
    Link.SERIAL: "Plug in the dongle, and switch the board on.",
    Link.BLUETOOTH: "Switch the headset and Bluetooth on, and close any app that uses it.",
    Link.NETWORK: "Switch the headset on, and put it on this computer's network.",
    Link.PHONE: "Connect the Muse to the app. What to type into the phone is shown next.",
    Link.DIRECT: "",
}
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
        self.device = QComboBox()
        self.port = QComboBox()
        self.device.addItems(f"{it.title}   ({it.name}, {it.link.value})" for it in self._devices)
        self.device.setStyleSheet("combobox-popup: 0")  # a list that scrolls, not a screenful
        self.device.setMaxVisibleItems(14)
        self.port.setEditable(True)
        self.sites = QLineEdit()
        self.options = QLineEdit()
        self.news = paragraph()
        self.news.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.confirm = QPushButton("Connect")
        self._fields = QWidget()
        self._bar = QProgressBar()
        self._labels = {
            self.device: QLabel("Headset"),
            self.port: QLabel("Port"),
            self.sites: QLabel("Sites"),
            self.options: QLabel("Options"),
        }
        self._arrange()
        names = [device.name for device in self._devices]
        self.device.setCurrentIndex(next((names.index(n) for n in self._choices if n in names), 0))
        self._show_device()
        self.device.currentIndexChanged.connect(self._show_device)
        looking = QTimer(self)
        looking.timeout.connect(self._show_ports)
        looking.start(_LOOK_EVERY_MS)

    def _arrange(self) -> None:
        grid = QGridLayout(self._fields)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(1, 1)
        for row, (field, label) in enumerate(self._labels.items()):
            grid.addWidget(label, row, 0)
            grid.addWidget(field, row, 1)
        self._bar.setRange(0, 0)
        self._bar.setFixedHeight(6)
        self.confirm.setProperty("primary", True)
        buttons = QDialogButtonBox()
        buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole)
        buttons.addButton(self.confirm, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(lambda: self.chosen.emit(self._choice()))
        buttons.rejected.connect(self.reject)
        self.news.setAlignment(Qt.AlignmentFlag.AlignTop)
        column = QVBoxLayout(self)
        column.setSpacing(10)
        column.addWidget(self._fields)
        column.addWidget(self.news, 1)
        column.addWidget(self._bar)
        column.addWidget(buttons)
        self.confirm.setDefault(True)
        self.confirm.setFocus()
        self.resize(660, 260)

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
    def _device(self) -> SupportedHeadset:
        return self._devices[self.device.currentIndex()]

    def _show_device(self) -> None:
        device = self._device
        link = self._device.link
        before = self._choices.get(device.name, HeadsetChoice(device.name))
        self.port.clear()
        self.port.setEditText(before.port or (str(DEFAULT_PORT) if link is Link.PHONE else ""))
        if typing := self.port.lineEdit():
            typing.setPlaceholderText("No dongle is in sight" if link is Link.SERIAL else "")
        self.sites.setText(before.sites or ", ".join(device.labels))
        self.sites.setCursorPosition(0)
        self.options.setText(before.options)
        self.options.setPlaceholderText(_OPTIONS.get(link, ""))
        for field, shown in (
            (self.port, link in (Link.SERIAL, Link.NETWORK, Link.PHONE)),
            (self.sites, device.wired_by_user),
            (self.options, link in _OPTIONS),
        ):
            field.setVisible(shown)
            self._labels[field].setVisible(shown)
        self._show_ports()
        lines = _STEPS[link], _SITES if device.wired_by_user else "", self._missing
        self._tell("\n".join(filter(None, lines)), theme.WARNING if self._missing else theme.MUTED)

    def _show_ports(self) -> None:
        """Refresh the serial ports, since a dongle may be plugged in, or renamed, at any time."""
        if self._device.link is not Link.SERIAL or not self._fields.isEnabled():
            return
        ports = list(serial_ports())
        typed = self.port.currentText()
        if ports != [self.port.itemText(index) for index in range(self.port.count())]:
            self.port.clear()
            self.port.addItems(ports)
            if typed and (typed in ports or not ports or Path(typed).exists()):
                self.port.setEditText(typed)

    def _choice(self) -> HeadsetChoice:
        sites = self.sites.text().strip() if self._device.wired_by_user else ""
        port = self.port.currentText().strip()
        options = self.options.text().strip()
        return HeadsetChoice(self._device.name, port, sites, options)
