"""The demo's strip, which says what the simulated head is doing and offers the next step."""

import math
from dataclasses import replace

from PyQt5.QtWidgets import QFrame

from rtphi.protocols.plan import load_plan
from rtphi.protocols.protocol_file import load_protocol
from rtphi.sources.simulator import DEMO_STATES, Simulator
from rtphi.training.guide import Guide
from rtphi.training.runner import new_session
from rtphi_gui import theme
from rtphi_gui.header import button
from rtphi_gui.history import History
from rtphi_gui.layouts import row_layout
from rtphi_gui.new_run.starter import RunStarter
from rtphi_gui.text import Line, StyledText
from rtphi_gui.window import MainWindow

_RATIOS = {
    "phi": StyledText("φ", theme.PHI, True),
    "harmonic": StyledText("2:1", theme.HARMONIC, True),
}
_CATCHING_UP_S = 7.0
"""For about this long after a change, the rolling figures still tell of the state before."""
_GET_READY_S, _CONDITION_S = 1.0, 12.0
_BASELINE_S, _FEEDBACK_S = 8.0, 32.0
_LEARNER = (("unlocked", 12.0), ("phi", 8.0), ("unlocked", 6.0), ("phi", 14.0))
"""The states of a simulated person who finds φ, loses it, and finds it again."""


class DemoStrip(QFrame):
    """A row above the Measures view's tiles, shown while the source is the simulated head."""

    def __init__(self, window: MainWindow, starter: RunStarter) -> None:
        super().__init__()
        self._window = window
        self._starter = starter
        self.setStyleSheet(
            f"DemoStrip {{ background: #16383a; border-radius: 6px }} {theme.CONTROLS}"
            "QPushButton { padding: 3px 12px }"
        )
        self.doing = Line()
        self.guide = button(
            "Next: try a guided run", "A minute of eyes open and closed, and what changed."
        )
        self.guide.setProperty("primary", True)
        self.train = button("Try neurofeedback", "A training of 40 s that rewards φ.")
        self.own = button("Use my headset", "Connect a headset of your own.")
        buttons = self.guide, self.train, self.own
        row_layout((self.doing, 1), *buttons, within=self, margins=(11, 4, 5, 4))
        self.guide.clicked.connect(self._try_guide)
        self.train.clicked.connect(self._try_training)
        self.own.clicked.connect(window.picker.headset.action.trigger)
        window.dashboard.measures.add_strip(self)
        self.hide()
        window.timer.timeout.connect(self.refresh)

    def refresh(self) -> None:
        window = self._window
        status = window.monitor.status if window.monitor else None
        # Another source would end a recording, or a run that has locked the window.
        is_free = window.header.source.isEnabled() and not (status and status.recording_path)
        is_demo = bool(
            status and status.header and status.header.simulated and not status.duration_s
        )
        self.setVisible(is_demo and is_free)
        if status and self.isVisible():
            self.doing.show_spans(
                StyledText("This EEG is simulated. ", theme.WARNING, True),
                *_doing(window.dashboard.history, goes_on=status.state != "ended"),
            )

    def _try_guide(self) -> None:
        plan = load_plan("eyes")
        blocks = (
            replace(block, seconds=_CONDITION_S if block.condition else _GET_READY_S)
            for block in plan.blocks[:8]
        )
        plan = replace(plan, blocks=tuple(blocks))
        self._starter.start(Guide(plan))

    def _try_training(self) -> None:
        protocol = load_protocol("phi")
        baseline, feedback = protocol.blocks
        blocks = replace(baseline, seconds=_BASELINE_S), replace(feedback, seconds=_FEEDBACK_S)
        head = Simulator(states=_LEARNER, markers=False)
        session = new_session(
            replace(protocol, blocks=blocks), self._window.settings, header=head.header
        )
        self._starter.switch_to(head)
        self._starter.start(session)


def _doing(history: History, goes_on: bool) -> list[StyledText]:
    """Say at which ratio the head holds its rhythms, and when that changes, from its markers."""
    lengths_s = dict(DEMO_STATES)
    begun = [marker for marker in history.markers if marker.text in lengths_s]
    if not begun:
        return []
    state = begun[-1].text
    held_s = history.latest.time_s - begun[-1].time_s
    (other,) = lengths_s.keys() - {state}
    if not goes_on:
        return _sentence("It last held alpha ÷ theta at ", _RATIOS[state], ".")
    if len(begun) > 1 and held_s < _CATCHING_UP_S:
        return _sentence(
            "It has just gone from ",
            _RATIOS[other],
            " to ",
            _RATIOS[state],
            ". Watch the bars follow.",
        )
    left_s = max(math.ceil(lengths_s[state] - held_s - 0.05), 0)
    return _sentence(
        "It now holds alpha ÷ theta at ",
        _RATIOS[state],
        ", and changes to ",
        _RATIOS[other],
        f" in {left_s} s.",
    )


def _sentence(*parts: str | StyledText) -> list[StyledText]:
    return [StyledText(part, theme.TEXT) if isinstance(part, str) else part for part in parts]
