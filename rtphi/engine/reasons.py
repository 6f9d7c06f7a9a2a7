"""Explains to the user why a measure has no reading."""

from collections.abc import Callable, Iterable
from typing import Any

from rtphi.cleaning.faults import diagnosis
from rtphi.common.arrays import Ints
from rtphi.common.updates import UPDATE_HZ
from rtphi.measures.base import Measure
from rtphi.results.setup import Setup
from rtphi.stats.sums import Sums


def why_absent(
    setup: Setup, name: str, sums: Sums, *, has_s: float, tally: Callable[[], Ints]
) -> str:
    """Say why a measure's sums give no reading after `has_s` of signal with this fault tally."""
    measure, section = setup.measures[name], setup.sections[name]
    needs_s = measure.timing.window_updates / UPDATE_HZ
    if measure.unavailable:
        return measure.unavailable
    if sums.count and section.why_no_reading:
        return section.why_no_reading
    cause, is_total = diagnosis(tally(), setup.channels, measure.sites)
    if is_total:
        return f"No usable signal: {cause}"
    if has_s < needs_s:
        return f"Needs {needs_s:g} s of unbroken signal."
    return f"No clean {needs_s:g} s{section.where}: {cause}"


def absence_warnings(reasons: Iterable[tuple[Measure[Any], str]]) -> list[str]:
    """Make one warning for each distinct reason, naming all the measures that it holds for."""
    absent: dict[str, list[str]] = {}
    for measure, reason in reasons:
        absent.setdefault(reason, []).append(measure.title)
    return [
        f"No {', '.join(titles)}: {reason[0].lower()}{reason[1:]}"
        for reason, titles in absent.items()
    ]
