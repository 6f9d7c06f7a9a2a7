"""What the result card shows, gathered on a worker from a run or from a whole file."""

from dataclasses import dataclass, replace

from rtphi.results.summary import Summary
from rtphi.review.figures import condition_spans, file_spans
from rtphi.review.overview import Overview
from rtphi.review.spectrogram import LiveCourse, RunCourse
from rtphi.runtime.control import RunControl
from rtphi.settings import Names
from rtphi_gui.review.file import ReviewedFile


@dataclass(frozen=True, eq=False)
class CardContent:
    """A summary whose answer is computed, with its spectrogram; or why there is none yet."""

    summary: Summary | None = None
    course: RunCourse | None = None
    suggested: Names = ()
    """Markers that look like conditions, but are not compared."""
    why_not: str = ""

    @property
    def names(self) -> Names:
        """The names of the conditions, the baseline's first."""
        return tuple(sums.name for sums in self.summary.condition_sums) if self.summary else ()


def run_content(monitor: RunControl, live: LiveCourse) -> CardContent:
    """Gather the result that stands, or else the figures so far."""
    if not (summary := monitor.summary()):
        return CardContent()
    suggested = () if monitor.result else monitor.status.suggested_conditions
    return CardContent(_with_answer(summary), live.course(summary.focus), suggested)


def file_content(file: ReviewedFile, overview: Overview, baseline: str) -> CardContent:
    """Gather the result of a whole file, whatever of it has been played."""
    if isinstance(summary := file.summary(overview), str):
        return CardContent(why_not=summary)
    recording = overview.recording
    named = file.monitor.settings.conditions
    course = RunCourse.of(
        overview.outline.spectra,
        summary.focus,
        (0.0, recording.duration_s),
        overview.sums.page_s,
        condition_spans(recording, named),
    )
    summary = _with_answer(with_baseline(summary, baseline))
    return CardContent(summary, course, file_spans(recording, named).suggested)


def with_baseline(summary: Summary, name: str) -> Summary:
    """Give a summary in which the condition of this name, if there is one, is the baseline."""
    in_order = tuple(sorted(summary.condition_sums, key=lambda sums: sums.name != name))
    if not in_order or in_order[0] is summary.condition_sums[0]:
        return summary
    return replace(summary, condition_sums=in_order)


def _with_answer(summary: Summary) -> Summary:
    """Have the summary compute and keep its answer now, so that the window's thread need not."""
    _ = summary.conditions, summary.answer
    return summary
