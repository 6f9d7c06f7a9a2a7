"""Neurofeedback in the window: its setup, the operator's strip, and the participant's window."""
