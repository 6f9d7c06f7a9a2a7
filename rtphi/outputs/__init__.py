"""Where samples and frames go: recordings, LSL, OSC, CSV, exports and the printed summary."""
