"""Opens recordings on disk, choosing the reader for each format."""

import os
import re
from importlib import import_module
from pathlib import Path
from typing import Any

from rtphi.common.markers import is_bad
from rtphi.common.words import listed, plain
from rtphi.dsp.electrodes import site_key
from rtphi.dsp.scalp import standard_name
from rtphi.errors import InputError
from rtphi.settings import Settings
from rtphi.sources.base import Recording
from rtphi.sources.files.annotated import Annotated
from rtphi.sources.files.annotations import beside, place_of, read_annotations
from rtphi.sources.files.bids import with_sidecars
from rtphi.sources.files.formats import ARCHIVE, NOT_TEXT_SUFFIXES, SUFFIXES, main_file, reader_for
from rtphi.sources.files.order import put_in_order

__all__ = ["NOT_TEXT_SUFFIXES", "SUFFIXES", "open_recording"]

_XDF_STREAM = re.compile(r"(.+\.xdf)#(\d{1,4})", re.IGNORECASE)


def open_recording(source: "str | os.PathLike[str] | Any", settings: Settings) -> Annotated:
    """Open a path with the marks beside it, or an `mne.io.Raw`.

    Of the settings, only the channels and the rate matter. Where stamps are counted from samples,
    a stated rate becomes the header's and the stamps'.
    FILE.xdf#2 is the second stream of that file.
    """
    if not isinstance(source, str | os.PathLike):
        from rtphi.sources.files.mne_raw import from_raw

        return Annotated(from_raw(source, settings))
    path = Path(source)
    try:
        if (chosen := _XDF_STREAM.fullmatch(path.name)) and not path.exists():
            from rtphi.sources.files.xdf.reader import read

            xdf = main_file(path.with_name(chosen[1]))
            return _annotated(put_in_order(read(xdf, settings, int(chosen[2]))), path)
        path = main_file(path)
        if reader_for(path) == ARCHIVE:
            from rtphi.sources.files.archive import Unpacked

            return _annotated(Unpacked(path, lambda inner: _read(inner, settings)), path)
        return _read(path, settings)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the file."
        ) from None


def _read(path: Path, settings: Settings) -> Annotated:
    if (reader := reader_for(path)) == ARCHIVE:
        raise InputError(f"{path.name} is an archive inside an archive. Unpack it first.")
    recording = import_module(f"{__name__}.{reader}").read(path, settings)
    recording = with_sidecars(recording, path, settings)
    is_sorted = reader.startswith("text.")  # a table is, before its rate can be found
    return _annotated(recording if is_sorted else put_in_order(recording), path)


def _annotated(recording: Recording, path: Path) -> Annotated:
    place = place_of(path)
    try:
        annotations = read_annotations(place, recording.header.started)
    except InputError:
        recording.close()
        raise
    notes = [f"Its marks are read from {place}."] if place != beside(path) else []
    if outside := [
        each
        for each in annotations
        if each.onset_s > recording.duration_s + 1 or each.onset_s + each.duration_s < -1
    ]:
        notes.append(
            f"{len(outside)} of the marks in {place.name} lie outside the recording. Check that "
            "they are its own, and that their orig_time is its start."
        )
    labels = {site_key(channel.label) for channel in recording.header.channels}
    about = {name for each in annotations if not is_bad(each.text) for name in each.channels}
    if odd := sorted(n for n in about if not standard_name(n) and site_key(n) not in labels):
        notes.append(
            f"{place.name} gives {listed(list(map(plain, odd)))} as a mark's channel. If that is a "
            "part of the mark's name, put the whole name in quotes."
        )
    return Annotated(recording, annotations, notes, path)
