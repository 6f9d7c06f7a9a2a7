"""A guided run: a session whose blocks are conditions, and which gives no feedback."""

from dataclasses import replace

from rtphi.common.markers import GUIDE_END, GUIDE_PAUSE, Marker
from rtphi.common.updates import UPDATE_HZ
from rtphi.protocols.plan import Plan
from rtphi.results.frame import Frame
from rtphi.sources.simulator import Simulator
from rtphi.training.session import Progress, Session


class Guide(Session):
    """A guided run: it steps through a plan's conditions, and marks where each begins.

    The markers let its recording give the same conditions later.
    """

    what = "guided run"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan.name, plan.blocks, plan.sound)
        self.plan = plan

    def step(self, frame: Frame, late: bool = False) -> Frame:
        before = self.progress
        markers = []
        if before.phase == "done":
            return frame
        if number := self.schedule.upcoming():
            block = self.plan.blocks[number - 1]
            self.progress = Progress("running", number, block, self.schedule.left_s(number))
            self.schedule.count(number)
            if (before.phase, before.number) != ("running", number):
                markers.append(Marker(max(frame.time_s - 1 / UPDATE_HZ, 0.0), block.marker))
            if self.schedule.is_complete:
                markers += self.end(frame.time_s)
        elif before.phase == "running":
            self.progress = self._standing_still("paused")
            markers.append(Marker(frame.time_s, GUIDE_PAUSE))
        return replace(frame, markers=(*frame.markers, *markers))

    def end(self, time_s: float) -> tuple[Marker, ...]:
        was_on = self.progress.phase in ("running", "paused")
        self.progress = self._standing_still("done")
        return (Marker(time_s, GUIDE_END),) if was_on else ()


def head_following(plan: Plan) -> Simulator:
    """Simulate a person who follows a plan, guessing a brain state from each condition's name."""
    blocks = plan.blocks
    states = []
    names = list(dict.fromkeys(block.condition for block in blocks if block.condition))
    for place, block in enumerate(blocks):
        name = next((later.condition for later in blocks[place:] if later.condition), names[0])
        guesses = (state for word, state in _STATE_BY_WORD.items() if word in name.casefold())
        alternating = ("eyes open", "eyes closed")[names.index(name) % 2]
        states.append((next(guesses, alternating), block.seconds))
    return Simulator(states=states, markers=False)


_STATE_BY_WORD = {
    "open": "eyes open",
    "arithmetic": "arithmetic",
    **dict.fromkeys(("closed", "rest", "breath"), "eyes closed"),
}
