"""A user's function of a window, as a measure."""

import inspect
import math
import traceback
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from types import CodeType
from typing import Any, overload

import numpy as np

from rtphi.cleaning.signal import CleanSignal, StepResult
from rtphi.common.arrays import Floats
from rtphi.common.words import joined, listed, plain
from rtphi.errors import MeasureError, SettingsError
from rtphi.measures.base import (
    Measure,
    MeasureContext,
    SummarySection,
    Timing,
)
from rtphi.measures.figure import Figure, every_channel
from rtphi.settings import Names
from rtphi.stats.sums import Sums

WindowFunction = Callable[[Floats, float], float | None]

WINDOW_LIMITS_S = (0.1, 60.0)
USERS = "user"
"""The family of all of a user's figures."""
_NUMBERS: Any = Real | np.bool_
_PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True)
class UserMeasure:
    """What `rtphi.measure` makes of a function. It can still be called as that function."""

    name: str
    function: WindowFunction
    figure: Figure
    window_s: float
    sites: Names
    file: CodeType | None = field(default=None, compare=False)
    """The compiled file that defined it, if it came from one."""

    def __call__(self, window_uv: Floats, rate_hz: float) -> float | None:
        return self.function(window_uv, rate_hz)

    def __repr__(self) -> str:
        sites = listed(self.sites) or "every channel"
        return f"<rtphi measure {self.name}: {self.window_s:g} s at {sites}>"

    @property
    def figures(self) -> tuple[Figure, ...]:
        return (self.figure,)

    def on(self, context: MeasureContext) -> Measure[Any]:
        """Make the measure that runs this function on one headset."""
        return _OnHeadset(self, context)


class _UserSection(SummarySection["_OnHeadset"]):
    why_no_reading = "It gave no number: None, NaN or infinity."

    @property
    def heading(self) -> str:
        return self.measure.figures[0].title


class _OnHeadset(Measure[float]):
    """A user's function as a measure. Its reading is the mean of the windows' values."""

    section = _UserSection

    def __init__(self, own: UserMeasure, context: MeasureContext) -> None:
        self.name = self.title = own.name
        self.figures = own.figures
        self.timing = Timing(own.window_s)
        self._function = own.function
        self._rate_hz = context.clean_rate_hz
        self._samples = round(own.window_s * context.clean_rate_hz)
        found = [context.electrodes.find(site) for site in own.sites]
        self._columns = [index for index in found if index is not None]
        self.sites = tuple(context.channels[index] for index in self._columns)
        if absent := [site for site, at in zip(own.sites, found, strict=True) if at is None]:
            self.unavailable = f"Needs {joined(absent)}, which this headset lacks."

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the user's function, which may not pickle, so that frames and summaries do."""
        return vars(self) | {"_function": None}

    def step(self, signal: CleanSignal) -> StepResult | None:
        columns = self._columns or np.flatnonzero(signal.working)
        if not len(columns) or not signal.usable(self.timing.window_updates)[columns].all():
            return None
        window_uv = signal.channels(self._samples)[:, columns].astype(float)
        value = number_from(self.name, self._function, window_uv, self._rate_hz)
        return StepResult((np.zeros(2) if value is None else np.array([value, 1.0]),))

    def read(self, sums: Sums) -> float | None:
        total, count = sums.totals[0].tolist()
        return total / count if count else None


def number_from(label: str, function: Callable[..., object], *arguments: object) -> float | None:
    """Call a user's function. None, NaN and infinity mean that it has no figure."""
    try:
        value: Any = function(*arguments)
    except MeasureError:
        raise
    except (Exception, SystemExit) as error:
        raise MeasureError(f"The measure {label} {fault_in_words(error)}") from error
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if not (value is None or isinstance(value, _NUMBERS)):
        raise MeasureError(
            f"The measure {label} gave a {type(value).__name__}. Return one number, or None."
        )
    return float(value) if value is not None and math.isfinite(value) else None


