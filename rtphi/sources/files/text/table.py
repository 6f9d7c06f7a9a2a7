"""How a table is written: its encoding, its separator, its numbers and its row of labels."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from statistics import median_low

from rtphi.common.words import plain
from rtphi.errors import InputError
from rtphi.sources.base import Channel
from rtphi.sources.files.disk import START_BYTES, encoding_of
from rtphi.sources.files.formats import KNOWN
from rtphi.sources.files.text.cells import Notation, find_notation, looks_numeric
from rtphi.sources.labels import is_other_signal, name_channels, split_unit
from rtphi.sources.layout import MAX_COLUMNS
from rtphi.sources.triggers import is_trigger
from rtphi.sources.units import microvolts_in

HEAD_LINES = 400
HEAD_CHARACTERS = 2**19
MAX_LINE = 2**16
WHITESPACE = " "
ONE_COLUMN = "\n"

TextRow = list[str]

_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_BATCH = re.compile(r"\[? *(?:[-+]?\d[\d.e+-]*[ \t,;|]+){7,}[-+]?\d[\d.e+-]*[ \t,;|]*\]?")
_NOT_TEXT = {
    b"PK\x03\x04": "is a spreadsheet or a zip archive. Save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet. Save it as CSV",
    b"\x1f\x8b": "is compressed. Unpack it",
}


@dataclass(frozen=True)
class TextTable:
    """The layout of a text table, as worked out from its first lines."""

    path: Path
    encoding: str
    separator: str
    notation: Notation
    preamble: str
    """The lines above the samples."""
    labels: tuple[str, ...]
    """The label of each column; empty where the file gives none."""
    units: tuple[str, ...]
    first_line: int
    head: tuple[TextRow, ...]
    """The first rows of samples, each as long as `labels`."""
    fewest_cells: int
    """The number of cells below which a row counts as broken."""
    late_column: bool
    """Whether there is an unlabelled last column of markers, which may begin at any row."""
    warnings: tuple[str, ...]

    def rows(self) -> Iterator[tuple[int, TextRow, bool]]:
        """Yield each line below the labels as (number from 1, cells, whether a newline ends it)."""
        lines = islice(enumerate(_lines(self.path, self.encoding), 1), self.first_line, None)
        return ((number, split_cells(text, self.separator), ends) for number, (text, ends) in lines)


def read_table(path: Path) -> TextTable:
    """Work out a table's layout from its first lines. Raise `InputError` if it is no table."""
    encoding = text_encoding(path)
    lines: list[str] = []
    size = 0
    for line, ends in _lines(path, encoding):
        if not ends and (lines or len(line) < 1024):
            break  # it may be cut short, so it is no evidence of how the table is written
        lines.append(line)
        size += len(line)
        if len(lines) >= HEAD_LINES or size > HEAD_CHARACTERS:
            break
    if label := _label_of_batches(lines):
        raise InputError(
            f"{path.name} holds many samples in each cell of its column {label}. rtphi needs a row "
            "for each sample: save that column's numbers one to a line, and give --rate."
        )
    separator, warnings = _separator(lines)
    rows = [split_cells(line, separator) for line in lines]
    samples = _sample_rows(rows)
    if not samples:
        raise InputError(
            f"{path.name} holds no rows of numbers, so no samples. If it is a recording, check "
            f"that data was streaming while it was made. {KNOWN}."
        )
    filled = sorted(len(_trimmed(rows[index])) for index in samples)
    if filled[-1] > MAX_COLUMNS:
        raise _too_wide(path)
    width = median_low(len(rows[index]) for index in samples)
    widest = max(width, filled[-1])
    at = _label_row(rows[: samples[0]], median_low(filled))
    if at is None and len(filled) > 16 and filled[-1] == filled[-2]:
        width = widest  # a slower sensor adds its cells to some rows only
    whole = len(lines) < HEAD_LINES and size <= HEAD_CHARACTERS
    if whole and at is None and width > max(64, len(samples)):
        raise _too_wide(path)
    labels = [] if at is None else [plain(cell).lstrip("%#/ ") for cell in rows[at]]
    if _counts_columns(labels, ["."]) and all(label.isdigit() for label in labels if label):
        labels = []
    if len(labels) == width - 1 == filled[0] - 1 and rows[samples[0]][0].strip() == "1":
        labels.insert(0, "")  # R gives its column of row numbers no label
    fewest_cells = filled[len(filled) // 10]
    first = _trimmed(rows[samples[0]])
    # muse-lsl adds such a column. A last value with decimals tells it from a row that has slipped.
    late_column = len(first) == len(labels) >= width - 1 and bool(re.search(r"[.,]\d", first[-1]))
    if late_column := late_column and len(labels) > 1 and not any(map(is_trigger, labels)):
        fewest_cells = min(fewest_cells, len(labels))
        labels.append("Marker")
    if labels and (filled[len(filled) // 2] > len(labels) or len(_trimmed(labels)) > widest + 1):
        warnings += (
            f"There are {len(_trimmed(labels))} labels for {width} columns, so channels may be "
            "misnamed. Mend that row, or name them with --channels.",
        )
    width = min(max(width, len(labels)), MAX_COLUMNS)
    first_line = samples[0] if at is None else at + 1
    units: TextRow = []
    for index in range(first_line, samples[0]):
        cells = [cell.strip().strip("()[]") for cell in rows[index]]
        if any(map(looks_numeric, cells)):
            break
        first_line = index + 1
        units = cells if any(map(microvolts_in, cells)) else units
    head = tuple(_padded(rows[index], width) for index in samples)
    notation, spoilt = find_notation(cell for row in head for cell in row)
    if spoilt:
        raise InputError(
            f"{path.name} has numbers such as {spoilt}: a spreadsheet has taken their decimal "
            "points for thousands. Use the file as the headset's program wrote it."
        )
    return TextTable(
        path=path,
        encoding=encoding,
        separator=separator,
        notation=notation,
        preamble="\n".join(lines[:first_line]),
        labels=tuple(_padded(labels, width)),
        units=tuple(_padded(units, width)),
        first_line=first_line,
        head=head,
        fewest_cells=fewest_cells,
        late_column=late_column,
        warnings=warnings,
    )


def _too_wide(path: Path) -> InputError:
    return InputError(
        f"{path.name} has rows too long to be samples. rtphi needs a row for each sample and a "
        "column for each channel: transpose the table, or if a row holds a packet of one channel, "
        "save its numbers one to a line."
    )


def _label_of_batches(lines: list[str]) -> str:
    """Name the column whose cells each hold a list of numbers, as a packet's samples; else ""."""
    filled = [line for line in lines if line.strip()]
    for separator in _SEPARATORS[:-1]:
        # A list in brackets may hold the separator too.
        rows = (re.sub(r"\[[^][]*\]", lambda m: re.sub("[,;]", " ", m[0]), x) for x in filled[:50])
        *above, last = [split_cells(row, separator) for row in rows] or [[]]
        for at, cell in enumerate(last if len(last) > 1 else ()):
            if _BATCH.fullmatch(cell.strip()):
                labels = (row[at].strip() for row in above if len(row) == len(last))
                if label := next(
                    (x for x in labels if re.fullmatch(r"[^\W\d][\w.()-]*( \S+)?", x)), ""
                ):
                    return plain(label)
    return ""


def text_encoding(path: Path) -> str:
    """Detect the file's text encoding. Raise `InputError` if it is not text."""
    with path.open("rb") as file:
        start = file.read(START_BYTES)
    for magic, what in _NOT_TEXT.items():
        if start.startswith(magic):
            raise InputError(f"{path.name} {what}.")
    if not (encoding := encoding_of(start)):
        raise InputError(f"{path.name} is in no format that is known. {KNOWN}.")
    return encoding


def _lines(path: Path, encoding: str) -> Iterator[tuple[str, bool]]:
    with path.open(encoding=encoding, errors="replace") as file:
        while line := file.readline(MAX_LINE):
            if len(line) == MAX_LINE and line.strip("\0") and "\0" not in line:
                raise _too_wide(path)
            yield line.rstrip("\n\0\x1a"), line.endswith("\n")


def split_cells(line: str, separator: str) -> TextRow:
    """Split one line into cells, and strip their quotes."""
    if separator == ",":
        line = line.rstrip(";")  # as a spreadsheet set to semicolons saves a table of commas
        if line.count('"') == 2 and line[0] == line[-1] == '"' and line.count(",") > 1:
            line = line[1:-1]
    if separator == WHITESPACE:
        # A comment mark before the labels is no column of its own.
        return re.sub(r"^\s*([#%]+)\s+", r"\1", line).replace('"', "").split()
    if '"' not in line:
        return line.split(separator)
    if separator == ONE_COLUMN:
        return [line.strip().strip('"')]
    return next(csv.reader([line], delimiter=separator[0], skipinitialspace=True))


def _separator(lines: list[str]) -> tuple[str, tuple[str, ...]]:
    """Choose the separator that makes numbers of most cells, and return it with any warnings.

    Only the last lines are tried, since they are past any title.
    """
    filled = [line for line in lines if any(map(str.isdigit, line))]
    last = filled[len(filled) // 2 :][-30:]
    separators = list(_SEPARATORS)
    if all(re.search(r"\d,\d+, ", line) and not re.search(r"\d\.\d+,.*,", line) for line in last):
        separators.insert(0, ", ")  # the OpenBCI GUI on a machine set to decimal commas

    def score(separator: str) -> float:
        rows = [split_cells(line, separator) for line in last]
        if separator != ONE_COLUMN and sum(len(row) > 1 for row in rows) <= len(rows) / 2:
            return 0.0
        cells = [cell for row in rows for cell in row if cell.strip()]
        share = sum(len(cell) for cell in cells if looks_numeric(cell))
        # Blanks split dates, words and thousands too, so they must do clearly better.
        return share / max(1, sum(map(len, cells))) * (0.6 if separator == WHITESPACE else 1.0)

    best = max([*separators, ONE_COLUMN], key=score)
    if best == ONE_COLUMN:  # unless a slower sensor adds its cells to some rows only
        wider = (x for x in filled if not looks_numeric(x))
        fitting = (s for x in wider for s in separators if all(map(looks_numeric, x.split(s))))
        best = next((s for s in fitting if s != WHITESPACE), best)
    if best == "," and _one_column_of_decimal_commas(lines):
        return ONE_COLUMN, ("The commas are taken as decimal commas in a single column.",)
    return best, ()


def _one_column_of_decimal_commas(lines: list[str]) -> bool:
    """Whether lines such as -31,05 are one number and not two."""
    pairs = [re.fullmatch(r"[-−]?\d+(?:,(\d+)([eE][-+]?\d+)?)?", line.strip()) for line in lines]
    others = [
        line for line, pair in zip(lines, pairs, strict=True) if not pair and line.strip(", ")
    ]
    if len(others) > len(lines) / 4 or any(re.fullmatch(r"-?\d+,-\d+", line) for line in others):
        return False
    fractions = [pair[1] for pair in pairs if pair and pair[1]]
    if any(len(digits) > 1 and digits[0] == "0" for digits in fractions):
        return True
    two_labels = any(line.count(",") == 1 for line in others)
    return not two_labels and all(len(digits) == 1 for digits in fractions)


def _is_comment(row: TextRow) -> bool:
    return bool(row) and bool(re.match(r"\s*(%|`|#(?![A-Z/0]+[!?]?$))", row[0]))  # not #N/A


def _trimmed(row: TextRow) -> TextRow:
    end = len(row)
    while end and not row[end - 1].strip():
        end -= 1
    return row[:end]


def _padded(row: TextRow, width: int) -> TextRow:
    return (row + [""] * width)[:width]


def _sample_rows(rows: list[TextRow]) -> list[int]:
    """List the indices of the rows that hold samples: mostly numbers, as in the later rows."""
    numbers = [0 if _is_comment(row) else sum(map(looks_numeric, row)) for row in rows]
    words = [sum(bool(c.strip()) for c in row) - n for row, n in zip(rows, numbers, strict=True)]
    some = [index for index, count in enumerate(numbers) if count and 3 * count >= words[index]]
    # Split at its blanks, a lone row of labels such as "EXG Channel 0" holds numbers too.
    if not some or (len(some) == 1 and words[some[0]] > numbers[some[0]]):
        return []
    later = some[len(some) // 2 :]
    usual = sorted(numbers[index] for index in later)[len(later) // 2]
    most_words = max(words[index] for index in later) + (usual > 2)
    found = [i for i in some if numbers[i] >= 0.6 * usual and words[i] <= most_words]
    return (
        found[1:] if len(found) > 1 and _counts_columns(rows[found[0]], rows[found[1]]) else found
    )


def _counts_columns(row: TextRow, below: TextRow) -> bool:
    """Whether a row is labels such as 0, 1, 2, as pandas writes them."""
    digits = [cell.strip() for cell in _trimmed(row) if looks_numeric(cell)]
    counts = any(digits == [str(n + start) for n in range(len(digits))] for start in (0, 1))
    return counts and (len(digits) > 2 or "." in "".join(below))


def _label_row(above: list[TextRow], width: int) -> int | None:
    """Find the row above the samples that looks most like labels, and not a title or units."""
    best, best_score = None, 0
    for index, row in enumerate(above):
        cells = [plain(cell).lstrip("%#/ ") for cell in _trimmed(row)[:MAX_COLUMNS]]
        words = {cell for cell in cells if cell and not microvolts_in(cell.strip("()[]"))}
        words = {word for word in words if not re.search(r"=|:\s*\S", word) or "Hz" in word}
        naming = name_channels([Channel(word) for word in words])
        sites = len(naming.picks) if naming.located else 0
        if len(cells) < 0.75 * width or 2 * len(words) < len(cells) - 1:
            continue
        if width == 1 and not sites and (_is_comment(row) or " " in split_unit("".join(cells))[0]):
            continue
        score = len(words) + 2 * sites + sum(map(is_other_signal, words))
        if score and score >= best_score:
            best, best_score = index, score
    return best
