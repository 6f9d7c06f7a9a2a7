"""What a user has marked, kept beside a recording in MNE's text format for annotations."""

import hashlib
import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from string import punctuation
from urllib.parse import quote, unquote

from rtphi.common.words import plain
from rtphi.errors import InputError, cannot_write
from rtphi.sources.base import Annotation
from rtphi.sources.files.disk import START_BYTES, encoding_of
from rtphi.sources.files.formats import ANNOTATIONS_SUFFIX
from rtphi.sources.stamps import iso_time
from rtphi.storage.toml_file import user_folder

FORMAT = 1

_COLUMNS = ("onset", "duration", "description", "ch_names")
_AS_THEY_ARE = " " + re.sub(r"[,#%{]", "", punctuation)
"""The characters left unescaped. MNE takes , and # for syntax, and refuses {COLON} in a text."""
_COLON = "{COLON}"
_LATEST_S = 1e9
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]?,")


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
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the file.") from None
    text = data.decode(encoding_of(data[:START_BYTES]) or "latin-1", "replace")
    columns: Sequence[str] = ()
    shift_s = 0.0
    found = []
    for number, line in enumerate(re.split(r"\r\n?|\n", text.rstrip("\x1a")), 1):
        try:
            if not (line := line.strip()).startswith("#") or _SPREADSHEET_ERROR.match(line):
                found += [_row(line, columns, shift_s)] if line.strip(", ") else []
            elif (remark := line[1:].strip(", ")).casefold().startswith("onset"):
                columns = _named_columns(line[1:])
            elif remark.startswith("orig_time"):
                shift_s = _shift_s(remark.partition(":")[2].strip(), started)
            elif (version := re.match(r"rtphi format : (\d+)", remark)) and int(
                version[1]
            ) > FORMAT:
                raise InputError(f"{path} was written by a newer rtphi. Upgrade rtphi.")
        except InputError:
            raise
        except ValueError as error:
            raise InputError(
                f"Line {number} of {path} is damaged: {error}. Correct it, or move the file away."
            ) from None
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
    draft = path.with_name(f".rtphi-{os.getpid()}.new")
    try:
        if path.is_file():
            path.open("r+b").close()  # replacing it would pass over its being read-only
        with draft.open("w", encoding="utf-8", newline="\n") as file:
            file.write("\n".join(lines) + "\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise cannot_write(path, error) from None


def _encoded(text: str) -> str:
    """Percent-encode what MNE would misread in a cell, including the outer spaces that it drops."""
    return re.sub("^ | $", "%20", quote(text, _AS_THEY_ARE, errors="replace"))


def _named_columns(remark: str) -> list[str]:
    """Parse and check the line of column names. A spreadsheet may have added unnamed columns."""
    columns = [name.strip() for name in remark.split(",")]
    columns = [key if (key := n.casefold().replace(" ", "_")) in _COLUMNS else n for n in columns]
    if tuple(columns[:3]) != _COLUMNS[:3] or any(columns.count(n) > 1 for n in columns if n):
        raise ValueError(f"the columns must begin with {', '.join(_COLUMNS[:3])}, each named once")
    return columns


def _shift_s(written: str, started: datetime | None) -> float:
    if written == "None":
        return 0.0
    if not (origin := iso_time(written)):
        raise ValueError(f"{plain(written)[:40]!r} is no date and time")
    if not started:
        return 0.0
    origin, started = (at if at.tzinfo else at.replace(tzinfo=UTC) for at in (origin, started))
    return (origin - started).total_seconds()


def _row(line: str, columns: Sequence[str], shift_s: float) -> Annotation:
    cells = [cell.strip() for cell in line.partition("#")[0].split(",")]
    columns = columns or _COLUMNS
    if not 3 <= len(cells) <= len(columns) or not cells[2] or "\0" in line:
        raise ValueError(f"it must be {', '.join(columns)}, with %2C for a comma in a name")
    by_name = dict(zip(columns, cells, strict=False))
    channels = filter(None, by_name.get("ch_names", "").split(":"))
    return Annotation(
        _seconds(cells[0], "onset", -_LATEST_S) + shift_s,
        _seconds(cells[1], "duration", 0.0),
        unquote(cells[2]),
        tuple(unquote(name.replace(_COLON, ":")) for name in channels),
        tuple(
            (name, cell) for name, cell in by_name.items() if cell and name not in ("", *_COLUMNS)
        ),
    )


def _seconds(cell: str, column: str, least_s: float) -> float:
    seconds = math.nan
    with suppress(ValueError):
        seconds = float(cell)
    if not least_s <= seconds <= _LATEST_S:
        raise ValueError(f"its {column} must be in seconds, not {plain(cell)[:40]!r}")
    return seconds
