"""How much of the signal is clean, and which channels are bad."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from operator import attrgetter
from typing import Any

import numpy as np

from rtphi.cleaning.faults import (
    FaultCount,
    dead_in_words,
    lost_in_words,
    lost_share,
    railed_in_words,
    unused_in,
)
from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.common.updates import UPDATE_HZ, updates_in
from rtphi.common.words import count, listed
from rtphi.measures.base import PAPERS, Measure, MeasureContext, RollingState, Signal, StepResult
from rtphi.measures.figure import Figure
from rtphi.settings import Names
from rtphi.stats.sums import Sums

_LISTED_BAD_SHARE = 0.2
_TOLD_LOST_SHARE = 0.01
_FEW_BREAKS = 3
"""So few are pauses, outages or padding at the end, and no sign of a poor link."""
_TOLD_RAILED_SHARE = 0.05


class ChannelState(IntEnum):
    """Whether a channel is in use, and if not, why."""

    GOOD = 0
    FLAT = 1
    NOISY = 2
    MISSING = 3
    """NaN, or at the rails."""
    MARKED = 4
    """As bad, by the user or in the file."""


@dataclass(frozen=True, slots=True, eq=False)
class QualityReading:
    """Signal quality now. Each array has one entry a channel."""

    states: Ints
    """`ChannelState` values."""
    clean: Bools
    """The channel is good, and its latest peak window has no artefact, loss or gap."""
    noise_uv: Floats
    """The SD outside the alpha band, over the last few seconds."""
    unused: Bools
    """Dead from the start, as an input with no electrode is."""
    lost_fraction: float
    """The share of the last few seconds' samples that was lost to gaps or filled packets."""

    @property
    def clean_fraction(self) -> float:
        return np.count_nonzero(self.clean) / len(self.clean)

    @property
    def clean_fraction_in_use(self) -> float:
        return np.count_nonzero(self.clean) / np.count_nonzero(~self.unused)


@dataclass(frozen=True, eq=False)
class QualitySummary:
    """How much of the signal was used."""

    clean_fraction: float | None
    """The share of all channels' peak windows that were clean; None before the first window."""
    bad_channels: Names
    channel_clean_fraction: Floats
    unused_channels: Names
    clean_fraction_in_use: float | None
    lost_fraction: float
    """The share of the samples in use that was lost to gaps or filled packets."""
    tally: Ints
    """By `FaultCount`."""

    @property
    def has_marks(self) -> bool:
        """Whether any signal was left out for being marked as bad."""
        return bool(self.tally[FaultCount.MARKED].any())


class Quality(Measure[QualitySummary]):
    """Counts each channel's clean windows and bad ones. Every frame has a reading of it."""

    name, title, family = "quality", "signal quality", PAPERS
    in_json, gives_away = True, False
    window_s = 1 / UPDATE_HZ
    figures = (
        Figure(
            "clean_fraction",
            "Clean share",
            attrgetter("clean_fraction"),
            form=".0%",
            help="The share of the channels whose latest window is clean.",
            shown=False,
            limits=(0, 1),
            least_sd=0.02,
        ),
    )

    def __init__(self, context: MeasureContext) -> None:
        super().__init__(context)
        self._updates = updates_in(context.settings.peak_window_s)
        tally = np.zeros((len(FaultCount), len(context.channels)), int)
        self.before_any = QualitySummary(None, (), np.zeros(tally.shape[1]), (), None, 0.0, tally)

    def step(self, signal: Signal) -> StepResult:
        clean, (tally, unused, lost) = signal.clean(self._updates), signal.health
        tally = tally.copy()
        tally[0] = clean  # Row.CLEAN, whose look-up would cost more than the copy
        if signal.updates < self._updates:
            tally[: FaultCount.LOST] = 0
        return StepResult(
            (tally,), QualityReading(signal.states, clean, signal.noise_uv, unused, lost)
        )

    def read(self, sums: Sums) -> QualitySummary | None:
        tally = sums.totals[0].copy()
        if not (windows := tally[FaultCount.WINDOWS]).any():
            return self.before_any
        clean, unused = tally[FaultCount.CLEAN] / windows, unused_in(tally)
        return QualitySummary(
            clean_fraction=float(clean.mean()),
            bad_channels=self._names(tally[FaultCount.BAD] > _LISTED_BAD_SHARE * windows),
            channel_clean_fraction=clean,
            unused_channels=self._names(unused),
            clean_fraction_in_use=float(clean[~unused].mean()),
            lost_fraction=lost_share(tally),
            tally=tally,
        )

    def current(self, now: RollingState, focus: int) -> Any:
        return now.window and now.window.detail

    def caveats(self, reading: QualitySummary) -> Iterator[str]:
        tally, unused = reading.tally, reading.unused_channels
        is_marked = self.context.marked
        if marked := self._names(is_marked):
            yield f"Marked as bad, and left out throughout: {listed(marked, 12)}."
        if (marked_s := tally[FaultCount.MARKED, ~is_marked] / UPDATE_HZ).any():
            yield _marked_in_words(marked_s, self._names(~is_marked))
        if not reading.clean_fraction:
            return  # the reason for each absent measure says the rest
        if unused:
            dead = dead_in_words(tally[:, unused_in(tally)])
            yield f"Unused inputs, {dead} throughout, and left out: {listed(unused, 12)}."
        if bad := [name for name in reading.bad_channels if name not in unused + marked]:
            yield f"Flat, missing or noisy, and left out while so: {listed(bad, 12)}."
        often_railed = self._names(
            tally[FaultCount.RAILED] > _TOLD_RAILED_SHARE * tally[FaultCount.WINDOWS]
        )
        if railed := [name for name in often_railed if name not in unused]:
            yield f"Often {railed_in_words(railed)}"
        breaks = tally[FaultCount.BREAKS][~unused_in(tally)]
        if reading.lost_fraction >= _TOLD_LOST_SHARE and (breaks > _FEW_BREAKS).any():
            yield lost_in_words(reading.lost_fraction)

    def to_dict(self, reading: QualitySummary) -> dict[str, Any]:
        return {
            "clean_fraction": reading.clean_fraction,
            "bad_channels": [*reading.bad_channels],
            "lost_fraction": reading.lost_fraction,
            "unused_channels": [*reading.unused_channels],
            "clean_fraction_in_use": reading.clean_fraction_in_use,
        }

    def describe(self, reading: QualitySummary, focus: int) -> Iterator[tuple[str, str]]:
        if reading.clean_fraction_in_use is not None:
            in_use = len(self.context.channels) - len(reading.unused_channels)
            of_rest = f" of the {count(in_use, 'channel')} in use" * bool(reading.unused_channels)
            yield "Clean", f"{reading.clean_fraction_in_use:.0%} of windows{of_rest}"

    def _names(self, chosen: Bools) -> Names:
        return tuple(self.context.channels[index] for index in np.flatnonzero(chosen))


def _marked_in_words(marked_s: Floats, names: Names) -> str:
    least_s = marked_s.min()
    parts = [f"{least_s:.1f} s of the signal"] * bool(least_s)
    if (more := marked_s > least_s).any():
        at = listed(np.compress(more, names).tolist())
        parts.append(f"up to {marked_s.max():.1f} s at {at}")
    return f"Marked as bad, and left out: {', and '.join(parts)}."


MEASURES = (Quality,)
