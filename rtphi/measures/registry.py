"""The measures that rtphi computes, and their figures."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

from rtphi.errors import SettingsError
from rtphi.measures.base import Measure, MeasureContext
from rtphi.measures.figure import Figure
from rtphi.measures.quality import QualityCounts
from rtphi.measures.user import USERS, UserMeasure, listed_measures
from rtphi.settings import Names

# Each of these modules lists its classes in `MEASURES`. One may build on an earlier one.
_MODULES = ("peaks.measure", "pci.measure", "convergence.measure", "bands")

_BUILT_IN = tuple(
    made for module in _MODULES for made in import_module(f"rtphi.measures.{module}").MEASURES
)

FIRST_LABELS = (
    *("theta_hz", "alpha_hz", "ratio", "harmonic_fraction", "phi_fraction", "pci", "convergence"),
    *("clean_fraction", "harmonic_chance", "phi_chance", "pci_background"),
    *("convergence_fraction", "convergence_chance"),
)
"""The first columns of every output. Programs may rely on their order; a training's follow."""

_NOT_FIGURES = (
    "time_s condition markers feedback reward value amplitude signal format file subject columns "
    "seconds summary failed warnings"
)
_STARTS_OF_EXTRAS = (
    *("harmonic_above_fit", "phase_locking", "power_correlation_"),
    *(
        f"{kind}_{end}"
        for kind in ("frontal", "periodic")
        for end in ("pci", "theta_hz", "alpha_hz")
    ),
)


def make_measures(
    context: MeasureContext, own: Iterable[UserMeasure] | None
) -> dict[str, Measure[Any]]:
    """Make the built-in measures and then a user's for this headset, and give them by name."""
    made = [measure(context) for measure in _BUILT_IN]
    made += [measure.on(context) for measure in checked_measures(own)]
    return {measure.name: measure for measure in made}


def checked_measures(own: Iterable[UserMeasure] | None) -> tuple[UserMeasure, ...]:
    """Give a user's measures as a tuple. Raises `SettingsError` if the label of one is taken."""
    measures = listed_measures(own)
    taken = {*_NOT_FIGURES.split(), *_BUILT_IN_FIGURES}
    taken |= {figure.measure for figure in _BUILT_IN_FIGURES.values()}
    for label in (measure.name for measure in measures):
        if label in taken or label.startswith(_STARTS_OF_EXTRAS):
            raise SettingsError(f"The label {label} is taken. Give your function another name.")
        taken.add(label)
    return measures


def all_figures(own: Iterable[UserMeasure] | None = None) -> dict[str, Figure]:
    """Give the built-in figures and those of a user's measures, by label."""
    return _BUILT_IN_FIGURES | figures_of(checked_measures(own))


def figures_of(measures: Iterable[Any]) -> dict[str, Figure]:
    """Give the figures of these measures by label, each with the name of its measure filled in."""
    return {
        figure.label: replace(figure, measure=measure.name, family=figure.family or measure.name)
        for measure in measures
        for figure in measure.figures
    }


def sites_setting(label: str) -> str:
    """Name the setting that says over which sites a figure is pooled; empty if there is none."""
    return _BUILT_IN_FIGURES[label].sites_setting if label in _BUILT_IN_FIGURES else ""


def published_labels(figures: Mapping[str, Figure], extras: Iterable[str] = ()) -> Names:
    """Give the labels in the order of every output. `extras` are those that a training adds."""
    ordered = sorted(
        figures.values(), key=lambda figure: (figure.family == USERS, not figure.shown)
    )
    later = (figure.label for figure in ordered if figure.published)
    return tuple(dict.fromkeys((*FIRST_LABELS, *extras, *later)))


_BUILT_IN_FIGURES = figures_of((QualityCounts, *_BUILT_IN))
