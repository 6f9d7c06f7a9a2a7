"""A guided run: a session whose blocks are conditions, and which gives no feedback."""

from rtphi.common.updates import UPDATE_HZ
from rtphi.protocols.figures import trainables
from rtphi.protocols.plan import plan_blocks
from rtphi.protocols.protocol import Protocol
from rtphi.results.frame import Frame
from rtphi.results.markers import GUIDE_END, GUIDE_PAUSE, Marker
from rtphi.results.summary import Summary
from rtphi.training.progress import Progress
from rtphi.training.session import Session


class Guide(Session):
    """The summary's conditions follow from its markers, so its recording gives them too."""

    extras = ()
    what = "guided run"

    def __init__(self, plan: Protocol) -> None:
        super().__init__(plan, trainables()[plan.measure])
        self._blocks = plan_blocks(plan)

    def end(self, time_s: float) -> tuple[Marker, ...]:
        return tuple(Marker(time_s, GUIDE_END) for _ in super().end(time_s))

    def summarised(self, summary: Summary) -> Summary:
        return summary.with_warnings(*self._warnings())

    def _markers(self, frame: Frame, before: Progress, begun: int) -> list[Marker]:
        now = self.progress
        if now.phase == "running" and (before.phase, before.number) != ("running", now.number):
            start_s = max(frame.time_s - 1 / UPDATE_HZ, 0.0)
            return [Marker(start_s, self._blocks[now.number - 1].marker)]
        paused = (before.phase, now.phase) == ("running", "paused")
        return [Marker(frame.time_s, GUIDE_PAUSE)] * paused
