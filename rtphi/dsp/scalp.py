"""Electrode positions, and the linear maps between electrodes that MNE's splines give."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import mne
import numpy as np
import scipy

from rtphi.common.arrays import Floats
from rtphi.settings import Names

_FIELD_PIXELS = 96
_LEAST_FOR_A_FIELD = 10
HEAD_RADIUS_M = 0.095
_OLD_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}


@cache
def _montage() -> Any:
    montage = mne.channels.make_standard_montage("colin27_1005")
    return mne.create_info(montage.ch_names, 1.0, "eeg").set_montage(montage, verbose="error")


@cache
def _sites() -> dict[str, Floats]:
    """Give the 10-05 sites in metres, in MNE's head frame, whose origin lies between the ears."""
    return {channel["ch_name"]: channel["loc"][:3] for channel in _montage()["chs"]}


@cache
def _centre() -> Floats:
    """Give the centre, in metres, of the sphere that fits the 10-05 sites."""
    sphere = mne.bem.fit_sphere_to_headshape(_montage(), ("eeg",), units="m", verbose="error")
    centre: Floats = sphere[1]
    return centre


@cache
def _spellings() -> dict[str, str]:
    return {name.casefold(): name for name in _sites()} | _OLD_NAMES


def standard_name(label: str) -> str | None:
    """Give the 10-05 name of a bare label in any letter case ("FP1", "T3"), or else None."""
    return _spellings().get(label.casefold())


def positions(names: Sequence[str]) -> Floats:
    """Locate sites as (names, 3) unit vectors: x right, y front, z up. NaN for an unknown name."""
    unknown = np.full(3, np.nan)
    points = np.array([_sites().get(standard_name(name) or "", unknown) for name in names])
    points -= _centre()
    unit: Floats = points / np.linalg.norm(points, axis=1, keepdims=True)
    return unit


def flattened(points: Floats) -> Floats:
    """Project unit vectors to (points, 2), from above, nose up. The equator is at radius 1."""
    radius = np.arccos(np.clip(points[:, 2], -1, 1)) / (np.pi / 2)
    azimuth = np.arctan2(points[:, 1], points[:, 0])
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])


def within_head(points: Floats) -> Floats:
    """Shrink flattened points, if need be, so that all lie inside a head of radius 1."""
    furthest = np.nanmax([0.0, *np.linalg.norm(points, axis=1)])
    inside: Floats = points / max(furthest / 0.92, 1.0)
    return inside


def field(points: Floats, values: Floats) -> Floats | None:
    """Interpolate values at flattened points onto a square around the head, back row first.

    Returns None with under ten known values, between which a field would be mostly invented.
    """
    known = np.isfinite(values + points[:, 0])
    if known.sum() < _LEAST_FOR_A_FIELD:
        return None
    line = np.linspace(-1, 1, _FIELD_PIXELS)
    grid = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    surface = scipy.interpolate.RBFInterpolator(
        points[known], values[known], kernel="linear", smoothing=1e-6
    )
    square: Floats = surface(grid).reshape(_FIELD_PIXELS, _FIELD_PIXELS)
    return square


def _identity(names: Names) -> Any:
    """Make an MNE object whose data is the identity, so that a linear method returns its matrix."""
    sites = {name: _sites()[standard_name(name) or name] for name in names}
    info = mne.create_info(list(names), 1.0, "eeg")
    info.set_montage(mne.channels.make_dig_montage(sites, coord_frame="head"), verbose="error")
    return mne.EvokedArray(np.eye(len(names)), info, verbose="error")


@lru_cache(maxsize=8)
def laplacian_matrix(names: Names) -> Floats:
    """Build the (names, names) surface Laplacian by spherical splines, λ = 1e-5, m = 4, in 1/cm².

    The sphere is centred between the ears, where MNE's default puts it for a template montage,
    so that the counts agree with an analysis in MNE.
    """
    density = mne.preprocessing.compute_current_source_density(
        _identity(names), (0, 0, 0, HEAD_RADIUS_M), lambda2=1e-5, stiffness=4, verbose="error"
    )
    matrix: Floats = density.data * 1e-4
    return matrix


@lru_cache(maxsize=16)
def interpolation_matrix(names: Names, bad: Names) -> Floats:
    """Build the (names, names) matrix that keeps good sites, and remakes bad ones by splines."""
    identity = _identity(names)
    identity.info["bads"] = list(bad)
    matrix: Floats = identity.interpolate_bads(origin=_centre(), verbose="error").data
    return matrix
