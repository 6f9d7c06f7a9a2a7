"""Finds which columns of a table hold EEG, times and markers, and which program wrote it."""

import math
import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from rtphi.common.arrays import Bools, Floats
from rtphi.errors import InputError
from rtphi.sources.base import Channel
from rtphi.sources.files.text.boards import enobio_labels, find_board
from rtphi.sources.files.text.cells import clock_time
from rtphi.sources.files.text.pins import PINS_BY_PLACE, pin_of
from rtphi.sources.files.text.stated import stated_channel_count, stated_rate_hz
from rtphi.sources.files.text.table import TextTable
from rtphi.sources.labels import SAMPLE_COUNTER, name_channels, split_unit
from rtphi.sources.stamps import UNIX_TIME_S, iso_time
from rtphi.sources.triggers import is_trigger
from rtphi.sources.units import microvolts_in

_MUSE_DIRECT = ("TP9", "AF7", "AF8", "TP10", "AUX left", "AUX right")


@dataclass(frozen=True)
class Program:
    """A program that writes tables, known by a pattern in the lines above the samples."""

    sender: str
    pattern: str
    rates_hz: tuple[float, ...] = ()
    """The sampling rates of the program's devices, the most usual first."""
    too_slow: str = ""
    """The remedy for a file with too few rows a second."""
    event_rows: bool = False
    """Whether a row without EEG is an event, and not a lost sample."""
    unit: str = "uV"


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

_TIME = re.compile(
    r"(original|unix|lsl|elapsed|local|system|date)?[ _.]?(time[ _]?(stamp)?s?|t|ts|sec(ond)?s?|"
    r"ms|millis|milliseconds|zeit|temps|tiempo)([ _]?(s|sec|seconds|ms|us|ns|unix|formatted))?"
    r"(:\s*[\d.]+\s*hz)?",
    re.IGNORECASE,
)
_MARKERS = re.compile(r"elements|annotations?|event[ _]?(id|type)|labels?", re.IGNORECASE)
_OF_TIME = re.compile(r"time|zeit|temps|tiempo|latency|elapsed|clock|(?<![a-z])m?s(?![a-z])", re.I)
_OF_CHANNELS = re.compile(r"(ch|chan|channel|electrode)[ _]?(name|id|label|number)?", re.I)
_SLOW = "other (slower)"
ROW_NUMBERS = "counter"
"""The kind of a column that counts, though perhaps only the rows as they were saved."""


@dataclass(frozen=True)
class Columns:
    """The role of each column of a table, and what the file states about its rate and start."""

    channels: dict[int, Channel]
    """The channel in each column that holds neither times nor markers."""
    markers: dict[int, str]
    pins: dict[int, str]
    """The channels that may be a Cyton's digital pins, with the name of each pin."""
    time: int | None
    milliseconds: int | None
    """A column that is added to whole seconds in `time`, as Emotiv writes them."""
    time_label: str
    time_wrap_s: float
    """For a time of day, the span after which it starts again; 0 for a number."""
    stated_hz: float | None
    started: datetime | None
    program: Program
    warnings: tuple[str, ...]


def find_columns(table: TextTable) -> Columns:
    """Find each column's role: by the labels if there are any, else by the first rows' values."""
    cells = list(zip(*table.head, strict=True))
    values = [table.notation.numbers(column)[0] for column in cells]
    wraps = [_wrap_s(column) for column in cells]
    program = next(
        (p for p in PROGRAMS if re.search(p.pattern, table.preamble, re.I | re.S)),
        Program("", "", unit=""),
    )
    labels = list(table.labels)
    warnings = list(table.warnings)
    used = [at for at, column in enumerate(cells) if labels[at] or "".join(column).strip()]
    if not any(labels):
        numeric = [at for at in used if not wraps[at]]
        program = _name_by_place(table, labels, numeric, values, program, warnings)
    elif _name_muse_direct(labels, values):
        program = Program("Muse Direct", "", (256, 220), event_rows=True)
        warnings.append(f"eeg_1 to eeg_4 are taken as a Muse's {', '.join(_MUSE_DIRECT[:4])}.")
    elif len(used) > 2 and not labels[used[-1]] and _is_sparse(values[used[-1]]):
        labels[used[-1]] = "Marker"
    times = [
        at
        for at in used
        if wraps[at]
        or _TIME.fullmatch(split_unit(labels[at])[0])
        or (len(used) > 1 and _is_time(values[at], labelled=bool(labels[at])))
    ]
    if not times and len(used) > 1:
        times = [at for at in used if _is_fine_time(values[at], labels[at], at == used[0])][:1]
    _check_is_a_row_to_a_sample(table, cells)
    markers = {
        at: labels[at] for at in used if is_trigger(labels[at]) or _MARKERS.fullmatch(labels[at])
    }
    channels = {}
    for at in (at for at in used if at not in times and at not in markers):
        wordy = np.isnan(values[at]).all() and any(map(_is_word, cells[at]))
        kind = "other" if wordy else ROW_NUMBERS if len(used) > 1 and _is_ramp(values[at]) else ""
        if kind == ROW_NUMBERS and not labels[at] and np.any(np.diff(_finite(values[at])) < 0):
            kind = SAMPLE_COUNTER  # row numbers never start again
        unit = table.units[at] or program.unit
        channels[at] = Channel(labels[at] or (f"Column {at + 1}" if kind else ""), kind, unit)
    for at in _slower(channels, values):
        channels[at] = Channel(labels[at] or f"Column {at + 1}", _SLOW)
    if not any(labels) and (count := stated_channel_count(table.preamble)):
        for at in [at for at, channel in channels.items() if not channel.kind][count:]:
            channels[at] = Channel(f"Column {at + 1}", "other")
    elif len(used) > 1 and not any(labels):
        warnings.append(
            "The table has no labels, so each column but for times and counters is taken as EEG. "
            "Drop any that is not with _ in --channels."
        )
    # A spreadsheet may have rounded one column of times and not the other.
    time = max(times, key=lambda at: _distinct(cells[at]), default=None)
    seconds, milliseconds = (_part_of_time(labels, values, times, unit) for unit in ("s", "ms"))
    if seconds is None or milliseconds is None or np.any(values[milliseconds] >= 1000):
        milliseconds = None
    else:
        time = seconds
    starts = (_start(cells[at], values[at]) for at in times)
    return Columns(
        channels=channels,
        markers=markers,
        pins=_pins(channels, program),
        time=time,
        milliseconds=milliseconds,
        time_label="" if time is None else f"{labels[time]} ({table.units[time]})",
        time_wrap_s=0.0 if time is None else wraps[time],
        stated_hz=stated_rate_hz(table.preamble),
        started=next(filter(None, starts), None),
        program=program,
        warnings=tuple(warnings),
    )


