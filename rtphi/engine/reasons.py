"""In words: why a measure is absent."""

from collections.abc import Callable, Iterable
from typing import Any

from rtphi.cleaning.faults import FLAT, diagnosis
from rtphi.common.arrays import Ints
from rtphi.common.updates import UPDATE_HZ, updates_in
from rtphi.measures.base import Measure
from rtphi.stats.sums import Sums

NO_SIGNAL = f"No usable signal: {FLAT}"


def why_absent(
    measure: Measure[Any], sums: Sums, *, has_s: float, tally: Callable[[], Ints]
) -> str:
    """Why these sums give no reading after `has_s` of signal, whose faults are in `tally`."""
    needs_s = updates_in(measure.window_s) / UPDATE_HZ
    if measure.unavailable:
        return measure.unavailable
    if sums.count and measure.empty:
        return measure.empty
    cause, is_total = diagnosis(tally(), measure.context.channels, measure.sites)
    if is_total:
        return f"No usable signal: {cause}"
    if has_s < needs_s:
        return f"Needs {needs_s:g} s of unbroken signal."
    return f"No clean {needs_s:g} s{measure.where}: {cause}"


def absence_warnings(reasons: Iterable[tuple[Measure[Any], str]]) -> list[str]:
    """One for each reason, with all the measures that it holds for."""
    absent: dict[str, list[str]] = {}
    for measure, reason in reasons:
        absent.setdefault(reason, []).append(measure.title)
    return [
        f"No {', '.join(titles)}: {reason[0].lower()}{reason[1:]}"
        for reason, titles in absent.items()
    ]
