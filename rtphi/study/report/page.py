"""The report of a study."""

from collections.abc import Iterator
from pathlib import Path

from rtphi.common.words import count, listed, number
from rtphi.report import drawing as d
from rtphi.report.page import (
    Page,
    PageElement,
    Points,
    Section,
    Table,
    papers_section,
    settings_section,
    write_page,
)
from rtphi.stats.group import known_mean
from rtphi.study.findings import findings, row_name
from rtphi.study.people import People
from rtphi.study.report.comparisons import comparison_blocks, correlation_blocks
from rtphi.study.report.groups import convergence_blocks, pci_blocks
from rtphi.study.report.learning import learning_blocks
from rtphi.study.study import Study


def write_study_report(path: Path, study: Study) -> None:
    """Raises `InputError` if the page cannot be written."""
    with d.styled():
        sections = [
            *(
                Section(
                    f"Learning with {learning.first.training.protocol.name}",
                    list(learning_blocks(learning, study.trained(learning))),
                )
                for learning in study.learning
            ),
            *(
                Section(
                    f"From {comparison.first.condition} to {comparison.second.condition}",
                    list(comparison_blocks(comparison, study)),
                )
                for comparison in study.comparisons
            ),
            Section("Beside chance", list(_chance_blocks(study))),
            Section("Correlations", list(correlation_blocks(study))),
            Section("PCI across people", list(pci_blocks(study))),
            Section("Convergence across people", list(convergence_blocks(study))),
        ]
    used = {
        "peaks": study.measured[0].summary,
        "pci": study.pci,
        "convergence": any(study.convergence.values()),
    }
    page = Page(
        title=study.table.name,
        subtitle=f"A study of {count(len(study.recordings_behind(study.rows)), 'recording')}",
        findings=list(findings(study)),
        tiles=[],
        sections=[
            *sections,
            Section("Recordings and notes", list(_recording_blocks(study))),
            settings_section(study.settings),
            papers_section(name for name, figures in used.items() if figures),
        ],
    )
    write_page(path, page)


def _chance_blocks(study: Study) -> Iterator[PageElement]:
    def mean(people: People, label: str) -> str:
        return number(float(known_mean(people.figure(label))), study.figures[label].form)

    rows = [
        (figure.title, *(f"{mean(g, label)} ({mean(g, figure.chance)})" for g in study.groups))
        for label, figure in study.figures.items()
        if any(figure.chance in row.figures for row in study.measured)
    ]
    if rows:
        head = ("", *(people.condition for people in study.groups))
        yield Table(head, rows, "The mean over people, with its chance level in brackets.")


def _recording_blocks(study: Study) -> Iterator[PageElement]:
    if study.warnings:
        yield Points(study.warnings)
    if study.failed:
        rows = list(dict.fromkeys((row_name(row.entry), row.reason) for row in study.failed))
        yield Table(("Not used", "Why"), rows, words=True)
    figures = [
        figure
        for label, figure in study.figures.items()
        if figure.published and figure.compared and any(label in r.figures for r in study.measured)
    ]
    yield Table(
        ("Recording", "Condition", *(figure.heading for figure in figures)),
        [
            (
                row_name(row.entry),
                row.entry.condition,
                *(number(row.figure(f.label), f.form) for f in figures),
            )
            for row in study.measured
        ],
        folded="Every recording",
    )
    noted: dict[str, list[str]] = {}
    for row in study.measured:
        for warning in row.summary.warnings if row.summary else ():
            noted.setdefault(warning, []).append(row.entry.file)
    if noted:
        rows = [(warning, listed(list(dict.fromkeys(files)))) for warning, files in noted.items()]
        yield Table(("Note", "Recordings"), rows, words=True, folded="Notes on single recordings")
