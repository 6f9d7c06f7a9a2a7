"""A guided run: a session whose blocks are conditions, and which gives no feedback."""

from dataclasses import replace

from rtphi.common.markers import GUIDE_END, GUIDE_PAUSE, Marker
from rtphi.common.updates import UPDATE_HZ
from rtphi.protocols.plan import Plan
from rtphi.results.frame import Frame
from rtphi.sources.simulator import Simulator
from rtphi.training.session import Progress, Session


class Guide(Session):
    """Marks where each condition of a plan begins. So its recording gives the same conditions."""

    what = "guided run"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan.name, plan.blocks, plan.sound)
        self._plan = plan

    def step(self, frame: Frame, late: bool = False) -> Frame:
        before, markers = self.progress, []
        if before.phase == "done":
            return frame
        if number := self.schedule.upcoming():
            block = self._plan.blocks[number - 1]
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
    """A simulated head that does as it is told. It guesses a state from each condition's name."""
    blocks, states = plan.blocks, []
    names = list(dict.fromkeys(block.condition for block in blocks if block.condition))
    for place, block in enumerate(blocks):
        name = next((later.condition for later in blocks[place:] if later.condition), names[0])
        guesses = (state for word, state in _STATE_BY_WORD.items() if word in name.casefold())
        by_turns = ("eyes open", "eyes closed")[names.index(name) % 2]
        states.append((next(guesses, by_turns), block.seconds))
    return Simulator(states=states, markers=False)


_STATE_BY_WORD = {
    "open": "eyes open",
    "arithmetic": "arithmetic",
    **dict.fromkeys(("closed", "rest", "breath"), "eyes closed"),
}
