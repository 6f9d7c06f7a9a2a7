"""A study as a tidy table, and as text for the terminal."""

import csv
import textwrap
from collections.abc import Iterator
from pathlib import Path

from rtphi.common.words import number, p_value, plain
from rtphi.errors import cannot_write
from rtphi.outputs.published import inert
from rtphi.report.page import Table
from rtphi.study.findings import findings, row_name
from rtphi.study.learning_text import outcome_table, people_table
from rtphi.study.recordings import Failed
from rtphi.study.study import FORMAT, Study

_WIDTH = 100


def write_csv(path: Path, study: Study) -> None:
    """Write a study as CSV: a row for each recording, failed or not, and a column per figure."""
    figures = list(dict.fromkeys(name for row in study.measured for name in row.figures))
    first = ["format", "file", "subject", "condition"]
    last = ["failed", "warnings"]
    columns = list(study.table.entries[0].columns)
    labels = [f"table_{c}" if c in (*first, *figures, *last) else c for c in columns]
    rows: list[list[object]] = [[*first, *labels, *figures, *last]]
    for row in study.rows:
        entry = row.entry
        cells = [FORMAT, entry.file, entry.subject, entry.condition, *entry.columns.values()]
        if isinstance(row, Failed):
            rows.append([*cells, *[None] * len(figures), row.reason, None])
        else:
            warnings = " ".join(row.summary.warnings) if row.summary else None
            rows.append([*cells, *map(row.figures.get, figures), None, warnings])
    try:
        # Without the byte-order mark, Excel would misread every letter beyond ASCII.
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(map(inert, cells) for cells in rows)
    except OSError as error:
        raise cannot_write(path, error) from None


def text_lines(study: Study) -> Iterator[str]:
    """Yield a study's terminal output: its findings, tables of tests, failures and notes."""
    for sentence in findings(study):
        yield textwrap.fill(plain(sentence), _WIDTH, subsequent_indent="  ")
    for comparison in filter(lambda c: c.contrasts, study.comparisons):
        first, second = comparison.first.condition[:11], comparison.second.condition[:11]
        effect = "dz" if comparison.paired else "d"
        yield f"\n{'':28}{first:>12}{second:>12}{'n':>5}{'t':>7}{'p':>9}{'Holm p':>9}{effect:>7}"
        for name, test in comparison.contrasts.items():
            before, after = (number(mean, study.figures[name].form) for mean in test.means)
            yield (
                f"{study.figures[name].heading:28}{before:>12}{after:>12}{test.n:5}{test.t:7.2f}"
                f"{p_value(test.p):>9}{p_value(test.p_holm):>9}"
                f"{test.effect_size:7.2f}"
            )
    for learning in study.learning:
        figure = study.trained(learning)
        yield f"\n{plain(learning.first.training.protocol.name)}"
        if learning.tests:
            yield from _aligned(outcome_table(learning, figure))
        yield from _aligned(people_table(learning, figure))
    notes = [f"Failed: {row_name(row.entry)}: {row.reason}" for row in study.failed]
    notes += [f"Note: {warning}" for warning in study.warnings]
    if notes:
        yield ""
    for note in dict.fromkeys(notes):  # a file may fail alike for each of its conditions
        yield textwrap.fill(note, _WIDTH, subsequent_indent="  ")


def _aligned(table: Table) -> Iterator[str]:
    rows = [[plain(str(cell)) for cell in row] for row in (table.head, *table.rows)]
    first_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    yield ""
    for first, *rest in rows:
        yield "  ".join([first.ljust(first_width), *map(str.rjust, rest, widths)])
    yield textwrap.fill(table.caption, _WIDTH)
