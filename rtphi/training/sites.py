"""The sites that a protocol names and a headset lacks."""

from collections.abc import Mapping

from rtphi.common.words import joined
from rtphi.dsp.electrodes import Electrodes
from rtphi.errors import SettingsError
from rtphi.protocols.protocol import Protocol


class MissingSitesError(SettingsError):
    nearest: Mapping[str, str] = {}
    """The channel that is nearest to each of them, where one is known."""


def nearest_sites(protocol: Protocol, electrodes: Electrodes) -> dict[str, str | None]:
    """For each site that the headset lacks, its nearest channel; None if a position is unknown.

    `Protocol.at_sites` takes the offer.
    """
    missing = (name for name in protocol.sites if electrodes.find(name) is None)
    return {name: electrodes.nearest(name) for name in missing}


def check_sites(protocol: Protocol, electrodes: Electrodes) -> None:
    """Raises `MissingSitesError`, with the channels that there are and the nearest of them."""
    missing = nearest_sites(protocol, electrodes)
    try:
        for name in missing:
            electrodes.index(name, "The protocol")
    except SettingsError as error:
        nearest = {site: channel for site, channel in missing.items() if channel}
        offers = [f"to {site} is {channel}" for site, channel in nearest.items()]
        refusal = MissingSitesError(f"{error}{f' The nearest {joined(offers)}.' * bool(offers)}")
        refusal.nearest = nearest
        raise refusal from None
