"""A whole study, and its JSON form."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any

from joblib import Parallel

from rtphi.common.json_values import plain_values
from rtphi.common.words import listed
from rtphi.errors import InputError
from rtphi.measures.figure import Figure
from rtphi.measures.user_file import load_measures
from rtphi.report.methods import figure_with_band
from rtphi.settings import ROUTES, TIED_TO_ONE_SOURCE, Settings
from rtphi.study.comparisons import Comparison, Relation, compare, relate
from rtphi.study.figures import study_figures
from rtphi.study.learning import Learning, learning_of
from rtphi.study.maps import Scalp
from rtphi.study.pci_group import PciGroup, pci_group
from rtphi.study.people import People, by_condition
from rtphi.study.recordings import Failed, Measured, Reveal, by_own_conditions, measure_all
from rtphi.study.route_group import RouteGroup, route_group
from rtphi.study.table import StudyEntry, StudyTable
from rtphi.study.visits import Visit

FORMAT = 1

_MOST_FOR_ALL_PAIRS = 4


@dataclass(frozen=True, eq=False)
class Study:
    """A study's recordings and all its statistics. Results are by condition, or under "all"."""

    table: StudyTable
    settings: Settings
    figures: Mapping[str, Figure]
    rows: list[Measured | Failed]
    groups: list[People]
    scalp: Scalp
    comparisons: list[Comparison]
    correlations: dict[str, dict[str, Relation]]
    pci: dict[str, PciGroup]
    convergence: dict[str, dict[str, RouteGroup]]
    warnings: list[str]
    learning: Sequence[Learning] = ()

    def trained(self, learning: Learning) -> Figure:
        """Return the figure that describes the value trained in `learning`."""
        return figure_with_band(learning.first.training, self.figures)

    @property
    def measured(self) -> list[Measured]:
        return [row for row in self.rows if isinstance(row, Measured)]

    @property
    def failed(self) -> list[Failed]:
        return [row for row in self.rows if isinstance(row, Failed)]

    def recordings_behind(self, rows: Iterable[Measured | Failed]) -> set[object]:
        """Identify these rows' recordings. With `conditions`, a recording has a row for each."""
        are_parts = bool(self.settings.conditions)
        return {row.entry.path if are_parts and row.entry.path else id(row) for row in rows}

    def to_dict(self) -> dict[str, Any]:
        """Convert the study to values that strict JSON can hold."""
        compared = [{"contrasts": c.contrasts, "clusters": c.clusters} for c in self.comparisons]
        values: dict[str, Any] = plain_values(
            {
                "format": FORMAT,
                "settings": self.settings.to_dict(),
                "recordings": [_recording(row) for row in self.measured],
                "failed": [_named(row.entry) | {"reason": row.reason} for row in self.failed],
                **(compared[0] if compared else {"contrasts": {}, "clusters": {}}),
                "further_comparisons": compared[1:],
                "correlations": self.correlations,
                "pci": self.pci,
                "convergence": self.convergence,
                "learning": [learning.to_dict() for learning in self.learning],
                "warnings": self.warnings,
            }
        )
        return values


def _named(entry: StudyEntry) -> dict[str, Any]:
    names = {"file": entry.file, "subject": entry.subject, "condition": entry.condition}
    return {key: text or None for key, text in names.items()}


def _recording(row: Measured) -> dict[str, Any]:
    summary = row.summary
    if summary and row.visit and row.visit.training.arm == "blinded":
        summary = replace(summary, condition_sums=())  # they set feedback against baseline
    whole = summary and summary.to_dict()
    return _named(row.entry) | {"columns": row.entry.columns, **row.figures, "summary": whole}


def run_study(
    table: StudyTable,
    settings: Settings,
    *,
    measure_files: Sequence[Path] = (),
    with_extras: bool = False,
    jobs: int | None = None,
    progress: Callable[[float], object] = lambda share: None,
    reveal: Reveal | None = None,
    cluster: Parallel | None = None,
) -> Study:
    """Analyse a table's recordings and test them. Raise `InputError` if no row can be used."""
    figures = study_figures(load_measures(measure_files))
    if settings.conditions:
        with_extras = False  # they are of a whole recording
    rows = measure_all(
        table.entries, settings, measure_files, with_extras, jobs, progress, reveal, cluster
    )
    visits = [row.visit for row in rows if isinstance(row, Measured) and row.visit]
    if settings.conditions:
        rows = [part for row in rows for part in by_own_conditions(row, settings.conditions)]
        table = replace(table, entries=tuple(row.entry for row in rows))
    if len(failed := [row for row in rows if isinstance(row, Failed)]) == len(rows):
        raise InputError(f"No row of {table.name} can be used. The first: {failed[0].reason}")
    if reveal and not any(visit.was_blinded for visit in visits):
        unused = "The allocation list is not used, since no blinded training could be read."
        table = replace(table, warnings=(*table.warnings, unused))
    return study_of(table, settings, figures, rows, visits)


