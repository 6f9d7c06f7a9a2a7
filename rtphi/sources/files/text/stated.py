"""Finds the sampling rate and the channel count that the lines above a table state."""

import re
from itertools import pairwise

from rtphi.settings import RATE_LIMITS_HZ
from rtphi.sources.labels import is_other_signal

_GAP = r"[ _.-]?"
_IS = r"""["'. ]*(?:[:：=,;>\t]+|[-–] |\bis\b|\bof\b| )["'\t ]*"""
_PER_SECOND = rf"sps|(?:samples|1){_GAP}(?:per|/){_GAP}s[a-z]*"
_UNIT = rf"k?hz|hertz|{_PER_SECOND}|[mµμu]?s|m?sec\w*"
_VALUE = (
    rf"(?:{_GAP}(?:of |for )?(?:the )?\(?eeg\)?)?"
    rf"(?:{_GAP}(?:in )?[(\[]?(?P<before>{_UNIT})[)\]]?)?{_IS}(?:eeg_)?"
    r"(?P<number>\d{1,7}(?:[.,]\d+(?!\d*[.,]\d))?(?:e[-+]?\d\d?)?)"
    rf" *(?P<after>(?:{_UNIT})\b)?"
)
_RATE_NAMES = (
    rf"(?:samp[a-z]*\.?|acquisition|s){_GAP}(?:rate|freq[a-z]*)|sampling|sampled at",
    rf"{_PER_SECOND}|f_?s|sr|time(?=:\d+hz)",
    "abtast(?:rate|frequenz)|[ée]chantillonnage|muestreo|campionamento|amostragem|采样(?:频)?率",
)
_INTERVAL = re.compile(
    rf"(?:sampl(?:e|ing){_GAP}(?:interval|period)|^\W*(?:interval|dt|time{_GAP}step)){_VALUE}",
    re.IGNORECASE | re.MULTILINE,
)
_RATES = [
    re.compile(pattern, re.IGNORECASE | re.MULTILINE)
    for pattern in (
        rf"(?<![a-z])(?:eeg|nominal)?(?:{'|'.join(_RATE_NAMES)}){_VALUE}",
        rf"(?:^|[,;\t])\W*(?:(?:eeg|data|recording){_GAP})?(?:rate|frequency){_VALUE}",
        rf"^\W*hz{_VALUE}",
        r"(?:^\W*|\bat |\beeg\W+|@ ?)(?P<number>\d{2,5}(?:\.\d+)?) ?"
        rf"(?P<after>k?hz|{_PER_SECOND})\b(?P<before>)",
    )
]
"""The ways to state a rate, the plainest first."""
_PER_SAMPLE = re.compile(r"(?<![\d.,])(\d[\d.,]{0,9} ?[mµμu]?s) ?(?:/|per) ?sample\b")
_OF_SOMETHING_ELSE = re.compile(r"filter|notch|pass|mains|cut|stimul|flicker", re.IGNORECASE)
_CHANNEL_COUNT = re.compile(
    rf"(?<![a-z])(?:(?:number|num|no|nb?|n){_GAP}(?:of{_GAP})?(?:eeg{_GAP})?chan(?:nel)?s?|"
    rf"chan(?:nel)?{_GAP}count|channels|electrodes|kanäle)"
    rf"{_IS}(\d{{1,3}})(?![\d.]|[ ,;\t]+\d+[ ,;\t]+\d)|"
    r"(?<![\w.])(\d{1,3})[ -](?:eeg )?channels?\b(?! ?\d)",
    re.IGNORECASE,
)


def stated_rate_hz(preamble: str) -> float | None:
    """Return the EEG's sampling rate, if these lines state it or the time between samples."""
    preamble = _as_statements(preamble)
    for pattern in _RATES:
        if found := _first_of_eeg(pattern, preamble):
            number, unit = _quantity(found)
            return number * (1e3 if unit == "khz" else 1) or None
    if found := _first_of_eeg(_INTERVAL, preamble):
        number, unit = _quantity(found)
        per_second = {"m": 1e3, "s": 1.0}.get(unit[:1], 1e6)
        is_time = unit.endswith(("s", "sec", "seconds"))
        # A longer interval is that of something else, such as the stimuli.
        if is_time and 0 < number <= per_second / RATE_LIMITS_HZ[0]:
            return float(f"{per_second / number:.5g}")
    return None


def stated_channel_count(preamble: str) -> int | None:
    """Return the number of EEG channels, if these lines state it."""
    found = _first_of_eeg(_CHANNEL_COUNT, _as_statements(preamble))
    return int(found[1] or found[2]) or None if found else None


def _as_statements(preamble: str) -> str:
    """Part the words of names such as deviceSampleRate, and put a value beside a name above it."""
    preamble = _PER_SAMPLE.sub(r"sample interval: \1", preamble)
    lines = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", preamble).split("\n")
    rows = [re.split(r"[,;\t]", line) for line in lines]
    for names, values in pairwise(rows):
        if len(names) == len(values) > 1 and not re.search(r"\d", "".join(names)):
            lines += map(": ".join, zip(names, values, strict=True))
    return "\n".join(lines)


def _first_of_eeg(pattern: re.Pattern[str], preamble: str) -> re.Match[str] | None:
    """Find the first statement that is not about another sensor, a filter or a stimulus."""
    for found in pattern.finditer(preamble):
        before = re.split(r"[\n,;:=\t]", preamble[: found.start() + 1])[-1][:-1]
        after = re.split(r"[\n,;\t]", preamble[found.end() :], maxsplit=1)[0][:12]
        last_word = "".join(before.split()[-1:])
        if not (is_other_signal(last_word) or _OF_SOMETHING_ELSE.search(before + after)):
            return found
    return None


def _quantity(found: re.Match[str]) -> tuple[float, str]:
    unit = (found["after"] or found["before"] or "").casefold()
    number = found["number"]
    if unit in ("", "hz") and re.fullmatch(r"[1-9]\d?[.,]\d00", number):
        number = re.sub("[.,]", "", number)  # 1,000 Hz
    return float(number.replace(",", ".")), unit
