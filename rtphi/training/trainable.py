"""What is trained: a figure, or a user's function of a frame."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from rtphi.common.arrays import Ints
from rtphi.errors import InputError, MeasureError
from rtphi.measures.base import Measure
from rtphi.measures.figure import Figure, TrainedValue
from rtphi.measures.user import UserMeasure, number_from
from rtphi.protocols.figures import figure_of
from rtphi.protocols.protocol import Protocol
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi.settings import Names

FrameFunction = Callable[[Frame], float | None]


@dataclass(frozen=True)
class Trainable:
    """The quantity that a protocol trains, and the way to read it from a frame."""

    figure: Figure
    function: FrameFunction | None = None
    """A user's function of a frame, which gives the value in place of a measure."""

    def channels(self, setup: Setup, named: Names, focus: int) -> Ints:
        """Give the trained channels' indices. Raise `InputError` if this headset lacks them."""
        if not self.function:
            measure = setup.readers[self.figure.measure]
            if isinstance(measure, Measure) and measure.unavailable:
                raise InputError(
                    f"This headset cannot train {measure.title}. {measure.unavailable} "
                    "Choose another protocol."
                )
            usual = self.figure.trained_sites(setup) if self.figure.trained_sites else measure.sites
            named = named or usual or (setup.channels[focus],)
        where = (setup.electrodes.index(n, "The protocol's channels") for n in named)
        return np.unique(list(where)) if named else np.arange(len(setup.channels))

    def settle_s(self, setup: Setup) -> float:
        """Give the seconds of clean signal that the value needs after an artefact."""
        return 0.0 if self.function else setup.readers[self.figure.measure].timing.settle_s

    def read(self, frame: Frame, channels: Ints) -> TrainedValue | None:
        """Read the trained value at these channels; give None if the frame has no fresh one."""
        if self.function:
            try:
                value = number_from(self.figure.label, self.function, frame)
            except MeasureError as error:
                raise _with_type_of_cause(error) from error.__cause__
            return None if value is None else TrainedValue(value)
        name = self.figure.measure
        if name not in frame.readings:
            return None
        if custom_read := self.figure.trained_value:
            return custom_read(
                frame.setup.readers[name], self.figure, frame.readings[name], channels
            )
        return self.figure.at_channels(frame.readings[name], channels)


def trainable_of(protocol: Protocol, measures: Iterable[UserMeasure] = ()) -> Trainable:
    """Give what a protocol trains, which may be one of a user's `measures`."""
    return Trainable(figure_of(protocol, measures))


def of_function(function: FrameFunction) -> Trainable:
    """Make a user's function of a frame trainable, under the function's name."""
    label = getattr(function, "__name__", "custom")
    return Trainable(Figure(label, label, float, form=".3g"), function)


def _with_type_of_cause(error: MeasureError) -> MeasureError:
    """Make an error also an instance of its cause's type, so that callers can catch either."""
    if not isinstance(cause := error.__cause__, Exception):
        return error
    try:
        members = {"__init__": Exception.__init__, "__str__": lambda _: str(error)}
        both: MeasureError = type(type(cause).__name__, (MeasureError, type(cause)), members)()
    except TypeError:  # a type that cannot be combined
        return error
    both.args = cause.args
    vars(both).update(vars(cause))
    return both
