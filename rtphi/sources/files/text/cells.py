"""Reads the cells of a table as numbers or times of day, in any regional notation."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rtphi.common.arrays import Floats

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S

_PLAIN = re.compile(r" ?-?[0-9]{1,30}(\.[0-9]{1,30})?")
_ONLY_DECIMAL = re.compile(r" ?-?[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
_MARKED = re.compile(r"([-+(]?)([\d.,]+)(?:[eE][-+]?\d+)?[-)]?")
_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_THOUSANDS = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_CLOCK = re.compile(
    r"(?:[\w ,./-]{6,24}?[ T_])?(\d{1,2}):(\d\d)(?::(\d\d))?(?:[.,:](\d{1,9}))?"
    r" ?([ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Notation:
    """How a file writes its numbers."""

    decimal: str = "."
    thousands: str = ""

    def number(self, cell: str) -> float | None:
        """Parse a cell as a number. Return None if it holds none, and NaN only if it says NaN."""
        text = _ascii(cell)
        if not text or len(text) > 64 or "_" in text:
            return None
        if text[0] + text[-1] == "()" or text[-1] == "-":
            text = "-" + text.strip("()").removesuffix("-")
        if self.thousands and self.thousands in text:
            whole = text.lstrip("+-").partition(self.decimal)[0]
            if not _THOUSANDS[self.thousands].fullmatch(whole):
                return None
            text = text.replace(self.thousands, "")
        try:
            return float(text.replace(self.decimal, "."))
        except ValueError:
            return None

    def numbers(self, cells: Sequence[str]) -> tuple[Floats, list[int]]:
        """Parse a column, with NaN for no number. Also list the rows that hold other text."""
        if self.thousands != ".":
            plain = cells if self.decimal == "." else "\n".join(cells).replace(",", ".").split("\n")
            try:
                return np.array([float(cell or "nan") for cell in plain]), []
            except ValueError:
                pass  # the slow way below finds which cells are at fault
        known = {cell: self.number(cell) for cell in set(cells)}
        values = [known[cell] for cell in cells]
        odd = [row for row, value in enumerate(values) if value is None and cells[row].strip()]
        return np.array(values, dtype=float), odd


def _ascii(cell: str) -> str:
    """Rewrite a cell with plain digits and minus signs, and no spaces between thousands."""
    return _SPACED.sub("", unicodedata.normalize("NFKC", cell).strip().replace("−", "-"))


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number or a time in any notation."""
    if _PLAIN.fullmatch(cell):
        return True
    text = _ascii(cell)
    if len(text) > 64:
        return False
    if text.casefold().lstrip("+-") in ("nan", "inf", "infinity") or _CLOCK.fullmatch(text):
        return True
    return bool(_MARKED.fullmatch(text)) and any(
        notation.number(text) is not None
        for notation in (Notation(), Notation(","), Notation(".", ","), Notation(",", "."))
    )


def find_notation(cells: Iterable[str]) -> tuple[Notation, str]:
    """Work out how these cells write numbers. Also return a cell that fits no notation, or "".

    1,234 alone may be a decimal or a thousand; 0,488 or 1.234,5 settles it for the whole file.
    """
    proof = dict.fromkeys(".,", 0)
    both = False
    grouped = ""
    seen = set()
    for cell in cells:
        if _ONLY_DECIMAL.fullmatch(cell):  # most cells, which the rules below would take long over
            seen.add(".")
            proof["."] += 1
            continue
        if not (match := _MARKED.fullmatch(_ascii(cell))):
            continue
        marks = re.findall("[.,]", match[2])
        seen.update(marks)
        if len(set(marks)) == 2:
            both = True
            proof[marks[-1]] += 1
        elif len(marks) == 1 and not _THOUSANDS[marks[0]].fullmatch(match[2]):
            proof[marks[0]] += 1
        elif len(marks) > 1 and _THOUSANDS[marks[0]].fullmatch(match[2]):
            grouped = cell.strip()
    comma = proof[","] > proof["."] or (seen == {","} and not grouped)
    decimal, other = ",." if comma else ".,"
    if both or other in grouped:
        return Notation(decimal, other), ""
    # Points between thousands and no decimal comma: a spreadsheet took the decimal points so.
    return Notation(decimal), grouped


def clock_time(cell: str) -> tuple[float, float]:
    """Parse a time of day into seconds, and the period at which it wraps; NaNs for other text.

    The date is not used, since 01/02 is ambiguous and only the time between samples matters.
    """
    if len(cell) > 64 or not (match := _CLOCK.fullmatch(cell.strip())):
        return math.nan, math.nan
    first, second, third, fraction, half = match.groups()
    part_s = float(f"0.{fraction or 0}")
    if third is None and fraction:  # all that a spreadsheet shows, and saves, of a time
        return int(first) * 60 + int(second) + part_s, HOUR_S
    hours = int(first) % 12 + 12 * (half.lower() == "pm") if half else int(first)
    return hours * HOUR_S + int(second) * 60 + int(third or 0) + part_s, DAY_S
