"""Learning in sentences and tables, the same in the terminal and the report."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from rtphi.common.words import ABSENT, count, joined, number, p_is, p_value
from rtphi.measures.figure import Figure
from rtphi.report.page import Table
from rtphi.stats.group import LEAST_PEOPLE, Difference
from rtphi.study.learning import OUTCOMES, REAL_AGAINST_SHAM, Effect, Learning

_WHERE = {
    "within_visits": "from baseline to feedback",
    "across_blocks": "from block to block",
    "across_visits": "from visit to visit",
    "baseline_across_visits": "from one visit's baseline to the next",
}


def learning_findings(learning: Learning, figure: Figure) -> Iterator[str]:
    protocol = learning.first.training.protocol
    visits = [len(p.visits) for p in learning.people]
    people = len({person.participant for person in learning.people} - {""})
    by_arm = Counter(person.arm for person in learning.people if person.participant)
    yield (
        f"{protocol.name} trained {figure.in_sentence}, {protocol.direction}wards, in "
        f"{count(sum(visits), 'visit')}"
        + (f" of {count(people, 'person', 'people')}" if people else "")
        + "."
    )
    if learning.is_blinded:
        yield (
            "It is blinded, so arms, rewards and trained values are withheld. Once the trial is "
            "over, give its allocation list with --reveal."
        )
    elif learning.tests:
        yield _verdict(learning, figure)
    elif max(by_arm.values(), default=0) < LEAST_PEOPLE:
        yield f"Learning is not tested: that needs {LEAST_PEOPLE} people in an arm."
    else:
        yield "Learning is not tested: too few have values to compare, or all changed alike."


def _verdict(learning: Learning, figure: Figure) -> str:
    compared = learning.tested == REAL_AGAINST_SHAM
    figure = _in_change_unit(learning, figure)
    up = learning.first.training.protocol.direction == "up"

    def change(name: str, test: Effect) -> str:
        sham, own = (_signed(mean, figure) for mean in test.means)
        size = f"{own} {figure.unit}".rstrip() + OUTCOMES[name][1]
        if compared:
            size += f" against {sham}"
        return f"{_WHERE[name]} ({size}, {p_is(test.p_holm)})"

    firm = {name: test for name, test in learning.tests.items() if test.p_holm < 0.05}
    sentences = []
    for as_trained, way in ((True, "the trained way"), (False, "against the training")):
        if found := [change(n, t) for n, t in firm.items() if (t.t > 0) == (up == as_trained)]:
            lead = (
                "Real feedback, more than sham,"
                if compared
                else f"With {learning.tested} feedback,"
            )
            verb = "moved the value" if compared else "the value moved"
            sentences.append(f"{lead} {verb} {way}: {joined(found)}.")
    outcomes = count(len(learning.tests), "outcome")
    if firm:
        sentences.append(f"This holds after correction for {outcomes}.")
    else:
        nothing = "No difference between real and sham shows" if compared else "No learning shows"
        sentences.append(f"{nothing}, after correction for {outcomes}.")
    if firm and not compared:
        sentences.append("With no control arm, time or attention may be the cause.")
    return " ".join(sentences)


def outcome_table(learning: Learning, figure: Figure) -> Table:
    """Tabulate each arm's mean learning outcomes, with the tests that decide."""
    figure = _in_change_unit(learning, figure)

    def estimate(test: Difference | None) -> str:
        if not test:
            return ABSENT
        low, high = (_signed(edge, figure) for edge in test.interval)
        return f"{_signed(test.difference, figure)} ({low} to {high})"

    columns = {arm.capitalize(): tests for arm, tests in learning.arms.items()}
    if compared := learning.tested == REAL_AGAINST_SHAM:
        columns["Real less sham"] = dict(learning.tests)
    rows = [
        (
            OUTCOMES[name][0],
            *(estimate(tests.get(name)) for tests in columns.values()),
            test.n,
            p_value(test.p_holm),
        )
        for name, test in learning.tests.items()
    ]
    paired = all(test.paired for test in learning.tests.values())
    how = f"{'paired' if paired else 'Welch'} t test of real against sham"
    return Table(
        (figure.unit, *columns, "n", "Holm p"),
        rows,
        "The mean over people, with its 95% interval. Each p is of a two-tailed "
        f"{how if compared else f't test of the {learning.tested} arm against no change'}.",
    )


def people_table(learning: Learning, figure: Figure) -> Table:
    """Tabulate each person's visits, shares and outcomes; if blinded, no rewards or outcomes."""
    figure = _in_change_unit(learning, figure)
    outcomes = [
        name
        for name in OUTCOMES
        if any(number(person.outcomes[name]) != ABSENT for person in learning.people)
    ]
    rows = [
        (
            person.name,
            person.arm,
            len(person.visits),
            *(number(person.share(name), ".0%") for name in ("usable_fraction", "reward_fraction")),
            *(_signed(person.outcomes[name], figure) for name in outcomes),
        )
        for person in learning.people
    ]
    head = ("Person", "Arm", "Visits", "Usable", "Rewarded", *(OUTCOMES[n][0] for n in outcomes))
    return Table(
        head,
        rows,
        "The shares are of the feedback blocks' time."
        + (f" Changes are in {figure.unit}." if outcomes and figure.unit else ""),
    )


def _in_change_unit(learning: Learning, figure: Figure) -> Figure:
    """Return the figure with the unit in which its changes are tested: dB for an amplitude."""
    return replace(figure, unit="dB") if learning.first.is_in_db else figure


def _signed(value: float, figure: Figure) -> str:
    """Format a change with its sign and two decimals, as a slope is small beside the value."""
    return number(value, "+.2%" if figure.is_share else "+.2f")
