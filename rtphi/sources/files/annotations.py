"""What a user has marked, kept beside a recording in MNE's text format for annotations."""

import hashlib
import os
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from string import punctuation
from urllib.parse import quote, unquote

from rtphi.common.markers import is_bad
from rtphi.common.words import plain
from rtphi.errors import InputError, cannot_write
from rtphi.sources.base import Annotation
from rtphi.sources.files.disk import damaged, read_text
from rtphi.sources.files.formats import ANNOTATIONS_SUFFIX
from rtphi.sources.files.text.cells import Notation
from rtphi.sources.stamps import iso_time
from rtphi.storage.sharing import replace_file
from rtphi.storage.toml_file import user_folder

FORMAT = 1
MOST_MARKS = 100_000

_COLUMNS = ("onset", "duration", "description", "ch_names")
_AS_THEY_ARE = " " + re.sub(r"[,#%{]", "", punctuation)
"""The characters left unescaped. MNE takes , and # for syntax, and refuses {COLON} in a text."""
_COLON = "{COLON}"
_LATEST_S = 1e9
_MOST_BYTES = 2**24
_REMARK = re.compile(r"""["']?(#(?![A-Z/0]+[!?]?["']?[,;\t])|sep=|```)""")
"""The start of a line that holds no mark. A spreadsheet's error, such as #N/A, is none."""
_SEPARATOR = re.compile(r"""["']?(?:[^,;\t|]*|[-\d.]*,\d+["']? *)([;\t|])""")
_QUOTED = r""""(?:[^"]|"")*"|'[^']*'|[“„‘«][^“”’»]*[“”’»]"""
_CELLS = {
    mark: re.compile(rf"(?:^|[{mark}]) *((?:{_QUOTED})(?= *(?:[{mark}]|$))|[^{mark}]*) *")
    for mark in ",;\t|"
}
"""For each separator, the pattern of a cell. Only quotes around a whole cell count as such."""
_AS_WRITTEN = re.compile(r"-?\d+\.\d+,\d+\.\d+,([!-~][^,#]*),[^,]*")
"""A row as rtphi writes it. Earlier releases left the quotes around a name as they were typed."""
_UNCLOSED_BAD = re.compile(r"""^["'“„‘«] *(?=bad[^"'“”’»]*$)""", re.IGNORECASE)
"""A quote that is never closed, and would keep a BAD mark from being one."""
_TIME_COLUMNS = {"onset", "duration", "start", "end", "stop", "offset"}
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def beside(recording: Path) -> Path:
    """Return the path of the annotations file that lies next to a recording."""
    return recording.with_name(recording.name + ANNOTATIONS_SUFFIX)


def in_user_folder(recording: Path) -> Path:
    """Return the path for the annotations of a recording whose own folder cannot be written."""
    key = hashlib.sha256(os.fsencode(recording.resolve())).hexdigest()[:12]
    return user_folder() / "marks" / f"{recording.stem[:40]}-{key}{ANNOTATIONS_SUFFIX}"


def place_of(recording: Path) -> Path:
    """Return the path where a recording's annotations are, or will be, kept.

    A file in the user's folder comes first, since it began as a copy of the one by the recording.
    """
    elsewhere = in_user_folder(recording)
    return elsewhere if os.path.lexists(elsewhere) else beside(recording)


