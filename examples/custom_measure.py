"""Train a measure of your own: python custom_measure.py [FILE]"""

import sys

import numpy as np

import rtphi


def peak_gap_hz(frame: rtphi.Frame) -> float | None:
    """How far the alpha peak lies above the theta peak, over the channels that have both."""
    if frame.peaks is None:
        return None
    gaps_hz = frame.peaks.alpha_hz - frame.peaks.theta_hz
    return None if np.isnan(gaps_hz).all() else float(np.nanmean(gaps_hz))


source = rtphi.replay(sys.argv[1], speed=0) if len(sys.argv) > 1 else rtphi.live()
# The protocol gives the rule, the smoothing and the blocks; the function replaces its measure.
with rtphi.train("harmonic", source, measure=peak_gap_hz, baseline_s=20, feedback_s=20) as monitor:
    for number, frame in enumerate(monitor, 1):
        if number % 10 == 0 and (feedback := frame.extras["feedback"]) is not None:
            print(f"{'#' * round(20 * feedback):20} {'reward' if frame.extras['reward'] else ''}")

for block in monitor.summary().to_dict()["training"]["blocks"]:
    print(f"{block['kind']}: mean {block['mean']}, rewarded {block['reward_fraction']:.0%}")
