"""The report of a study."""

from collections.abc import Iterator
from pathlib import Path

from rtphi.analysis.report import drawing as d
from rtphi.analysis.report.comparison_sections import comparison_blocks, correlation_blocks
from rtphi.analysis.report.group_sections import convergence_blocks, pci_blocks
from rtphi.analysis.report.page import (
    Block,
    Page,
    Points,
    Section,
    Table,
    papers_section,
    settings_section,
    write_page,
)
from rtphi.analysis.study.findings import figure, findings, row_name
from rtphi.analysis.study.recordings import TITLES
from rtphi.analysis.study.study import Study
from rtphi.measures.group import known_mean
from rtphi.words import count, listed

_LISTED = ("clean_fraction", "theta_hz", "alpha_hz", "harmonic_fraction", "phi_fraction", "pci")
_WITH_CHANCE = {
    "harmonic_fraction": ("Harmonic fraction", "harmonic_chance"),
    "phi_fraction": ("Phi fraction", "phi_chance"),
    "harmonic_above_fit": (TITLES["harmonic_above_fit"], "harmonic_above_fit_chance"),
    "phase_locking": (TITLES["phase_locking"], "phase_locking_chance"),
    **{
        f"power_correlation_{hz}": (f"Power correlation, {hz} Hz", f"power_correlation_{hz}_chance")
        for hz in ("5/10", "5.5/11", "6/12")
    },
    "pci": ("PCI", "pci_background"),
    "frontal_pci": (TITLES["frontal_pci"], "frontal_pci_background"),
    "periodic_pci": (TITLES["periodic_pci"], "periodic_pci_background"),
}


def write_study_report(path: Path, study: Study) -> None:
    """Raises `InputError` if the page cannot be written."""
    with d.styled():
        sections = [
            *(
                Section(
                    f"From {comparison.first.condition} to {comparison.second.condition}",
                    list(comparison_blocks(comparison, study.scalp)),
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
        subtitle=f"A study of {count(len(study.rows), 'recording')}",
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


def _chance_blocks(study: Study) -> Iterator[Block]:
    rows = [
        (
            title,
            *(
                "{} ({})".format(
                    *(figure(name, float(known_mean(g.figure(n)))) for n in (name, chance))
                )
                for g in study.groups
            ),
        )
        for name, (title, chance) in _WITH_CHANCE.items()
        if any(chance in row.figures for row in study.measured)
    ]
    if rows:
        head = ("", *(people.condition for people in study.groups))
        yield Table(head, rows, "The mean over people, with its chance level in brackets.")


def _recording_blocks(study: Study) -> Iterator[Block]:
    if study.warnings:
        yield Points(study.warnings)
    if study.failed:
        rows = [(row_name(row.entry), row.reason) for row in study.failed]
        yield Table(("Not used", "Why"), rows, words=True)
    names = [name for name in _LISTED if any(name in row.figures for row in study.measured)]
    yield Table(
        ("Recording", "Condition", *(TITLES[name] for name in names)),
        [
            (row_name(row.entry), row.entry.condition, *(figure(n, row.figure(n)) for n in names))
            for row in study.measured
        ],
        folded="Every recording",
    )
    noted: dict[str, list[str]] = {}
    for row in study.measured:
        for warning in row.summary.warnings if row.summary else ():
            noted.setdefault(warning, []).append(row.entry.file)
    if noted:
        rows = [(warning, listed(files)) for warning, files in noted.items()]
        yield Table(("Note", "Recordings"), rows, words=True, folded="Notes on single recordings")
