"""The one rule that decides a change: what it must find, and what it must not report."""

import html
import json
import re
from functools import cache

import numpy as np
import pytest

import rtphi
from rtphi.cli.main import main
from rtphi.results.outcome import run_sentence
from tests.support.answers import DESIGNS, FREQUENCIES, Eeg, by_turns, spans_of_plan, verdicts
from tests.support.conditions import by_name, raw_of
from tests.support.signals import CAP_19, CYTON, MUSE, noise

RATE_HZ = 128.0
ONCE = by_turns("AB", 40)
BY_TURNS = by_turns("ABAB", 20)
BACK = ("Pz", "P3", "O1", "O2")


@cache
def background(channels=BACK, seed=0):
    """80 s of 1/f noise, with no rhythm."""
    return Eeg(noise(80, RATE_HZ, len(channels), exponent=1, sd_uv=8, seed=seed), channels, RATE_HZ)


def louder_alpha(marks=ONCE, hz=10.0, uv=(8, 24), seed=0):
    return background(seed=seed).with_rhythm(marks, (hz, hz), uv, seed)


def test_the_json_the_intervals_the_terminal_and_the_report_show_one_decision(tmp_path, capsys):
    eeg, path, page = louder_alpha(), tmp_path / "a_raw.fif", tmp_path / "a.html"
    raw_of(eeg.samples_uv, ONCE, BACK, RATE_HZ).save(path, verbose="error")
    assert main(["analyze", str(path), "--json", "--report", str(page)]) == 0
    figures = json.loads(capsys.readouterr().out)["conditions"][1]["figures"]
    for cell in figures.values():
        low, high = cell["change_interval"] or (0, 0)
        assert (low > 0, high < 0) == (cell["verdict"] == "higher", cell["verdict"] == "lower")
        assert (cell["verdict"] is None) == bool(cell["reason"])
    assert figures["phi_chance"]["verdict"] is None and figures["phi_chance"]["value"] > 0

    summary = rtphi.analyze(path)
    assert verdicts(summary) == {"alpha_uv": "higher"}
    (answer,) = summary.answer.conditions
    off_zero = [it.figure.label for it in answer.compared if not it.drawn[0] <= 0 <= it.drawn[2]]
    assert off_zero == ["alpha_uv"]
    assert main(["analyze", str(path)]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    text = html.unescape(page.read_text(encoding="utf-8"))
    assert answer.sentence in printed and "PCI (no theta rhythm)" in printed
    assert "alpha amplitude is higher" in text.lower()
    assert (text.count(": higher"), text.count(": lower")) == (1, 0)


def test_amplitudes_that_wander_slowly_seldom_give_a_verdict():
    false = 0
    for seed in range(20):
        eeg = background(("Pz",), seed)
        knots = np.random.default_rng(seed).normal(0, 0.08, 4)
        gain = np.exp(np.interp(eeg.times_s, np.linspace(0, 80, 4), knots))
        drifting = Eeg(eeg.samples_uv * gain[:, None], eeg.channels, RATE_HZ)
        false += bool(verdicts(drifting.analysed(ONCE)))
    assert false <= 2


def test_real_rest_cut_into_long_conditions_seldom_gives_a_verdict(real_data):
    people = map(Eeg.read, sorted(real_data.glob("long-rest/*.edf")))
    false = [bool(verdicts(eeg.analysed(DESIGNS["A B B A, 44 s"]))) for eeg in people]
    assert len(false) == 17 and sum(false) <= 2


def test_arithmetic_is_found_in_half_of_the_first_people(real_data):
    pairs = (sorted(real_data.glob(f"arithmetic/subject0{at}-*.edf"))[::-1] for at in range(10))
    assert sum(bool(verdicts(Eeg.read(*it).analysed(by_turns("AB", 59)))) for it in pairs) >= 5


@pytest.mark.parametrize("person", ["S001", "S002", "S003"])
def test_real_closed_eyes_raise_alpha_on_four_channels_and_not_theta_or_pci(real_data, person):
    cap = Eeg.read(*sorted(real_data.glob(f"eegbci/{person}R0?.edf")))
    marks = [(0, 60, "A"), (61, 60, "B")]
    assert verdicts(cap.pick(["TP7", "AF7", "AF8", "TP8"]).analysed(marks))["alpha_uv"] == "higher"
    found = verdicts(cap.pick(CAP_19).analysed(marks))
    assert found["alpha_uv"] == "higher"
    assert "pci" not in found and found.get("theta_uv") != "lower"


@pytest.mark.parametrize("channels", [CAP_19, CYTON, MUSE], ids=len)
def test_blinks_are_counted_and_give_no_verdict_and_hide_no_theta(channels):
    marks = by_turns("ABAB", 20)
    blinking = background(channels).with_blinks(marks, seed=0)
    summary = blinking.analysed(marks)
    assert verdicts(summary) == {}
    rates = [each["blinks_per_min"] for each in by_name(summary).values()]
    assert rates == pytest.approx([6, 21], rel=0.25)
    with_theta = blinking.plus(
        blinking.noise((4.5, 7.5), 5, 0) * blinking.during(marks) * 2,
        np.arange(len(channels)) == summary.focus,
    )
    assert verdicts(with_theta.analysed(marks))["theta_uv"] == "higher"


def test_with_rejection_off_blinks_stay_in_the_amplitudes():
    blinking = background(MUSE).with_blinks(BY_TURNS, seed=0)
    left_out, kept = (blinking.analysed(BY_TURNS, reject_uv=limit) for limit in (100, None))
    assert kept.figures["delta_uv"] > 2 * left_out.figures["delta_uv"]


def test_large_blinks_do_not_make_a_muses_channels_noisy():
    calm = background(MUSE)
    blinks_uv = calm.with_blinks(ONCE, seed=0).samples_uv - calm.samples_uv
    summary = Eeg(0.6 * calm.samples_uv + 2 * blinks_uv, MUSE, RATE_HZ).analysed(ONCE)
    assert summary.to_dict()["focus"] == "TP9"
    assert summary.conditions[1].figures["clean_fraction"].value > 0.75


def test_blinks_leave_the_live_figures_as_available_as_they_were():
    blinking = background(MUSE).with_blinks(ONCE, seed=0)
    frames = rtphi.Engine(MUSE, RATE_HZ).push(0.6 * blinking.samples_uv)[100:]
    assert all(f.pci is not None and f.figures["alpha_uv"] is not None for f in frames)


def test_where_no_channel_could_show_a_blink_the_sentence_warns_of_them():
    calm = background(CYTON)
    slow = calm.plus(calm.noise((1.5, 3), 10, 0) * calm.during(ONCE))
    named = slow.analysed(ONCE)
    unnamed = Eeg(slow.samples_uv, [f"EXG {at}" for at in range(8)], RATE_HZ).analysed(ONCE)
    assert verdicts(named)["delta_uv"] == verdicts(unnamed)["delta_uv"] == "higher"
    assert by_name(unnamed)["B"]["blinks_per_min"] is None
    assert "Blinks could not be found" in unnamed.changes[0]
    assert "Blinks" not in named.changes[0]


def test_a_muse_says_that_it_cannot_remove_blinks_and_leaves_them_out():
    summary = background(MUSE).with_blinks(BY_TURNS, seed=0).analysed(BY_TURNS, blinks="remove")
    assert any("cannot be removed" in warning for warning in summary.warnings)
    assert verdicts(summary) == {}


def test_beta_is_said_to_be_muscle_only_where_gamma_rises_with_it():
    tense = background().with_muscle(BY_TURNS, 0).with_muscle(BY_TURNS, 1).analysed(BY_TURNS)
    assert verdicts(tense)["beta_uv"] == "higher"
    assert "beta amplitude may be muscle" in tense.changes[0]
    beta = background().with_rhythm(BY_TURNS, (18, 18), (0, 10), 0).analysed(BY_TURNS)
    assert verdicts(beta) == {"beta_uv": "higher"}
    assert "muscle" not in beta.changes[0]


def test_theta_is_said_to_be_slow_alpha_only_where_that_can_explain_it():
    assert "the edge of a slow alpha" in louder_alpha(hz=8.8).analysed(ONCE).changes[0]
    both = louder_alpha(hz=8.8).with_rhythm(ONCE, (6, 6), (0, 20), 1).analysed(ONCE)
    assert verdicts(both)["theta_uv"] == "higher"
    assert "slow alpha" not in both.changes[0]


@pytest.mark.parametrize(("hz", "uv"), [(9.0, (3, 9)), (9.0, (8, 24)), (12.0, (8, 24))])
@pytest.mark.parametrize("theta_uv", [0, 15])
def test_alpha_that_only_grows_changes_no_frequency(hz, uv, theta_uv):
    eeg = louder_alpha(BY_TURNS, hz, uv).with_rhythm(BY_TURNS, (6, 6), (theta_uv,) * 2, 1)
    found = verdicts(eeg.analysed(BY_TURNS))
    assert found["alpha_uv"] == "higher"
    assert not FREQUENCIES & set(found)


def test_what_has_no_rhythm_is_not_compared_and_keeps_its_value():
    figures = by_name(louder_alpha(uv=(0, 24)).analysed(ONCE))["B"]["figures"]
    assert (figures["pci"]["verdict"], figures["pci"]["reason"]) == (None, "no theta rhythm")
    assert figures["alpha_hz"]["reason"] == "no steady alpha"
    assert None not in (figures["pci"]["value"], figures["pci"]["change"])


def test_a_shift_of_one_hertz_is_found():
    eeg = background().with_rhythm(ONCE, (9.5, 10.5), (15, 15), 0)
    assert verdicts(eeg.analysed(ONCE)) == {"alpha_hz": "higher"}


def test_a_change_from_phi_to_two_to_one_is_found():
    eeg = background().with_rhythm(ONCE, (10.4, 10.4), (15, 15), 0)
    found = verdicts(eeg.with_rhythm(ONCE, (6.43, 5.2), (15, 15), 0).analysed(ONCE))
    wanted = {"ratio": "higher", "pci": "lower", "harmonic_fraction": "higher", "theta_hz": "lower"}
    assert wanted.items() <= found.items()


@pytest.mark.parametrize(
    ("marks", "says_time"),
    [(ONCE, True), (by_turns("AABB", 20), True), (by_turns("ABBA", 20), False), (BY_TURNS, False)],
)
def test_the_sentence_names_time_where_the_design_leaves_it_as_a_cause(marks, says_time):
    (sentence,) = louder_alpha(marks).analysed(marks).changes
    assert "alpha amplitude is higher" in sentence
    assert ("time alone may explain" in sentence) == says_time


@pytest.mark.parametrize("plan", ["eyes", "arithmetic"])
def test_a_built_in_plan_has_short_spans_that_take_turns_with_the_baseline(plan):
    spans = spans_of_plan(plan)
    assert max(seconds for _, seconds, _ in spans) <= 25
    for other in {name for *_, name in spans} - {"A"}:
        order = "".join(name for *_, name in spans if name in ("A", other))
        assert order.count("A" + other) == order.count(other) >= 3


def test_the_automatic_focus_leaves_a_dead_channel_and_says_so():
    eeg = background(MUSE)
    alpha_uv = np.where(eeg.during(ONCE), 30, 10) * np.sin(2 * np.pi * 10 * eeg.times_s)
    dead = Eeg(eeg.plus(alpha_uv).samples_uv * [0, 1, 1, 1], MUSE, RATE_HZ)
    summary = dead.analysed(ONCE)
    assert verdicts(summary) == {"alpha_uv": "higher"}
    assert "The focus is TP10, since TP9 was not clean enough." in summary.warnings
    assert rtphi.Engine(MUSE, RATE_HZ).push(dead.samples_uv)[-1].figures["alpha_uv"] > 15
    chosen = by_name(dead.analysed(ONCE, focus="TP9"))["B"]["figures"]["alpha_uv"]
    assert (chosen["verdict"], chosen["reason"]) == (None, "too little clean signal")


def test_a_span_that_covers_the_others_is_no_baseline():
    marks = [(0, 80, "T0"), (2, 36, "A"), (42, 36, "B")]
    summary = louder_alpha().analysed(marks)
    assert list(by_name(summary)) == ["A", "B", "T0"]
    assert summary.changes[0].startswith("With “B”, against “A”: alpha amplitude is higher")
    assert {cell["verdict"] for cell in by_name(summary)["T0"]["figures"].values()} == {None}


def test_the_librarys_sentence_is_the_headline_with_its_cautions():
    marks = by_turns(["eyes open", "eyes closed"], 40)
    back = background()
    closed_uv = 30 * np.sin(2 * np.pi * 11 * back.times_s) * (back.times_s >= 40)
    summary = Eeg(back.samples_uv + closed_uv[:, None], BACK, RATE_HZ).analysed(marks)
    assert re.fullmatch(
        r"Alpha amplitude is \d+\.\d times as high with eyes closed\. "
        r"The conditions did not take turns, so time alone may explain that\.",
        run_sentence(summary),
    )


def test_an_amplitudes_interval_stays_above_zero():
    eeg = background()
    burst_uv = 80 * np.sin(2 * np.pi * 10 * eeg.times_s) * (abs(eeg.times_s - 52) < 1)
    alpha = by_name(eeg.plus(burst_uv).analysed(ONCE))["B"]["figures"]["alpha_uv"]
    assert 0 < alpha["interval"][0] < alpha["value"] / 2


def test_a_users_measure_is_corrected_for_with_the_rest():
    @rtphi.measure(sites=["Pz"])
    def size(window_uv, rate_hz):
        return window_uv.std()

    raw = raw_of(louder_alpha().samples_uv, ONCE, BACK, RATE_HZ)
    alone, both = rtphi.analyze(raw), rtphi.analyze(raw, measures=[size])
    assert verdicts(both) == {"alpha_uv": "higher", "size": "higher"}
    widths = [np.ptp(it.conditions[1].figures["alpha_uv"].change.interval) for it in (alone, both)]
    assert widths[1] > widths[0]
