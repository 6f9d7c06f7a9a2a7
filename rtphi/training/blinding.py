"""What a blinded run keeps back.

Real feedback resembles the participant's measure, and sham does not. So whatever follows that
measure would give the arm away: every other measure too, and the signal itself.
"""

from dataclasses import replace

from rtphi.engine.frame import Frame
from rtphi.engine.reasons import summary_warnings
from rtphi.engine.summary import Summary
from rtphi.engine.withheld import withheld_frame, withheld_summary

HIDDEN = "Hidden in a blinded run."


def blinded_frame(frame: Frame) -> Frame:
    """The frame with its signal quality, markers and extras alone."""
    frame = withheld_frame(frame, HIDDEN)
    return replace(
        frame,
        clean_uv=frame.clean_uv[:0].copy(),
        unfiltered_uv=frame.unfiltered_uv[:0].copy(),
        reasons={"signal": HIDDEN, **frame.reasons},
    )


def blinded_summary(summary: Summary) -> Summary:
    """The summary with its source, settings and signal quality alone."""
    caveats = summary_warnings(summary, {})  # such as "theta has no peak", which is a finding
    return withheld_summary(
        summary,
        warnings=(
            *(warning for warning in summary.warnings if warning not in caveats),
            "The run was blinded, so the measures are withheld. Once the trial is over, "
            "'rtphi reveal' gives them from its recording.",
        ),
    )
