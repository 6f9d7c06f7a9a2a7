"""A BIDS data set as a study: its subjects, its tasks as conditions, and participants.tsv."""

import os
import re
from pathlib import Path

from rtphi.common.words import listed, plain
from rtphi.errors import InputError
from rtphi.sources.files.bids_sidecars import entities_of, levels_of, read_rows
from rtphi.sources.files.text.cells import find_notation
from rtphi.study.table import StudyEntry, StudyTable, cell_values, is_numeric

_BASELINE = re.compile(r"rest(ing)?(state)?|baseline", re.IGNORECASE)


def read_data_set(folder: Path) -> StudyTable | None:
    """List the EEG of a data set, or of one of its subjects. Return None for any other path."""
    places = ("sub-*/eeg", "sub-*/ses-*/eeg", "ses-*/eeg", "eeg")
    found = (path for place in places for path in folder.glob(f"{place}/sub-*_eeg.*"))
    if not (named := {path: names for path in sorted(found) if (names := entities_of(path))}):
        return None
    warnings: list[str] = []
    subjects = {names["sub"] for names in named.values()}
    records = _participants(levels_of(folder)[-1] / "participants.tsv", subjects, warnings)
    rows = {row.pop("participant_id"): row for row in records.values()}
    labels = list(dict.fromkeys(label for row in rows.values() for label in row if row[label]))
    notation, _ = find_notation(cell for row in rows.values() for cell in row.values())
    numeric = [label for label in labels if is_numeric(label, records, notation, warnings)]
    has_visits = any("ses" in names for names in named.values())
    entries = []
    for path, names in named.items():
        row = rows.get(names["sub"], dict.fromkeys(labels, ""))
        columns = cell_values(row, labels, numeric, notation)
        if has_visits:
            visit = plain(names.get("ses", ""))
            columns["visit"] = float(visit) if visit.isdecimal() else visit or None
        file = plain(path.relative_to(folder).as_posix())
        task = plain(names.get("task", ""))
        entries.append(StudyEntry(file, path, plain(names["sub"]), task, columns))
    entries.sort(key=lambda e: (not _BASELINE.fullmatch(e.condition), e.condition.casefold()))
    categories = tuple(label for label in labels if label not in numeric)
    name = plain(folder.resolve().name)
    return StudyTable(name, tuple(entries), tuple(numeric), categories, tuple(warnings))


def _participants(path: Path, subjects: set[str], warnings: list[str]) -> dict[int, dict[str, str]]:
    """Read the rows of these subjects by line, each with its bare label as `participant_id`."""
    if not os.path.lexists(path):
        return {}
    try:
        records = read_rows(path, "participant_id")
    except InputError as error:
        warnings.append(f"{error} Its columns are not used.")
        return {}
    for row in records.values():
        row["participant_id"] = row["participant_id"].removeprefix("sub-")
    ids = [row["participant_id"] for row in records.values()]
    usable = {subject for subject in subjects if ids.count(subject) == 1}
    if others := sorted(map(plain, subjects - usable)):
        warnings.append(f"{path.name} has no row, or several, for {listed(others)}.")
    return {line: row for line, row in records.items() if row["participant_id"] in usable}
