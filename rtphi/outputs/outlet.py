"""The published figures as an LSL stream."""

from rtphi.common.updates import UPDATE_HZ
from rtphi.outputs.published import published
from rtphi.results.frame import Frame
from rtphi.settings import Names
from rtphi.sources.base import Channel, Header
from rtphi.sources.lsl.outlets import let_drain, open_outlet


class OutletOutput:
    """Sends figures over LSL: a float32 sample an update, with the newest EEG sample's LSL time."""

    def __init__(self, name: str, labels: Names) -> None:
        channels = tuple(Channel(label) for label in labels)
        header = Header(name, UPDATE_HZ, channels, "Measures", f"rtphi-measures-{name}")
        self._outlet = open_outlet(header, "float32")
        self.name = name
        self._labels = labels

    def write(self, frame: Frame) -> None:
        # A replayed frame has no stamp, and liblsl takes 0 for now.
        self._outlet.push_sample(
            published(frame.figures, self._labels).tolist(), frame.stamp or 0.0
        )

    def close(self) -> None:
        let_drain(self._outlet)
        del self._outlet
