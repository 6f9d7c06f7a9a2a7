"""Stores the library: one small JSON file a run, in the user's folder.

Each file is replaced whole. So processes need no lock, and damage costs only the entries it hits.
"""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, get_args

import psutil

from rtphi.common.words import count, plain
from rtphi.errors import InputError
from rtphi.library.entry import RunEntry, RunKind
from rtphi.storage.sharing import replace_file, when_free
from rtphi.storage.toml_file import user_folder

FORMAT = 1
GOING_ON = "It is being recorded now."
CUT_OFF = "The run was cut off before its end; the recording keeps what came before."
_CLOCK_SLACK_S = 2.0
_TYPES: dict[str, Any] = {
    "seconds": int | float,
    "participant": str,
    "kind": str,
    "name": str,
    "simulated": bool,
    "blinded": bool,
    "result": str,
    "score": int | None,
    "values": dict,
    "writer": int,
}
_UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError)


class RunListing(NamedTuple):
    """The library's runs, the newest first, and a warning if any entry could not be read."""

    runs: list[RunEntry]
    warning: str


def list_runs(participant: str | None = None) -> RunListing:
    """Read all runs, or one person's. Whatever state the library is in, this raises nothing."""
    try:
        paths = [found.path for found in os.scandir(_folder()) if _is_entry(found)]
    except FileNotFoundError:
        paths = []
    except OSError as error:
        return RunListing([], f"Cannot read the library in {_folder()}: {error.strerror}.")
    runs = [entry for path in paths if (entry := _read(path))]
    warning = ""
    if unread := len(paths) - len(runs):
        warning = (
            f"{count(unread, 'entry', 'entries')} in {_folder()} cannot be read, being damaged or "
            "of a newer rtphi. No recording is harmed: add its folder to list it again."
        )
    if participant is not None:
        runs = [entry for entry in runs if entry.is_of(participant)]
    return RunListing(sorted(runs, key=lambda entry: entry.started, reverse=True), warning)


def find_run(file: Path) -> RunEntry | None:
    """Give the entry of this recording, if the library has one."""
    return _read(_place_of(file))


def last_score(participant: str, protocol: str) -> int | None:
    """Give this person's score in their latest training with that protocol, if there is one."""
    runs = list_runs(participant).runs if participant else []
    scores = (entry.score for entry in runs if entry.name == protocol and not entry.writer)
    return next((score for score in scores if score is not None), None)


def store_run(entry: RunEntry) -> None:
    """Enter a run, in place of any entry for the same file. Raise `InputError` if that fails."""
    stored = {
        "format": FORMAT,
        "file": os.path.realpath(entry.file),
        "started": entry.started.isoformat(),
        **{name: getattr(entry, name) for name in _TYPES},
    }
    place = _place_of(entry.file)
    try:
        place.parent.mkdir(parents=True, exist_ok=True)
        replace_file(place, json.dumps(stored))
    except OSError as error:
        raise _cannot_change(error) from None


def rename_run(file: Path, participant: str) -> None:
    """Give a run another participant's code. The recording itself is not changed."""
    if not (entry := find_run(file)):
        raise InputError(f"{file} is not in the library. Add its folder first.")
    if entry.writer:
        raise InputError(f"{file.name} is being recorded. Rename it once the run has ended.")
    store_run(replace(entry, participant=plain(participant)))


def remove_run(file: Path) -> None:
    """Take a run off the list. Its recording stays where it is."""
    try:
        with suppress(FileNotFoundError):
            when_free(_place_of(file).unlink)
    except OSError as error:
        raise _cannot_change(error) from None


def _is_being_written(entry: RunEntry) -> bool:
    """Tell whether the entry's process lives. One that began after the run only reuses its id."""
    try:
        process = psutil.Process(entry.writer)
        is_older = process.create_time() < entry.started.timestamp() + _CLOCK_SLACK_S
        return bool(is_older and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _folder() -> Path:
    return user_folder() / "library"


def _place_of(file: Path) -> Path:
    identity = os.fsencode(os.path.normcase(os.path.realpath(file)))
    return _folder() / f"{hashlib.sha256(identity).hexdigest()[:24]}.json"


def _is_entry(found: os.DirEntry[str]) -> bool:
    return found.name.endswith(".json") and found.is_file()


def _read(path: str | Path) -> RunEntry | None:
    """Read an entry, or give None if it is absent, damaged or of a newer format."""
    try:
        with when_free(open, path, "rb") as file:  # a Path for each of thousands is slow
            entry = _checked(json.load(file))
        if not entry.writer:
            return entry
        if _is_being_written(entry):
            return replace(entry, result=GOING_ON)
        return replace(entry, result=CUT_OFF, writer=0, score=None, values={})
    except (*_UNREADABLE, RecursionError):
        return None


def _checked(stored: dict[str, Any]) -> RunEntry:
    entry = RunEntry(
        Path(stored["file"]),
        datetime.fromisoformat(stored["started"]).astimezone(),
        **{name: stored[name] for name in _TYPES},
    )
    numbers = (value for by_condition in entry.values.values() for value in by_condition.values())
    if not (
        stored["format"] == FORMAT
        and all(isinstance(stored[name], kind) for name, kind in _TYPES.items())
        and all(value is None or isinstance(value, int | float) for value in numbers)
        and entry.kind in get_args(RunKind)
        and 0 <= entry.seconds < 1e12
        and "\0" not in stored["file"]
    ):
        raise ValueError("not an entry of this format")
    return entry


def _cannot_change(error: OSError) -> InputError:
    return InputError(
        f"Cannot change the library in {_folder()}: {error.strerror}. "
        "Set RTPHI_HOME to a folder of your own."
    )
