"""The electrodes at the back of the head."""

from rtphi.common.words import listed
from rtphi.dsp import scalp
from rtphi.dsp.electrodes import Electrodes
from rtphi.settings import Names, Settings

_REARMOST_DEPTH = 0.2


def posterior_sites(electrodes: Electrodes, wanted: Names) -> list[int]:
    """Find the wanted channels; failing all, the rearmost, or every one if none is located."""
    # Unlocated channels match only a list of the user's: O1 may be a label of bank O.
    usual = wanted == Settings.pci_sites
    found = electrodes.present(wanted) if usual else map(electrodes.find, wanted)
    if sites := [index for index in dict.fromkeys(found) if index is not None]:
        return sites
    if not len(located := electrodes.located):
        return list(range(len(electrodes.names)))
    depth = electrodes.positions[located, 1]
    return [int(index) for index in located[depth < depth.min() + _REARMOST_DEPTH]]


def site_warnings(electrodes: Electrodes, wanted: Names) -> tuple[str, ...]:
    """Warn of the names in a user's list that are neither a channel nor a standard site."""
    unknown = [
        name for name in wanted if electrodes.find(name) is None and not scalp.standard_name(name)
    ]
    if not unknown:
        return ()
    return (f"pci_sites names what is no channel and no site: {listed(unknown)}. Check the list.",)
