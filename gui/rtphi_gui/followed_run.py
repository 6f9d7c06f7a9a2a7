"""What the window keeps of a run that it follows."""

from rtphi.report.collector import Collector
from rtphi.review.spectrogram import LiveCourse
from rtphi.runtime.control import RunControl

KEPT_VALUES = 1_800_000
"""How many signal values each run keeps in case a report is asked for. Minutes fill it."""


class FollowedRun:
    """A run with the outputs that feed its views, its result card and its report.

    They go on filling while the window shows an earlier recording in its place.
    """

    def __init__(self, monitor: RunControl) -> None:
        self.monitor = monitor
        self.queue = monitor.subscribe()
        self.course = LiveCourse(lambda: bool(monitor.result))
        self.collector = Collector(KEPT_VALUES)
        self.session_collector: Collector | None = None
        """What is kept of the last guide or training that the window began."""
        self.is_blinded = False
        monitor.add_output(self.course)
        monitor.add_output(self.collector)
