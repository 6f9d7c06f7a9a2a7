"""The Guide button's menu, which prepares a guided run on the source that is shown."""

from functools import partial
from pathlib import Path

from PyQt5.QtWidgets import QMenu

from rtphi.common.words import clock
from rtphi.errors import InputError
from rtphi.protocols.plan import PLANS, load_plan
from rtphi.runtime.control import RunControl
from rtphi.storage.toml_file import write_new
from rtphi.training.guide import Guide, head_following
from rtphi.training.wording import length_warning
from rtphi_gui.dialogs.asking import ask_to_open, ask_to_save
from rtphi_gui.text import tip
from rtphi_gui.training.control import make_ready
from rtphi_gui.window import MainWindow

_KIND = "Plan (*.toml)"


class GuideMenu(QMenu):
    """A menu of the built-in plans, with entries to open a plan file or save one to edit."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window
        self.setToolTipsVisible(True)
        for name in PLANS:
            plan = load_plan(name)
            if action := self.addAction(
                f"{name}\t{clock(plan.seconds)}", partial(self.begin, name)
            ):
                action.setToolTip(tip(plan.description))
        self.addSeparator()
        self.addAction(
            "A plan of your own…", lambda: ask_to_open(window, "Plan", _KIND, self.begin)
        )
        self.addAction(
            "Save a plan to edit…", lambda: ask_to_save(window, "plan.toml", _KIND, self._copy)
        )

    def begin(self, name: str | Path) -> None:
        """Prepare a guided run of this plan, which is recorded unless the source is a file.

        The demo is replaced by a simulated head that follows the plan.
        """
        window = self._window
        if not (monitor := window.monitor):
            return
        try:
            plan = load_plan(name)
            status = monitor.status
            simulated = bool(status.header and status.header.simulated)
            if simulated and status.duration_s is None and not status.recording_path:
                head = head_following(plan)
                monitor = RunControl(
                    head, monitor.settings, measures=monitor.measures, hold_at_end=True
                )
                window.show_monitor(monitor)
            make_ready(window, monitor, Guide(plan), record=status.duration_s is None)
            window.dashboard.show_view(window.dashboard.signal)
            window.note(length_warning(plan, status.duration_s))
        except InputError as error:
            window.tell(str(error))

    def _copy(self, path: Path) -> None:
        try:
            write_new(path, PLANS["eyes"].read_text(encoding="utf-8"))
            self._window.note(f"Edit {path}, then choose it under Guide.")
        except InputError as error:
            self._window.tell(str(error))
