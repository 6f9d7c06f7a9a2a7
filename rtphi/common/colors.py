"""Each measure's colour, the same in the window and in a report."""

# The two pairs differ along blue-yellow, which the common colour blindnesses leave intact.
THETA = "#56b4e9"
ALPHA = "#f5924e"
GAMMA = "#e9e3c4"
PHI = "#f0dc5a"
HARMONIC = "#cf8be8"
CHANCE = "#7d8694"
PCI = "#e4e9f0"
CONVERGENCE = "#3fae9f"
PLAIN = "#5fd0c5"
"""The colour of a figure that has none of its own."""


_CONDITIONS = ("#97a3b4", "#5fd0c5", "#f28ab2", "#b5d95c", "#9d9bff", "#e0b483")


def condition_color(place: int) -> str:
    """Return the colour of the condition at this index. The first, the baseline, is grey."""
    return _CONDITIONS[place and 1 + (place - 1) % (len(_CONDITIONS) - 1)]
