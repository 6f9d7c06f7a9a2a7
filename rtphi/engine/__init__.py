"""Samples in, frames out. No clock, thread, file or Qt."""
