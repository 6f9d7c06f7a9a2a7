"""How a training or a guided run takes part in a run."""

from rtphi.results.frame import Frame, PendingSamples
from rtphi.results.summary import Summary


class Hook:
    """Sees a run's signal, frames and summary before anyone else does, and may change them."""

    is_active = True
    """Whether the hook is given the frames. Once this is false, it only changes the summary."""
    wants_ticks = False
    """Whether the hook is given the samples between frames, which then come tick by tick."""

    @property
    def plan(self) -> str:
        """The name of the plan or the protocol that the hook is leading a person through now."""
        return ""

    def on_samples(self, pending: PendingSamples) -> None:
        """Act on the samples that have come since the last frame."""

    def on_frame(self, frame: Frame) -> Frame:
        """Give the frame that all others are to see. Markers that are added get recorded."""
        return frame

    def on_summary(self, summary: Summary) -> Summary:
        """Give the summary that all others are to see."""
        return summary

    def close(self) -> None:
        """Finish, since the run ends or the hook is taken away."""
