"""The displays that a participant can be shown, a module each."""

from rtphi_gui.training.displays.base import Display
from rtphi_gui.training.displays.circle import Circle
from rtphi_gui.training.displays.dimmer import Dimmer
from rtphi_gui.training.displays.garden import Garden

DISPLAY_TYPES: dict[str, type[Display]] = {"garden": Garden, "circle": Circle, "dimmer": Dimmer}
