"""The result card: what changed in a run, or how its training went."""
