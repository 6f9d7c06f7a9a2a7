"""Which of a headset's electrodes serve each measure."""

from collections.abc import Sequence

import numpy as np

from rtphi.arrays import Floats
from rtphi.engine.frame import Route
from rtphi.errors import SettingsError
from rtphi.measures import scalp
from rtphi.settings import ROUTES, Names, Settings

CAP_CHANNELS = 19
"""From so many located channels, splines can interpolate and give a Laplacian."""
_AVERAGE_CHANNELS = 10
_EARS = (("A1", "A2"), ("M1", "M2"), ("TP9", "TP10"))
_FOREHEAD = {"midline": "Fpz", "left": "Fp1", "right": "Fp2"}
_SIDES = {"midline": 0, "left": -1, "right": 1}
_MIDLINE_HALF_WIDTH = 0.15
_ROUTE_REACH_RAD = np.radians(25)
_REARMOST_DEPTH = 0.2


class Electrodes:
    """A headset's channels and their positions."""

    def __init__(self, names: Names, located: bool) -> None:
        self.names = names
        self.positions: Floats = scalp.positions(names if located else [""] * len(names))
        self.located = np.flatnonzero(~np.isnan(self.positions[:, 0]))
        self.is_cap = len(self.located) >= CAP_CHANNELS
        self._located_at = {_key(names[index]): int(index) for index in self.located}
        self._at = {_key(name): index for index, name in enumerate(names)}

    def index(self, name: str, setting: str) -> int:
        """Where a channel that the user named in a setting is."""
        if _key(name) not in self._at:
            listed = ", ".join(self.names[:24]) + (", …" if len(self.names) > 24 else "")
            raise SettingsError(f"{setting} names {name!r}, which is not a channel. Use {listed}.")
        return self._at[_key(name)]

    def focus(self, name: str | None) -> int:
        """The named channel, else Pz or the nearest to it, else the first."""
        if name is not None:
            return self.index(name, "focus")
        if not len(self.located):
            return 0
        nearness = self.positions[self.located] @ scalp.positions(["Pz"])[0]
        return int(self.located[nearness.argmax()])

    def reference(self, choice: str) -> list[int]:
        """The channels whose mean is the reference; none for as recorded."""
        everything = list(range(len(self.names)))
        match choice.casefold():
            case "none":
                return []
            case "auto":
                return everything if len(everything) >= _AVERAGE_CHANNELS else []
            case "average":
                chosen = everything
            case "ears":
                chosen = next((self._present(p) for p in _EARS if len(self._present(p)) == 2), [])
                if not chosen:
                    raise SettingsError(
                        "reference ears needs A1 and A2, M1 and M2, or TP9 and TP10. "
                        "Use average or none, or name the channels."
                    )
            case _:
                chosen = [self.index(name.strip(), "reference") for name in choice.split(",")]
        if len(everything) == 1:
            raise SettingsError("A single channel cannot be re-referenced. Use reference none.")
        return sorted(set(chosen))

    def pci_sites(self, wanted: Names) -> list[int]:
        """Those wanted; with none of them the rearmost channels, or all if none is located."""
        # Unlocated channels match only a list of the user's: O1 may be a label of bank O.
        known = self._located_at if wanted == Settings().pci_sites else self._at
        if found := [known[key] for key in dict.fromkeys(map(_key, wanted)) if key in known]:
            return found
        if not len(self.located):
            return list(range(len(self.names)))
        depth = self.positions[self.located, 1]
        return [int(index) for index in self.located[depth < depth.min() + _REARMOST_DEPTH]]

    def routes(self, settings: Settings) -> dict[str, Route]:
        """The routes that the user named, or else the paper's, or else the nearest to them."""
        routes = {}
        for name, published in ROUTES.items():
            sites = [self.index(site, f"route_{name}") for site in settings.route(name)]
            sites = sites or self._along(name)
            if len(sites) < 3:
                continue
            distances_m = self._distances_m(sites)
            routes[name] = Route(
                sites=tuple(self.names[site] for site in sites),
                adapted=sites != self._present(published) or len(sites) != len(published),
                laplacian=settings.laplacian and self.is_cap and distances_m is not None,
                distances_m=distances_m,
            )
        return routes

    def _present(self, names: Sequence[str]) -> list[int]:
        return [self._located_at[key] for key in map(_key, names) if key in self._located_at]

    def _along(self, route: str) -> list[int]:
        """For each stop of the paper's route, and the forehead, the nearest site on that side."""
        published = ROUTES[route]
        if len(exact := self._present(published)) == len(published):
            return exact
        across = self.positions[self.located, 0]
        sides = np.sign(across) * (np.abs(across) > _MIDLINE_HALF_WIDTH)
        candidates = self.located[sides == _SIDES[route]]
        stops = scalp.positions([*published, _FOREHEAD[route]])
        angles = np.arccos(np.clip(self.positions[candidates] @ stops.T, -1, 1))
        nearest: dict[int, int] = {}
        for row in np.argsort(angles.min(axis=1), kind="stable"):
            if angles[row].min() < _ROUTE_REACH_RAD:
                nearest.setdefault(int(angles[row].argmin()), int(candidates[row]))
        return [nearest[stop] for stop in sorted(nearest)][: len(published)]

    def _distances_m(self, sites: list[int]) -> tuple[float, ...] | None:
        points = self.positions[sites]
        if np.isnan(points).any():
            return None
        angles = np.arccos(np.clip(np.sum(points[1:] * points[:-1], axis=1), -1, 1))
        return (0.0, *(np.cumsum(angles) * scalp.HEAD_RADIUS_M).tolist())


def _key(name: str) -> str:
    return (scalp.standard_name(name) or name).casefold()
