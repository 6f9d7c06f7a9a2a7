"""Learning within and across visits, from block results with planted answers."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy import stats

from rtphi.measures.figure import Figure
from rtphi.protocols.result import BlockResult, TrainingResult
from rtphi.study.learning import learning_of
from rtphi.study.learning_text import learning_findings
from rtphi.study.visits import Visit, set_apart
from tests.support.training import protocol

PROTOCOL = protocol("alpha-peak")
FIGURE = Figure("alpha_uv", "Alpha", float, unit="µV")
MONDAY = datetime(2026, 1, 5, tzinfo=UTC)


def visit(code, day, baseline, *feedback, arm="real", usable=(), **keys):
    blocks = [BlockResult("baseline", 0, 60, 0, 1, baseline)]
    for place, mean in enumerate(feedback):
        blocks.append(BlockResult("feedback", 60, 60, 0.5, usable[place] if usable else 1, mean))
    training = TrainingResult(replace(PROTOCOL, **keys), arm, code, None, True, blocks)
    return Visit(code, f"{code}-{99 - day}.xdf", MONDAY + timedelta(day), training)


def trial(seed, gain_a_visit=0.0):
    """People differ in level, drift and arousal, in both arms; amplitudes are log-normal."""
    rng = np.random.default_rng(seed)
    for person in range(12):
        arm = ("real", "sham")[person % 2]
        level, drift, arousal = rng.normal((2.0, 0.01, -0.05), (0.35, 0.02, 0.05))
        gain = gain_a_visit * rng.normal(1, 0.3) * (arm == "real")
        for day in range(4):
            means = level + drift * day + rng.normal(0, 0.08) + rng.normal(0, 0.05, 4)
            means[1:] += arousal + gain * (day + 1)
            yield visit(f"P{person:02}", day, *np.exp(means), arm=arm, measure="alpha_uv")


def finds(visits):
    (learning,) = learning_of(visits, [])
    assert learning.tested == "real against sham" and len(learning.tests) == 4
    return {name for name, test in learning.tests.items() if test.p_holm < 0.05}


def said(learning):
    return " ".join(learning_findings(learning, FIGURE))


def test_where_nobody_learns_about_one_trial_in_twenty_finds_something():
    alarms = sum(bool(finds(trial(seed))) for seed in range(200))
    low, high = stats.binom.interval(0.95, 200, 0.05)
    assert low <= alarms <= high


def test_learning_in_the_real_arm_alone_is_found():
    assert sum(bool(finds(trial(seed, 0.15))) for seed in range(20)) >= 18
    (learning,) = learning_of(trial(0, 0.15), [])
    assert "Real feedback, more than sham, moved the value the trained way" in said(learning)
    real, sham = (
        [p.outcomes["across_visits"] for p in learning.people if p.arm == arm]
        for arm in learning.arms
    )
    welch = stats.ttest_ind(real, sham, equal_var=False)
    assert (learning.tests["across_visits"].t, learning.tests["across_visits"].p) == pytest.approx(
        (welch.statistic, welch.pvalue)
    )
    least = min(learning.tests.values(), key=lambda test: test.p)
    assert least.p_holm == pytest.approx(4 * least.p)


def test_a_persons_outcomes_follow_the_dates_and_weigh_blocks_by_their_usable_time():
    visits = [
        visit("p1", 7, 6, 8, None, 14, usable=(1, 0, 0.5)),
        visit("P1", 0, 5, 5, 6, 7),
        visit("P1", 30, 7, 12, 14, 16),
    ]
    ((person,),) = (learning.people for learning in learning_of(visits, []))
    assert [(n, v.feedback) for n, v in person.visits] == [(1, 6), (2, 10), (3, 14)]
    assert list(person.outcomes.values()) == pytest.approx([4, 2, 4, 1])
    stated = [replace(v, stated_number=n) for v, n in zip(visits, (3, 1, 5), strict=True)]
    assert learning_of(stated, [])[0].people[0].outcomes["across_visits"] == pytest.approx(2)


def test_an_amplitude_that_doubles_gains_six_decibels_whatever_its_size():
    visits = [visit(f"P{uv}", 0, uv, 2 * uv, measure="alpha_uv") for uv in (3, 30)]
    gains = [person.outcomes["within_visits"] for person in learning_of(visits, [])[0].people]
    assert gains == pytest.approx([6.0206] * 2, abs=1e-4)


@pytest.mark.parametrize(("direction", "way"), [("down", "the trained way"), ("up", "against")])
def test_one_arm_is_tested_against_no_change_and_in_its_direction(direction, way):
    visits = [visit(f"P{n}", 0, 10, 7 + 0.1 * n, direction=direction) for n in range(4)]
    (learning,) = learning_of(visits, [])
    assert (learning.tested, list(learning.tests)) == ("real", ["within_visits"])
    assert learning.tests["within_visits"].difference == pytest.approx(-2.85)
    assert f"the value moved {way}" in said(learning) and "no control arm" in said(learning)


@pytest.mark.parametrize(("people", "why"), [(2, "needs 3 people"), (3, "all changed alike")])
def test_the_true_reason_is_given_for_no_test(people, why):
    (learning,) = learning_of([visit(f"P{n}", 0, 10, 12) for n in range(people)], [])
    assert why in said(learning)


def test_asymmetry_is_tested_as_it_is_and_apart_from_the_difference_of_earlier_releases():
    index = protocol("asymmetry")
    earlier = replace(index, second=replace(index.second, how="minus"))
    visits = [visit("P01", day, -0.2, 0.3) for day in (1, 2, 3)]
    visits = [
        replace(each, training=replace(each.training, protocol=chosen))
        for each, chosen in zip(visits, (index, index, earlier), strict=True)
    ]
    groups = set_apart(visits, [])
    assert [len(group) for group in groups] == [2, 1]
    assert groups[0][0].scaled([-0.2, 0.3]).tolist() == [-0.2, 0.3]


def test_people_who_had_both_arms_are_paired():
    visits, warnings = [visit("P9", 0, 5, 50)], []
    for n in range(4):
        visits += [
            visit(f"P{n}", 0, 5, 10 * n + 1 + n % 2),
            visit(f"P{n}", 1, 5, 10 * n, arm="sham"),
        ]
    test = learning_of(visits, warnings)[0].tests["within_visits"]
    assert (test.paired, test.n, test.difference) == (True, 4, pytest.approx(1.5))
    assert warnings == ["Left out of real against sham, for want of one arm: P9."]


def test_other_protocols_copies_and_unnamed_visits_are_set_apart():
    alike = [visit(f"P{n}", 0, 5, 6 + n, smoothing_s=n) for n in range(3)]
    others = [
        visit("P0", 1, 5, 99, channels=("O1",)),
        replace(visit("P0", 2, 5, 99), was_blinded=True),
        replace(alike[0], file="copy.xdf"),
        replace(visit("P1", 0, 5, None), file="export.edf"),
        visit("P1", 3, 5),
        visit("", 0, 5, 99),
    ]
    main, *rest = learning_of(alike + others, warnings := [])
    assert (main.tests["within_visits"].n, main.tests["within_visits"].difference) == (3, 2)
    assert [len(each.people) for each in (main, *rest)] == [4, 1, 1]
    for text in (
        "differ in channels, blinding, and so are 3 separate groups",
        "differ in smoothing_s, and are pooled",
        "of another: copy.xdf, export.edf",
        "before any feedback: P1-96.xdf",
        "for want of a participant: -99.xdf",
    ):
        assert text in " ".join(warnings)


def test_another_display_does_not_set_a_visit_apart():
    shown = [PROTOCOL.with_display(name) for name in ("garden", "circle", "dimmer")]
    visits = [
        visit("P01", day, 5, 6, display=it.display, blocks=it.blocks)
        for day, it in enumerate(shown)
    ]
    warnings = []
    assert set_apart(visits, warnings) == [visits] and not warnings
