"""Where samples come from: LSL streams, files and the simulator."""
