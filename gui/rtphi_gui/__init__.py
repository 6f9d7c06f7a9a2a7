"""The window. It draws frames and computes nothing."""
