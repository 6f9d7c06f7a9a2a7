"""What a blinded run keeps back.

Real feedback resembles the participant's measure, and sham does not. So whatever follows that
measure would give the arm away: every other measure too, and the signal itself.
"""

from dataclasses import replace

from rtphi.protocols.protocol import Protocol
from rtphi.protocols.result import TrainingResult
from rtphi.results.frame import Frame
from rtphi.results.summary import Summary
from rtphi.training.session import InhibitState, Progress

HIDDEN = "Hidden in a blinded run."


def blinded_frame(frame: Frame) -> Frame:
    """Strip a frame of its measures and signal, leaving signal quality, markers and extras."""
    frame = frame.without_measures(HIDDEN)
    return replace(
        frame,
        clean_uv=frame.clean_uv[:0].copy(),
        unfiltered_uv=frame.unfiltered_uv[:0].copy(),
        with_blinks_uv=None,
        reasons={**frame.reasons, "signal": HIDDEN},
    )


def blinded_progress(progress: Progress) -> Progress:
    """Strip a session's progress of the participant's values and the thresholds.

    Whether an inhibit is active stays: the feedback shows it anyway, alike in both arms.
    """
    inhibits = tuple(InhibitState(state.active) for state in progress.inhibits)
    return replace(progress, value=None, threshold=None, inhibits=inhibits)


def blinded_result(result: TrainingResult, protocol: Protocol) -> TrainingResult:
    """Strip a training's result of the alpha peak, and of band edges that would show the peak."""
    bands = tuple(
        replace(placed, band_hz=None) if band.around_peak else placed
        for placed, (_, band, _) in zip(result.bands, protocol.amplitudes, strict=False)
    )
    return replace(result, alpha_peak_hz=None, bands=bands)


def blinded_summary(summary: Summary) -> Summary:
    """Strip a summary of its measures, leaving the source, settings and signal quality."""
    return summary.without_measures().with_warnings(
        "The run was blinded, so the measures are withheld. Once the trial is over, "
        "'rtphi reveal' gives them from its recording."
    )
