"""The figures of a selection, of the conditions and over time, all from an overview's sums."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtphi.cleaning.focus import focus_of_run
from rtphi.common.arrays import Floats
from rtphi.common.markers import is_for_programs
from rtphi.common.updates import UPDATE_HZ
from rtphi.engine.spans import Spans
from rtphi.measures.base import reading_of
from rtphi.measures.figure import Figure
from rtphi.measures.quality import QUALITY
from rtphi.results.conditions import Condition, ConditionSums, Interval
from rtphi.results.summary import SourceSummary, Summary
from rtphi.results.verdicts import compared
from rtphi.review.overview import Overview
from rtphi.runtime.pipeline import markers_of
from rtphi.settings import Names
from rtphi.sources.base import Recording
from rtphi.stats.sums import Sums

SELECTION = "selection"
THE_REST = "the rest"
WHOLE = "whole file"
_ALWAYS = -math.inf, math.inf


def file_spans(recording: Recording, named: Names) -> Spans:
    """Give the spans that all of a file's markers make, timed by its stamps."""
    spans = Spans(named)
    for marker in markers_of(recording):
        spans.mark(marker)
    return spans


def condition_spans(recording: Recording, named: Names) -> dict[str, list[Interval]]:
    """Give each condition's spans by the file's stamps, for drawing. The baseline comes first."""
    spans = file_spans(recording, named)
    end_s = recording.duration_s
    inside = {
        name: [(max(a, 0.0), min(b, end_s)) for a, b in spans.of(name) if a < end_s and b > 0]
        for name in spans.names
    }
    return {name: own for name, own in inside.items() if own}


def automatic_focus(overview: Overview) -> int:
    """Choose the focus channel by its quality in the pages read so far, as `analyze` does."""
    sums = Sums()
    for page in overview.sums.pages:
        if page and QUALITY in page.sums.windows:
            sums.merge(page.sums.windows[QUALITY].sums)
    return focus_of_run(overview.setup.electrodes, overview.setup.quality.read(sums).tally)


def selection_figures(
    overview: Overview, selection: Interval | None, focus: int, with_rest: bool = True
) -> tuple[Condition, ...]:
    """Give the figures of the rest of the file and of the selection; with none, of the whole.

    The selection's figures are those that it would have as a named condition.
    """
    spans = {WHOLE: [_ALWAYS]}
    if selection:
        start_s = overview.sums.time_of(overview.recording.first_stamp + selection[0])
        start_s = math.inf if start_s is None else start_s
        end_s = start_s + selection[1] - selection[0]
        rest = {THE_REST: [(-math.inf, start_s), (end_s, math.inf)]} if with_rest else {}
        spans = rest | {SELECTION: [(start_s, end_s)]}
    sums = [_sums(overview, name, own) for name, own in spans.items()]
    return compared(sums, overview.setup, focus)


def whole_summary(overview: Overview, named: Names, focus: int) -> Summary:
    """Give the whole file's summary, with the conditions that its marks make now."""
    recording = overview.recording
    setup = overview.setup
    whole = _sums(overview, WHOLE, [_ALWAYS])
    seconds = whole.updates / UPDATE_HZ
    samples = round(seconds * setup.rate_hz)
    markers = len(recording.events)
    source = SourceSummary(
        recording.header.name, setup.rate_hz, setup.channels, (), samples, seconds, 0, markers
    )
    spans = _spans_of_a_run(overview, named)
    counted = spans.in_order(_sums(overview, name, spans.of(name)) for name in spans.names)
    return Summary(source, setup, focus, setup.readings(whole.whole()), condition_sums=counted)


def _spans_of_a_run(overview: Overview, named: Names) -> Spans:
    """Place the markers on the engine's time axis, just as a run over the file does."""
    recording = overview.recording
    spans = Spans(named)
    markers = markers_of(recording)
    for marker in markers:
        if marker.time_s < 0:  # see `Pipeline.recall`
            spans.mark(marker)
    for event, marker in zip(recording.events, markers, strict=True):
        if marker.stands_out(named) and not is_for_programs(marker):
            time_s = overview.sums.time_of(event.stamp)
            if time_s is not None:
                spans.mark(replace(marker, time_s=time_s))
    return spans


class FigureSeries:
    """One figure's value and chance level for each page of a file. Only new pages are computed."""

    def __init__(self, overview: Overview, figure: Figure, focus: int) -> None:
        self.overview = overview
        self.figure = figure
        self.focus = focus
        self._measure = overview.setup.measures[figure.measure]
        self._reach = int(self._measure.timing.rolling_s / 2 / overview.sums.page_s)
        self._pages: Sequence[object] = [None] * len(overview.sums.pages)
        self._values = np.full((len(self._pages), 2), np.nan)

    def values(self) -> Floats:
        """Give (pages, 2): the figure and its chance level, or NaN where there is none.

        Each row pools the figure's rolling span around its page.
        """
        name = self._measure.name
        reach = self._reach
        pages = list(self.overview.sums.pages)
        new = [page is not old for page, old in zip(pages, self._pages, strict=True)]
        for at, page in enumerate(pages):
            around = slice(max(at - reach, 0), at + reach + 1)
            if any(new[around]):
                sums = Sums(self._measure.timing.step_updates)
                for near in pages[around] if page and page.sums.times_s else ():
                    if near and name in near.sums.windows:
                        sums.merge(near.sums.windows[name].sums)
                self._values[at] = self._read(sums)
        self._pages = pages
        return np.full_like(self._values, np.nan) if self.overview.doubt else self._values.copy()

    def _read(self, sums: Sums) -> list[float]:
        reading = reading_of(self._measure, sums)
        value = self.figure.number(reading, self.focus)
        estimate = self.figure.estimate(reading)
        return [np.nan if value is None else value, estimate.chance if estimate else np.nan]


def _sums(overview: Overview, name: str, spans: Sequence[Interval]) -> ConditionSums:
    sums = overview.sums.sums(name, spans)
    return sums.without_measures() if overview.doubt else sums
