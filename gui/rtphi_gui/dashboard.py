"""The tabbed views under a line of state, and the schedule on which their panels are redrawn."""

import time
from functools import partial

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QGridLayout, QStackedWidget, QTabBar, QWidget

from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi.runtime.control import RunControl
from rtphi.runtime.status import Status
from rtphi_gui import theme
from rtphi_gui.background import BackgroundJobs, LatestJob
from rtphi_gui.followed_run import FollowedRun
from rtphi_gui.history import History
from rtphi_gui.layouts import GAP_PX, row_layout
from rtphi_gui.panels.base import DropDown
from rtphi_gui.result.view import ResultView
from rtphi_gui.review.file import ReviewedFile
from rtphi_gui.state_line import state_spans
from rtphi_gui.text import Line, paragraph, tip
from rtphi_gui.views.base import RefreshGroup, View
from rtphi_gui.views.measures import MeasuresView
from rtphi_gui.views.review import ReviewView
from rtphi_gui.views.signal import SignalView

_REFILL_PATIENCE_S = 0.8
_BASELINE_EVERY_S = 3.0


class Dashboard(QWidget):
    """The tabbed views. It takes every frame, and redraws one group of panels at each tick."""

    focus_chosen = pyqtSignal(str)

    def __init__(self, background: BackgroundJobs) -> None:
        super().__init__()
        self.history = history = History()
        self.signal = SignalView(history, background)
        self.measures = MeasuresView(history)
        self.compare = ResultView(history, background)
        self.review = ReviewView(background)
        self.views: tuple[View, ...] = (self.signal, self.measures, self.compare, self.review)
        self._traces_group = RefreshGroup([self.signal.traces], 0.0)
        self._groups = [
            RefreshGroup([self, self.measures.tiles], 0.45),  # together, so that they agree
            *(group for view in self.views for group in view.turns),
        ]
        self._ticked_s = time.monotonic()
        self._refilling_until_s = self._baseline_due_s = 0.0
        self._setup: Setup | None = None
        self._baseline_job = LatestJob(background)
        self._baseline: tuple[str, float] | None = None
        self.state = Line()
        self.focus = DropDown((), "The channel whose peaks and amplitudes are shown (Up and Down).")
        self.tabs = QTabBar()
        self._stack = QStackedWidget()
        self.veil = paragraph()
        self._arrange()
        self.tabs.currentChanged.connect(self._stack.setCurrentIndex)
        self._stack.currentChanged.connect(self.draw_all)
        self.measures.picture_changed.connect(self.draw_all)
        self.focus.changed.connect(lambda: self._choose_named(self.focus.current))
        self.review.focus_chosen.connect(self._choose_named)
        self.offer_view(self.review, False)
        signal = self.signal
        for panel in (signal.head, signal.traces, signal.electrodes):
            panel.view.clicked.connect(self.choose_focus)
        self.compare.sheet.scalp.view.clicked.connect(self.choose_focus)

    def _arrange(self) -> None:
        theme.flatten(self.tabs)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for place, view in enumerate(self.views):
            self._stack.addWidget(view)
            self.tabs.addTab(view.title)
            self.tabs.setTabToolTip(place, tip(f"{view.question} (F{place + 1})"))
        for widget in (self.tabs, self.state):
            widget.setFont(theme.font(self.font(), 1.3))
        self.veil.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.veil.setStyleSheet(
            f"background: rgba(12, 15, 20, 220); color: {theme.WARNING}; font-size: 20px;"
            "padding: 0 120px"
        )
        self.veil.hide()
        top = row_layout(self.tabs, (self.state, 1), self.focus, spacing=20)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(GAP_PX)
        grid.addLayout(top, 0, 0)
        grid.addWidget(self._stack, 1, 0)
        grid.addWidget(self.veil, 1, 0)
        grid.setRowStretch(1, 1)

    @property
    def view(self) -> View:
        """The view whose tab is selected."""
        return self.views[self.tabs.currentIndex()]

    @property
    def shows_result(self) -> bool:
        """Whether a final result is in view, which the live signal and the replay leave alone."""
        return self.view is self.compare and self.compare.is_final

    @property
    def _is_focus_settled(self) -> bool:
        return self.shows_result and not self.compare.file

    def add_view(self, view: View, key: str) -> None:
        """Add a temporary view as the last tab. `key` is the shortcut that its tooltip names."""
        self.views += (view,)
        self._groups += view.turns
        self._stack.addWidget(view)
        self.tabs.setTabToolTip(self.tabs.addTab(view.title), tip(f"{view.question} ({key})"))

    def remove_view(self, view: View) -> None:
        self.tabs.removeTab(self.views.index(view))
        self.views = tuple(other for other in self.views if other is not view)
        self._groups = [group for group in self._groups if group not in view.turns]
        self._stack.removeWidget(view)

    def offers(self, view: View) -> bool:
        return self.tabs.isTabVisible(self.views.index(view))

    def offer_view(self, view: View, offered: bool) -> None:
        """Show or hide a view's tab. If the current view is hidden, switch to Measures."""
        if view is self.view and not offered:
            self.show_view(self.measures)
        theme.show_tab(self.tabs, self.views.index(view), offered)

    def show_view(self, view: View) -> None:
        if self.offers(view):
            self.tabs.setCurrentIndex(self.views.index(view))

    def follow(self, run: FollowedRun, file: ReviewedFile | None) -> None:
        """Reset the views for a new source. A live one opens on Signal, to check the fit."""
        self.clear()
        self.compare.follow(run, file)
        self.review.review(file)
        self.offer_view(self.review, bool(file))
        self.show_view(self.signal if run.monitor.status.live else self.measures)

    def set_file_aside(self, aside: bool) -> None:
        """Stop using the reviewed file while a guide or a training runs, or offer Review again.

        The file knows nothing of their blocks, so Compare stays with what is played. Its figures
        could also give a blinded run's arm away.
        """
        if aside and self.review.file:
            self.review.file.close()
        self.compare.set_under_way(aside)
        is_blinded = bool(self.history) and self.history.latest.withheld
        self.offer_view(self.review, bool(self.review.file) and not (aside or is_blinded))

    def add(self, frame: Frame) -> None:
        self.history.add(frame)
        if frame.setup is not self._setup:
            had_users = self.measures.more.has_users
            self._setup = frame.setup
            self._baseline = None
            self.focus.offer(frame.setup.channels)
            for view in self.views:
                view.prepare(frame.setup)
            if self.measures.more.has_users and not had_users and self.view is not self.review:
                self.show_view(self.measures)

    def clear(self) -> None:
        """Forget the history. The old picture stays while a seek refills it, and does not flash."""
        if self.history:
            self._refilling_until_s = time.monotonic() + _REFILL_PATIENCE_S
        self.history.clear()
        self._baseline = None

    def choose_focus(self, index: int) -> None:
        if self.history and not self._is_focus_settled:
            index %= len(self.history.latest.setup.channels)
            self.history.set_focus(index)
            self._baseline = None
            self._baseline_due_s = 0.0
            self.signal.traces.view.follow_focus()
            self.focus_chosen.emit(self.history.focus_name)
            self.draw_all()

    def _choose_named(self, name: str) -> None:
        if self.history:
            self.choose_focus(self.history.latest.setup.channels.index(name))

    def show_status(self, status: Status) -> None:
        """Say why the figures stand still. Stale ones are withdrawn, and the panels veiled."""
        halt = status.state if status.state in ("paused", "ended") else ""
        why = "" if halt or status.state == "running" else status.message
        if status.state == "failed":
            why = "Measuring has stopped."
        if (halt, why) != (self.measures.tiles.halt, self.veil.text()):
            for tiles in (self.signal.tiles, self.measures.tiles):
                tiles.halt = halt
                tiles.stale = bool(why)
                tiles.refresh()
            self.measures.more.show_halt(halt)
            self.veil.setText(why)
            self.refresh()
        self.veil.setVisible(bool(why) and not self.shows_result)
        self.compare.show_status(status)
        self.focus.setVisible(bool(self.history) and not self._is_focus_settled)

    def refresh(self) -> None:
        """Update the top line: the state in words, and the focus channel."""
        history = self.history
        stale = self.measures.tiles.stale
        faults = self.signal.head.faults if self.view is self.signal else []
        is_told = history and not stale and not self.shows_result
        self.state.show_spans(*(state_spans(history, self._baseline, faults) if is_told else ()))
        if history:
            self.focus.display(history.focus_name)
            if history.latest.condition and time.monotonic() >= self._baseline_due_s:
                self._baseline_due_s = time.monotonic() + _BASELINE_EVERY_S
                work = partial(_baseline_alpha, self.compare.monitor)
                self._baseline_job.run(work, partial(self._take_baseline, history.epoch))

    def _take_baseline(self, epoch: int, baseline: tuple[str, float] | None) -> None:
        self._baseline = baseline if epoch == self.history.epoch else None

    def tick(self, status: Status) -> None:
        if self.view is self.review:
            self.review.follow_replay(status.position_s)
        self.review.pass_seek_on()
        self.compare.tick()
        now_s = time.monotonic()
        elapsed_s = now_s - self._ticked_s
        self._ticked_s = now_s
        if now_s < self._refilling_until_s:
            if not self.history or self.history.latest.time_s < status.position_s - 0.2:
                return
            self._refilling_until_s = 0.0
        speed = status.speed if status.state == "running" else 0.0
        self._refresh_group(self._traces_group, now_s)
        self.signal.traces.view.advance(elapsed_s * speed if speed else None)
        for group in sorted(self._groups, key=lambda group: group.due_s):
            if group.due_s > now_s or self._refresh_group(group, now_s):
                break

    def draw_all(self) -> None:
        """Bring every panel in view up to the latest frame at once."""
        for group in (self._traces_group, *self._groups):
            group.drawn = None
            self._refresh_group(group, time.monotonic())
        self.signal.traces.view.advance(None)
        self.review.refresh()

    def _refresh_group(self, group: RefreshGroup, now_s: float) -> bool:
        state = self.history.epoch, self.history.slot
        if group.drawn == state:
            return False
        if not (visible := [panel for panel in group.panels if panel.isVisible()]):
            return False
        group.drawn = state
        group.due_s = now_s + group.period_s
        for panel in visible:
            panel.refresh()
        return True


def _baseline_alpha(monitor: RunControl | None) -> tuple[str, float] | None:
    if not (summary := monitor and monitor.summary()) or not summary.condition_sums:
        return None
    first = summary.condition_sums[0]
    figure = summary.setup.figures["alpha_uv"]
    amplitude_uv = figure.number(
        summary.setup.readings(first.whole()).get(figure.measure), summary.focus
    )
    return (first.name, amplitude_uv) if amplitude_uv else None
