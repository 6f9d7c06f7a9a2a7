"""Adds a recording to a new or existing BIDS data set, through mne-bids.

mne-bids writes a data set of that one recording into a draft folder, and its files are moved.
Let loose on a lab's own data set, it would rewrite participants.tsv, or stop halfway.
"""

import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from unicodedata import normalize

from rtphi.common.markers import Marker, TrainingEvent
from rtphi.common.quiet import quiet_mne
from rtphi.common.words import plain
from rtphi.engine.spans import Spans
from rtphi.errors import InputError, SettingsError, cannot_write
from rtphi.outputs.export import BIDS, Exported, as_raw, draft_folder, fitting_in_memory
from rtphi.protocols.plan import built_in_plan_of
from rtphi.settings import OF_THE_SOURCE, Names, Settings
from rtphi.sources.base import Header, Recording
from rtphi.sources.files.bids import FORMAT, MARKER_COLUMN, OWN_FIELD, TYPED
from rtphi.sources.files.bids_sidecars import DESCRIPTION, MISSING, entities_of, read_rows
from rtphi.sources.files.formats import ANNOTATIONS_SUFFIX

_DELIMITER = "|"
_COLUMNS = {
    MARKER_COLUMN: {"Description": f"The marker that began this condition, or '{TYPED}'."},
    "channel": {"Description": "The channels that are bad.", "Delimiter": _DELIMITER},
}


@dataclass(frozen=True)
class BidsPlace:
    """Where in a data set a recording goes. A participant or a task left empty is the run's own."""

    root: Path
    participant: str = ""
    task: str = ""
    visit: str = ""

    def filled_from(self, recording: Recording) -> "BidsPlace":
        """Return a copy with the recording's own names wherever none is given."""
        return BidsPlace(
            self.root,
            self.participant or recording.header.participant,
            self.task or recording.header.plan or _own_task(recording),
            self.visit or entities_of(Path(recording.header.name)).get("ses", ""),
        )

    def checked(self) -> "BidsPlace":
        """Return a copy whose names are BIDS labels. Raise `InputError` unless that is free."""
        place = BidsPlace(
            self.root,
            _label(self.participant.removeprefix("sub-"), "participant"),
            _label(self.task.removeprefix("task-"), "task"),
            self.visit and _label(self.visit.removeprefix("ses-"), "visit"),
        )
        try:
            names = [path.name for path in self.root.iterdir()] if self.root.exists() else []
            if DESCRIPTION not in names and any(name[0] != "." for name in names):
                raise InputError(
                    f"{self.root} holds other files, and no {DESCRIPTION}. "
                    "Choose the top folder of a BIDS data set, or a new folder."
                )
            for name in names:  # p02 is P02, as in a study
                if name.casefold() == f"sub-{place.participant}".casefold():
                    place = replace(place, participant=name.removeprefix("sub-"))
            # Any other file of that task counts, since it would inherit the new sidecars.
            start = place.path.name.removesuffix("eeg.vhdr").casefold()
            for path in sorted(place.path.parent.glob("*")):
                if path.name.casefold().startswith(start):
                    raise InputError(
                        f"{path} exists, and a recording is never overwritten. "
                        "Give another visit, task or participant."
                    )
        except OSError as error:
            raise cannot_write(self.root, error) from None
        return place

    @property
    def path(self) -> Path:
        """The file that opens the recording, once it is written."""
        levels = [f"sub-{self.participant}", *([f"ses-{self.visit}"] if self.visit else [])]
        name = "_".join([*levels, f"task-{self.task}", "eeg.vhdr"])
        return self.root.joinpath(*levels, "eeg", name)


def _label(text: str, what: str) -> str:
    """Reduce a name to the letters and digits that BIDS allows."""
    if not (label := re.sub("[^A-Za-z0-9]", "", normalize("NFKD", text))):
        cause = f"BIDS cannot spell {plain(text)!r}" if text else f"The recording names no {what}"
        raise SettingsError(f"{cause}. Give --{what}, in the letters A to Z and digits.")
    return label


def _own_task(recording: Recording) -> str:
    """Find the protocol or the built-in plan of a recording that stores no name for it."""
    with suppress(ValueError, TypeError, KeyError):
        return str(json.loads(recording.header.stored_training)["protocol"]["name"])
    return built_in_plan_of(event.text for event in recording.events)


def export_bids(
    recording: Recording, settings: Settings, place: BidsPlace, progress: Callable[[float], object]
) -> Exported:
    """Write the EEG as BrainVision at a `checked` place. A failure changes nothing there."""
    with fitting_in_memory(recording), ExitStack() as undo:
        raw, done = as_raw(recording, settings, BIDS, progress)
        try:
            _make_folder(place.root, undo)
            with draft_folder(place.root) as folder:
                draft = replace(place, root=folder)
                _write_draft(raw, draft, recording.header, settings, place.root.resolve().name)
                _move_in(draft, place.root, undo)
        except OSError as error:
            raise cannot_write(Path(error.filename or place.root), error) from None
        undo.pop_all()
    return done