def unix_scale(value: float) -> float | None:
    """Return the seconds in one unit of a Unix time in s, ms, µs or ns; None for other values."""
    scales = (1.0, 1e-3, 1e-6, 1e-9)
    return next((s for s in scales if UNIX_TIME_S[0] < value * s < UNIX_TIME_S[1]), None)


def _name_by_place(
    table: TextTable,
    labels: list[str],
    numeric: list[int],
    values: list[Floats],
    program: Program,
    warnings: list[str],
) -> Program:
    """Fill in the labels of a table that has none, where its program is known."""
    if named := re.search(r"labels:([^,;\t\"]+)", table.preamble, re.IGNORECASE):
        for at, label in zip(numeric, named[1].split(), strict=False):
            labels[at] = label
        return program
    if len(numeric) > 2 and _is_ramp(values[numeric[0]]) and _is_ramp(values[numeric[1]]):
        numeric = numeric[1:]  # pandas has put its row numbers first
    unix = [place for place, at in enumerate(numeric) if unix_scale(_middle(values[at]))]
    columns = [values[at] for at in numeric]
    if unix and not program.sender and (enobio := enobio_labels(table.path, columns, unix[-1])):
        for at, label in zip(numeric, enobio, strict=True):
            labels[at] = label
        return Program("Enobio", "", (500,), unit="nV")
    board, assumed = find_board(columns, unix[0]) if unix else (None, [])
    sites: tuple[str, ...] = ()
    counter = 0
    if program.sender == "OpenBCI GUI":
        before_time = unix[0] if unix else len(numeric)
        fitting = next((n for n in (16, 8, 4) if n < before_time), before_time - 1)
        if board and before_time > 21:
            fitting = len(board.eeg)
        eeg = range(1, 1 + (stated_channel_count(table.preamble) or fitting))
    elif board:
        program = replace(program, sender=board.sender, rates_hz=board.rates_hz, unit="uV")
        eeg = board.eeg
        sites = board.sites
        counter = board.counter
        warnings += assumed
    else:
        return program
    for place, at in enumerate(numeric):
        labels[at] = f"EXG Channel {place - eeg.start}" if place in eeg else f"Other {place + 1}"
        if sites and place in eeg:
            labels[at] = sites[place - eeg.start]
        elif place == counter:
            labels[at] = "Sample Index"
        elif unix and place >= unix[0]:
            labels[at] = "Timestamp" if place == unix[0] else "Marker"
    return program


