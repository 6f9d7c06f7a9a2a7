"""The figures that a study takes from each recording's measures and further analyses."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from rtphi.measures.figure import Figure, column
from rtphi.measures.peaks.phase_locking import POWER_PAIRS_HZ
from rtphi.measures.registry import all_figures
from rtphi.measures.user import UserMeasure
from rtphi.report.extras import Extras
from rtphi.results.summary import Summary

EXTRAS = "extras"
"""The family of the figures that only --extras and --report add."""

_FINER = {".0%": ".2%", ".1%": ".2%", ".1f": ".2f", "+.2f": ".2f"}


def _extra(
    label: str, title: str, path: str, form: str, chance: str = "chance", **options: Any
) -> tuple[Figure, Figure]:
    """Make two figures for the estimate at `path` in `Extras`: its value and its chance level."""
    level = f"{label}_{chance}"
    return (
        column(label, title, _path_reader(f"{path}.value"), form, chance=level, **options),
        column(level, f"{title}, {chance}", _path_reader(f"{path}.chance"), form),
    )


def _path_reader(path: str) -> Callable[[Extras], Any]:
    """Make a function that reads a dotted path from `Extras`. Steps in brackets are keys."""

    def get(found: Any) -> Any:
        for key, name in re.findall(r"\[(.*?)\]|(\w+)", path):
            found = found and (found.get(key) if key else getattr(found, name))
        return None if found == {} else found

    return get


def _locking_excess(extras: Extras) -> float | None:
    locking = extras.phase_locking
    return locking.estimate.value - locking.estimate.chance if locking else None


def _pci_variant(name: str, title: str, path: str) -> Iterator[Figure]:
    yield from _extra(f"{name}_pci", title, f"{path}.estimate", ".2f", "background", compared=True)
    for band in ("theta", "alpha"):
        yield column(
            f"{name}_{band}_hz", f"{title}, {band}", _path_reader(f"{path}.{band}_centroid_hz")
        )


_PAIRS = [f"{low_hz:g}/{high_hz:g}" for low_hz, high_hz in POWER_PAIRS_HZ]
_OF_EXTRAS = (
    *_extra(
        "harmonic_above_fit",
        "Harmonic above the 1/f fit",
        "peaks_above_fit.harmonic",
        ".1%",
        compared=True,
    ),
    *_extra("phase_locking", "2:1 phase locking", "phase_locking.estimate", ".3f", compared=True),
    *(
        figure
        for hz in _PAIRS
        for figure in _extra(
            f"power_correlation_{hz}",
            f"Power correlation, {hz} Hz",
            f"power_correlations[{hz}].estimate",
            ".3f",
        )
    ),
    column(
        "phase_locking_excess", "Locking minus its chance", _locking_excess, ".3f", compared=True
    ),
    *_pci_variant("frontal", "Frontal-theta PCI", "frontal_pci"),
    *_pci_variant("periodic", "Aperiodic-corrected PCI", "periodic_pci.figures"),
)


def study_figures(measures: Iterable[UserMeasure]) -> dict[str, Figure]:
    """Return every figure of a study by label, with one more digit than the window shows."""
    extras = {figure.label: replace(figure, family=EXTRAS) for figure in _OF_EXTRAS}
    figures = all_figures(measures) | extras
    return {label: replace(f, form=_FINER.get(f.form, f.form)) for label, f in figures.items()}


def values_of(summary: Summary, extras: Extras | None) -> dict[str, float]:
    """Return one recording's figure values by label, leaving out those that are absent."""
    values: dict[str, float | None] = {"seconds": summary.source.seconds}
    for label, figure in summary.setup.figures.items():
        values[label] = figure.overall(summary.readings.get(figure.measure), summary.focus)
    values |= {figure.label: figure.number(extras, 0) for figure in _OF_EXTRAS}
    return {label: value for label, value in values.items() if value is not None}
