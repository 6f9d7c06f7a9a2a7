"""Lab Streaming Layer: finding, receiving and sending streams."""

from rtphi.sources.lsl.discovery import StreamFound, find_streams
from rtphi.sources.lsl.network import is_confined

__all__ = ["StreamFound", "find_streams", "is_confined"]
