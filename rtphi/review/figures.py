"""The figures of a selection, of the conditions and over time, all from an overview's sums."""

from collections.abc import Sequence

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.common.updates import UPDATE_HZ
from rtphi.engine.spans import Spans
from rtphi.measures.figure import Figure
from rtphi.results.conditions import Condition, ConditionSums, Interval, compared
from rtphi.results.summary import SourceSummary, Summary
from rtphi.review.overview import Overview
from rtphi.runtime.pipeline import as_marker
from rtphi.settings import Names
from rtphi.sources.base import Recording
from rtphi.stats.sums import Sums

SELECTION, THE_REST, WHOLE = "selection", "the rest", "whole file"


def condition_spans(recording: Recording, named: Names) -> dict[str, list[Interval]]:
    """The baseline first."""
    spans, end_s = Spans(named), recording.duration_s
    for event in recording.events:
        spans.mark(as_marker(event, recording.first_stamp))
    inside = {
        name: [(max(a, 0.0), min(b, end_s)) for a, b in spans.of(name) if a < end_s and b > 0]
        for name in spans.names
    }
    return {name: own for name, own in inside.items() if own}


def selection_figures(
    overview: Overview, selection: Interval | None, focus: int, with_rest: bool = True
) -> tuple[Condition, ...]:
    """Of the rest of the file, and then of the selection; with none, of the whole file."""
    end_s = overview.recording.duration_s
    spans = {WHOLE: [(0.0, end_s)]}
    if selection:
        rest = {THE_REST: [(0.0, selection[0]), (selection[1], end_s)]} if with_rest else {}
        spans = rest | {SELECTION: [selection]}
    sums = [_sums(overview, name, own) for name, own in spans.items()]
    return compared(sums, overview.setup, focus)


def whole_summary(overview: Overview, named: Names, focus: int) -> Summary:
    """With the conditions that the recording's marks make now."""
    recording, setup = overview.recording, overview.setup
    whole = _sums(overview, WHOLE, [(0.0, recording.duration_s)])
    seconds = whole.updates / UPDATE_HZ
    samples, markers = round(seconds * setup.rate_hz), len(recording.events)
    source = SourceSummary(
        recording.header.name, setup.rate_hz, setup.channels, (), samples, seconds, 0, markers
    )
    found = {name: m.reading(whole.whole(m)) for name, m in setup.measures.items()}
    readings = {name: reading for name, reading in found.items() if reading is not None}
    sums = (_sums(overview, *pair) for pair in condition_spans(recording, named).items())
    return Summary(source, setup, focus, readings, condition_sums=tuple(sums))


class FigureSeries:
    """One figure page by page, with its chance level. Only new pages are worked out."""

    def __init__(self, overview: Overview, figure: Figure, focus: int) -> None:
        self.overview, self.figure, self.focus = overview, figure, focus
        self._measure = overview.setup.measures[figure.measure]
        self._reach = int(self._measure.rolling_s / 2 / overview.sums.page_s)
        self._pages: Sequence[object] = [None] * len(overview.sums.pages)
        self._values = np.full((len(self._pages), 2), np.nan)

    def values(self) -> Floats:
        """(pages, 2). Each pools the figure's rolling span around its page; NaN where absent."""
        name, reach, pages = self._measure.name, self._reach, list(self.overview.sums.pages)
        new = [page is not old for page, old in zip(pages, self._pages, strict=True)]
        for at, page in enumerate(pages):
            around = slice(max(at - reach, 0), at + reach + 1)
            if any(new[around]):
                sums = Sums(self._measure.step_updates)
                for near in pages[around] if page else ():
                    sums.merge(near[name].sums if near and name in near else Sums())
                self._values[at] = self._read(sums)
        self._pages = pages
        is_withheld = self.overview.doubt and self._measure.gives_away
        return np.full_like(self._values, np.nan) if is_withheld else self._values.copy()

    def _read(self, sums: Sums) -> list[float]:
        reading = self._measure.reading(sums)
        value, estimate = self.figure.number(reading, self.focus), self.figure.estimate(reading)
        return [np.nan if value is None else value, estimate.chance if estimate else np.nan]


def _sums(overview: Overview, name: str, spans: Sequence[Interval]) -> ConditionSums:
    outline, blocks = overview.outline, overview.sums.blocks(spans)
    absent = sum(int((outline.states[outline.cells(*span), 0] == 0).sum()) for span in spans)
    seconds = max(sum(end - start for start, end in spans) - absent * outline.cell_s, 0)
    if overview.doubt:
        blocks = tuple(map(overview.setup.quality_only, blocks))
    return ConditionSums(name, round(seconds * UPDATE_HZ), len(spans), blocks)
