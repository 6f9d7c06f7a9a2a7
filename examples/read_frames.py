"""Print the peaks and the 2:1 fraction once a second: python read_frames.py [FILE]"""

import sys

import rtphi

monitor = rtphi.replay(sys.argv[1], speed=0) if len(sys.argv) > 1 else rtphi.live()
with monitor:
    for number, frame in enumerate(monitor, 1):
        # A figure that cannot be computed is None, as during an artefact.
        if number % 10 == 0 and frame.theta_hz and frame.alpha_hz and frame.ratios:
            share = frame.ratios.harmonic
            print(
                f"{frame.time_s:5.0f} s  theta {frame.theta_hz:.1f} Hz  "
                f"alpha {frame.alpha_hz:4.1f} Hz  at 2:1 {share.value:4.0%}, {share.verdict}"
            )
