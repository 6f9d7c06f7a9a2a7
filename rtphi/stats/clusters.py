"""Cluster permutation tests over electrodes, or electrodes × ratios, through MNE.

Data is (people, electrodes) or (people, electrodes, ratios), NaN where a person lacks a value.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from scipy import sparse
from scipy.special import stdtrit

from rtphi.common.arrays import Bools, Floats
from rtphi.stats.group import pearson

PERMUTATIONS = 1000

_NEIGHBOUR_REACH = 1.6
_FARTHEST_NEIGHBOUR_RAD = np.radians(60)


@dataclass(frozen=True, eq=False)
class Clusters:
    """A map of t values, and its clusters from the smallest p up."""

    t: Floats
    members: list[Bools]
    p: list[float]


def neighbours(positions: Floats) -> Bools:
    """Mark the neighbouring pairs of electrodes, from unit vectors. An unlocated one has none."""
    angles = np.nan_to_num(np.arccos(np.clip(positions @ positions.T, -1, 1)), nan=np.inf)
    np.fill_diagonal(angles, np.inf)
    nearest = angles.min(axis=1)
    spacing = np.median(nearest[np.isfinite(nearest)]) if np.isfinite(nearest).any() else 0.0
    near: Bools = angles < min(_NEIGHBOUR_REACH * spacing, _FARTHEST_NEIGHBOUR_RAD)
    return near


def paired_clusters(differences: Floats, near: Bools, permutations: int = PERMUTATIONS) -> Clusters:
    """Test paired differences for clusters, by flipping each person's sign at random.

    A missing difference counts as zero, which keeps the test valid.
    """

    def t(values: Floats) -> Floats:
        return _t_value(values.mean(axis=0), values.var(axis=0, ddof=1) / len(values))

    test = mne.stats.permutation_cluster_1samp_test
    data = np.nan_to_num(differences)
    return _clusters(test, data, t, data.shape, len(data) - 1, near, permutations)


def correlation_clusters(
    values: Floats, score: Floats, near: Bools, permutations: int = PERMUTATIONS
) -> Clusters:
    """Test for clusters that correlate with a score, by shuffling the people.

    A score of 0 or 1 makes it a test between two groups.
    """

    def t(shuffled: Floats) -> Floats:
        r = np.nan_to_num(pearson(shuffled.T, score))
        return _t_value(r, (1 - r**2) / (len(score) - 2))

    known = ~np.isnan(values)
    means = np.nansum(values, axis=0) / np.maximum(known.sum(axis=0), 1)
    test = mne.stats.permutation_cluster_test
    data = [np.where(known, values, means)]
    return _clusters(test, data, t, values.shape, len(score) - 2, near, permutations)


def _t_value(effect: Floats, variance: Floats) -> Floats:
    ratio: Floats = effect / np.sqrt(np.maximum(variance, 1e-18))
    return ratio


def _clusters(
    test: Callable[..., Any],
    data: Floats | list[Floats],
    t: Callable[[Floats], Floats],
    shape: tuple[int, ...],
    df: int,
    near: Bools,
    permutations: int,
) -> Clusters:
    seed = "rng" if "rng" in inspect.signature(test).parameters else "seed"  # MNE renamed it
    observed, members, p, _ = test(
        data,
        threshold=float(stdtrit(df, 0.975)),
        n_permutations=permutations,
        tail=0,
        stat_fun=t,
        adjacency=mne.stats.combine_adjacency(sparse.coo_array(near.astype(float)), *shape[2:]),
        out_type="indices",
        buffer_size=None,
        verbose="error",
        **{seed: 0},
    )
    masks = np.zeros((len(members), *shape[1:]), bool)
    for mask, places in zip(masks, members, strict=True):
        mask[places] = True
    order = np.argsort(p, kind="stable")
    return Clusters(np.reshape(observed, shape[1:]), list(masks[order]), np.take(p, order).tolist())
