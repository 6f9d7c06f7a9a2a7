"""The cluster tests of a study, on each electrode's figures."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.measures.peaks.ratio import HARMONIC, PHI_BIN, channel_share
from rtphi.settings import Names
from rtphi.stats import clusters
from rtphi.study.people import People
from rtphi.study.recordings import Measured

BY_RATIO = "ratios"
MAPS = ("harmonic_fraction", "phi_fraction", "theta_hz", "alpha_hz", "phase_locking", BY_RATIO)

_COMMON_SHARE = 0.8


@dataclass(frozen=True)
class Cluster:
    """Neighbouring electrodes whose t values all pass the 5% threshold, with a map-corrected p."""

    channels: Names
    ratios: tuple[float, ...] | None
    t_sum: float
    p: float


@dataclass(frozen=True, eq=False)
class ClusterTest:
    """The result of a cluster test of one scalp map. `t` is by channel, or by channel and ratio."""

    n: int
    channels: Names
    ratios: Floats | None
    t: Floats
    clusters: list[Cluster]
    significant: list[bool] | list[list[bool]]
    """Which entries of `t` are in a cluster with p below 0.05."""


class Scalp:
    """The electrodes that most of a study's recordings have."""

    def __init__(self, measured: Sequence[Measured]) -> None:
        setups = [recording.summary.setup for recording in measured if recording.summary]
        counts = Counter(name for setup in setups for name in setup.channels)
        self.channels = tuple(n for n, c in counts.items() if c >= _COMMON_SHARE * len(setups))
        self.rare = tuple(name for name in counts if name not in self.channels)
        known = {n: at for s in setups for n, at in zip(s.channels, s.positions, strict=True)}
        self.positions: Floats = np.array([known[n] for n in self.channels]).reshape(-1, 3)
        self.ratios: Floats = setups[0].ratio.bins if setups else np.zeros(0)

    def values(self, people: People, name: str) -> Floats:
        """Return each person's values of one of `MAPS`, with NaN where absent.

        The shape is (people, channels), or (people, channels, ratios).
        """
        return people.values(lambda recording: self._on_common_channels(recording, name))

    def contrast(
        self, first: People, second: People, name: str, paired: bool
    ) -> ClusterTest | None:
        """Cluster-test one map between two conditions. Paired people must be in the same order."""
        before, after = self.values(first, name), self.values(second, name)
        if paired:
            differences = after - before
            return self._test(differences, lambda near: clusters.paired_clusters(differences, near))
        groups = np.repeat([0.0, 1.0], [len(first), len(second)])
        return self.correlation(np.concatenate([before, after]), groups)

    def correlation(self, values: Floats, score: Floats) -> ClusterTest | None:
        """Cluster-test the correlation of each electrode's values with one score per person."""
        values, score = values[~np.isnan(score)], score[~np.isnan(score)]
        return self._test(values, lambda near: clusters.correlation_clusters(values, score, near))

    def _test(self, values: Floats, run: Callable[..., clusters.Clusters]) -> ClusterTest | None:
        if np.isnan(values).all():
            return None
        result = run(clusters.neighbours(self.positions))
        by_ratio = values.ndim == 3
        found = []
        significant = np.zeros(result.t.shape, bool)
        for members, p in zip(result.members, result.p, strict=True):
            channels = np.flatnonzero(members.reshape(len(members), -1).any(axis=1))
            ratios = tuple(self.ratios[members.any(axis=0)].tolist()) if by_ratio else None
            names = tuple(self.channels[index] for index in channels)
            found.append(Cluster(names, ratios, float(result.t[members].sum()), p))
            significant |= members & (p < 0.05)
        ratio_bins = self.ratios if by_ratio else None
        return ClusterTest(
            len(values), self.channels, ratio_bins, result.t, found, significant.tolist()
        )

    def _on_common_channels(self, recording: Measured, name: str) -> Floats:
        shape = (
            (len(self.channels), len(self.ratios)) if name == BY_RATIO else (len(self.channels),)
        )
        common = np.full(shape, np.nan)
        own = _by_channel(recording, name)
        # A recording with settings of its own may have other ratio bins.
        if recording.summary and own is not None and own.shape[1:] == shape[1:]:
            rows = dict(zip(recording.summary.source.channels, own, strict=True))
            for index, channel in enumerate(self.channels):
                common[index] = rows.get(channel, np.nan)
        return common


def _by_channel(recording: Measured, name: str) -> Floats | None:
    summary, extras = recording.summary, recording.extras
    if not (summary and summary.ratio and summary.peaks):
        return None
    counts = summary.ratio.counts
    bins = summary.setup.ratio.bins
    match name:
        case "harmonic_fraction" | "phi_fraction":
            return channel_share(counts, bins, PHI_BIN if name == "phi_fraction" else HARMONIC)
        case "theta_hz":
            return summary.peaks.by_channel[0]
        case "alpha_hz":
            return summary.peaks.by_channel[1]
        case "phase_locking":
            return extras.phase_locking.channel_value if extras and extras.phase_locking else None
    return np.column_stack([channel_share(counts, bins, ratio) for ratio in bins])
