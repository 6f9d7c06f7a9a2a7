"""Enters recordings that already exist into the library, by measuring them."""

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rtphi.api.analysis import analyze
from rtphi.common.markers import GUIDE
from rtphi.common.words import count
from rtphi.errors import InputError
from rtphi.library.entry import NOT_MEASURED, RunEntry
from rtphi.library.index import CUT_OFF, find_run, list_runs, remove_run, store_run
from rtphi.library.results import with_summary
from rtphi.protocols.plan import built_in_plan_of
from rtphi.settings import Settings
from rtphi.sources.base import Recording
from rtphi.sources.files import open_recording

_Progress = Callable[[float], object]


class AddedRuns(NamedTuple):
    """How many runs a folder added to the library, and why any file was left out."""

    added: int
    known: int
    refusals: list[str]

    def __str__(self) -> str:
        known = f" {self.known} already in the library." if self.known else ""
        return f"Added {count(self.added, 'run')}.{known}"


def add_folder(folder: Path, progress: _Progress = lambda _: None) -> AddedRuns:
    """Enter every XDF recording in a folder and below it. A moved one takes its old entry over.

    `progress` is given the share that is done. What it raises ends the work, which is kept so far.
    """
    if not os.path.isdir(folder):  # noqa: PTH112 (never raises)
        raise InputError(f"There is no folder {folder}. Give one that holds recordings.")
    files = sorted(
        Path(os.path.realpath(Path(place, name)))
        for place, _, names in os.walk(folder)
        for name in names
        if name.casefold().endswith(".xdf") and not name.startswith(".")
    )
    lost = {_identity(entry): entry for entry in list_runs().runs if entry.missing}
    added = known = 0
    refusals = []

    def show(files_done: int, share: float) -> None:
        progress((files_done + share) / len(files))

    for number, file in enumerate(files):
        show(number, 0.0)
        earlier = find_run(file)
        known += bool(earlier)
        if earlier and (earlier.writer or earlier.result != NOT_MEASURED):
            continue
        try:
            entry = _measured_entry(file, partial(show, number))
        except InputError as error:
            refusals.append(str(error) if file.name in str(error) else f"{file.name}: {error}")
            continue
        added += not earlier
        moved = None if earlier else lost.pop(_identity(entry), None)
        store_run(_named_as(earlier or moved, entry))
        if moved:
            remove_run(moved.file)
    return AddedRuns(added, known, refusals)


def measure_run(file: Path, progress: _Progress = lambda _: None) -> None:
    """Fill in the result of a listed run whose live summary covered more than its recording."""
    entry = _measured_entry(file, progress)
    if earlier := find_run(file):  # it may have been renamed or removed meanwhile
        store_run(_named_as(earlier, entry))


def _measured_entry(file: Path, progress: _Progress) -> RunEntry:
    """Analyse a recording, and make its entry. Raise `InputError` if it cannot be used."""
    with open_recording(file, Settings()) as recording:
        header = recording.header
        plan = _plan_of(recording)
        is_cut_off = any("cut short" in warning for warning in recording.warnings)
        started = header.started or datetime.fromtimestamp(file.stat().st_mtime, UTC)
        entry = RunEntry(
            file,
            started.astimezone(),
            recording.duration_s,
            header.participant,
            "recording" if plan is None else "guide",
            plan or "",
            header.simulated,
        )
    summary = analyze(file, progress=progress)
    entry = with_summary(entry, summary)
    if summary.training and summary.training.participant:
        entry = replace(entry, participant=entry.participant or summary.training.participant)
    return replace(entry, result=CUT_OFF, score=None, values={}) if is_cut_off else entry


def _plan_of(recording: Recording) -> str | None:
    """Name the plan that a recording followed: "" if it is unknown, and None if there was none."""
    texts = [event.text for event in recording.events if event.text.startswith(GUIDE)]
    if not texts:
        return None
    return recording.header.plan or built_in_plan_of(texts)


def _identity(entry: RunEntry) -> tuple[str, int]:
    """Give what a recording keeps when it is moved: its name, and the second in which it began."""
    return entry.file.name, int(entry.started.timestamp())


def _named_as(earlier: RunEntry | None, entry: RunEntry) -> RunEntry:
    """Keep the participant of an earlier entry, since the user may have put it right."""
    return replace(entry, participant=earlier.participant) if earlier else entry
