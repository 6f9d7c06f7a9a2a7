"""Finds the gaps and the repeats among a file's events, and attaches events to chunks."""

import math
import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence

from rtphi.common.markers import is_bad
from rtphi.common.words import listed, plain
from rtphi.sources.base import Chunk, Event

GAP_MARK = "BAD_ACQ_SKIP"
"""MNE neither filters nor cuts epochs across an annotation that starts with this."""
SIMULATED_MARK = "rtphi-simulated"
"""An annotation in an exported file, so that simulated EEG stays labelled."""

UNKNOWN_GAP_S = 1.0
"""The length assumed for a gap that a file marks but does not measure."""

_GAP = re.compile(rf"{GAP_MARK} (\d{{1,10}}\.\d+) s")
_BRAINVISION_TYPE = re.compile("^(Stimulus|Response|Comment|New Segment)/")
_LOST_SAMPLES = re.compile(r"(lost|dropped|missing)samples|samples(lost|dropped|missing)")
"""The letters of a text that counts lost samples, wherever it has the number."""
_CUT = re.compile(r"boundary|-99(\.0*)?", re.IGNORECASE)
"""EEGLAB's event where samples were removed. Its duration is theirs."""
_JOIN = re.compile(r"(edge|bad)[ _]boundary|new segment(/.*)?|32766", re.IGNORECASE)
"""Where parts meet, as MNE, BrainVision and GDF mark it."""


def gap_text(lost_s: float) -> str:
    """Make the annotation that stands for a gap, for formats whose samples cannot have one."""
    return f"{GAP_MARK} {lost_s:.6f} s"


def gap_length_s(text: str, duration_s: float, rate_hz: float) -> float | None:
    """Return the seconds of the gap that an annotation marks: NaN if unknown, None if no gap."""
    text = text.strip()
    if own := _GAP.fullmatch(text):
        return float(own[1])
    bare = _BRAINVISION_TYPE.sub("", text)
    number = re.search(r"\d{1,10}", bare)
    if number and _LOST_SAMPLES.fullmatch(re.sub("[^a-z]", "", bare.casefold())):
        return int(number[0]) / rate_hz or None
    if _CUT.fullmatch(bare):
        return duration_s if duration_s * rate_hz > 1 else math.nan
    return math.nan if _JOIN.fullmatch(text) else None


def gaps_of(marked: Iterable[tuple[int, float]], count: int, notes: list[str]) -> dict[int, float]:
    """Map each sample after a marked gap to the seconds lost, and warn of unknown lengths."""
    gaps: dict[int, float] = {}
    for sample, lost_s in marked:
        if 0 < sample < count and not gaps.get(sample, math.nan) >= 0:
            gaps[sample] = lost_s
    if unknown := [sample for sample, lost_s in gaps.items() if math.isnan(lost_s)]:
        notes.append(
            f"The file is joined from {len(unknown) + 1} parts. The time between them "
            f"is unknown, and is taken as {UNKNOWN_GAP_S:g} s."
        )
    return gaps | dict.fromkeys(unknown, UNKNOWN_GAP_S)


def counted_once(
    named: Sequence[Event], coded: Mapping[str, list[Event]], within_s: float, notes: list[str]
) -> list[Event]:
    """Join a file's `named` events and the codes of each trigger channel, without the repeats.

    A code repeats an event at its time that has the same number. A whole channel does if each of
    its codes comes with a name, or if it is one line of a channel that has the whole code.
    """
    events = sorted(named, key=lambda event: event.stamp)
    repeating = []
    for label in sorted(coded, key=lambda label: -len({event.text for event in coded[label]})):
        codes = coded[label]
        twins = [_texts_near(events, code.stamp, within_s) for code in codes]
        new = [
            code
            for code, texts in zip(codes, twins, strict=True)
            if not any(code.text in (text, *re.findall(r"[1-9]\d*", text)) for text in texts)
        ]
        is_one_line = len({code.text for code in codes}) == 1
        if new and all(any(is_one_line or not t.isdigit() for t in texts) for texts in twins):
            repeating.append(plain(label))
        else:
            events = sorted((*events, *new), key=lambda event: event.stamp)
    if repeating:
        notes.append(f"The codes of {listed(repeating)} repeat other markers, which count once.")
    return events


def is_copy(events: Sequence[Event], others: Sequence[Event], within_s: float) -> bool:
    """Tell whether each of the events is among the `others` too, at about its time."""
    others = sorted(others, key=lambda event: event.stamp)
    return all(event.text in _texts_near(others, event.stamp, within_s) for event in events)


def _texts_near(events: Sequence[Event], stamp: float, within_s: float) -> list[str]:
    first = bisect_left(events, stamp - within_s, key=lambda event: event.stamp)
    near = events[first : first + 8]
    return [e.text for e in near if e.stamp <= stamp + within_s and not is_bad(e.text)]


def with_events(chunks: Iterable[Chunk], events: Sequence[Event], since: float) -> Iterator[Chunk]:
    """Add each of the sorted events from stamp `since` on to the chunk that it falls in."""

    def holding(chunk: Chunk, more: Sequence[Event]) -> Chunk:
        held = sorted((*chunk.events, *more), key=lambda event: event.stamp)
        return Chunk(chunk.samples, chunk.stamps, tuple(held))

    given = bisect_left(events, since, key=lambda event: event.stamp)
    last = None
    for chunk in chunks:
        if last is not None:
            due = bisect_left(events, chunk.stamps[0], lo=given, key=lambda event: event.stamp)
            yield holding(last, events[given:due])
            given = due
        last = chunk
    if last is not None:
        yield holding(last, events[given:])


def from_stamp(chunks: Iterable[Chunk], since: float) -> Iterator[Chunk]:
    """Yield the chunks from the first sample that is stamped `since` or later."""
    chunks = iter(chunks)
    for chunk in chunks:
        if (due := chunk.stamps >= since).any():
            first = int(due.argmax())
            yield Chunk(chunk.samples[first:], chunk.stamps[first:])
            break
    yield from chunks
