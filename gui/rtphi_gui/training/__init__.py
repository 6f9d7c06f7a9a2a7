"""Neurofeedback in the window: its setup, the operator's strip, and the participant's window."""

from rtphi_gui.training.setup_dialog import open_training

__all__ = ["open_training"]
