"""The lines of electrodes, from back to front, that a headset allows."""

from dataclasses import dataclass

import numpy as np

from rtphi.dsp import scalp
from rtphi.dsp.electrodes import Electrodes
from rtphi.settings import ROUTES, Names, Settings

NO_ROUTE = "Needs three electrodes in a line from back to front."

_FOREHEAD = {"midline": "Fpz", "left": "Fp1", "right": "Fp2"}
_SIDES = {"midline": 0, "left": -1, "right": 1}
_MIDLINE_HALF_WIDTH = 0.15
_REACH_RAD = np.radians(25)


@dataclass(frozen=True, slots=True)
class Route:
    """A line of electrodes from back to front."""

    sites: Names
    adapted: bool
    """Whether the sites differ from the eight that Suzuki et al. used."""
    laplacian: bool
    distances_m: tuple[float, ...] | None
    """Each site's distance from the first, along the scalp; None if a position is unknown."""


def find_routes(electrodes: Electrodes, settings: Settings) -> dict[str, Route]:
    """Choose each route's sites: the user's, else the published ones, else the nearest ones."""
    routes = {}
    for name, published in ROUTES.items():
        sites = [electrodes.index(site, f"route_{name}") for site in settings.route(name)]
        sites = sites or _nearest_sites(electrodes, name)
        if len(sites) < 3:
            continue
        distances_m = electrodes.distances_m(sites)
        routes[name] = Route(
            sites=tuple(electrodes.names[site] for site in sites),
            adapted=sites != electrodes.present(published) or len(sites) != len(published),
            laplacian=settings.laplacian and electrodes.is_cap and distances_m is not None,
            distances_m=distances_m,
        )
    return routes


def _nearest_sites(electrodes: Electrodes, route: str) -> list[int]:
    """Find the nearest electrode, on the route's side, to each published site and the forehead."""
    published = ROUTES[route]
    if len(exact := electrodes.present(published)) == len(published):
        return exact
    across = electrodes.positions[electrodes.located, 0]
    sides = np.sign(across) * (np.abs(across) > _MIDLINE_HALF_WIDTH)
    candidates = electrodes.located[sides == _SIDES[route]]
    stops = scalp.positions([*published, _FOREHEAD[route]])
    angles = np.arccos(np.clip(electrodes.positions[candidates] @ stops.T, -1, 1))
    nearest: dict[int, int] = {}
    for row in np.argsort(angles.min(axis=1), kind="stable"):
        if angles[row].min() < _REACH_RAD:
            nearest.setdefault(int(angles[row].argmin()), int(candidates[row]))
    return [nearest[stop] for stop in sorted(nearest)][: len(published)]
