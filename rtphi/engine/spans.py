"""Which markers begin and end conditions, and which conditions hold at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from rtphi.common.markers import (
    GUIDE_END,
    GUIDE_PAUSE,
    LEAST_ANNOTATION_S,
    MOST_CONDITIONS,
    Marker,
    TrainingEvent,
    is_bad,
    is_for_programs,
)
from rtphi.common.updates import middle_of
from rtphi.common.words import joined, listed, plain
from rtphi.results.conditions import ConditionSums
from rtphi.settings import Names

_MOST_TEXTS = 60
_MOST_SUGGESTED = 6
_COVERED_SHARE = 0.9
_MARKERS, _BLOCKS = "markers", "blocks"


@dataclass(eq=False)
class Span:
    """One unbroken period during which a condition holds."""

    name: str
    start_s: float
    end_s: float = math.inf


class Spans:
    """Turns markers into the spans of time during which each condition holds.

    Annotations, markers and blocks each make spans of their own, which may overlap.
    """

    def __init__(self, named: Names) -> None:
        self._named = {name.casefold(): name for name in named}
        self._spans: list[Span] = []
        self._open: dict[str, Span] = {}
        self._last_block = ""
        self._names: list[str] = []
        self._ends: dict[str, tuple[Span, Span]] = {}
        """Each condition's first and latest span, which outlast `forget_before`."""
        self._too_many = False
        self._texts: dict[str, float] = {}
        """The last time of each of the first few texts."""
        self._frequent: set[str] = set()

    @property
    def names(self) -> list[str]:
        """The conditions that have begun: the named ones in order, then the others as they came.

        One that covers all the others comes last, so that it is not their baseline.
        """
        first = [name for name in self._named.values() if name in self._names]
        others = [name for name in self._names if name not in first]
        return first + sorted(others, key=self._covers_others)

    def in_order(self, conditions: Iterable[ConditionSums]) -> tuple[ConditionSums, ...]:
        """Give the sums of those conditions that have any signal, the baseline's first."""
        by_name = {sums.name: sums for sums in conditions if sums.updates}
        return tuple(
            replace(by_name[name], covers_others=self._covers_others(name))
            for name in self.names
            if name in by_name
        )

    def mark(self, marker: Marker) -> None:
        """Begin or end the spans that this marker calls for."""
        text = marker.text.strip()
        time_s = marker.time_s
        if marker.is_of_blocks:
            self._mark_block(marker)
            return
        name = self._named.get(text.casefold())
        if marker.duration_s >= LEAST_ANNOTATION_S and not is_bad(text):
            if name:
                self._switch(_MARKERS, "", time_s)
            self._begin(name or text, time_s, time_s + marker.duration_s)
        elif name or marker.typed:
            self._switch(_MARKERS, name or text, time_s)
        if text in self._texts or len(self._texts) < _MOST_TEXTS:
            if time_s - self._texts.get(text, -math.inf) < LEAST_ANNOTATION_S:
                self._frequent.add(text)
            self._texts[text] = time_s

    def at(self, time_s: float) -> list[Span]:
        """Give each condition's oldest span that holds the middle of the update ending here."""
        middle_s = middle_of(time_s)
        found = {}
        for span in reversed(self._spans):
            if span.start_s <= middle_s < span.end_s:
                found[span.name] = span
        return list(found.values())

    def of(self, name: str) -> list[tuple[float, float]]:
        """Give the starts and ends of one condition's spans. In an overlap, the oldest holds."""
        found = []
        reached_s = -math.inf
        for span in (span for span in self._spans if span.name == name):
            if span.end_s > (start_s := max(span.start_s, reached_s)):
                found.append((start_s, reached_s := span.end_s))
        return found

    def touching(self, first_s: float, last_s: float) -> set[str]:
        """Name the conditions that hold at some time from `first_s` to `last_s`."""
        return {s.name for s in self._spans if s.start_s <= last_s and s.end_s > first_s}

    def forget_before(self, time_s: float) -> None:
        """Drop the spans that have ended by this time. `of` gives the rest as it did before."""
        kept = []
        reached_s: dict[str, float] = {}
        for span in self._spans:
            span.start_s = max(span.start_s, reached_s.get(span.name, -math.inf))
            if span.end_s > time_s:
                kept.append(span)
            else:
                reached_s[span.name] = max(span.end_s, reached_s.get(span.name, -math.inf))
        self._spans = kept

    @property
    def suggested(self) -> Names:
        """Marker texts that look like conditions, being few and far apart, if none are compared."""
        if self._named or len(self._names) > 1:
            return ()
        rare = [
            text
            for text in self._texts
            if text and text not in self._frequent and "," not in text
            if not is_bad(text)
        ]
        times_s = sorted(self._texts[text] for text in rare)
        apart = all(b - a >= LEAST_ANNOTATION_S - 0.1 for a, b in pairwise(times_s))
        return tuple(rare) if apart and 2 <= len(rare) <= _MOST_SUGGESTED else ()

    @property
    def warnings(self) -> Iterator[str]:
        if absent := [name for name in self._named.values() if name not in self._names]:
            exist = listed([plain(text) for text in self._texts], 12)
            there = f"The markers are {exist}." if exist else "There are no markers."
            yield f"No marker begins the condition {joined([plain(n) for n in absent])}. {there}"
        if self._too_many:
            yield f"Only the first {MOST_CONDITIONS} conditions count. Choose with --conditions."
        if suggested := self.suggested:
            flag = f'--conditions "{plain(",".join(suggested))}"'
            yield f"Some markers look like conditions. To compare them, give {flag}."

    def _covers_others(self, name: str) -> bool:
        """Tell whether all other conditions lie within this one's only span, and it is unnamed."""
        cover, latest = self._ends[name]
        if cover is not latest or name in self._named.values() or len(self._names) < 2:
            return False
        for first, last in (ends for other, ends in self._ends.items() if other != name):
            end_s = last.end_s
            if end_s == math.inf:  # it lasts as long as the signal, whose end is not known here
                if len(self._names) == 2 and cover.end_s < math.inf:
                    return False
                end_s = last.start_s + 1
            shared_s = min(end_s, cover.end_s) - max(first.start_s, cover.start_s)
            length_s = end_s - first.start_s
            if shared_s < _COVERED_SHARE * length_s or length_s >= cover.end_s - cover.start_s:
                return False
        return True

    def _mark_block(self, marker: Marker) -> None:
        if is_for_programs(marker):
            return
        if marker.training == TrainingEvent.RESUME:
            name = self._last_block
        elif marker.text in (TrainingEvent.PAUSE, TrainingEvent.END, GUIDE_PAUSE, GUIDE_END):
            name = ""
        else:
            name = self._last_block = self._named.get(marker.label.casefold(), marker.label)
        is_new = name not in self._names
        self._switch(_BLOCKS, name, marker.time_s)
        holding = [span.name for span in self._spans if span.end_s > marker.time_s]
        if is_new and name in self._names and self._names[0] in holding:
            self._names.insert(0, self._names.pop())  # what holds the blocks is not their baseline

    def _switch(self, kind: str, name: str, time_s: float) -> None:
        """End the span of this kind, and begin one if there is a name."""
        if span := self._open.get(kind):
            if span.name == self._spelt(name):
                return
            self._open.pop(kind).end_s = time_s
        if name and (span := self._begin(name, time_s)):
            self._open[kind] = span

    def _spelt(self, name: str) -> str:
        """Spell a name as it first came, since "Rest" and "rest" are one condition."""
        return next((known for known in self._names if known.casefold() == name.casefold()), name)

    def _begin(self, name: str, start_s: float, end_s: float = math.inf) -> Span | None:
        name = self._spelt(name)
        if name not in self._names:
            others = sum(known not in self._named.values() for known in self._names)
            if name not in self._named.values() and others >= MOST_CONDITIONS:
                self._too_many = True
                return None
            self._names.append(name)
        self._spans.append(span := Span(name, start_s, end_s))
        self._ends[name] = self._ends.get(name, (span,))[0], span
        return span
