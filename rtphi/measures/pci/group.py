"""The PCI paper's statistics of a group. Ursachi 2026, doi:10.3389/fnhum.2026.1781338.

Each is of the correlation between PCI and boundary convergence. Both are functions of the same two
centroids, so they correlate whatever the brain does: the nulls show by how much.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from rtphi.common.arrays import Floats
from rtphi.measures.pci.formula import PHI, boundary_convergence, pci
from rtphi.settings import Band
from rtphi.stats.group import pearson
from rtphi.stats.surrogates import share_as_high

DRAWS = 10_000
CONSTANTS = tuple(round(1.3 + 0.05 * step, 2) for step in range(19))
EPSILONS = (0.001, 0.01, 0.1, 0.5, 1.0)

Form = Callable[[Floats, Floats], Floats]

_BATCH = 500


@dataclass(frozen=True)
class Null:
    """The null distribution of r, from simulated groups in which theta and alpha are unrelated."""

    mean: float
    sd: float
    z: float
    p: float
    """The share of such groups whose r is as high as that observed."""
    interval: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Centroids:
    """One theta and one alpha centroid a person, along the last axis."""

    theta_hz: Floats
    alpha_hz: Floats
    epsilon: float

    def r(
        self, form: Form = boundary_convergence, constant: float = PHI, epsilon: float | None = None
    ) -> Floats:
        """Correlate PCI with a form of boundary convergence (r); NaN if either is constant."""
        values = pci(self.alpha_hz / self.theta_hz, epsilon or self.epsilon, constant)
        return pearson(values, form(self.theta_hz, self.alpha_hz))

    def bootstrap_interval(self) -> tuple[float, float]:
        """Give the 95% interval of r, by resampling the people."""
        random = np.random.default_rng(0)
        picks = (random.integers(shape[1], size=shape) for shape in self._shapes())
        return _middle_95(
            self._correlations((self.theta_hz[at], self.alpha_hz[at]) for at in picks)
        )

    def marginal_null(self, form: Form = boundary_convergence) -> Null:
        """Build a null for r by resampling theta and alpha independently of each other."""
        random = np.random.default_rng(1)
        groups = (
            (random.choice(self.theta_hz, shape), random.choice(self.alpha_hz, shape))
            for shape in self._shapes()
        )
        return self._null(self._correlations(groups, form), form)

    def band_null(self, theta_band_hz: Band, alpha_band_hz: Band) -> Null:
        """Build a null for r by drawing each centroid from the group's normal, cut to its band."""
        random = np.random.default_rng(2)

        def draw(values: Floats, band_hz: Band, shape: tuple[int, int]) -> Floats:
            law = stats.norm(values.mean(), max(values.std(ddof=1), 1e-6))
            low, high = law.cdf([min(band_hz[0], values.min()), max(band_hz[1], values.max())])
            drawn: Floats = law.ppf(random.uniform(low, high, shape))
            return drawn

        groups = (
            (draw(self.theta_hz, theta_band_hz, shape), draw(self.alpha_hz, alpha_band_hz, shape))
            for shape in self._shapes()
        )
        return self._null(self._correlations(groups), boundary_convergence)

    def _shapes(self) -> list[tuple[int, int]]:
        return [(_BATCH, len(self.theta_hz))] * (DRAWS // _BATCH)

    def _correlations(
        self, groups: Iterator[tuple[Floats, Floats]], form: Form = boundary_convergence
    ) -> Floats:
        rs = np.concatenate([Centroids(*group, self.epsilon).r(form) for group in groups])
        known: Floats = rs[~np.isnan(rs)]
        return known

    def _null(self, rs: Floats, form: Form) -> Null:
        observed = float(self.r(form))
        mean = float(rs.mean())
        sd = float(rs.std())
        z = (observed - mean) / max(sd, 1e-12)
        return Null(mean, sd, z, share_as_high(observed, rs), _middle_95(rs))


def _middle_95(values: Floats) -> tuple[float, float]:
    low, high = np.quantile(values, [0.025, 0.975]).tolist()
    return low, high
