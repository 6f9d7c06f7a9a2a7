"""What a study found, in a few plain sentences."""

from collections.abc import Iterator, Mapping

import numpy as np

from rtphi.common.words import count, joined, number, p_is
from rtphi.measures.figure import Figure
from rtphi.stats.group import known_mean
from rtphi.study.comparisons import Comparison
from rtphi.study.learning_text import learning_findings
from rtphi.study.maps import BY_RATIO
from rtphi.study.study import Study
from rtphi.study.table import StudyEntry

_FEW_PEOPLE = 10


def row_name(entry: StudyEntry) -> str:
    return entry.file or entry.subject or "a row"


def findings(study: Study) -> Iterator[str]:
    yield _overview(study)
    for learning in study.learning:
        yield from learning_findings(learning, study.trained(learning))
    for comparison in study.comparisons:
        yield from _differences(comparison, study.figures)
    yield from relations_found(study)
    for condition, pci in study.pci.items():
        sentence = (
            f"{_within(study, condition, 'PCI')} is positive in {pci.positive_fraction:.1%} of "
            f"{count(pci.n, 'person', 'people')} (mean ratio {pci.mean_ratio:.3f}); "
            "noise, too, gives a positive PCI."
        )
        if null := pci.marginal_null:
            verdict = "more than" if null.p < 0.05 else "no more than"
            sentence += (
                " Its correlation with boundary convergence, r = "
                f"{number(pci.pearson_r, '.3f')}, is "
                f"{verdict} unrelated centroids give ({number(null.mean)} ± "
                f"{null.sd:.2f}, {p_is(null.p)})."
            )
        yield sentence
    for people in study.groups:
        if study.convergence[people.condition]:
            times, shared = (
                float(known_mean(people.figure(name)))
                for name in ("convergence", "convergence_shared")
            )
            yield (
                f"{_within(study, people.condition, 'convergence')} is {number(times)}× "
                "that of unrelated sites; "
                f"signal that the sites merely share gives {number(shared)}×."
            )


def _within(study: Study, condition: str, subject: str) -> str:
    """Begin a sentence with `subject`, naming the condition if the study has several."""
    several = len(study.groups) > 1
    return f"In {condition}, {subject}" if several else subject[0].upper() + subject[1:]


def _overview(study: Study) -> str:
    measured = study.measured
    used = study.recordings_behind(measured)
    failed = len(study.recordings_behind(study.failed) - used)
    noun = "recording" if measured[0].summary else "row"
    sentence = f"{study.table.name}: {count(len(used), noun)}"
    if len(study.groups) > 1:
        sentence += ", in " + joined([f"{g.condition} (n = {len(g)})" for g in study.groups])
    sentence += f"; {failed} more could not be used." if failed else "."
    if measured[0].summary:
        clean = [row.figure("clean_fraction") for row in measured]
        sentence += (
            f" On average {np.mean(clean):.0%} of the signal was clean, at worst {min(clean):.0%}."
        )
    if made_up := [row for row in measured if row.summary and row.summary.simulated]:
        sentence += f" The signal is simulated in {len(study.recordings_behind(made_up))} of them."
    if min(map(len, study.groups), default=0) < _FEW_PEOPLE:
        sentence += " With so few people, only very large effects can show."
    return sentence


def _differences(comparison: Comparison, figures: Mapping[str, Figure]) -> Iterator[str]:
    if not (tests := comparison.contrasts):
        return
    title = f"From {comparison.first.condition} to {comparison.second.condition}"
    firm = [name for name, test in tests.items() if test.p_holm < 0.05]
    loose = [
        figures[name].in_sentence for name, test in tests.items() if test.p < 0.05 <= test.p_holm
    ]
    changes = [
        f"{figures[name].in_sentence} {'rose' if tests[name].t > 0 else 'fell'} from "
        + f"{number(tests[name].means[0], figures[name].form)} to "
        + f"{figures[name].text(tests[name].means[1])}"
        + (" (but not beyond its chance level)" if _only_with_chance(name, comparison) else "")
        for name in firm
    ]
    correction = "after correction within each family of figures"
    yield (
        f"{title}, {'; '.join(changes)}. This holds {correction}."
        if changes
        else f"{title}, no measure differs {correction}."
    ) + (f" Only without that correction: {joined(loose)}." if loose else "")
    if suspect := [figures[name].in_sentence for name in firm if figures[name].witnesses]:
        louder = [figures[name].in_sentence for name in ("theta_uv", "alpha_uv") if name in firm]
        if louder:
            yield f"The change of {joined(louder)} alone can move {joined(suspect)}."
    if comparison.clusters:
        found = [
            "electrodes × ratios" if name == BY_RATIO else figures[name].in_sentence
            for name, test in comparison.clusters.items()
            if np.any(test.significant)
        ]
        yield (
            f"The cluster tests find a difference in {joined(found)}."
            if found
            else "No cluster test finds a difference."
        )


def _only_with_chance(name: str, comparison: Comparison) -> bool:
    """Tell whether a figure's excess over chance was tested and showed no change."""
    excess = comparison.contrasts.get(name.removesuffix("_fraction") + "_excess")
    return excess is not None and excess.p >= 0.05


def relations_found(study: Study) -> Iterator[str]:
    """Yield a sentence on which figures correlate with the table's numeric columns."""
    tested = [
        (condition, column, name, related)
        for condition, relations in study.correlations.items()
        for column, relation in relations.items()
        for name, related in relation.measures.items()
    ]
    found = [
        f"{study.figures[name].in_sentence} with {column}"
        + (f" in {condition}" if len(study.groups) > 1 else "")
        + f" (r = {number(related.pearson_r)})"
        for condition, column, name, related in tested
        if related.p_holm < 0.05
    ]
    if found:
        more = f", and {len(found) - 6} more" if len(found) > 6 else ""
        corrected = "after correction within each column and family of figures"
        yield f"Correlated, {corrected}: {'; '.join(found[:6])}{more}."
    elif tested:
        columns = " or ".join(dict.fromkeys(column for _, column, _, _ in tested))
        yield f"After correction, no measure correlates with {columns}."