def _write_draft(raw: Any, draft: BidsPlace, header: Header, settings: Settings, name: str) -> None:
    import mne_bids

    if len(raw.annotations):
        _describe_events(raw, settings.conditions)
    path = mne_bids.BIDSPath(draft.participant, draft.visit or None, draft.task, root=draft.root)
    try:
        with quiet_mne():
            mne_bids.make_dataset_description(path=draft.root, name=name)
            mne_bids.write_raw_bids(raw, path, format="BrainVision", allow_preload=True)
            _rewrite_in_microvolts(raw, draft.path)
    except (ValueError, RuntimeError) as error:
        cause = plain(str(error)).rstrip(".")
        raise InputError(f"mne-bids cannot write it: {cause}. Export it as FIF.") from None
    fields: dict[str, Any] = {"Manufacturer": MISSING}  # mne-bids names the format's maker
    if header.stored_settings:
        applied = (*OF_THE_SOURCE, "bad", "decided_units")
        fields[OWN_FIELD] = {
            "format": FORMAT,
            "settings": {k: v for k, v in header.stored_settings.items() if k not in applied},
            "training": _stored_training(header),
        }
    _add_fields(draft.path.with_suffix(".json"), fields)
    for described in draft.path.parent.glob("*_events.json"):
        _add_fields(described, {key: _COLUMNS[key] for key in raw.annotations.extras[0]})
    (draft.root / ".bidsignore").write_text(f"*{ANNOTATIONS_SUFFIX}\n", "utf-8")


def _rewrite_in_microvolts(raw: Any, vhdr: Path) -> None:
    """Store the samples in µV. In mne-bids's tenths of a µV, every 32-bit float is rounded anew."""
    import pybv

    markers = vhdr.with_suffix(".vmrk").read_bytes()
    pybv.write_brainvision(
        data=raw.get_data(),
        sfreq=raw.info["sfreq"],
        ch_names=raw.ch_names,
        fname_base=vhdr.stem,
        folder_out=vhdr.parent,
        overwrite=True,
        resolution=1.0,
    )
    vhdr.with_suffix(".vmrk").write_bytes(markers)


def _stored_training(header: Header) -> object:
    try:
        return json.loads(header.stored_training)
    except ValueError:
        return None


def _describe_events(raw: Any, named: Names) -> None:
    """Give each marker that begins a condition the name and the length of that condition's span.

    Other programs then see the conditions, and `MARKER_COLUMN` gives rtphi the marker back.
    """
    import mne

    notes = raw.annotations
    markers = [
        Marker(note["onset"], note["description"], note["duration"], TYPED in note["extras"])
        for note in notes
    ]
    spans = Spans(named)
    for marker in markers:
        if not marker.duration_s:
            spans.mark(marker)
    ends_s = {(start_s, name): end_s for name in spans.names for start_s, end_s in spans.of(name)}
    texts, lengths_s, extras = [], [], []
    for marker, channels in zip(markers, notes.ch_names, strict=True):
        is_typed = marker.typed and not marker.is_of_blocks
        text, length_s, own = marker.text, marker.duration_s, TYPED if is_typed else ""
        for name in _names_for(marker, spans.names):
            if end_s := ends_s.pop((marker.time_s, name), None):
                length_s = min(end_s, raw.n_times / raw.info["sfreq"]) - marker.time_s
                text, own = (text, own) if is_typed else (name, marker.text)
        texts.append(text)
        lengths_s.append(length_s)
        about = _DELIMITER.join(channels)
        extras.append({MARKER_COLUMN: own or MISSING, "channel": about or MISSING})
    described = mne.Annotations(notes.onset, lengths_s, texts, extras=extras)
    raw.set_annotations(described, verbose="error")


def _names_for(marker: Marker, conditions: Sequence[str]) -> Iterator[str]:
    """Yield the conditions that this marker may have begun."""
    for name in () if marker.duration_s else conditions:
        if marker.training == TrainingEvent.RESUME or name.casefold() == marker.label.casefold():
            yield name


def _add_fields(path: Path, fields: dict[str, Any]) -> None:
    merged = json.loads(path.read_bytes()) | fields
    path.write_text(json.dumps(merged, indent=4) + "\n", "utf-8")


def _move_in(draft: BidsPlace, root: Path, undo: ExitStack) -> None:
    """Move the draft's files into the data set, and tell `undo` how to take each step back."""
    is_new = not os.path.lexists(root / DESCRIPTION)
    for file in sorted(path for path in draft.root.rglob("*") if path.is_file()):
        target = root / file.relative_to(draft.root)
        is_shared = file.parent != draft.path.parent
        if is_shared and os.path.lexists(target):
            if file.suffix == ".tsv":
                (row,) = read_rows(file).values()
                _add_row(target, row, undo)
        elif is_new or file.parent != draft.root:
            _make_folder(target.parent, undo)
            target.touch(exist_ok=False)  # it may have appeared since it was checked
            undo.callback(target.unlink)
            file.replace(target)
    subject = f"sub-{draft.participant}"
    if draft.visit and (visits := root / subject / f"{subject}_sessions.tsv").exists():
        _add_row(visits, {"session_id": f"ses-{draft.visit}"}, undo)


def _make_folder(folder: Path, undo: ExitStack) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent, undo)
        folder.mkdir()
        undo.callback(folder.rmdir)


def _add_row(table: Path, row: dict[str, str], undo: ExitStack) -> None:
    """Append a row in the table's own columns, unless one has the same first cell already."""
    key, value = next(iter(row.items()))
    if any(other[key] == value for other in read_rows(table, key).values()):
        return
    before = table.read_bytes()
    if b"\0" in before:
        raise InputError(f"{table} is not UTF-8, as BIDS requires. Save it as that.")
    labels = before.decode("utf-8-sig", "replace").strip("\r\n").splitlines()[0].split("\t")
    line = "\t".join(row.get(label.strip('" ').lower()) or MISSING for label in labels).encode()
    ending = b"\r\n" if b"\r\n" in before else b"\n"
    with table.open("ab") as file:
        undo.callback(os.truncate, table, len(before))
        file.write((b"" if before.endswith(ending) else ending) + line + ending)
