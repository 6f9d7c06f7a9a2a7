"""The Signal view, which shows whether the headset is on right."""

from functools import partial

from rtphi.measures.bands import Bands
from rtphi.measures.registry import figures_of
from rtphi.results.electrodes import SPAN_S, ElectrodeCheck, check_electrodes
from rtphi_gui.background import BackgroundJobs, LatestJob
from rtphi_gui.history import History
from rtphi_gui.layouts import column
from rtphi_gui.panels.electrodes import ElectrodeList, RawSpectrum
from rtphi_gui.panels.head_map import HeadMap
from rtphi_gui.panels.tiles import Tiles
from rtphi_gui.panels.traces import TracePanel
from rtphi_gui.views.base import ACROSS, DOWN, RefreshGroup, View, split


class SignalView(View):
    """The view of the signal's quality: traces, raw spectrum, head map and electrode faults."""

    title = "Signal"
    question = "Is the headset on right?"
    tiles: Tiles

    def __init__(self, history: History, background: BackgroundJobs) -> None:
        super().__init__()
        self._history = history
        self.job = LatestJob(background)
        self.tiles = Tiles(history, figures_of([Bands]).values())
        self.traces = TracePanel(history)
        self.head = HeadMap(history)
        self.electrodes = ElectrodeList(history)
        self.spectrum = RawSpectrum(history)
        self.turns = [
            RefreshGroup([self.tiles], 0.45),
            RefreshGroup([self], 0.49),
        ]
        left = split("eeg", DOWN, (self.traces, 64), (self.spectrum, 36))
        right = split("contacts", DOWN, (self.head, 48), (self.electrodes, 52))
        self.spectrum.setMinimumHeight(206)
        right.setMinimumWidth(280)
        body = split("headset", ACROSS, (left, 69), (right, 31))
        column(self.tiles, (body, 1), within=self)

    def refresh(self) -> None:
        frames = list(self._history.last(SPAN_S + 0.5))
        self.job.run(partial(check_electrodes, frames), partial(self._show, self._history.epoch))

    def _show(self, epoch: int, check: ElectrodeCheck | None) -> None:
        if epoch != self._history.epoch:
            self.refresh()
            return
        self.electrodes.check = self.spectrum.check = check
        self.head.faults = check.faults if check else []
        for panel in (self.electrodes, self.spectrum, self.head):
            panel.refresh()
