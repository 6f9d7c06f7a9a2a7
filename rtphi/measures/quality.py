"""Reads the cleaner's summed counts: how much signal was clean, and which channels were bad."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from rtphi.cleaning.faults import (
    PAUSE_S,
    FaultCount,
    dead_in_words,
    lost_in_words,
    lost_share,
    railed_in_words,
    unused_in,
)
from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.common.updates import UPDATE_HZ
from rtphi.common.words import count, listed
from rtphi.measures.base import (
    MeasureContext,
    SummarySection,
    SumsReader,
    Timing,
)
from rtphi.measures.figure import PAPERS, Figure
from rtphi.settings import Names
from rtphi.stats.sums import Sums

QUALITY = "quality"
"""The key of the signal's quality among the readings and the sums of the measures."""

_LISTED_BAD_SHARE = 0.2
_REPORTED_LOST_SHARE = 0.01
_FEW_BREAKS = 3
"""Up to this many breaks are pauses, outages or padding at the end, and no sign of a poor link."""
_REPORTED_RAILED_SHARE = 0.05
_LEAST_WATCHED_SHARE = 0.25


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
    """The cleaner's summed counts, as (`FaultCount`, channels)."""

    @property
    def has_marks(self) -> bool:
        """Whether any signal was left out for being marked as bad."""
        return bool(self.tally[FaultCount.MARKED].any())

    @property
    def blinks_per_min(self) -> float | None:
        """The rate of blinks while any channel could show one; None if that was hardly ever."""
        watched, blinks = self.tally[[FaultCount.WATCHED, FaultCount.BLINKS], 0].tolist()
        is_enough = watched > _LEAST_WATCHED_SHARE * self.tally[FaultCount.WINDOWS, 0]
        return 60 * UPDATE_HZ * blinks / watched if is_enough else None


class _QualitySection(SummarySection["QualityCounts"]):
    """What the summary says of the clean share, the bad channels and the lost samples."""

    has_json = True

    def caveats(self, reading: QualitySummary) -> Iterator[str]:
        tally = reading.tally
        unused = reading.unused_channels
        is_marked = self.context.marked
        if marked := _names(self.context.channels, is_marked):
            yield f"Marked as bad, and left out throughout: {listed(marked, 12)}."
        if (marked_s := tally[FaultCount.MARKED, ~is_marked] / UPDATE_HZ).any():
            yield _marked_in_words(marked_s, _names(self.context.channels, ~is_marked))
        if not reading.clean_fraction:
            return  # the reason for each absent measure says the rest
        if unused:
            dead = dead_in_words(tally[:, unused_in(tally)])
            yield f"Unused inputs, {dead} throughout, and left out: {listed(unused, 12)}."
        if bad := [name for name in reading.bad_channels if name not in unused + marked]:
            yield f"Flat, missing or noisy, and left out while so: {listed(bad, 12)}."
        often_railed = _names(
            self.context.channels,
            tally[FaultCount.RAILED] > _REPORTED_RAILED_SHARE * tally[FaultCount.WINDOWS],
        )
        if railed := [name for name in often_railed if name not in unused]:
            yield f"Often {railed_in_words(railed)}"
        breaks = tally[FaultCount.BREAKS][~unused_in(tally)]
        if reading.lost_fraction >= _REPORTED_LOST_SHARE and (breaks > _FEW_BREAKS).any():
            yield lost_in_words(reading.lost_fraction)
        if pauses := int(tally[FaultCount.PAUSES, 0]):
            yield (
                f"The signal has {count(pauses, 'pause')} of {PAUSE_S:g} s or more, where the "
                "recording or the connection stopped."
            )

    def to_dict(self, reading: QualitySummary) -> dict[str, Any]:
        return {
            "clean_fraction": reading.clean_fraction,
            "bad_channels": [*reading.bad_channels],
            "lost_fraction": reading.lost_fraction,
            "unused_channels": [*reading.unused_channels],
            "clean_fraction_in_use": reading.clean_fraction_in_use,
        }

    def rows(self, reading: QualitySummary, focus: int) -> Iterator[tuple[str, str]]:
        if reading.clean_fraction_in_use is not None:
            in_use = len(self.context.channels) - len(reading.unused_channels)
            of_rest = (
                f" of the {count(in_use, 'channel')} in use" if reading.unused_channels else ""
            )
            yield "Clean", f"{reading.clean_fraction_in_use:.0%} of windows{of_rest}"


class QualityCounts(SumsReader[QualitySummary]):
    """Gives the clean share as a figure. It is no measure: the cleaner does the counting."""

    name = QUALITY
    title = "signal quality"
    timing = Timing(window_s=1 / UPDATE_HZ)
    section = _QualitySection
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
            family=PAPERS,
        ),
    )

    def __init__(self, context: MeasureContext) -> None:
        self._channels = context.channels

    def read(self, sums: Sums) -> QualitySummary:
        """Summarise the signal's quality. Unlike a measure's `read`, this accepts empty sums."""
        nothing = np.zeros((len(FaultCount), len(self._channels)), int)
        tally = sums.totals[0].copy() if sums.count else nothing
        if not (windows := tally[FaultCount.WINDOWS]).any():
            return QualitySummary(None, (), np.zeros(len(windows)), (), None, 0.0, nothing)
        clean = tally[FaultCount.CLEAN] / windows
        unused = unused_in(tally)
        return QualitySummary(
            clean_fraction=float(clean.mean()),
            bad_channels=_names(
                self._channels, tally[FaultCount.BAD] > _LISTED_BAD_SHARE * windows
            ),
            channel_clean_fraction=clean,
            unused_channels=_names(self._channels, unused),
            clean_fraction_in_use=float(clean[~unused].mean()),
            lost_fraction=lost_share(tally),
            tally=tally,
        )


def _names(channels: Names, chosen: Bools) -> Names:
    return tuple(channels[index] for index in np.flatnonzero(chosen))


def _marked_in_words(marked_s: Floats, names: Names) -> str:
    least_s = marked_s.min()
    parts = [f"{least_s:.1f} s of the signal"] if least_s else []
    if (more := marked_s > least_s).any():
        at = listed(np.compress(more, names).tolist())
        parts.append(f"up to {marked_s.max():.1f} s at {at}")
    return f"Marked as bad, and left out: {', and '.join(parts)}."


def quality_only(by_measure: Mapping[str, Any]) -> dict[str, Any]:
    """Keep the signal's quality alone, which is all that may stay where measures are withheld."""
    return {name: value for name, value in by_measure.items() if name == QUALITY}
