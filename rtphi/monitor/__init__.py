"""Runs a source through the pipeline on threads of its own, and hands out the frames."""

from rtphi.monitor.feed import Feed, Reset
from rtphi.monitor.listener import LiveSource
from rtphi.monitor.monitor import Monitor, live, open_playable, replay
from rtphi.monitor.status import Status

__all__ = ["Feed", "LiveSource", "Monitor", "Reset", "Status", "live", "open_playable", "replay"]
