"""Says which sites of a protocol the headset lacks, and offers the nearest."""

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QWidget

from rtphi.common.words import joined, listed
from rtphi.dsp.electrodes import Electrodes
from rtphi.protocols.protocol import Protocol
from rtphi.training.sites import nearest_sites
from rtphi_gui import theme
from rtphi_gui.layouts import NO_MARGINS, row_layout
from rtphi_gui.text import menu_text, paragraph
from rtphi_gui.training.fields import plain_button


class SiteOffer(QWidget):
    """A warning of the sites that a headset lacks, with a button to use the nearest instead."""

    taken = pyqtSignal(Protocol)
    """Carries the protocol moved to the nearest sites, when the user accepts the offer."""

    def __init__(self) -> None:
        super().__init__()
        self._moved: Protocol | None = None
        self.words = paragraph(color=theme.WARNING)
        self.button = plain_button("", lambda: self.taken.emit(self._moved))
        row_layout((self.words, 1), self.button, within=self, margins=NO_MARGINS)
        self.hide()

    def check(self, protocol: Protocol, electrodes: Electrodes | None) -> bool:
        """Show the offer only if the protocol needs a missing site. Return whether it does."""
        missing = nearest_sites(protocol, electrodes) if electrodes else {}
        self.setVisible(bool(missing))
        if missing and electrodes:
            offers = [f"{channel} for {site}" for site, channel in missing.items() if channel]
            remedy = f"Its channels are {listed(electrodes.names, 24)}."
            if len(offers) == len(missing):
                remedy = "The nearest may show other activity."
            self.words.setText(f"This headset lacks {joined(list(missing))}. {remedy}")
            self._moved = protocol.at_sites(missing)
            self.button.setText(menu_text(f"Use {joined(offers)}"))
            self.button.setVisible(bool(offers))
        return bool(missing)
