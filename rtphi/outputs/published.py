"""The figures that leave rtphi at each update, under the same labels in every output."""

from collections.abc import Iterable, Mapping
from typing import Protocol

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.measures.registry import all_figures, published_labels
from rtphi.measures.user import UserMeasure
from rtphi.results.frame import Frame
from rtphi.settings import Names

TEXT_COLUMNS = ("condition", "markers")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Output(Protocol):
    """A destination for every frame that is played. It raises `InputError` if it cannot go on."""

    def write(self, frame: Frame) -> None: ...

    def close(self) -> None: ...


def output_labels(measures: Iterable[UserMeasure] = (), extras: Names = ()) -> Names:
    """List the labels that a run publishes, given the user's measures and its `Frame.extras`."""
    return published_labels(all_figures(measures), extras)


def text_cells(frame: Frame) -> tuple[str, str]:
    """Give a frame's condition and markers, as the cells under `TEXT_COLUMNS`."""
    return frame.condition, "; ".join(marker.text for marker in frame.markers)


def inert(cell: object) -> object:
    """Put an apostrophe before text such as =1+1, so that a spreadsheet does not run it."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def published(figures: Mapping[str, float | None], labels: Names) -> Floats:
    """Gather the figures with these labels as float32, with NaN for any that is absent."""
    with np.errstate(over="ignore"):
        return np.array([figures.get(label) for label in labels], dtype=np.float32)
