"""Tells a Cyton with a Daisy from one without. BrainFlow decodes either as whichever was asked."""

from contextlib import suppress
from typing import Any

import numpy as np

from rtphi.common.arrays import Floats

SAMPLES_TO_JUDGE = 100
HAS_DAISY = (
    "has a Daisy on it, whose inputs would be mixed with the board's. Connect it as OpenBCI Cyton "
    "and Daisy ({name}), or take the Daisy off."
)
HAS_NO_DAISY = (
    "has no Daisy on it. Connect it as OpenBCI Cyton (cyton), or switch it off and press the "
    "Daisy firmly onto its pins."
)
_LEAST_RATIO = 3.0


def takes_turns(samples_uv: Floats) -> bool:
    """Whether the samples come from two sets of electrodes in turn, as they do with a Daisy.

    Samples an odd number apart then differ far more than those two apart. Strong hum at 100 or
    120 Hz does that to neighbours too, but not to samples a tenth of a second apart.
    """

    def difference(apart: int) -> Floats:
        medians: Floats = np.median(np.abs(samples_uv[apart:] - samples_uv[:-apart]), axis=0)
        return medians

    odd = np.minimum(difference(1), difference(25))
    return int(np.count_nonzero(odd > _LEAST_RATIO * difference(2))) >= 2


def finds_no_daisy(board: Any) -> bool:
    """Ask a Cyton for 16 channels, and return whether it answers that it has no Daisy."""
    with suppress(UnicodeDecodeError):  # the radio garbled its answer
        return "no daisy" in board.config_board("C")
    return False
