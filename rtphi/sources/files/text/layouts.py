"""Which column of a table is what. Known programs' layouts are rows of data."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from rtphi.arrays import Floats
from rtphi.sources.base import Channel
from rtphi.sources.files.events import is_trigger
from rtphi.sources.files.text.cells import clock_time
from rtphi.sources.files.text.table import Table
from rtphi.sources.labels import split_unit

UNIX_TIME_S = (9e8, 4e9)


@dataclass(frozen=True)
class Program:
    """A program that writes tables, known by a pattern in the lines above the samples."""

    sender: str
    pattern: str
    rates_hz: tuple[float, ...] = ()
    """Those that its devices have, the most usual first."""
    too_slow: str = ""
    """The remedy for a file with too few rows a second."""
    event_rows: bool = False
    """A row without EEG is an event, and not a lost sample."""


@dataclass(frozen=True)
class Board:
    """A BrainFlow board's table has no labels, and ends with Unix time and a marker."""

    sender: str
    width: int
    eeg: range
    rates_hz: tuple[float, ...]


PROGRAMS = (
    Program("OpenBCI GUI", r"openbci raw|exg.?channel.?0", (250, 125, 200, 500, 1000, 1600, 2000)),
    Program(
        "Mind Monitor",
        r"raw.?tp.?9",
        (256, 220),
        "In Mind Monitor's settings, set the recording interval to Constant, and record again.",
        event_rows=True,
    ),
    Program(
        "muse-lsl", r"^(?=.*timestamps)(?=.*\btp9\b)(?=.*\baf[78]\b)(?!.*\b[co][1-4z]\b)", (256,)
    ),
    Program("Emotiv", r"headset type|eeg\.counter|labels:\s*counter", (128, 256)),
    Program("Unicorn", r"\A(?=.*eeg 8\b)(?=.*gyroscope x)|\A\W*(eeg [1-8]\W*){8}\Z", (250,)),
)
BOARDS = (
    Board("OpenBCI (BrainFlow)", 15, range(1, 5), (200, 1600)),
    Board("OpenBCI (BrainFlow)", 24, range(1, 9), (250, 500, 1000, 2000)),
    Board("OpenBCI (BrainFlow)", 32, range(1, 17), (125, 250, 500, 1000)),
    Board("Unicorn (BrainFlow)", 19, range(8), (250,)),
)

_TIME = re.compile(
    r"(original|unix|lsl|elapsed|local|system|date)?[ _.]?(time[ _]?(stamp)?s?|t|ts|sec(ond)?s?|"
    r"ms|millis|milliseconds|zeit|temps|tiempo)([ _]?(s|sec|seconds|ms|us|ns|unix|formatted))?"
    r"(:\s*[\d.]+\s*hz)?",
    re.IGNORECASE,
)
_MARKERS = re.compile(r"elements|annotations?|event[ _]?(id|code|type)|labels?", re.IGNORECASE)
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|sampling|s?rate|sfreq|fs|time(?=:\d+hz))"
    r'(?:[ _]?[(\[]?hz[)\]]?)?[" ]*[:=,;\t]["\t ]*(?:eeg_)?'
    r"(\d{1,6}(?:[.,]\d+(?!\d*[.,]\d))?) *(khz)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Columns:
    """What to read from a table."""

    channels: dict[int, Channel]
    """By column: all but the times and the markers."""
    markers: dict[int, str]
    time: int | None
    time_label: str
    time_wrap_s: float
    """For a time of day, the span after which it starts again; 0 for a number."""
    stated_hz: float | None
    program: Program
    warnings: tuple[str, ...]


def find_columns(table: Table) -> Columns:
    """By the labels where there are some, else by what the first rows hold."""
    cells = list(zip(*table.head, strict=True))
    values = [table.notation.numbers(column)[0] for column in cells]
    wraps = [_wrap_s(column) for column in cells]
    program = next(
        (p for p in PROGRAMS if re.search(p.pattern, table.preamble, re.I | re.S)), Program("", "")
    )
    labels, warnings = list(table.labels), list(table.warnings)
    used = [at for at, column in enumerate(cells) if labels[at] or "".join(column).strip()]
    if not any(labels):
        program = _name_by_place(
            table, labels, [at for at in used if not wraps[at]], values, program
        )
    times = [
        at
        for at in used
        if wraps[at]
        or _TIME.fullmatch(split_unit(labels[at])[0])
        or (len(used) > 1 and _is_time(values[at], labelled=bool(labels[at])))
    ]
    markers = {
        at: labels[at] for at in used if is_trigger(labels[at]) or _MARKERS.fullmatch(labels[at])
    }
    channels = {}
    for at in (at for at in used if at not in times and at not in markers):
        wordy = np.isnan(values[at]).all() and any(map(_is_word, cells[at]))
        kind = "other" if wordy else "counter" if len(used) > 1 and _is_ramp(values[at]) else ""
        unit = table.units[at] or ("uV" if program.sender else "")
        channels[at] = Channel(labels[at] or (f"Column {at + 1}" if kind else ""), kind, unit)
    if len(used) > 1 and not any(labels):
        warnings.append(
            "The table has no labels, so each column but for times and counters is taken as EEG. "
            "Drop any that is not with _ in --channels."
        )
    # A spreadsheet may have rounded one column of times and not the other.
    time = max(times, key=lambda at: _distinct(cells[at]), default=None)
    rate = _RATE.search(table.preamble)
    stated_hz = float(rate[1].replace(",", ".")) * (1e3 if rate[2] else 1) if rate else None
    return Columns(
        channels=channels,
        markers=markers,
        time=time,
        time_label="" if time is None else f"{labels[time]} ({table.units[time]})",
        time_wrap_s=0.0 if time is None else wraps[time],
        stated_hz=stated_hz or None,
        program=program,
        warnings=tuple(warnings),
    )