def read_annotations(path: Path, started: datetime | None = None) -> tuple[Annotation, ...]:
    """Read a file's annotations, sorted; there are none if the file does not exist.

    `started` is the recording's start, which places onsets that count from an `orig_time`.
    """
    if not os.path.lexists(path):
        return ()
    lines = _lines(path)
    columns: Sequence[str] = _COLUMNS
    shift_s = 0.0
    is_own = False
    rows = [_cells(line) for line in lines]
    times = (
        _unquoted(cell)
        for line, cells in zip(lines, rows, strict=True)
        if not _REMARK.match(line)
        for cell in cells[:2]
    )
    has_commas = any("," in cell and not _THOUSANDS.fullmatch(cell) for cell in times)
    found = []
    for number, (line, cells) in enumerate(zip(lines, rows, strict=True), 1):
        remark = _unquoted(cells[0]).lstrip("# ")
        try:
            if named := _named_columns(cells):
                columns = named
            elif not _REMARK.match(line):
                if is_own and (own := _AS_WRITTEN.fullmatch(line)) and not is_bad(own[1][1:]):
                    cells = line.split(",")
                    cells[2] = _escaped_quote(cells[2])
                if any(map(_unquoted, cells)):
                    found.append(_row(cells, columns, shift_s, has_commas))
            elif remark.casefold().startswith("orig_time"):
                shift_s = _shift_s(remark.partition(":")[2].strip(), started)
            elif version := re.match(r"rtphi format : (\d+)", remark):
                is_own = True
                if int(version[1]) > FORMAT:
                    raise InputError(f"{path} was written by a newer rtphi. Upgrade rtphi.")
        except InputError:
            raise
        except ValueError as error:
            raise damaged(path, number, str(error)) from None
    return tuple(sorted(found))


def write_annotations(path: Path, annotations: Sequence[Annotation]) -> None:
    """Write the annotations, replacing the file atomically so that no crash leaves half of it."""
    others = list(dict.fromkeys(name for each in annotations for name, _ in each.extras))
    header = "MNE-Annotations", f"rtphi format : {FORMAT}", ", ".join([*_COLUMNS, *others])
    lines = [f"# {remark}" for remark in header]
    for each in annotations:
        channels = ":".join(_encoded(name).replace(":", _COLON) for name in each.channels)
        cells = [repr(each.onset_s), repr(each.duration_s), _encoded(each.text), channels]
        lines.append(",".join(cells + [dict(each.extras).get(name, "") for name in others]))
    path = Path(os.path.realpath(path))
    try:
        if path.is_file():
            path.open("r+b").close()  # replacing it would pass over its being read-only
        replace_file(path, "\n".join(lines) + "\n", synced=True)
    except OSError as error:
        raise cannot_write(path, error) from None


def _encoded(text: str) -> str:
    """Percent-encode what would be misread in a cell, including the outer spaces that MNE drops."""
    return _escaped_quote(re.sub("^ | $", "%20", quote(text, _AS_THEY_ARE, errors="replace")))


def _escaped_quote(cell: str) -> str:
    """Percent-encode a quote that begins a cell, so that it is read as a part of the text."""
    return re.sub("^[\"']", lambda mark: quote(mark[0]), cell)


def _lines(path: Path) -> list[str]:
    """Read the lines of a file of marks. One that is too large is refused before it is parsed."""
    text = read_text(path, _MOST_BYTES + 1)
    most_lines = MOST_MARKS + 10  # for the remarks at its top
    lines = re.split(r"\r*\n|\r", text, maxsplit=most_lines)
    if path.stat().st_size > _MOST_BYTES or len(lines) > most_lines:
        raise InputError(
            f"{path} is too large: rtphi takes up to {MOST_MARKS:,} marks, in "
            f"{_MOST_BYTES >> 20} MB. Keep fewer of them, or move the file away."
        )
    return [line.strip(" \ufeff") for line in lines]


def _cells(line: str) -> list[str]:
    """Split a line at the separator that follows its first cell. The cells keep their quotes."""
    # A spreadsheet that expects another separator takes the whole line for one cell.
    whole = line.rstrip(";\t")
    if whole.count(",") > 1 and re.fullmatch(r'"(?:[^"]|"")*"', whole):
        line = _unquoted(whole)
    separator = found[1] if (found := _SEPARATOR.match(line)) else ","
    if separator == ",":
        line = line.rstrip(";\t")
    return [cell.strip() for cell in _CELLS[separator].findall(f" {line}")]