def study_of(
    table: StudyTable,
    settings: Settings,
    figures: Mapping[str, Figure],
    rows: list[Measured | Failed],
    visits: Sequence[Visit] = (),
) -> Study:
    """Compute a study's statistics from rows that are already measured."""
    measured = [row for row in rows if isinstance(row, Measured)]
    named = (entry.condition for entry in table.entries if entry.condition)
    order = list(settings.conditions or dict.fromkeys(named))
    groups = by_condition(measured, order)
    scalp = Scalp(measured)
    warnings = [
        *table.warnings,
        *_design_warnings(measured, groups, order, scalp, bool(settings.conditions)),
    ]
    if len(groups) < 2 and (order or not visits):
        need = "a second condition with usable recordings" if order else "a column named condition"
        warnings.insert(
            len(table.warnings), f"Nothing is compared: that needs a table with {need}."
        )
    learning = learning_of(visits, warnings)
    warnings += _own_settings(measured, settings)
    tested = [
        figure
        for label, figure in figures.items()
        if figure.compared and any(label in row.figures for row in measured)
    ]
    pairs = list(combinations(groups, 2))
    if len(groups) > _MOST_FOR_ALL_PAIRS:
        pairs = pairs[: len(groups) - 1]
        warnings.append(
            f"With so many conditions, each is compared with {groups[0].condition} only."
        )
    comparisons = [compare(first, second, tested, scalp, warnings) for first, second in pairs]
    correlations, pci, convergence = {}, {}, {}
    for people in groups:
        relations = {c: relate(people, c, tested, scalp, warnings) for c in table.numeric}
        correlations[people.condition] = {c: found for c, found in relations.items() if found}
        if statistics := pci_group(people, table, settings, warnings):
            pci[people.condition] = statistics
        routes = {name: route_group(people, name, warnings) for name in ROUTES}
        convergence[people.condition] = {name: found for name, found in routes.items() if found}
    return Study(
        table,
        settings,
        figures,
        rows,
        groups,
        scalp,
        comparisons,
        correlations,
        pci,
        convergence,
        warnings,
        learning,
    )


def _design_warnings(
    measured: Sequence[Measured],
    groups: Sequence[People],
    order: Sequence[str],
    scalp: Scalp,
    inside: bool,
) -> list[str]:
    """Warn of empty conditions, repeated rows and whatever is left out of the statistics.

    `inside` says that the conditions come from within each recording.
    """
    found = []
    entries = [row.entry for row in measured]
    if empty := [c for c in order if c not in {people.condition for people in groups}]:
        found.append(f"No usable recording in {listed(empty)}.")
    if order and (stray := [e.file or e.subject for e in entries if not e.condition]):
        found.append(f"Left out of the statistics for want of a condition: {listed(stray)}.")
    listings = Counter((e.file, e.condition if inside else "") for e in entries)
    if twice := [file for (file, _), n in listings.items() if file and n > 1]:
        found.append(f"Listed more than once: {listed(twice)}.")
    for people in groups:
        if repeated := [subject for subject, own in people.recordings.items() if len(own) > 1]:
            found.append(
                f"Several rows in {people.condition} are averaged, to count "
                f"once: {listed(repeated)}."
            )
    if marked := [
        row.entry.file for row in measured if row.summary and row.summary.quality.has_marks
    ]:
        files = listed(list(dict.fromkeys(marked)))
        found.append(f"What is marked as bad is left out of {files}. Their own notes say how much.")
    if simulated := [row.entry.file for row in measured if row.summary and row.summary.simulated]:
        files = listed(list(dict.fromkeys(simulated)))
        found.append(f"Simulated signal, and no person's EEG, is counted in the study: {files}.")
    foci = Counter(it.setup.channels[it.focus] for row in measured if (it := row.summary))
    if len(foci) > 1:
        found.append(
            f"The amplitudes are not all of one channel, but of {listed(list(foci))}, which "
            "alone can make them differ. To compare one channel, give --focus."
        )
    if scalp.rare:
        found.append(f"Too few recordings have {listed(scalp.rare)} for the cluster tests.")
    return found


def _own_settings(measured: list[Measured], settings: Settings) -> list[str]:
    """Warn if recordings were measured with stored settings that differ from the study's."""
    differing = {
        name
        for row in measured
        if row.summary
        for name in row.summary.setup.settings.differences_from(settings)
    }
    if names := sorted(differing.difference(TIED_TO_ONE_SOURCE)):
        return [
            f"Some recordings were measured with the {listed(names)} that they stored. "
            "To measure all alike, state a value with --set or --config."
        ]
    return []
