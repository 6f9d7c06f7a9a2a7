"""The list of a study's recordings: a table as people save it, or a folder."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from unicodedata import normalize

from rtphi.common.words import count, plain
from rtphi.errors import InputError
from rtphi.sources.files import NOT_TEXT_SUFFIXES, SUFFIXES
from rtphi.sources.files.formats import recordings_in
from rtphi.sources.files.text.cells import Notation, find_notation, looks_numeric
from rtphi.sources.files.text.table import split_cells, text_encoding

CENTROIDS = ("theta_centroid_hz", "alpha_centroid_hz")

_OWN_COLUMNS = ("file", "subject", "condition", *CENTROIDS)
_SEPARATORS = ",;\t|"
_MOST_BYTES = 20_000_000
_TITLE_LINES = 50
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "?", "."}
_FOOTER = re.compile(r"(grand |sub)?(totals?|sum|mean|average|median|sd|count):?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|[-:]+|units?:?|text|string|name|path", re.IGNORECASE)
_CENTROID_LIMITS_HZ = (1.0, 30.0)


@dataclass(frozen=True)
class StudyEntry:
    """One row of a study table: a recording, or theta and alpha centroids computed elsewhere."""

    file: str = ""
    path: Path | None = None
    subject: str = ""
    condition: str = ""
    columns: Mapping[str, float | str | None] = field(default_factory=dict)
    centroids_hz: tuple[float, float] | None = None
    problem: str = ""
    """Why the row cannot be used."""


@dataclass(frozen=True)
class StudyTable:
    """The rows of a study. `numeric` and `categories` name the user's own columns."""

    name: str
    entries: tuple[StudyEntry, ...]
    numeric: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_study(path: Path) -> StudyTable:
    """Read a study table or list a folder of recordings. Raise `InputError` if it is neither."""
    try:
        return _folder(path) if path.is_dir() else _table(path)
    except FileNotFoundError:
        raise InputError(f"There is no table or folder {path}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _folder(folder: Path) -> StudyTable:
    entries, warnings = [], []
    for path in recordings_in(folder):
        name = path.relative_to(folder).as_posix()
        if _is_a_study_table(path):
            warnings.append(f"{plain(name)} is a study table, not a recording: name it to use it.")
        else:
            entries.append(StudyEntry(plain(name), path))
    if not entries:
        raise InputError(f"{folder} holds no recordings. rtphi looks for {', '.join(SUFFIXES)}.")
    return StudyTable(plain(folder.resolve().name), tuple(entries), warnings=tuple(warnings))


def _is_a_study_table(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    try:
        _header(path, _lines(path))
    except (InputError, OSError):
        return False  # its turn as a recording will say what is wrong with it
    return True


def _lines(path: Path) -> list[str]:
    if path.stat().st_size > _MOST_BYTES or path.name.lower().endswith(NOT_TEXT_SUFFIXES):
        raise InputError(
            f"{path.name} is not a study table. For one recording, use 'rtphi analyze'."
        )
    encoding = text_encoding(path)
    if encoding == "cp1252" and not path.read_text("utf-8", "ignore").isascii():
        encoding = "utf-8"  # with a stray byte, which must not spoil every accent
    return path.read_text(encoding, "replace").rstrip("\0\x1a").split("\n")


def _key(label: str) -> str:
    return re.sub(r"[\W_]+", "_", label.casefold()).strip("_")


def _header(path: Path, lines: list[str]) -> tuple[int, str]:
    """Find the index of the line of column names, and the separator that splits it best."""
    found = []
    for at, line in enumerate(lines[:_TITLE_LINES]):
        for separator in _SEPARATORS:
            keys = {_key(cell) for cell in split_cells(line[:10_000], separator)}
            if "file" in keys or keys >= {*CENTROIDS}:
                found.append((len(keys & {*_OWN_COLUMNS}), len(keys), -at, separator))
    if not found:
        raise InputError(
            f"{path.name} has no column named file. A study table needs one, or both of "
            f"{' and '.join(CENTROIDS)}, in a row of labels; subject and condition are optional."
        )
    *_, upward, separator = max(found, key=lambda choice: choice[:3])
    return -upward, separator


def _rows(lines: list[str], first: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and cells. A quoted cell may go on over several lines."""
    opened = re.compile(rf'(^|{re.escape(separator)})"([^"]|"")*$')
    held = ""
    for number, line in enumerate(lines[first:], first + 1):
        held = f"{held} {line}" if held else line
        if held.count('"') % 2 == 0 or not opened.search(held) or number == len(lines):
            cells = [cell.strip().strip("\ufeff\u200b") for cell in split_cells(held, separator)]
            if any(cells):
                yield number, [re.sub(r'^="(.*)"$', r"\1", cell) for cell in cells]
            held = ""


def _table(path: Path) -> StudyTable:
    lines = _lines(path)
    (_, labels), *rows = _rows(lines, *_header(path, lines))
    labels = [_key(label) if _key(label) in _OWN_COLUMNS else plain(label) for label in labels]
    if twice := [label for label, times in Counter(labels).items() if label and times > 1]:
        raise InputError(f"{path.name} has two columns named {twice[0]}. Rename one.")
    records = {}
    warnings = []
    for line, cells in rows:
        filled = [cell for cell in cells if cell]
        if any(cells[len(labels) :]):
            raise InputError(
                f"Line {line} of {path.name} has more cells than there are labels. "
                "Put a cell that holds the separator in quotes."
            )
        if _FOOTER.fullmatch(filled[0]) or (
            filled[0].startswith(("#", "```")) and len(filled) == 1
        ):
            warnings.append(f"Line {line} ({plain(filled[0])}) is taken for a note, and left out.")
        elif list(map(_key, cells)) != list(map(_key, labels)):
            records[line] = dict(zip(labels, cells + [""] * len(labels), strict=False))
    if len(records) > 1 and _holds_units(*records.values()):
        warnings.append(f"Line {min(records)} is taken for a row of units, and left out.")
        del records[min(records)]
    if not records:
        raise InputError(f"{path.name} has labels but no rows. Add a row for each recording.")
    others = [label for label in labels if label and label not in _OWN_COLUMNS]
    valued = [label for label in labels if label in (*others, *CENTROIDS)]
    notation, spoilt = find_notation(row[label] for row in records.values() for label in valued)
    if spoilt and "file" not in labels:
        raise InputError(
            f"{path.name} has numbers such as {spoilt}: a spreadsheet has taken their decimal "
            "points for thousands. Save it again from the original."
        )
    numeric = [label for label in others if is_numeric(label, records, notation, warnings)]
    spellings: dict[tuple[str, str], str] = {}
    entries = []
    for line, row in records.items():
        # "Rest" and "rest." are one condition, spelt as it first appears.
        subject, condition = (
            spellings.setdefault((label, normalize("NFKC", text).casefold().rstrip(".")), text)
            for label in ("subject", "condition")
            for text in [plain(row.get(label, ""))]
        )
        columns = cell_values(row, others, numeric, notation)
        if "file" in labels:
            problem = "" if row["file"] else f"Line {line} names no file."
            source = _located(path.parent, row["file"])
            entries.append(
                StudyEntry(plain(row["file"]), source, subject, condition, columns, None, problem)
            )
        else:
            entries.append(
                StudyEntry("", None, subject, condition, columns, *_centroids(line, row, notation))
            )
    categories = tuple(label for label in others if label not in numeric)
    return StudyTable(plain(path.name), tuple(entries), tuple(numeric), categories, tuple(warnings))


def _holds_units(first: Mapping[str, str], *others: Mapping[str, str]) -> bool:
    """Tell whether the first row describes the columns: it has no file's name and no number."""
    if re.search(r"\w\.\w+$", first.get("file", "")) or any(map(looks_numeric, first.values())):
        return False
    words = [label for label, cell in first.items() if cell.casefold() not in _MISSING]
    words = [label for label in words if not _UNIT.fullmatch(first[label])]
    over_numbers = (
        label
        for label in words
        if label != "file" and all(looks_numeric(row[label] or "0") for row in others)
    )
    return not {"file", "subject", "condition"} & {*words} or any(over_numbers)


def _located(folder: Path, file: str) -> Path:
    """Resolve a file name in `folder`, taking the backslashes of Windows for separators."""
    return folder / file.replace("\\", "/").replace("\0", "")


def cell_number(cell: str, notation: Notation) -> float | None:
    value = notation.number(cell.removeprefix("'").removesuffix("%"))
    return value if value is not None and math.isfinite(value) else None


def cell_values(
    row: Mapping[str, str], labels: list[str], numeric: list[str], notation: Notation
) -> dict[str, float | str | None]:
    """Read a row's cells in these columns: numbers in the `numeric` ones, and else text."""
    return {
        label: cell_number(row[label], notation) if label in numeric else plain(row[label]) or None
        for label in labels
    }


def is_numeric(
    label: str, records: Mapping[int, Mapping[str, str]], notation: Notation, warnings: list[str]
) -> bool:
    """Tell whether most of a column's cells are numbers, and if so warn of those that are not."""
    cells = {n: row[label] for n, row in records.items() if row[label].casefold() not in _MISSING}
    odd = [line for line, cell in cells.items() if cell_number(cell, notation) is None]
    if 2 * len(odd) >= len(cells):
        return False
    if odd:
        warnings.append(
            f"{label} has {count(len(odd), 'cell')} with no number, first "
            f"{plain(cells[odd[0]])!r} on line {odd[0]}. Such cells count as missing."
        )
    return True


def _centroids(
    line: int, row: Mapping[str, str], notation: Notation
) -> tuple[tuple[float, float] | None, str]:
    theta_hz, alpha_hz = (cell_number(row[label], notation) for label in CENTROIDS)
    low_hz, high_hz = _CENTROID_LIMITS_HZ
    if theta_hz is not None and alpha_hz is not None and low_hz <= theta_hz < alpha_hz <= high_hz:
        return (theta_hz, alpha_hz), ""
    theta, alpha = (plain(row[label]) for label in CENTROIDS)
    return None, (
        f"Line {line} has the centroids {theta!r} and {alpha!r}. "
        f"Give two numbers from {low_hz:g} to {high_hz:g} Hz, theta below alpha."
    )
