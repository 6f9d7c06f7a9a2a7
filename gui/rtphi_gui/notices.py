"""Turns a run's status into banners, telling the user each piece of news once."""

from collections.abc import Callable

from PyQt5.QtWidgets import QApplication, QWidget

from rtphi.runtime.status import Status
from rtphi_gui.banner import ALARM, NEWS, WARNING, Banner
from rtphi_gui.layouts import NO_MARGINS, column_layout
from rtphi_gui.text import points_to_channels, with_controls


class Notices(QWidget):
    """Red banners for a recording that stopped and for other errors; amber for warnings."""

    def __init__(self, edit_channels: Callable[[], None]) -> None:
        super().__init__()
        self._edit_channels = edit_channels
        self.recording = Banner(ALARM)
        self.error = Banner(ALARM)
        self.warning = Banner(WARNING)
        self.saved = Banner(NEWS)
        self._banners = (self.recording, self.error, self.warning, self.saved)
        column_layout(*self._banners, within=self, margins=NO_MARGINS, spacing=0)
        self._told = {"recording": "", "error": "", "warning": ""}
        self._warnings: tuple[str, ...] = ()
        self._seen: set[str] = set()

    def start_afresh(self) -> None:
        self.dismiss()
        self._told = dict.fromkeys(self._told, "")
        self._seen.clear()

    def dismiss(self) -> bool:
        """Hide all banners but that of a stopped recording. Return whether any was hidden."""
        shown = [b for b in (self.error, self.warning, self.saved) if not b.isHidden()]
        for banner in shown:
            banner.hide()
        return bool(shown)

    def show_warnings(self) -> None:
        self._tell(self.warning, "\n".join(self._warnings))

    def show_status(self, status: Status) -> None:
        if self._is_news("recording", status.recording_error or ""):
            self.recording.tell(
                status.recording_error and f"NOT RECORDING. {status.recording_error}"
            )
            if status.recording_error:
                QApplication.alert(self.window())
        if self._is_news("error", status.message if status.state == "failed" else ""):
            self._tell(self.error, self._told["error"])
        going = status.state in ("running", "paused", "ended")
        self._warnings = (*([status.message] if going and status.message else []), *status.warnings)
        if self._is_news("warning", "\n".join(self._warnings)):
            # A warning that only counts on, as one of lost signal may, is not news.
            kinds = {"".join(c for c in text if not c.isdigit()) for text in self._warnings}
            if kinds - self._seen or not self.warning.isHidden():
                self.show_warnings()
            self._seen |= kinds

    def _is_news(self, kind: str, text: str) -> bool:
        before = self._told[kind]
        self._told[kind] = text
        return text != before

    def _tell(self, banner: Banner, text: str) -> None:
        offers = {"Channels…": self._edit_channels} if points_to_channels(text) else {}
        banner.tell(with_controls(text), offers)
