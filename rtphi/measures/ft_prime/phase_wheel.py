"""The FT′ paper's tests of radials: the rises of phase, in degrees, as the spokes of a wheel.

Simeoni 2021, doi:10.52042/UNETJOSS010101.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.special import chdtrc

from rtphi.common.arrays import Bools, Floats

PRIMARY_DEG = (5, 10, 20, 30, 45, 50, 60, 80, 90, 120, 135, 150, 180)
FAMILY_DEG = (5, 10, 20, 30, 50, 90, 135, 180, 220, 270)
TOLERANCE_DEG = 0.6

_MATCH = 0.01
_FRACTIONS = sorted({Fraction(p, q) for q in (1, 2, 3, 4, 5, 8) for p in range(1, q + 1)})
# Beyond k = 12 the quarters lie within 1% of each other, and any separation would fit.
_MULTIPLES = np.array(sorted({j / d for d in (3, 4) for j in range(1, 12 * d + 1)}))
_FIRST_MULTIPLES = (1 / 4, 1 / 3, 1 / 2, 1.0)
_FAMILY_REACH = 0.1
_LEAST_REACH_DEG = 2.5


@dataclass(frozen=True)
class SectorRatio:
    """Two neighbouring sectors whose angles are within 1% of a common fraction."""

    smaller_deg: float
    larger_deg: float
    fraction: str


@dataclass(frozen=True)
class Family:
    """Radials near one angle, and the increment α of which their separations are multiples."""

    centre_deg: float
    members: int
    alpha_deg: float
    separations: int
    fitting: int
    """How many separations lie within 1% of a multiple kα, with k = j/4 or j/3."""


def folded(radials_deg: Floats) -> Floats:
    """Fold angles into the range from 0 to 180, so that 355° counts as 5°."""
    return 180 - np.abs(180 - radials_deg)


def aligned(radials_deg: Floats) -> Bools:
    """Mark the radials that lie within `TOLERANCE_DEG` of one of Simeoni's primary angles."""
    nearest: Floats = np.abs(folded(radials_deg)[:, None] - PRIMARY_DEG).min(axis=1)
    return nearest <= TOLERANCE_DEG


def alignment_p(radials: int, hits: int) -> float:
    """Give Simeoni's P: the binomial probability of exactly so many hits among uniform angles."""
    share = len(PRIMARY_DEG) * TOLERANCE_DEG / 180
    return math.exp(
        math.log(math.comb(radials, hits))
        + hits * math.log(share)
        + (radials - hits) * math.log1p(-share)
    )


def cluster_chi2(radials_deg: Floats) -> tuple[float, float]:
    """Test the folded radials, in bins of 1°, for a uniform spread. Return χ² and p (179 df)."""
    counts = np.bincount(np.clip(np.round(folded(radials_deg)), 1, 180).astype(int), None, 181)[1:]
    expected = max(len(radials_deg), 1) / 180
    chi2 = float(np.sum((counts - expected) ** 2) / expected)
    return chi2, float(chdtrc(179, chi2))


def sector_ratios(radials_deg: Floats) -> list[SectorRatio]:
    """Find the neighbouring sectors of one wheel whose ratio is within 1% of a common fraction."""
    if len(ordered := np.unique(radials_deg)) < 3:
        return []
    sectors = np.diff(ordered, append=ordered[0] + 360)
    small, large = np.sort([sectors, np.roll(sectors, 1)], axis=0)
    errors = np.abs((small / large)[:, None] / np.array(_FRACTIONS, float) - 1)
    return [
        SectorRatio(float(small[at]), float(large[at]), "{}:{}".format(*fraction))
        for at, which in zip(*np.nonzero(errors <= _MATCH), strict=True)
        for fraction in [_FRACTIONS[which].as_integer_ratio()]
    ]


def fit_increment(separations_deg: Floats) -> tuple[float, int]:
    """Fit the separations as multiples kα of one increment. Return α, and how many of them fit.

    As in the paper, the smallest separation is taken for a low multiple. Of equal fits the one
    with the largest α wins, since a finer grid fits more by luck.
    """
    best = 0.0, 0
    for first in _FIRST_MULTIPLES:
        alpha = float(separations_deg.min()) / first
        fits = np.zeros(len(separations_deg), bool)
        for _ in range(20):
            k = _MULTIPLES[np.abs(separations_deg[:, None] / alpha - _MULTIPLES).argmin(axis=1)]
            before, fits = fits, np.abs(separations_deg / (k * alpha) - 1) <= _MATCH
            if (fits == before).all() or not fits.any():
                break
            alpha = float(k[fits] @ separations_deg[fits] / (k[fits] @ k[fits]))
        if fits.sum() > best[1]:
            best = alpha, int(fits.sum())
    return best


def families(radials_deg: Floats) -> list[Family]:
    """Group the radials into Simeoni's ten Families, and fit each with three members or more."""
    found = []
    for centre in FAMILY_DEG:
        reach = max(_FAMILY_REACH * centre, _LEAST_REACH_DEG)
        members = np.unique(radials_deg[np.abs(radials_deg - centre) < reach])
        if len(members) >= 3:
            separations = (members[:, None] - members)[np.tril_indices(len(members), -1)]
            alpha_deg, fitting = fit_increment(separations)
            found.append(Family(centre, len(members), alpha_deg, len(separations), fitting))
    return found


def parabola(centres_deg: Sequence[float], alphas_deg: Sequence[float]) -> tuple[float, ...] | None:
    """Fit α as a parabola of the Families' angles, highest power first. Return None below four."""
    return tuple(np.polyfit(centres_deg, alphas_deg, 2).tolist()) if len(centres_deg) > 3 else None