def unix_scale(value: float) -> float | None:
    """Seconds in one unit, if this is a Unix time in s, ms, µs or ns."""
    scales = (1.0, 1e-3, 1e-6, 1e-9)
    return next((s for s in scales if UNIX_TIME_S[0] < value * s < UNIX_TIME_S[1]), None)


def _name_by_place(
    table: Table, labels: list[str], numeric: list[int], values: list[Floats], program: Program
) -> Program:
    """Fill in the labels of a table that has none, where its program is known."""
    if named := re.search(r"labels:([^,;\t\"]+)", table.preamble, re.IGNORECASE):
        for at, label in zip(numeric, named[1].split(), strict=False):
            labels[at] = label
        return program
    if len(numeric) > 2 and _is_ramp(values[numeric[0]]) and _is_ramp(values[numeric[1]]):
        numeric = numeric[1:]  # pandas has put its row numbers first
    unix = [place for place, at in enumerate(numeric) if unix_scale(_middle(values[at]))]
    # Early releases of BrainFlow have no marker after the time.
    ends_so = bool(unix) and len(numeric) - unix[0] <= 2
    board = next((b for b in BOARDS if ends_so and b.width == unix[0] + 2), None)
    if program.sender == "OpenBCI GUI":
        stated = re.search(r"number of channels\s*=\s*(\d{1,3})", table.preamble, re.IGNORECASE)
        before_time = unix[0] if unix else len(numeric)
        fitting = next((n for n in (16, 8, 4) if n < before_time), before_time - 1)
        if board and before_time > 21:
            fitting = len(board.eeg)
        eeg = range(1, 1 + (int(stated[1]) if stated else fitting))
    elif board:
        eeg, program = board.eeg, replace(program, sender=board.sender, rates_hz=board.rates_hz)
    else:
        return program
    for place, at in enumerate(numeric):
        labels[at] = f"EXG Channel {place - eeg.start}" if place in eeg else f"Other {place + 1}"
        if place == 0 and place not in eeg:
            labels[at] = "Sample Index"
        elif unix and place >= unix[0]:
            labels[at] = "Timestamp" if place == unix[0] else "Marker"
    return program


def _is_word(cell: str) -> bool:
    return cell.strip().casefold() not in ("", "nan", "na", "n/a", "null", "none")


def _distinct(cells: tuple[str, ...]) -> int:
    return len(set(cells))


def _wrap_s(cells: tuple[str, ...]) -> float:
    wrap_s = clock_time(cells[len(cells) // 2])[1]
    return wrap_s if wrap_s > 0 else 0.0


def _finite(values: Floats) -> Floats:
    return values[np.abs(values) < 1e30]


def _middle(values: Floats) -> float:
    return float(np.median(_finite(values))) if len(_finite(values)) else math.nan


def _is_time(values: Floats, labelled: bool) -> bool:
    """Unix time, or with no label, a steady rise by fractions of a second."""
    steps = np.diff(_finite(values))
    if unix_scale(_middle(values)):
        return not len(steps) or bool(np.mean(steps >= 0) > 0.8)
    rising = len(steps) >= 16 and np.mean(steps > 0) > 0.95
    return bool(rising and not labelled and 4e-5 < _middle(steps) < 0.02)


def _is_ramp(values: Floats) -> bool:
    """A counter: it rises by one step, or stays, but for the few times that it starts again."""
    steps = np.diff(_finite(values))
    if len(steps) < 16 or np.mean(steps > 0) < 0.4:
        return False
    step = np.median(steps[steps > 0])
    return bool(np.mean((np.abs(steps - step) < 0.3 * step) | (steps == 0)) > 0.9)
