"""The figures that a protocol can train: those of the measures, and the amplitude of a band."""

from collections.abc import Iterable

from rtphi.common import colors
from rtphi.measures.figure import Figure
from rtphi.measures.registry import all_figures, published_labels
from rtphi.measures.user import UserMeasure
from rtphi.protocols.protocol import AMPLITUDE, Protocol

AMPLITUDE_FIGURE = Figure(
    AMPLITUDE, "Amplitude", float, "µV", ".1f", colors.ALPHA, limits=(0, 1000), least_sd=0.05
)
_TWO_BAND_FIGURES = {
    "over": Figure(AMPLITUDE, "Amplitude ratio", float, limits=(0, 1000), least_sd=0.02),
    "log_over": Figure(
        AMPLITUDE, "Log power ratio", float, form="+.2f", limits=(-20, 20), least_sd=0.02
    ),
    "minus": Figure(
        AMPLITUDE, "Amplitude difference", float, "µV", ".1f", limits=(-1000, 1000), least_sd=0.05
    ),
}


def trainable_figures(measures: Iterable[UserMeasure] = ()) -> dict[str, Figure]:
    """Give every published figure, and `amplitude`, by label."""
    figures = all_figures(measures)
    published = {label: figures[label] for label in published_labels(figures)}
    return published | {AMPLITUDE: AMPLITUDE_FIGURE}


def figure_of(protocol: Protocol, measures: Iterable[UserMeasure] = ()) -> Figure:
    """Give the figure that a protocol trains, which may be one of a user's `measures`."""
    if protocol.second:
        return _TWO_BAND_FIGURES[protocol.second.how]
    return trainable_figures(measures)[protocol.measure]
