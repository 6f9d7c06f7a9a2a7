"""What a blinded run keeps back.

Real feedback resembles the participant's measure, and sham does not. So whatever follows that
measure would give the arm away: every other measure too, and the signal itself.
"""

from dataclasses import replace

from rtphi.engine.frame import Frame
from rtphi.engine.reasons import summary_warnings
from rtphi.engine.summary import Summary

HIDDEN = "Hidden in a blinded run."
_REASONS = dict.fromkeys(("signal", "peaks", "ratio", "pci", "convergence"), HIDDEN)


def blinded_frame(frame: Frame) -> Frame:
    """The frame with its signal quality, markers and extras alone."""
    return replace(
        frame,
        clean_uv=frame.clean_uv[:0].copy(),
        unfiltered_uv=frame.unfiltered_uv[:0].copy(),
        peaks=None,
        ratios=None,
        coupling=None,
        converging=None,
        reasons=_REASONS,
    )


def blinded_summary(summary: Summary) -> Summary:
    """The summary with its source, settings and signal quality alone."""
    caveats = summary_warnings(summary, {})  # such as "theta has no peak", which is a finding
    return replace(
        summary,
        peaks=None,
        ratio=None,
        pci=None,
        convergence={},
        warnings=(
            *(warning for warning in summary.warnings if warning not in caveats),
            "The run was blinded, so the measures are withheld. Once the trial is over, "
            "'rtphi reveal' gives them from its recording.",
        ),
    )
