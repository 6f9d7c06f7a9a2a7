"""Filters and references the signal, and finds what spoils it. `Cleaner` is the way in."""
