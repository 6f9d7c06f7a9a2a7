"""Chooses the automatic focus: the working channel nearest to Pz. Only quality decides."""

import numpy as np

from rtphi.cleaning.faults import FaultCount
from rtphi.common.arrays import Floats, Ints
from rtphi.dsp.electrodes import Electrodes

_MOST_BAD_SHARE = 0.2
_LEAST_SHARE_OF_BEST = 0.5
_LEAST_LIVE_SHARE_OF_BEST = 0.2


def focus_of_run(electrodes: Electrodes, tally: Ints) -> int:
    """Choose from a whole run's counts: a channel seldom bad, and half as clean as the best."""
    is_sound = tally[FaultCount.BAD] <= _MOST_BAD_SHARE * tally[FaultCount.WINDOWS]
    clean = tally[FaultCount.CLEAN]
    shares = clean * is_sound if clean[is_sound].any() else clean
    return _nearest(electrodes, shares, _LEAST_SHARE_OF_BEST)


def focus_now(electrodes: Electrodes, recent: Ints) -> int:
    """Choose from the last seconds' counts. A channel is passed over only if it gives nothing."""
    unusable = np.maximum(recent[FaultCount.BAD], recent[FaultCount.SPOILT])
    return _nearest(electrodes, recent[FaultCount.WINDOWS] - unusable, _LEAST_LIVE_SHARE_OF_BEST)


def _nearest(electrodes: Electrodes, usable: Floats | Ints, least_share_of_best: float) -> int:
    will_do = usable >= least_share_of_best * usable.max()
    return int(np.where(will_do, electrodes.nearness_to_pz, -np.inf).argmax())
