"""Markers that come as numbers, in a trigger channel or a stream of their own, live or stored."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtphi.common.arrays import Floats
from rtphi.sources.base import Chunk, Event, Header
from rtphi.sources.devices import is_openbci_gui

MAX_TRIGGERS = 100_000
TRIAL_SAMPLES = 128
"""A channel's first codes wait this long, until it has shown whether it is analogue."""
BRIEF_SAMPLES = 16
LEAST_PAUSE_S = 0.06

_TRIGGER = re.compile(
    r"(eeg|hardware)?"
    r"(status|trig(ger)?s?|trg|ttl|din|digital|stim?|stimulus|events?|markers?|button){1,2}"
    r"(value|int|code|in|input|hardware|channel|line|port){0,3}\d*"
)
"""A word for markers, with any words that only say how they come."""
_MARKER_KINDS = re.compile(r"mark|trig|event|stim|annot", re.IGNORECASE)
_PLAYED = re.compile(r"rtphi-[0-9a-f]{8}")


def is_trigger(label: str) -> bool:
    """Whether a channel of this label holds marker codes."""
    return bool(_TRIGGER.fullmatch(re.sub(r"[\W_]", "", label.casefold())))


def holds_markers(name: str, kind: str, source_id: str, channel_count: int) -> bool:
    """Whether a stream of numbers is one of markers. The OpenBCI GUI types them as EEG."""
    if "eeg" in kind.casefold():
        return channel_count == 1 and (is_openbci_gui(name, source_id) or "mark" in name.casefold())
    return bool(_MARKER_KINDS.search(kind))


class Triggers:
    """Collects the samples at which a trigger channel takes a new code other than its rest.

    With `pause_s` the values are a marker stream's, at their stamps. Some of those state a rate
    and yet send only their events, so a code after so long a pause is always new.
    """

    def __init__(self, label: str, pause_s: float = 0.0) -> None:
        self._label = label
        self._pause_s = pause_s
        self._is_biosemi = label.casefold() in ("status", "trig1")
        self._found: list[tuple[float, str]] = []
        self._trial: Floats | None = None if pause_s else np.zeros((2, 0))
        self._previous = self._previous_place = 0.0
        self._rest = self._count = self._changed_at = self._restless = self._codes = 0

    def push(self, codes: Floats, places: Floats | None = None) -> list[tuple[float, str]]:
        """Add the channel's next values. Return each new code with its place or sample number."""
        codes = np.where(np.abs(codes) < 2**53, codes, 0.0)
        if self._is_biosemi:  # above the 16 trigger lines is the amplifier's own state
            codes = codes % 2**16
        if places is None:
            places = np.arange(self._count, self._count + len(codes), dtype=float)
        self._count += len(codes)
        if self._trial is None:
            return self._take(codes, places)
        self._trial = np.hstack([self._trial, [codes, places]])
        return self._end_trial() if self._count >= TRIAL_SAMPLES else []

    def found(self) -> list[tuple[float, str]]:
        """Return every code with its place, at the end; none if the channel is analogue."""
        self._end_trial()
        return [] if self.warnings else self._found

    @property
    def warnings(self) -> list[str]:
        """A warning if the channel changes too often to hold markers; else empty."""
        if self._restless > max(8, self._count / 50) or self._codes > max(100, self._count / 4):
            return [f"{self._label} changes too often to hold markers, so it gives none."]
        return []

    def _end_trial(self) -> list[tuple[float, str]]:
        trial, self._trial = self._trial, None
        if trial is None:
            return []
        codes, places = trial
        if len(codes) > 1 and codes[1] == codes[0]:  # a single code there is a marker
            self._previous = codes[0]
            # Lines that nothing drives rest high. A few bits are rather a code that is held.
            if int(codes[0]).bit_count() >= (3 if self._is_biosemi else 8):
                self._rest = int(codes[0])
        return self._take(codes, places)

    def _take(self, codes: Floats, places: Floats) -> list[tuple[float, str]]:
        if not len(codes):
            return []
        before = np.concatenate([[self._previous], codes[:-1]])
        paused = np.diff(places, prepend=self._previous_place) > (self._pause_s or np.inf)
        before[paused] = 0
        self._previous, self._previous_place = codes[-1], places[-1]
        if not len(changes := np.flatnonzero(codes != before)):
            return []
        # An analogue signal soon moves on from each value, and not to 0.
        numbers = changes + self._count - len(codes)
        brief = np.diff(numbers, prepend=self._changed_at) < BRIEF_SAMPLES
        moves_on = (before[changes] * codes[changes] != 0) | (codes[changes] < 0)
        self._restless += int(np.count_nonzero(brief & moves_on & ~paused[changes]))
        self._codes += int(np.count_nonzero(codes[changes] * ~paused[changes]))
        self._changed_at = numbers[-1]
        if self.warnings:
            return []
        new = [(float(places[at]), text) for at in changes if (text := self._text(codes[at]))]
        self._found += new[: MAX_TRIGGERS - len(self._found)]
        return new

    def _text(self, code: float) -> str:
        if not code:
            self._rest = 0  # so those lines are driven after all
        elif self._rest and int(code) & self._rest == self._rest:
            code -= self._rest
        return f"{code:.12g}" if code else ""


class TriggerChannels:
    """Turns the codes in a stream's trigger channels into events.

    A stream from `rtphi play` is skipped: it sends its file's triggers as markers already.
    """

    def __init__(self, header: Header) -> None:
        self.by_column = {
            column: Triggers(channel.label)
            for column, channel in enumerate(header.channels)
            if is_trigger(channel.label) or channel.kind.casefold() == "stim"
            if not _PLAYED.fullmatch(header.source_id)
        }

    def push(self, chunk: Chunk) -> tuple[Event, ...]:
        """Add a chunk, and return the new markers in its trigger channels."""
        return tuple(
            Event(*mark)
            for column, triggers in self.by_column.items()
            for mark in triggers.push(chunk.samples[:, column].astype(float), chunk.stamps)
        )

    def found(self) -> list[Event]:
        """Return every marker of every trigger channel, at the end of the signal."""
        return [Event(*mark) for triggers in self.by_column.values() for mark in triggers.found()]

    @property
    def warnings(self) -> list[str]:
        return [warning for triggers in self.by_column.values() for warning in triggers.warnings]


class MarkerCodes:
    """Turns a marker stream's numbers into texts. A stream with a rate sends 0 between markers."""

    def __init__(self, name: str, rate_hz: float) -> None:
        self.triggers = Triggers(name, max(LEAST_PAUSE_S, 1.5 / (rate_hz or 1)))
        self._has_rate = rate_hz > 0

    def push(self, samples: NDArray[Any], stamps: Floats) -> list[tuple[float, str]]:
        """Return the stamp and the text of each marker among these (samples, channels)."""
        if self._has_rate:
            return self.triggers.push(samples[:, 0].astype(float), stamps)
        texts = (", ".join(f"{code:.15g}" for code in codes) for codes in samples.tolist())
        return list(zip(stamps.tolist(), texts, strict=True))
