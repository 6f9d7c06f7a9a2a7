"""All that can be trained: every figure, an amplitude, or a user's function of a frame."""

from collections.abc import Iterable

from rtphi.common import colors
from rtphi.measures.figure import Figure
from rtphi.measures.registry import (
    all_figures,
    published_labels,
)
from rtphi.measures.user import UserMeasure
from rtphi.protocols.protocol import AMPLITUDE, Protocol
from rtphi.training.trainable import FrameFunction, Trainable

AMPLITUDE_FIGURE = Figure(
    AMPLITUDE, "Amplitude", float, "µV", ".1f", colors.ALPHA, limits=(0, 1000), least_sd=0.05
)
_OF_TWO = {
    "over": Figure(AMPLITUDE, "Amplitude ratio", float, limits=(0, 1000), least_sd=0.02),
    "minus": Figure(
        AMPLITUDE, "Amplitude difference", float, "µV", ".1f", limits=(-1000, 1000), least_sd=0.05
    ),
}


def trainables(measures: Iterable[UserMeasure] = ()) -> dict[str, Trainable]:
    """Every published figure, and `amplitude`, by label."""
    figures = all_figures(measures)
    published = {label: Trainable(figures[label]) for label in published_labels(figures)}
    return published | {AMPLITUDE: Trainable(AMPLITUDE_FIGURE)}


def trainable_of(protocol: Protocol, measures: Iterable[UserMeasure] = ()) -> Trainable:
    if protocol.second:
        return Trainable(_OF_TWO[protocol.second.how])
    return trainables(measures)[protocol.measure]


def of_function(function: FrameFunction) -> Trainable:
    label = getattr(function, "__name__", "custom")
    return Trainable(Figure(label, label, float, form=".3g"), function)
