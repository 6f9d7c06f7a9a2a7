"""A headset's electrodes: their names, their positions, and the reference."""

from collections.abc import Sequence

import numpy as np

from rtphi.common.arrays import Bools, Floats
from rtphi.dsp import scalp
from rtphi.errors import SettingsError
from rtphi.settings import Names

CAP_CHANNELS = 19
"""The number of located channels from which splines can interpolate and give a Laplacian."""
AVERAGE_CHANNELS = 10
"""The number of channels from which their average stands for what is common to them all."""
_EARS = (("A1", "A2"), ("M1", "M2"), ("TP9", "TP10"))


class Electrodes:
    """A headset's channels and their positions."""

    def __init__(self, names: Names, located: bool) -> None:
        self.names = names
        self.positions: Floats = scalp.positions(names if located else [""] * len(names))
        self.located = np.flatnonzero(~np.isnan(self.positions[:, 0]))
        self.is_cap = len(self.located) >= CAP_CHANNELS
        self._located_at = {site_key(names[index]): int(index) for index in self.located}
        self._at = {site_key(name): index for index, name in enumerate(names)}
        self.nearness_to_pz = np.nan_to_num(self.positions @ scalp.positions(["Pz"])[0], nan=-2)
        """The cosine of each channel's angle from Pz; less than any where it is not located."""

    def find(self, name: str) -> int | None:
        """Give a channel's index, under any spelling of its name; None if there is none."""
        return self._at.get(site_key(name))

    def index(self, name: str, setting: str) -> int:
        """Give the index of a channel named in a setting. Raise `SettingsError` if absent."""
        if site_key(name) not in self._at:
            listed = ", ".join(self.names[:24]) + (", …" if len(self.names) > 24 else "")
            raise SettingsError(f"{setting} names {name!r}, which is not a channel. Use {listed}.")
        return self._at[site_key(name)]

    def among(self, names: Sequence[str], setting: str) -> Bools:
        """Mark the channels that the user named in a setting."""
        return np.isin(np.arange(len(self.names)), [self.index(name, setting) for name in names])

    def focus(self, name: str | None) -> int:
        """Choose the focus channel: the named one, else the nearest to Pz, else the first."""
        return int(self.nearness_to_pz.argmax()) if name is None else self.index(name, "focus")

    def nearest(self, site: str) -> str | None:
        """Name the channel that is nearest to a 10-05 site; None if the positions are unknown."""
        nearness = self.positions[self.located] @ scalp.positions([site])[0]
        if not len(nearness) or np.isnan(nearness[0]):
            return None
        return self.names[int(self.located[nearness.argmax()])]

    def reference(self, choice: str) -> list[int]:
        """Give the indices of the channels whose mean is the reference; none for as recorded."""
        everything = list(range(len(self.names)))
        match choice.casefold():
            case "none":
                return []
            case "auto":
                return everything if len(everything) >= AVERAGE_CHANNELS else []
            case "average":
                chosen = everything
            case "ears":
                chosen = next((self.present(p) for p in _EARS if len(self.present(p)) == 2), [])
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

    def present(self, names: Sequence[str]) -> list[int]:
        """Give the channel indices of those sites that the headset has with a known position."""
        return [self._located_at[key] for key in map(site_key, names) if key in self._located_at]

    def distances_m(self, sites: list[int]) -> tuple[float, ...] | None:
        """Give each site's distance from the first, along the scalp; None if one is unlocated."""
        points = self.positions[sites]
        if np.isnan(points).any():
            return None
        angles = np.arccos(np.clip(np.sum(points[1:] * points[:-1], axis=1), -1, 1))
        return (0.0, *(np.cumsum(angles) * scalp.HEAD_RADIUS_M).tolist())


def site_key(name: str) -> str:
    """Give a key that is the same for every spelling of a channel's name."""
    return (scalp.standard_name(name) or name).casefold()
