"""Each recording of a study, analysed in parallel, and its figures by name."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from rtphi.api.analysis import analyze
from rtphi.common.words import plain
from rtphi.errors import InputError, MeasureError
from rtphi.measures.pci.formula import boundary_convergence, pci
from rtphi.measures.peaks.measure import Peaks
from rtphi.measures.user import UserMeasure
from rtphi.measures.user_file import load_measures
from rtphi.protocols.result import TrainingResult
from rtphi.report.collector import Collector
from rtphi.report.extras import Extras, measure_extras
from rtphi.results.summary import Summary
from rtphi.settings import Names, Settings
from rtphi.sources.files import open_recording
from rtphi.study.figures import values_of
from rtphi.study.table import StudyEntry
from rtphi.study.visits import Visit


@dataclass(frozen=True, eq=False)
class Measured:
    """A row of the table that could be analysed. A figure that it lacks is not in `figures`."""

    entry: StudyEntry
    figures: Mapping[str, float]
    summary: Summary | None = None
    extras: Extras | None = None
    visit: Visit | None = None

    def figure(self, name: str) -> float:
        """Return a figure's value by label, or NaN if the recording lacks it."""
        return self.figures.get(name, math.nan)


@dataclass(frozen=True)
class Failed:
    """A row of the study table that could not be analysed, and the reason."""

    entry: StudyEntry
    reason: str


Reveal = Callable[[Path, Sequence[UserMeasure], TrainingResult], TrainingResult]
"""A function that fills in a blinded training's arm and means, or raises `InputError`."""


def measure_all(
    entries: Sequence[StudyEntry],
    settings: Settings,
    measure_files: Sequence[Path],
    with_extras: bool,
    jobs: int | None,
    progress: Callable[[float], object],
    reveal: Reveal | None = None,
    cluster: Parallel | None = None,
) -> list[Measured | Failed]:
    """Analyse every entry in parallel, keeping the table's order.

    They run on the `cluster`, or else here in `jobs` processes, by default one a core.
    """
    # A worker may have another current folder.
    entries = [replace(entry, path=entry.path and entry.path.absolute()) for entry in entries]
    measure_files = [path.absolute() for path in measure_files]
    files = sum(entry.path is not None for entry in entries)
    parallel = cluster or Parallel(max(min(jobs or cpu_count(), files), 1), return_as="generator")
    results = []
    try:
        for result in parallel(
            delayed(_measure)(entry, settings, measure_files, with_extras, reveal)
            for entry in entries
        ):
            results.append(result)
            progress(len(results) / len(entries))
    except BrokenExecutor:
        raise InputError(
            "A worker process was killed, most likely for want of memory. Try --jobs 1."
        ) from None
    return results


def _measure(
    entry: StudyEntry,
    settings: Settings,
    measure_files: Sequence[Path],
    with_extras: bool,
    reveal: Reveal | None,
) -> Measured | Failed:
    if entry.centroids_hz:
        return Measured(entry, _of_centroids(*entry.centroids_hz, settings.epsilon))
    if entry.problem or not entry.path:
        return Failed(entry, entry.problem)
    # Loaded anew for each recording, so that no state of a user's passes from one to the next.
    collector = Collector()
    measures = load_measures(measure_files)
    try:
        # With one thread the sums are made in one order, so the jobs do not change a result.
        with threadpool_limits(1):
            summary = analyze(
                entry.path,
                settings,
                measures=measures,
                on_frame=collector.write if with_extras else None,
                jobs=1,  # a study has its own processes
            )
            extras = measure_extras(collector, summary, for_study=True) if with_extras else None
            visit = _visit(
                entry, entry.path, summary, reveal and partial(reveal, entry.path, measures)
            )
    except MeasureError as error:
        raise MeasureError(f"{plain(entry.file)}: {error}") from None
    except InputError as error:
        return Failed(entry, plain(str(error)))
    except Exception as error:  # noqa: BLE001 (listed, so that one odd file cannot end a long study)
        return Failed(entry, plain(f"A fault in rtphi; please report it. {error!r}"))
    if not summary.peaks:
        return Failed(entry, " ".join(summary.warnings))
    entry = replace(entry, subject=entry.subject or summary.source.participant or "")
    return Measured(entry, values_of(summary, extras), summary, extras, visit)


def _visit(
    entry: StudyEntry,
    path: Path,
    summary: Summary,
    reveal: Callable[[TrainingResult], TrainingResult] | None,
) -> Visit | None:
    if not (training := summary.training):
        return None
    with open_recording(path, summary.setup.settings) as recording:
        started = recording.header.started
    blinded = training.arm == "blinded"
    stated = next((n for label, n in entry.columns.items() if label.casefold() == "visit"), None)
    return Visit(
        entry.subject or training.participant or summary.source.participant or "",
        entry.file,
        started,
        reveal(training) if reveal and blinded else training,
        blinded,
        stated if isinstance(stated, float) else None,
        tuple(summary.figures.values()),
    )


def by_own_conditions(row: Measured | Failed, names: Names) -> list[Measured | Failed]:
    """Split one person's recording into a row for each of the named conditions inside it."""
    if isinstance(row, Failed) or not row.summary:
        return [row]
    found = {c.name: c for c in row.summary.conditions}
    rows = []
    for name in names:
        entry = replace(row.entry, subject=row.entry.subject or row.entry.file, condition=name)
        own: Measured | Failed = Failed(entry, f"It has no clean signal in the condition {name}.")
        if name not in found:
            about = (text for text in row.summary.warnings if text.startswith("No marker"))
            own = Failed(entry, next(about, f"It has no span of the condition {name}."))
        elif Peaks.name in found[name].readings:
            source = replace(row.summary.source, seconds=found[name].seconds)
            part = replace(
                row.summary, source=source, readings=found[name].readings, condition_sums=()
            )
            own = Measured(entry, values_of(part, None), part)
        rows.append(own)
    return rows


def _of_centroids(theta_hz: float, alpha_hz: float, epsilon: float) -> dict[str, float]:
    return {
        "pci": pci(alpha_hz / theta_hz, epsilon),
        "theta_centroid_hz": theta_hz,
        "alpha_centroid_hz": alpha_hz,
        "centroid_ratio": alpha_hz / theta_hz,
        "boundary_convergence": boundary_convergence(theta_hz, alpha_hz),
    }
