"""Names, numbers and times for a message, the same in the terminal, the window and a report."""

import math
from collections.abc import Sequence

ABSENT = "–"


def plain(text: str) -> str:
    """Put text from a source on one line, without padding or control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def listed(names: Sequence[object], most: int = 8) -> str:
    """Join names with commas, ending in "and 3 more" if there are more than `most`."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + rest


def joined(words: Sequence[str]) -> str:
    """Join words as in a sentence: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def count(how_many: int, noun: str, plural: str = "") -> str:
    """Put a number before its noun: "1 span", "3 spans"."""
    return f"{how_many} {noun if how_many == 1 else plural or noun + 's'}"


def clock(seconds: float) -> str:
    """Format seconds as "02:05", or as "1:02:05" from an hour on."""
    minutes, second = divmod(int(max(seconds, 0) + 0.05), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute:02}:{second:02}"


def fine_clock(seconds: float, places: int = 1) -> str:
    """Format a time as `clock` does, with `places` decimals unless they are all zeros."""
    whole, _, decimals = f"{max(seconds, 0):.{places}f}".partition(".")
    fraction = f".{decimals}" if decimals.strip("0") else ""
    return clock(int(whole)) + fraction


def number(value: float | None, form: str = ".2f") -> str:
    """Format a number with a true minus sign, or as a dash if it is None or not finite."""
    if value is None or not math.isfinite(value):
        return ABSENT
    return format(value, form.replace(".", "z.")).replace("-", "−")


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else number(p, ".3f")


def p_is(p: float) -> str:
    """Word a p-value for a sentence: "p = 0.031", or "p < 0.001"."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def span(low: float, high: float, form: str = ".2f") -> str:
    return f"{number(low, form)} to {number(high, form)}"


def band_text(edges_hz: Sequence[float], around_peak: bool = False) -> str:
    if around_peak:
        return f"{span(edges_hz[0], edges_hz[1], '+.3g')} Hz from the alpha peak"
    return "{:g}–{:g} Hz".format(*edges_hz)


def duration(seconds: float) -> str:
    if seconds < 150:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
