"""The names and the sidecar files of a BIDS data set, and which sidecars apply to a recording.

mne-bids does not read them here: it would open the recording with MNE, and takes long to import.
"""

import csv
import io
import json
import os
import re
from pathlib import Path
from typing import Any

from rtphi.common.words import joined, plain
from rtphi.sources.files.disk import damaged, read_text

DESCRIPTION = "dataset_description.json"
MISSING = "n/a"

_NAME = re.compile(r"((?:[a-z]+-[^_.]+_)*)([a-z]+)(\..+)")
_DATA_EXTENSIONS = (".edf", ".bdf", ".vhdr", ".set", ".fif")

Rows = dict[int, dict[str, str]]
"""A table's rows by line number, each with its cells by column. A missing value is empty."""


def entities_of(recording: Path) -> dict[str, str]:
    """Parse a BIDS recording's name, as into {"sub": "01", "task": "rest"}; {} for other names."""
    entities, suffix, extension = _parts(recording.name)
    is_data = suffix in ("eeg", "ieeg", "meg") and extension.lower() in _DATA_EXTENSIONS
    return entities if is_data and "sub" in entities else {}


def is_sidecar(path: Path) -> bool:
    """Tell by its name whether a file is one of a data set's tables, and so no recording."""
    entities, suffix, extension = _parts(path.name)
    is_named = "sub" in entities or "task" in entities or suffix == "participants"
    return is_named and extension.startswith(".tsv") and suffix != "eeg"


def levels_of(folder: Path) -> list[Path]:
    """List a folder and those above it up to its data set's root, or it alone outside of one."""
    # A link is not followed, since DataLad keeps the files themselves elsewhere.
    folder = Path(os.path.abspath(folder))  # noqa: PTH100
    levels = [folder, *folder.parents][:4]
    for depth, level in enumerate(levels):
        if os.path.lexists(level / DESCRIPTION):
            return levels[: depth + 1]
        if level.name.startswith("sub-"):
            return levels[: depth + 2]
    return [folder]


def sidecars(recording: Path, ending: str) -> list[Path]:
    """Find the files such as "events.tsv" that a recording inherits, the most specific first."""
    own = entities_of(recording).items()
    found = []
    for depth, level in enumerate(levels_of(recording.parent)):
        for path in level.glob(f"*{ending}"):
            entities, suffix, extension = _parts(path.name)
            if suffix + extension == ending and entities.items() <= own:
                found.append((depth, -len(entities), path))
    return [path for *_, path in sorted(found)]


def read_fields(recording: Path, ending: str, warnings: list[str]) -> dict[str, Any]:
    """Merge the JSON sidecars that a recording inherits. A damaged one is named in `warnings`."""
    fields: dict[str, Any] = {}
    for path in sidecars(recording, ending):
        try:
            fields = json.loads(read_text(path)) | fields
        except (ValueError, TypeError, RecursionError):
            warnings.append(f"{path.name} cannot be read as a JSON object, and is not used.")
    return fields


def read_rows(path: Path, *needed: str) -> Rows:
    """Read a table that has the `needed` columns. Raise `InputError` if it is damaged."""
    rows = {}
    for number, line in enumerate(io.StringIO(read_text(path), newline=None), 1):
        try:
            cells = next(csv.reader([line], delimiter="\t", strict=True))
        except csv.Error:  # a quote that is part of the text
            cells = line.split("\t")
        if any(cells := [cell.strip() for cell in cells]):
            rows[number] = cells
    first = min(rows, default=1)
    labels = [plain(label) for label in rows.pop(first, [])]
    labels = [label.lower() if label.lower() in needed else label for label in labels]
    if not {*needed} <= {*labels}:
        raise damaged(path, first, f"it must name {joined(needed)}, with tabs between the columns")
    if twice := [label for label in labels if label and labels.count(label) > 1]:
        raise damaged(path, first, f"it names {twice[0]} twice")
    least = len("\t".join(labels).rstrip("\t").split("\t"))
    for number, cells in rows.items():
        if len(cells) < least or any(cells[len(labels) :]):
            raise damaged(path, number, f"it must have {least} cells, with tabs between them")
    return {
        number: {
            label: "" if cell.lower() == MISSING else cell
            for label, cell in zip(labels, cells, strict=False)
            if label
        }
        for number, cells in rows.items()
    }


def _parts(name: str) -> tuple[dict[str, str], str, str]:
    """Split a file's name into its entities, its suffix and its extension."""
    if not (match := _NAME.fullmatch(name)):
        return {}, "", ""
    return dict(re.findall(r"([a-z]+)-([^_]+)_", match[1])), match[2], match[3]
