"""Where samples and frames go: recordings, LSL, OSC, CSV and the terminal."""
