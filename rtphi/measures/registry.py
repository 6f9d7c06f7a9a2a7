"""The measures that rtphi computes, and their figures."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from importlib import import_module

from rtphi.errors import SettingsError
from rtphi.measures.base import MeasureFactory
from rtphi.measures.figure import Figure
from rtphi.measures.user import USERS, UserMeasure, listed_measures
from rtphi.settings import Names

# Each of these modules has `MEASURES`. A measure may build on one that comes before it.
_MODULES = ("peaks.measure", "pci.measure", "convergence.measure", "bands")

BUILT_IN: tuple[MeasureFactory, ...] = tuple(
    kind for module in _MODULES for kind in import_module(f"rtphi.measures.{module}").MEASURES
)

FIRST_LABELS = (
    *("theta_hz", "alpha_hz", "ratio", "harmonic_fraction", "phi_fraction", "pci", "convergence"),
    *("clean_fraction", "harmonic_chance", "phi_chance", "pci_background"),
    *("convergence_fraction", "convergence_chance"),
)
"""Programs may rely on the places of these, and of a training's right after them."""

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


def kinds_with(measures: Iterable[UserMeasure] | None) -> tuple[MeasureFactory, ...]:
    """The built-in measures, then a user's. Raises `SettingsError` if a label is taken."""
    kinds = list(BUILT_IN)
    for own in listed_measures(measures):
        label = own.name
        taken = {*_NOT_FIGURES.split(), *figures_of(kinds), *(kind.name for kind in kinds)}
        if label in taken or label.startswith(_STARTS_OF_EXTRAS):
            raise SettingsError(f"The label {label} is taken. Give your function another name.")
        kinds.append(own)
    return tuple(kinds)


def figures_of(kinds: Iterable[MeasureFactory]) -> dict[str, Figure]:
    """By label, each with its measure and its family."""
    return {
        figure.label: replace(figure, measure=kind.name, family=kind.family or kind.name)
        for kind in kinds
        for figure in kind.figures
    }


def sites_setting(label: str) -> str:
    """Where the engine pools a figure over its sites, the setting that tells it which."""
    return next((k.sites_setting for k in BUILT_IN for f in k.figures if f.label == label), "")


def published_labels(figures: Mapping[str, Figure], extras: Iterable[str] = ()) -> Names:
    """In the order of every output. `extras` are the labels of a training."""
    ordered = sorted(
        figures.values(), key=lambda figure: (figure.family == USERS, not figure.shown)
    )
    later = (figure.label for figure in ordered if figure.published)
    return tuple(dict.fromkeys((*FIRST_LABELS, *extras, *later)))
