"""Dialogs. Each takes and gives plain values."""
