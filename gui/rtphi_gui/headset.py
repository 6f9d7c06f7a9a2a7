"""Connecting a headset: asks which, and keeps `rtphi connect` running beside the window."""

import json
import sys

from PyQt5.QtCore import QObject, QProcess, pyqtSignal
from PyQt5.QtWidgets import QAction, QWidget

from rtphi.bridge.driver import LONGEST_RELEASE_S
from rtphi.bridge.remembered import HeadsetChoice, remember_choice
from rtphi.errors import InputError
from rtphi.sources.lsl import StreamFound, is_confined
from rtphi_gui.dialogs.asking import present
from rtphi_gui.dialogs.headset import HeadsetDialog
from rtphi_gui.text import menu_text

_CONNECT = "Connect a headset…"
_END_MS = round(1000 * (LONGEST_RELEASE_S + 2))


class Headset(QObject):
    """The `rtphi connect` process of one headset. `action` connects it, or disconnects it."""

    connected = pyqtSignal(object)
    """Carries the headset's `StreamFound`, once the signal flows."""
    failed = pyqtSignal(str)
    busy = pyqtSignal(str)
    """Carries the reason why there is no signal, or an empty text once there is."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._parent = parent
        self.action = QAction(_CONNECT, self)
        self.action.triggered.connect(lambda: self._end() if self._choice else self._ask())
        self.process = QProcess(self)
        self.process.readyReadStandardOutput.connect(self._read)
        self.process.finished.connect(self._finished)
        self._choice: HeadsetChoice | None = None
        self._dialog: HeadsetDialog | None = None
        """The connection dialog, which stays open until the first signal."""
        self._ending = self._has_reported = False

    def close(self) -> None:
        """Disconnect the headset, and wait until the device and its port are free."""
        self._end()
        if not self.process.waitForFinished(_END_MS):
            self.process.kill()
            self.process.waitForFinished()

    def _ask(self) -> None:
        self._dialog = HeadsetDialog(self._parent)
        self._dialog.chosen.connect(self._connect)
        self._dialog.rejected.connect(self._end)
        present(self._dialog)

    def _connect(self, choice: HeadsetChoice) -> None:
        self._choice = choice
        try:
            remember_choice(choice)
        except InputError as error:
            self.failed.emit(str(error))
        if self._dialog:
            self._dialog.show_progress("Starting…")
        if not self._ending:  # else the last bridge still has the port
            self._start(choice)

    def _start(self, choice: HeadsetChoice) -> None:
        self._has_reported = False
        python = ["-P", "-X", "utf8", "-m", "rtphi"]
        flags = ["--local"] if is_confined() else []
        if self._dialog is None:
            flags.append("--wait")
        self.process.start(
            sys.executable, [*python, "connect", *choice.arguments(), "--supervised", *flags]
        )

    def _end(self) -> None:
        self._choice = self._dialog = None
        self._ending = self.process.state() != QProcess.ProcessState.NotRunning
        self.process.closeWriteChannel()
        self.action.setText(_CONNECT)
        self.busy.emit("")

    def _read(self) -> None:
        while self.process.canReadLine():
            line = bytes(self.process.readLine())
            if line.startswith(b'{"state"') and not self._ending:  # a maker's library may print too
                self._has_reported = True
                news = json.loads(line)
                self._show(news["state"], news["message"], StreamFound(**news["stream"]))

    def _show(self, state: str, message: str, stream: StreamFound) -> None:
        if not self._dialog:
            self.busy.emit("" if state == "sending" else message)
        elif state != "sending":
            self._dialog.show_progress(message)
        else:
            self._dialog.accept()
            self._dialog = None
            self.action.setText(menu_text(f"Disconnect {stream.name}"))
            self.connected.emit(stream)

    def _finished(self) -> None:
        was_asked = self._ending
        self._ending = False
        said = self.process.readAllStandardError().data().decode(errors="replace").splitlines()
        if not self._choice:
            return
        if was_asked or (self._has_reported and not self._dialog):
            self._start(self._choice)
            return
        problem = _last_error(said)
        if self._dialog:
            self._choice = None
            self._dialog.show_problem(problem)
        else:
            self._end()
            self.failed.emit(f"The headset is disconnected. {problem}")


def _last_error(lines: list[str]) -> str:
    """Pick the last error from the bridge's stderr, without the command's name or help hint."""
    told = [line.partition(": ")[2] for line in lines if line.startswith("rtphi")] or lines
    return told[-1] if told else "The program that drives it ended without a word. Try again."
