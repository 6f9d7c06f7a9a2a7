"""The Source menu's entry that says whose EEG the window shows."""

from PyQt5.QtWidgets import QAction, QInputDialog

from rtphi.errors import InputError
from rtphi_gui.dialogs.asking import present
from rtphi_gui.window import MainWindow


class ParticipantAction(QAction):
    """The menu entry that asks for the participant's code.

    The code passes from one headset to the next, but not to a file, which may be anyone's.
    """

    def __init__(self, window: MainWindow, code: str) -> None:
        super().__init__("Participant…", window)
        self._window = window
        self._code = code
        self._monitor = window.monitor
        self.triggered.connect(self._ask)
        window.monitor_changed.connect(self._pass_on)

    def _ask(self) -> None:
        monitor = self._window.monitor
        dialog = QInputDialog(self._window)
        dialog.setWindowTitle("Participant")
        dialog.setLabelText("A code such as P01. Another person's code starts the figures afresh.")
        dialog.setTextValue(monitor.status.participant if monitor else self._code)
        dialog.textValueSelected.connect(self._take)
        present(dialog)

    def _take(self, code: str) -> None:
        self._code = code
        try:
            if self._window.monitor:
                self._window.monitor.set_participant(code)
        except InputError as error:
            self._window.tell(str(error))

    def _pass_on(self) -> None:
        """Carry the code over from the former run to the new one, unless either replays a file."""
        former = self._monitor
        self._monitor = self._window.monitor
        if former and former.status.duration_s is None:
            self._code = former.status.participant
        if self._monitor and self._monitor.status.duration_s is None:
            self._monitor.set_participant(self._code)
