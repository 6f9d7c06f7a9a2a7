"""Finds the sampling rate and the channel count that the lines above a table state."""

import re

from rtphi.sources.labels import is_other_signal

_GAP = r"[ _.-]?"
_IS = r"""["' ]*(?:[:=,;\t]+|\bis\b|\bof\b| )["'\t ]*"""
_UNIT = r"k?hz|hertz|sps|[mµμu]?s|m?sec\w*"
_VALUE = (
    rf"(?:{_GAP}(?:in )?[(\[]?(?P<before>{_UNIT})[)\]]?)?{_IS}(?:eeg_)?"
    r"(?P<number>\d{1,7}(?:[.,]\d+(?!\d*[.,]\d))?(?:e[-+]?\d\d?)?)"
    rf" *(?P<after>(?:{_UNIT})\b)?"
)
_RATE_NAMES = (
    rf"sampl(?:e|ing){_GAP}(?:rate|freq[a-z]*)|sampling|sampled at",
    rf"samples{_GAP}(?:per|/){_GAP}s[a-z]*",
    rf"s{_GAP}rate|sfreq|f_?s|sps|time(?=:\d+hz)|abtast(?:rate|frequenz)|[ée]chantillonnage|muestreo",
)
_INTERVAL = re.compile(rf"sampl(?:e|ing){_GAP}(?:interval|period){_VALUE}", re.IGNORECASE)
_RATES = [
    re.compile(pattern, re.IGNORECASE | re.MULTILINE)
    for pattern in (
        rf"(?<![a-z])(?:eeg|nominal)?(?:{'|'.join(_RATE_NAMES)}){_VALUE}",
        rf"(?:^|[,;\t])\W*(?:(?:eeg|data|recording){_GAP})?(?:rate|frequency){_VALUE}",
        r"(?:^\W*|\bat |@ ?)(?P<number>\d{2,5}(?:\.\d+)?) ?(?P<after>k?hz|sps)\b(?P<before>)",
    )
]
"""The ways to state a rate, the plainest first."""
_OF_SOMETHING_ELSE = re.compile(r"filter|notch|pass|mains|cut|stimul|flicker", re.IGNORECASE)
_CHANNEL_COUNT = re.compile(
    rf"(?<![a-z])(?:(?:number|num|no|nb?|n){_GAP}(?:of{_GAP})?(?:eeg{_GAP})?chan(?:nel)?s?|"
    rf"chan(?:nel)?{_GAP}count|channels|kanäle){_IS}(\d{{1,3}})(?![\d.]|[ ,;\t]+\d+[ ,;\t]+\d)|"
    r"(?<![\w.])(\d{1,3})[ -](?:eeg )?channels?\b(?! ?\d)",
    re.IGNORECASE,
)


def stated_rate_hz(preamble: str) -> float | None:
    """Return the EEG's sampling rate, if these lines state it or the time between samples."""
    for pattern in _RATES:
        if found := _first_of_eeg(pattern, preamble):
            number, unit = _quantity(found)
            return number * (1e3 if unit == "khz" else 1) or None
    if found := _first_of_eeg(_INTERVAL, preamble):
        number, unit = _quantity(found)
        if unit.endswith(("s", "sec", "seconds")) and number:
            per_second = {"m": 1e3, "s": 1.0}.get(unit[0], 1e6)
            return float(f"{per_second / number:.5g}")
    return None


def stated_channel_count(preamble: str) -> int | None:
    """Return the number of EEG channels, if these lines state it."""
    found = _first_of_eeg(_CHANNEL_COUNT, preamble)
    return int(found[1] or found[2]) or None if found else None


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
