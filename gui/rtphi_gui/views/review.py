"""The Review view, which shows what is in a recorded file."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QPushButton

from rtphi.common.words import clock
from rtphi.errors import InputError
from rtphi.outputs.paths import check_outputs
from rtphi.results.conditions import Interval
from rtphi.review.overview import Overview
from rtphi.sources.base import Annotation
from rtphi_gui.background import BackgroundJobs
from rtphi_gui.dialogs.asking import ask_to_save
from rtphi_gui.layouts import column
from rtphi_gui.review.file import ReviewedFile
from rtphi_gui.review.markers import MarkerList, entries_of
from rtphi_gui.review.marking import Marking, flags_of
from rtphi_gui.review.overview import OverviewCard
from rtphi_gui.review.selection import SelectionCard, typed_interval
from rtphi_gui.review.traces import TraceCard
from rtphi_gui.views.base import ACROSS, DOWN, View, split

_FIRST_SPAN_S = 10.0


class ReviewView(View):
    """The view of a whole file. At each `refresh` its cards ask a worker for what is stale."""

    title = "Review"
    question = "What is in this file?"
    noted = pyqtSignal(str)
    failed = pyqtSignal(str)
    focus_chosen = pyqtSignal(str)
    result_wanted = pyqtSignal(str, object)
    """Emitted to ask for a report or a CSV, with its file suffix and the selected interval."""

    def __init__(self, background: BackgroundJobs) -> None:
        super().__init__()
        self.file: ReviewedFile | None = None
        self.selection: Interval | None = None
        self._overview: Overview | None = None
        self._marks_shown: object = None
        self._position_s = 0.0
        self._is_sought = False
        self.whole = OverviewCard(background)
        self.traces = TraceCard(background)
        self.markers = MarkerList()
        self.figures = SelectionCard(background)
        self.jobs = self.whole.job, self.traces.job, self.figures.job
        self._strips = self.whole.strip, self.traces.strip
        below = split("review-traces", ACROSS, (self.markers, 19), (self.traces, 81))
        left = split("review-whole", DOWN, (self.whole, 37), (below, 63))
        column((split("review", ACROSS, (left, 72), (self.figures, 28)), 1), within=self)
        self._connect()

    def _connect(self) -> None:
        traces = self.traces.strip
        figures = self.figures
        markers = self.markers
        for strip in self._strips:
            strip.selected.connect(self.select)
        self.whole.strip.clicked.connect(self.go_to)
        traces.clicked.connect(self._seek)
        traces.moved.connect(self.refresh)
        traces.name_clicked.connect(self._choose_focus)
        figures.typed.connect(self._take_typed)
        markers.chosen.connect(self._go_to_mark)
        figures.saves.addAction("A picture of this view…", self._ask_for_picture)
        for words, suffix in (("The selection's report…", ".html"), ("Its CSV…", ".csv")):
            figures.saves.addAction(words, partial(self._want_result, suffix))
        acts: Mapping[QPushButton, Callable[[Marking], object]] = {
            figures.name: lambda it: it.name(self.selection),
            figures.bad: lambda it: it.mark_bad(self.selection),
            figures.bad_channel: lambda it: it.toggle_channel(traces.focus),
            markers.rename: lambda it: it.rename(markers.own),
            markers.remove: lambda it: it.file.change(filter(None, [markers.own])),
            markers.undo: lambda it: it.file.undo(),
        }
        for each, act in acts.items():
            each.clicked.connect(partial(self._mark, act))

    def own_keys(self) -> Mapping[str, Callable[[], object]]:
        traces = self.traces.strip
        return {
            "Left": partial(traces.pan, -0.2),
            "Right": partial(traces.pan, 0.2),
            "Shift+Left": partial(traces.pan, -1),
            "Shift+Right": partial(traces.pan, 1),
            "Home": partial(self.go_to, 0.0),
            "+": partial(traces.zoom, 1),
            "=": partial(traces.zoom, 1),
            "-": partial(traces.zoom, -1),
            "0": lambda: traces.show_span(0, traces.duration_s),
            "N": self.figures.name.click,
            "B": self.figures.bad.click,
            "Delete": self.markers.remove.click,
            "Ctrl+Z": self.markers.undo.click,
        }

    def review(self, file: ReviewedFile | None) -> None:
        """Close the file under review, and show the given one, if any."""
        if self.file:
            self.file.close()
        self.file = None
        self._is_sought = False
        self._prepare(None)
        self.select(None)
        self.markers.filter.clear()
        if file:
            self._position_s = file.monitor.status.position_s
            self.traces.strip.duration_s = file.marks.recording.duration_s
            self.traces.strip.show_span(self._position_s, _FIRST_SPAN_S)
        self.file = file

    def select(self, selection: Interval | None) -> None:
        self.selection = selection
        self.figures.show_selection(selection)
        for strip in self._strips:
            strip.selection = selection
            strip.update()
        self.refresh()

    def go_to(self, time_s: float) -> None:
        """Scroll the traces to a time, and move the replay there."""
        traces = self.traces.strip
        traces.show_span(time_s - traces.span_s / 10, traces.span_s)
        self._seek(time_s)

    def follow_replay(self, position_s: float) -> None:
        """Move the cursor to the replay's position, and page the traces if it leaves or jumps."""
        if self._is_sought:
            position_s = self._position_s
        traces = self.traces.strip
        before_s = self._position_s
        self._position_s = position_s
        was_in_view, is_in_view = (
            traces.start_s <= s <= traces.end_s for s in (before_s, position_s)
        )
        has_jumped = abs(position_s - before_s) > _FIRST_SPAN_S
        if (was_in_view or has_jumped) and not (is_in_view or traces.is_dragged):
            traces.show_span(position_s, traces.span_s)
        for strip in self._strips:
            strip.show_cursor(position_s)
        self.refresh()

    def refresh(self) -> None:
        if not (self.file and self.isVisible()):
            return
        try:
            overview = self.file.overview()
            focus = self.file.focus(overview)
        except InputError as error:
            self.whole.say(str(error))
            return
        if overview is not self._overview:
            self._prepare(overview, focus)
        self._show_marks(self.file, overview, focus)
        self.whole.strip.show_in_view(self.traces.strip.start_s, self.traces.strip.end_s)
        self.traces.refresh(overview, focus, self.whole.version)
        if not any(strip.is_dragged for strip in self._strips):
            self.figures.refresh(overview, self.selection, focus)
        self.whole.refresh(overview, focus)

    def save_picture(self, path: Path) -> None:
        try:
            check_outputs([path])
            if not self.grab().save(str(path), "PNG"):
                raise InputError(f"Cannot write {path}. Choose another place.")
        except InputError as error:
            self.failed.emit(str(error))
        else:
            self.noted.emit(f"Saved {path.name} in {path.parent}")

    def _prepare(self, overview: Overview | None, focus: int = 0) -> None:
        self._overview = overview
        self._marks_shown = None
        self.whole.prepare(overview)
        self.traces.prepare(overview, focus)
        self.figures.job.forget()

    def _show_marks(self, file: ReviewedFile, overview: Overview, focus: int) -> None:
        state = file.marks.recording, file.monitor.settings, focus
        if state == self._marks_shown:
            return
        self._marks_shown = state
        entries = entries_of(file.marks.recording)
        self.markers.show_entries(entries, file.marks.can_undo)
        self.traces.strip.marked = marked = overview.is_marked
        self.figures.show_channel(self.traces.strip.names[focus], marked[focus])
        self.whole.strip.flags = self.traces.strip.flags = flags_of(file, entries)
        for strip in self._strips:
            strip.redraw()

    def _seek(self, time_s: float) -> None:
        self._position_s = time_s
        self._is_sought = True
        self.pass_seek_on()

    def pass_seek_on(self) -> None:
        """Send a pending seek to the replay once the traces have loaded, as it would delay them."""
        if self._is_sought and self.file and not self.traces.job.is_out:
            self._is_sought = False
            self.file.monitor.seek(self._position_s)

    def _choose_focus(self, channel: int) -> None:
        if self._overview:
            self.focus_chosen.emit(self._overview.setup.channels[channel])

    def _go_to_mark(self, mark: Annotation) -> None:
        end_s = min(mark.onset_s + mark.duration_s, self.traces.strip.duration_s)
        if self.file and not self.file.marks.recording.is_of_channels(mark):
            self.go_to(start_s := max(mark.onset_s, 0))
            self.select((start_s, end_s) if end_s > start_s else None)

    def _take_typed(self, text: str) -> None:
        selection = typed_interval(text)
        end_s = self.traces.strip.duration_s
        if selection and selection[0] < end_s:
            self.go_to(selection[0])
            self.select((selection[0], min(selection[1], end_s)))
        else:
            self.select(None)
            if text.strip():
                self.noted.emit(f"Type two times up to {clock(end_s)}, such as 0:10–0:30.")

    def _mark(self, act: Callable[[Marking], object]) -> None:
        if self.file and self._overview:
            act(Marking(self, self.file, self._overview))
            self.refresh()

    def _want_result(self, suffix: str) -> None:
        self.result_wanted.emit(suffix, self.selection or (0.0, self.traces.strip.duration_s))

    def _ask_for_picture(self) -> None:
        name = Path(self.file.marks.recording.header.name).stem if self.file else ""
        ask_to_save(self, f"{name}-review.png", "Picture (*.png)", self.save_picture)