def _unquoted(cell: str) -> str:
    if cell[:1].isalnum() or not re.fullmatch(_QUOTED, cell):
        return cell
    return cell[1:-1].replace('""', '"').strip()


def _named_columns(cells: list[str]) -> list[str]:
    """Return the columns that a line names, or none. A spreadsheet may have added unnamed ones."""
    if len(cells) < 3 or cells[0][:1].isdigit():
        return []
    names = [_unquoted(cell).lstrip("# ") for cell in cells]
    keys = [re.sub(r" ?[(\[]s(ec(onds)?)?[)\]]$", "", name.casefold()) for name in names]
    if not _TIME_COLUMNS & {key.partition(" (")[0] for key in keys[:2]}:
        return []
    keys = [key.replace(" ", "_") for key in keys]
    columns = [key if key in _COLUMNS else name for key, name in zip(keys, names, strict=True)]
    if tuple(columns[:3]) != _COLUMNS[:3] or any(columns.count(n) > 1 for n in columns if n):
        raise ValueError(f"the columns must begin with {', '.join(_COLUMNS[:3])}, each named once")
    return columns


def _shift_s(written: str, started: datetime | None) -> float:
    if written == "None":
        return 0.0
    if not (origin := iso_time(written)):
        raise ValueError(f"{plain(written)[:40]!r} is no date and time")
    return (origin - started).total_seconds() if started else 0.0


def _row(cells: list[str], columns: Sequence[str], shift_s: float, has_commas: bool) -> Annotation:
    """Make a mark of a row's cells. `has_commas` tells that the file's decimals follow commas."""
    cells = _without_remark(cells)
    cells = [_unquoted(cell) for cell in cells]
    if not any(cells[3:]):
        cells = cells[:3]
    is_text = "\0" not in "".join(cells)
    if not (3 <= len(cells) <= len(columns) and cells[2] and is_text):
        raise ValueError(
            f"it must be {', '.join(columns)}, with decimal points, and with quotes or %2C for "
            "a comma in a name"
        )
    has_points = "." in cells[0] and "." in cells[1]
    if any(cells[3:4]) and not has_points and Notation().number(cells[2]) is not None:
        raise ValueError("its times seem to have a decimal comma. Write both with a point, as 2.0")
    by_name = dict(zip(columns, cells, strict=False))
    channels = filter(None, map(str.strip, by_name.get("ch_names", "").split(":")))
    return Annotation(
        _seconds(cells[0], "onset", -_LATEST_S, has_commas) + shift_s,
        _seconds(cells[1], "duration", 0.0, has_commas),
        unquote(_UNCLOSED_BAD.sub("", cells[2])),
        tuple(unquote(name.replace(_COLON, ":")) for name in channels),
        tuple(
            (name, cell.replace(",", "%2C").replace("#", "%23"))
            for name, cell in by_name.items()
            if cell and name not in ("", *_COLUMNS)
        ),
    )


def _without_remark(cells: list[str]) -> list[str]:
    """Cut a row at a # that begins a remark. That in a name such as "block #2" begins none."""
    for at, cell in enumerate(cells[2:], 2):
        if "#" in cell and cell == _unquoted(cell):
            if at == 2 and re.search(r"\s#\s", cell):
                raise ValueError("its # may begin a remark. Put a name that holds one in quotes")
            if at > 2 and (remark := re.search(r"^#|\s#(?!\d+$)", cell)):
                return [*cells[:at], cell[: remark.start()].strip()]
    return cells


def _seconds(cell: str, column: str, least_s: float, has_commas: bool) -> float:
    if _THOUSANDS.fullmatch(cell) and ("," in cell) != has_commas:
        raise ValueError(f"its {column}, {cell}, may be a decimal or over a thousand seconds")
    seconds = Notation(",").number(cell)
    if seconds is None or not least_s <= seconds <= _LATEST_S:
        raise ValueError(f"its {column} must be in seconds, not {plain(cell)[:40]!r}")
    return seconds