def _slower(channels: dict[int, Channel], values: list[Floats]) -> list[int]:
    """List the columns that get new values less often than the EEG, such as a headset's scores.

    Between its values such a column is empty, is 0, or holds the last. A dead electrode holds its
    value too, so a column that may be one must follow the EEG, and never change twice in a row.
    """
    plain = [at for at, channel in channels.items() if not channel.kind]
    changes = {at: np.count_nonzero(np.diff(_finite(values[at]))) for at in plain}
    most = max(changes.values(), default=0)
    slow = [at for at in plain if 1.9 * changes[at] < most]
    last_fast = max((at for at in plain if at not in slow), default=0)
    slower = []
    for at in slow:
        naming = name_channels([channels[at]])
        if naming.located or not naming.picks:
            continue
        column = values[at]
        sizes = np.abs(_finite(column))
        is_word = not naming.unlabelled and not re.search(r"\d", channels[at].label)
        may_be_sensor = at > last_fast and not microvolts_in(channels[at].unit)
        # An electrode at the amplifier's limit may leap to the opposite one.
        moves = may_be_sensor and changes[at] and np.ptp(sizes) > 1e-3 * sizes.max()
        is_renewed = _is_spaced(np.diff(column) != 0) or _is_spaced(column != 0)
        is_held = (moves and is_renewed) or (is_word and (is_renewed or 4 * changes[at] < most))
        if is_held or _is_spaced(np.isfinite(column)):
            slower.append(at)
    return slower


def _is_spaced(rows: Bools) -> bool:
    """Tell whether some rows are flagged, and no two in succession."""
    return bool(rows.any() and not np.any(rows[1:] & rows[:-1]))


def _check_is_a_row_to_a_sample(table: TextTable, cells: list[tuple[str, ...]]) -> None:
    """Refuse a table in long format, in which a column names the channel that each row is of."""
    for label, column in zip(table.labels, cells, strict=True):
        count = _distinct(column)
        takes_turns = 1 < count < len(column) / 4 and column[count:] == column[:-count]
        if _OF_CHANNELS.fullmatch(label) and takes_turns:
            raise InputError(
                f"{table.path.name} has a row for each channel in turn, named in its column "
                f"{label}. rtphi needs a column for each channel: pivot the table."
            )


def _pins(channels: dict[int, Channel], program: Program) -> dict[int, str]:
    """Find a Cyton's digital pins: by their labels, or by their place before the analogue ones."""
    if named := {at: pin for at, channel in channels.items() if (pin := pin_of(channel.label))}:
        return named
    columns = list(channels)
    if not program.sender.startswith("OpenBCI") or len(columns) not in (1 + 8 + 13, 1 + 16 + 13):
        return {}
    return {columns[place - 10]: pin for place, pin in PINS_BY_PLACE.items()}


def _name_muse_direct(labels: list[str], values: list[Floats]) -> bool:
    """Name the channels if Muse Direct wrote the table, and return whether it did.

    Muse Direct writes six numbered columns for any Muse, and leaves those of the AUX inputs empty.
    """
    numbered = [at for at, label in enumerate(labels) if re.fullmatch(r"(?i)eeg_\d+", label)]
    if len(numbered) != len(_MUSE_DIRECT) or np.any(np.abs(values[numbered[-1]]) > 0):
        return False
    for at, name in zip(numbered, _MUSE_DIRECT, strict=True):
        labels[at] = name
    return True


def _part_of_time(
    labels: list[str], values: list[Floats], times: list[int], unit: str
) -> int | None:
    """Find the time column of whole numbers whose label ends in `unit`, as Timestamp_ms does."""
    named = (at for at in times if labels[at].casefold().endswith(f"_{unit}"))
    return next((at for at in named if np.all(_finite(values[at]) % 1 == 0)), None)


def _start(cells: tuple[str, ...], values: Floats) -> datetime | None:
    first = float(next(iter(_finite(values)), 0))
    if scale := unix_scale(first):
        return datetime.fromtimestamp(first * scale, UTC)
    return iso_time(cells[0]) if ":" in cells[0] else None


def _is_sparse(values: Floats) -> bool:
    """Tell whether a column looks like markers: whole numbers, and mostly 0 or empty."""
    return bool(np.all(_finite(values) % 1 == 0) and np.mean(np.abs(values) > 0) < 0.2)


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
    """Tell whether a column holds Unix times or, if unlabelled, rises by fractions of a second."""
    steps = np.diff(_finite(values))
    if unix_scale(_middle(values)):
        return not len(steps) or bool(np.mean(steps >= 0) > 0.8)
    rising = len(steps) >= 16 and np.mean(steps > 0) > 0.95
    return bool(rising and not labelled and 4e-5 < _middle(steps) < 0.02)


def _is_fine_time(values: Floats, label: str, is_first: bool) -> bool:
    """Tell whether a column rises evenly by a sample period, in any unit, and is no count."""
    steps = np.diff(_finite(values))
    if not (_is_ramp(values) and _middle(steps) < 16e3):
        return False
    if _OF_TIME.search(label):
        return True
    may_count = np.all(steps % 1 == 0) and (label or _middle(steps) == 1 or steps.min() <= 0)
    return is_first and not may_count


def _is_ramp(values: Floats) -> bool:
    """Tell whether a column is a counter: it rises by one step or stays, and seldom restarts."""
    steps = np.diff(_finite(values))
    if len(steps) < 16 or np.mean(steps > 0) < 0.4:
        return False
    step = np.median(steps[steps > 0])
    return bool(np.mean((np.abs(steps - step) < 0.3 * step) | (steps == 0)) > 0.9)
