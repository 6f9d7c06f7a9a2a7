"""A part of a recording between two times, and its measuring at full speed."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from rtphi.common.words import plain
from rtphi.errors import SettingsError
from rtphi.measures.user import UserMeasure
from rtphi.results.frame import Frame
from rtphi.results.summary import Summary
from rtphi.runtime.blas import one_blas_thread
from rtphi.runtime.pipeline import Pipeline, check_length, source_settings
from rtphi.runtime.workers import process_count
from rtphi.settings import Settings
from rtphi.sources.base import Chunk, Recording

_ROUNDING_S = 1e-6


class RecordingPart:
    """The part of a recording from `start_s` to `stop_s`, whose `chunks` can be read once.

    Raises `SettingsError` if the part does not begin in the file.
    """

    def __init__(
        self, recording: Recording, start_s: float = 0.0, stop_s: float | None = None
    ) -> None:
        name = recording.header.name
        length_s = recording.duration_s
        origin = recording.first_stamp
        if start_s and not 0 < start_s < length_s:
            raise SettingsError(
                f"Cannot start at {start_s:g} s: {plain(name)} is {length_s:.1f} s long. "
                "Give a time within it."
            )
        if stop_s is not None and not stop_s > start_s:
            raise SettingsError(f"Cannot stop at {stop_s:g} s: give a time after {start_s:g} s.")
        stop_s = math.inf if stop_s is None or stop_s >= length_s else stop_s
        self.recording = recording
        self._start_stamp = origin + start_s
        self.length_s = min(stop_s, length_s) - start_s
        self.chunks = chunks_before(recording.chunks(start_s), origin + stop_s - _ROUNDING_S)
        self.first_s = start_s
        """The time of the part's first sample."""
        if start_s and (first := next(self.chunks, None)):
            self.chunks = chain([first], self.chunks)
            self.first_s = max(float(first.stamps[0]) - origin, start_s)
        self.is_whole = is_whole = not start_s and math.isinf(stop_s)
        times = f"from {start_s:g} to {round(min(stop_s, length_s), 3):g} s"
        self.title = name if is_whole else f"{name} {times}"
        self.warnings = () if is_whole else (f"Only the part {times} is measured.",)

    def chunks_with(self, progress: Callable[[float], object] | None) -> Iterator[Chunk]:
        """Yield the chunks, and after each give `progress` the share that is done, from 0 to 1."""
        for chunk in self.chunks:
            yield chunk
            if progress and len(chunk.stamps) and self.length_s > 0:
                share = (float(chunk.stamps[-1]) - self._start_stamp) / self.length_s
                progress(min(share, 1.0) if share > 0 else 0.0)


def measure_part(
    part: RecordingPart,
    settings: Settings,
    measures: Sequence[UserMeasure] = (),
    *,
    on_frame: Callable[[Frame], object] | None = None,
    progress: Callable[[float], object] | None = None,
    jobs: int | None = 1,
) -> Summary:
    """Run a part through a pipeline. Frames are made only for `on_frame`, and in one process."""
    processes = process_count(part.length_s, jobs, bool(measures))
    recording = part.recording
    settings = source_settings(recording.header, settings)
    warnings = (*recording.warnings, *part.warnings)
    with one_blas_thread:
        pipeline = Pipeline(
            recording.header, settings, part.first_s, measures=measures, source_warnings=warnings
        )
        pipeline.recall(recording)
        if on_frame:
            for chunk in chain(part.chunks_with(progress), [None]):
                for frame in pipeline.push(chunk):
                    on_frame(replace(frame, stamp=None))
        else:
            pipeline.count(part.chunks_with(progress), processes)
        summary = pipeline.summary()
    check_length(part.title, summary.source.seconds, settings)
    return summary


def chunks_before(chunks: Iterable[Chunk], end: float) -> Iterator[Chunk]:
    """Yield the samples and the events up to the first sample whose stamp is `end` or later."""
    for chunk in chunks:
        if not (late := chunk.stamps >= end).any():
            yield chunk
            continue
        if count := int(late.argmax()):
            events = tuple(event for event in chunk.events if event.stamp < end)
            yield Chunk(chunk.samples[:count], chunk.stamps[:count], events)
        return
