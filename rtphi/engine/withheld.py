"""Frames and summaries with their measures taken out: by a doubted rate, or by blinding."""

from dataclasses import replace

from rtphi.engine.frame import Frame
from rtphi.engine.summary import Summary


def withheld_frame(frame: Frame, why: str) -> Frame:
    reasons = dict.fromkeys(("peaks", "ratio", "pci", "convergence"), why)
    return replace(
        frame,
        peaks=None,
        ratios=None,
        coupling=None,
        converging=None,
        reasons=reasons,
        withheld=True,
    )


def withheld_summary(summary: Summary, warnings: tuple[str, ...]) -> Summary:
    return replace(summary, peaks=None, ratio=None, pci=None, convergence={}, warnings=warnings)
