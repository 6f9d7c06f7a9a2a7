"""What differs between two conditions, and what goes with a numeric column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtphi.common.words import listed
from rtphi.measures.figure import Figure
from rtphi.stats import group
from rtphi.stats.group import LEAST_PEOPLE, Correlation, Difference
from rtphi.stats.holm import holm
from rtphi.study.maps import MAPS, ClusterTest, Scalp
from rtphi.study.people import People

# With fewer, not even the most extreme pattern of signs is rarer than 5%.
_LEAST_FOR_CLUSTERS = 6


@dataclass(frozen=True)
class Contrast(Difference):
    """The test of one figure's difference between two conditions."""

    conditions: tuple[str, str]
    p_holm: float
    """The p value, Holm-corrected for the figures of the same family in this comparison."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """The tests of a second condition against a first.

    If `paired`, both conditions have the same people in the same order.
    """

    first: People
    second: People
    paired: bool
    contrasts: dict[str, Contrast]
    clusters: dict[str, ClusterTest]


@dataclass(frozen=True)
class Related(Correlation):
    """One figure's correlation with a numeric column of the study table."""

    p_holm: float
    """The p value, Holm-corrected for the family's figures that were set against this column."""


@dataclass(frozen=True, eq=False)
class Relation:
    """The correlations of all figures with one numeric column, within one condition."""

    measures: dict[str, Related]
    harmonic_map: ClusterTest | None


def compare(
    first: People, second: People, figures: Sequence[Figure], scalp: Scalp, warnings: list[str]
) -> Comparison:
    """Test two conditions: paired by subject, or as two groups if nobody is in both."""
    conditions = first.condition, second.condition
    title = f"{second.condition} against {first.condition}"
    both = [subject for subject in first.recordings if subject in second.recordings]
    if both:
        for present, absent in ((first, second), (second, first)):
            alone = [s for s in present.recordings if s not in absent.recordings]
            if alone := [s if isinstance(s, str) else "a row with no subject" for s in alone]:
                warnings.append(
                    f"Left out of {title} for want of a usable {absent.condition} recording: "
                    f"{listed(alone)}."
                )
        first, second = first.only(both), second.only(both)
    else:
        warnings.append(
            f"No subject is in both conditions, so {title} compares two separate groups (Welch). "
            "To pair them, give each person's rows the same entry in a column named subject."
        )
    paired = bool(both)
    fewest = min(len(first), len(second))
    if fewest < LEAST_PEOPLE:
        warnings.append(
            f"Too few people to test {title}: {fewest}, where {LEAST_PEOPLE} are the least."
        )
        return Comparison(first, second, paired, {}, {})
    names = [figure.label for figure in figures]
    tests = {}
    partial = []
    for name in names:
        before, after = first.figure(name), second.figure(name)
        lacking = [np.isnan(before + after)] * 2 if paired else [np.isnan(before), np.isnan(after)]
        if test := group.difference(before[~lacking[0]], after[~lacking[1]], paired=paired):
            tests[name] = test
            if any(mask.any() for mask in lacking):
                partial.append(f"{name} (n = {test.n})")
    if partial:
        warnings.append(f"In {title}, some people lack a figure for {listed(partial)}.")
    if untested := [name for name in names if name not in (*tests, "clean_fraction")]:
        warnings.append(
            f"No test of {listed(untested)} in {title}: too few people have the figure, or it "
            "does not vary."
        )
    corrected = _holm_by_family({name: test.p for name, test in tests.items()}, figures)
    contrasts = {
        name: Contrast(**vars(test), conditions=conditions, p_holm=corrected[name])
        for name, test in tests.items()
    }
    maps = {}
    if scalp.channels and fewest < _LEAST_FOR_CLUSTERS:
        warnings.append(f"No cluster tests of {title}: they need {_LEAST_FOR_CLUSTERS} people.")
    elif scalp.channels:
        maps = {name: scalp.contrast(first, second, name, paired) for name in MAPS}
    return Comparison(first, second, paired, contrasts, {n: t for n, t in maps.items() if t})


def relate(
    people: People, column: str, figures: Sequence[Figure], scalp: Scalp, warnings: list[str]
) -> Relation | None:
    """Correlate a column with each figure, and with the harmonic fraction at each electrode."""
    score = people.column(column)
    names = [figure.label for figure in figures]
    found = {name: r for name in names if (r := group.correlation(people.figure(name), score))}
    if not found:
        warnings.append(
            f"No correlation with {column} in {people.condition}: it needs {LEAST_PEOPLE} people "
            "with values that differ."
        )
        return None
    corrected = _holm_by_family({name: r.p for name, r in found.items()}, figures)
    measures = {name: Related(**vars(r), p_holm=corrected[name]) for name, r in found.items()}
    if not scalp.channels or np.sum(~np.isnan(score)) < _LEAST_FOR_CLUSTERS:
        return Relation(measures, None)
    return Relation(measures, scalp.correlation(scalp.values(people, "harmonic_fraction"), score))


def _holm_by_family(p: Mapping[str, float], figures: Sequence[Figure]) -> dict[str, float]:
    """Holm-correct p values within each family, so that adding a family changes no other."""
    corrected: dict[str, float] = {}
    for family in {figure.family for figure in figures}:
        labels = [f.label for f in figures if f.family == family and f.label in p]
        corrected |= zip(labels, holm([p[label] for label in labels]), strict=True)
    return corrected
