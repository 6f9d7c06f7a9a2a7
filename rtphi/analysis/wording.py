"""Figures as people read them."""

import math

from rtphi.measures.estimate import Estimate

ABSENT = "–"


def number(value: float | None, form: str = ".2f") -> str:
    """With a true minus sign, and a dash for what is absent."""
    if value is None or not math.isfinite(value):
        return ABSENT
    return format(value, form.replace(".", "z.")).replace("-", "−")


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else number(p, ".3f")


def p_is(p: float) -> str:
    """For a sentence: "p = 0.031", or "p < 0.001"."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def span(low: float, high: float, form: str = ".2f") -> str:
    return f"{number(low, form)} to {number(high, form)}"


def beside_chance(estimate: Estimate | None, form: str) -> str:
    """The figure, with its chance level in brackets and an arrow if it is outside the band."""
    if estimate is None:
        return ABSENT
    mark = {"above chance": " ▲", "below chance": " ▼"}.get(estimate.verdict, "")
    return f"{number(estimate.value, form)} ({number(estimate.chance, form)}){mark}"


def shared_signal(times_chance: float | None, form: str) -> str:
    """The convergence that shared signal alone gives: as measured, or else as it usually is."""
    measured = number(times_chance, form)
    return "up to about 2×" if measured == ABSENT else f"{measured}×"


def duration(seconds: float) -> str:
    if seconds < 150:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
