"""The sites that a protocol names and a headset lacks."""

from collections.abc import Mapping

from rtphi.common.words import joined
from rtphi.dsp.electrodes import Electrodes
from rtphi.errors import SettingsError
from rtphi.protocols.protocol import Protocol


class MissingSitesError(SettingsError):
    """Raised when a protocol names electrode sites that the headset lacks."""

    nearest: Mapping[str, str] = {}
    """The headset's nearest channel to each missing site, where one is known."""


def nearest_sites(protocol: Protocol, electrodes: Electrodes) -> dict[str, str | None]:
    """Map each site that the headset lacks to its nearest channel; None if a position is unknown.

    Pass the result to `Protocol.at_sites` to train at those channels instead.
    """
    missing = (name for name in protocol.sites if electrodes.find(name) is None)
    return {name: electrodes.nearest(name) for name in missing}


def check_sites(protocol: Protocol, electrodes: Electrodes) -> None:
    """Raise `MissingSitesError` for a missing site, naming the channels and the nearest ones."""
    missing = nearest_sites(protocol, electrodes)
    try:
        for name in missing:
            electrodes.index(name, "The protocol")
    except SettingsError as error:
        nearest = {site: channel for site, channel in missing.items() if channel}
        offers = [f"to {site} is {channel}" for site, channel in nearest.items()]
        hint = f" The nearest {joined(offers)}." if offers else ""
        refusal = MissingSitesError(f"{error}{hint}")
        refusal.nearest = nearest
        raise refusal from None