def fault_in_words(error: BaseException) -> str:
    """Describe what a user's code raised, and at which line of the user's file."""
    calls = traceback.extract_tb(error.__traceback__)
    theirs = [call for call in calls if not Path(call.filename).is_relative_to(_PACKAGE)]
    said = plain(f"{type(error).__name__}: {error}").rstrip(":.")[:300]
    if not theirs:
        return f"raised {said}. Mend it, and run again."
    last = [call for call in theirs if call.filename == theirs[0].filename][-1]
    return f"raised {said} (line {last.lineno} of {last.filename}). Mend that line."


def listed_measures(measures: Iterable[UserMeasure] | None) -> tuple[UserMeasure, ...]:
    """Give the measures as a tuple. Raise `SettingsError` for any that `measure` did not make."""
    given: Any = measures or ()
    found = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    for each in found:
        if not isinstance(each, UserMeasure):
            name = getattr(each, "__name__", repr(each))
            raise SettingsError(f"{name} is no measure. Give functions marked @rtphi.measure.")
    return found


@overload
def measure(function: WindowFunction, /) -> UserMeasure: ...
@overload
def measure(
    *,
    unit: str = ...,
    window_s: float = ...,
    sites: str | Sequence[str] | None = ...,
    title: str = ...,
) -> Callable[[WindowFunction], UserMeasure]: ...
def measure(
    function: WindowFunction | None = None,
    /,
    *,
    unit: str = "",
    window_s: float = 1.0,
    sites: str | Sequence[str] | None = None,
    title: str = "",
) -> UserMeasure | Callable[[WindowFunction], UserMeasure]:
    """Turn a function of a window of EEG into a measure, which rtphi treats as it does its own.

    Ten times a second, if its sites are clean, the function is given `window_uv`, the cleaned
    (samples, sites) in µV, and `rate_hz`, their rate after decimation. It returns one number, or
    None or NaN for no figure. A summary has the mean of those numbers.

    Parameters
    ----------
    function : callable
        Its name is the figure's label, and the first line of its docstring the figure's help.
    unit : str, optional
        Shown after the value.
    window_s : float, default 1.0
        The length of the window, from 0.1 to 60 s.
    sites : list of str, optional
        The columns of the window, in order. By default every channel that is not bad.
    title : str, optional
        Its name for people; by default the label.

    Returns
    -------
    measure
        For `measures=` of `analyze`, `table`, `Engine`, `live` and `replay`.

    Examples
    --------
    >>> @rtphi.measure(unit="µV", window_s=1.0, sites=["O1", "O2"])
    ... def back_rms(window_uv, rate_hz):
    ...     return float(window_uv.std())
    >>> summary = rtphi.analyze("recordings/simulated-example.xdf", measures=[back_rms])
    >>> summary.figures["back_rms"] > 5
    True
    """
    low_s, high_s = WINDOW_LIMITS_S
    if not (isinstance(window_s, Real) and low_s <= window_s <= high_s):
        raise SettingsError(f"window_s cannot be {window_s!r}: give from {low_s} to {high_s:g} s.")
    names = _site_names(sites)

    def made(function: WindowFunction) -> UserMeasure:
        label = getattr(function, "__name__", "")
        if not (callable(function) and label.isidentifier()):
            raise SettingsError("A measure takes its label from its function: define one with def.")
        about = plain((inspect.getdoc(function) or "").partition("\n")[0])
        figure = Figure(label, plain(title) or label, float, plain(unit), ".4g", help=about)
        figure = replace(figure, family=USERS, trained_sites=None if names else every_channel)
        return UserMeasure(label, function, figure, float(window_s), names)

    return made if function is None else made(function)


def _site_names(sites: Any) -> Names:
    names = sites.split(",") if isinstance(sites, str) else () if sites is None else sites
    if not isinstance(names, Iterable) or not all(isinstance(n, str) and n.strip() for n in names):
        raise SettingsError(f'sites cannot be {sites!r}: give names, such as ["O1", "O2"].')
    return tuple(name.strip() for name in names)
