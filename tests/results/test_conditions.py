"""Conditions: where they come from, their verdicts, and how often those are false."""

import csv
import json
import re
import time
from collections import Counter

import mne
import numpy as np
import pylsl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rtphi
from rtphi import Settings
from rtphi.cli.main import main
from rtphi.common.markers import MOST_CONDITIONS, Marker
from rtphi.engine.conditions import RunningConditions
from rtphi.engine.keeper import MOST_BLOCKS, SumsRow
from rtphi.engine.spans import Spans
from rtphi.stats.jackknife import JackknifeEstimate, welch_df
from tests.support import lsl
from tests.support.conditions import CLOSED, OPEN, RATE_HZ, by_name, eyes, joined, raw_of
from tests.support.signals import CYTON, frames_of, noise

LASTING = (0, 30, OPEN), (30, 30, CLOSED)
INSTANT = (0, 0, OPEN), (30, 0, CLOSED)
NAMED = Settings(conditions=(OPEN, CLOSED))


@pytest.fixture(scope="module")
def samples():
    return eyes()


@pytest.fixture(scope="module")
def summary(samples):
    return rtphi.analyze(raw_of(samples, LASTING))


def first_finding(page):
    return re.search(r"With “[^<]*", page.read_text(encoding="utf-8"))[0]


def test_each_figure_has_its_interval_and_its_change_from_the_baseline(summary):
    before, after = (by_name(summary)[name] for name in (OPEN, CLOSED))
    assert (before["seconds"], after["seconds"], after["spans"]) == (30, 30, 1)
    assert list(after["figures"]) == list(summary.figures)
    low, high = before["figures"]["alpha_uv"], after["figures"]["alpha_uv"]
    assert "verdict" not in low
    assert high["verdict"] == "higher"
    assert high["interval"][0] < high["value"] < high["interval"][1]
    assert high["change"] == pytest.approx(high["value"] - low["value"])
    assert 0 < high["change_interval"][0] < high["change"] < high["change_interval"][1]
    assert "alpha amplitude is higher" in summary.changes[0]
    assert "time alone may explain" in summary.changes[0]


def test_only_windows_wholly_inside_a_span_count():
    quiet = noise(60, RATE_HZ, len(CYTON), sd_uv=3)
    loud = quiet + 20 * np.sin(2 * np.pi * 10 * np.arange(len(quiet)) / RATE_HZ)[:, None]
    both = np.vstack([loud[: int(29.4 * RATE_HZ)], quiet[int(29.4 * RATE_HZ) :]])
    after, alone = (by_name(rtphi.analyze(raw_of(x, LASTING)))[CLOSED] for x in (both, quiet))
    wanted = alone["figures"]["alpha_uv"]["value"]
    assert after["figures"]["alpha_uv"]["value"] == pytest.approx(wanted, rel=0.01)


def test_leaving_out_blocks_of_a_mean_is_students_and_welchs_test():
    rng = np.random.default_rng(0)
    groups = rng.normal(0, 1, 6), rng.normal(2, 3, 9)
    spreads = [JackknifeEstimate.of(g.mean(), list((g.sum() - g) / (len(g) - 1))) for g in groups]
    wanted = stats.ttest_ind(*groups, equal_var=False)
    assert welch_df(*spreads) == pytest.approx(wanted.df)
    margin = np.hypot(*(each.margin(wanted.df, 0.01) for each in spreads))
    assert 2 * margin == pytest.approx(np.ptp(wanted.confidence_interval(0.99)))


@pytest.mark.parametrize("suffix", [".edf", ".fif", ".vhdr"])
def test_annotations_of_a_file_are_conditions_but_short_and_bad_ones_are_not(
    samples, tmp_path, suffix
):
    raw = raw_of(samples, [*LASTING, (3, 9, "cue"), (12, 15, "BAD_muscle")])
    path = tmp_path / f"marked_raw{suffix}"
    if suffix == ".fif":
        raw.save(path, verbose="error")
    else:
        mne.export.export_raw(path, raw, verbose="error")
    assert list(by_name(rtphi.analyze(path))) == [OPEN, CLOSED]


def test_markers_count_once_named_and_the_summary_suggests_that(samples, summary):
    stimuli = [(at, 0, "tone") for at in np.arange(0.2, 59, 0.7)]
    raw = raw_of(samples, [*INSTANT, *stimuli])
    unnamed = rtphi.analyze(raw)
    assert by_name(unnamed) == {}
    assert any('--conditions "eyes open,eyes closed"' in text for text in unnamed.warnings)
    assert by_name(rtphi.analyze(raw, NAMED)) == by_name(summary)
    turned = rtphi.analyze(raw, Settings(conditions=(CLOSED, OPEN)))
    assert by_name(turned)[OPEN]["figures"]["alpha_uv"]["verdict"] == "lower"


def test_a_name_that_no_marker_has_is_reported_with_those_that_exist(samples):
    found = rtphi.analyze(raw_of(samples, INSTANT), Settings(conditions=(OPEN, "asleep")))
    (warning,) = (text for text in found.warnings if "asleep" in text)
    assert CLOSED in warning


def test_too_little_signal_gives_no_verdict(samples):
    found = rtphi.analyze(raw_of(samples, [(0, 30, OPEN), (30, 14, CLOSED)]))
    assert {figure["verdict"] for figure in by_name(found)[CLOSED]["figures"].values()} == {None}
    assert "not enough yet" in found.changes[0]


def test_a_live_run_its_recording_and_its_replay_give_the_same_conditions(samples, tmp_path):
    sender, path = lsl.Imitation(labels=CYTON, rate_hz=RATE_HZ), tmp_path / "live.xdf"
    with lsl.watching(sender, record=path, seconds=60) as monitor:
        lsl.until(sender.outlet.have_consumers)
        stamps = sender.stamps(len(samples), pylsl.local_clock() - 2)
        sender.send(samples[:256], stamps[:256])
        lsl.until(lambda: lsl.received(monitor))
        for name in (OPEN, CLOSED):
            monitor.mark(name)
            time.sleep(1.5)
        sender.send(samples[256:], stamps[256:])
        assert monitor.wait(lsl.PATIENCE_S)
    live = by_name(monitor.summary())
    assert list(live) == [OPEN, CLOSED]
    assert by_name(rtphi.analyze(path)) == live
    with rtphi.replay(path, speed=0) as replay:
        frames = list(replay)
    assert by_name(replay.summary()) == live
    assert [*dict.fromkeys(frame.condition for frame in frames)] == ["", OPEN, CLOSED]


@given(st.lists(st.tuples(st.text(max_size=5), st.booleans(), st.sampled_from([0, 20]))))
def test_any_markers_make_few_conditions_each_with_one_span_at_a_time(marks):
    spans = Spans(("a",))
    for at, (text, typed, duration_s) in enumerate(marks * 20):
        spans.mark(Marker(at, text, duration_s, typed))
        names = [span.name for span in spans.at(at + 0.5)]
        assert len(names) == len(set(names))
        assert set(names) <= set(spans.names)
    assert len(spans.names) <= MOST_CONDITIONS + 1


@pytest.mark.parametrize(
    ("before", "baseline"),
    [
        ([Marker(0, "cap on", typed=True)], "baseline"),
        ([Marker(0, "eyes open", 60)], "baseline"),
        ([Marker(0, "eyes open", 20)], "eyes open"),
        ([Marker(0, "rest", typed=True), Marker(15, "task", typed=True)], "rest"),
    ],
)
def test_blocks_are_not_compared_with_a_condition_that_holds_through_them(before, baseline):
    spans = Spans(())
    for marker in (*before, Marker(30, "training/baseline"), Marker(40, "training/feedback")):
        spans.mark(marker)
    assert spans.names[0] == baseline


def test_hours_and_a_thousand_texts_keep_a_bounded_number_of_sums(samples):
    frame = frames_of(samples[: 10 * int(RATE_HZ)], CYTON, RATE_HZ)[-1]
    tracker, parts = RunningConditions(()), {"bands": frame.parts["bands"]}
    tracker.spans.mark(Marker(0, "all", 7200))
    for update in range(1, 72_001):
        if update % 70 == 0:
            tracker.spans.mark(Marker(update / 10, f"note {update}", typed=True))
        if update % 10 == 0:
            second = ((at / 10, parts) for at in range(update - 9, update + 1))
            tracker.add(SumsRow.of(second, frame.setup))
        tracker.settle()
    *others, whole = tracker.sums()
    assert len(others) == MOST_CONDITIONS - 1
    assert (whole.updates, len(whole.blocks) <= MOST_BLOCKS) == (72_000, True)
    assert whole.whole()["bands"].count == 72_000 - 10  # those that end in the first second


def test_the_report_the_table_and_a_users_measure_have_them(samples, tmp_path, capsys):
    path, page, table = tmp_path / "eyes_raw.fif", tmp_path / "r.html", tmp_path / "t.csv"
    stimuli = [(at, 0, "tone") for at in np.arange(0.2, 39, 0.5)]
    raw_of(samples, [*LASTING, *stimuli, (40, 0, "=1+1")]).pick("O1").save(path, verbose="error")
    own = tmp_path / "own.py"
    own.write_text("import rtphi\n@rtphi.measure(sites=['O1'])\ndef size(x, _):\n return x.std()")
    flags = ["--report", page, "--csv", table, "--csv-markers", "--measures", own, "--json"]
    assert main(["analyze", *map(str, [path, *flags])]) == 0
    closed = json.loads(capsys.readouterr().out)["conditions"][1]
    assert closed["figures"]["size"]["verdict"] == "higher"
    assert "alpha amplitude is higher" in first_finding(page)
    assert "are the starts of conditions" in page.read_text(encoding="utf-8")
    with table.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert Counter(row["condition"] for row in rows) == {OPEN: 300, CLOSED: 300}
    assert [row["markers"] for row in rows if "1+1" in row["markers"]] == ["'=1+1"]


def test_a_study_takes_conditions_from_inside_each_recording(tmp_path, capsys):
    for seed in range(4):
        marks = (0, 0, OPEN), (20, 0, CLOSED)
        raw_of(eyes(20, seed), marks).save(tmp_path / f"p{seed}_raw.fif", verbose="error")
    flags = ["--conditions", f"{OPEN},{CLOSED}", "--json", "--jobs", "1"]
    assert main(["study", str(tmp_path), *flags]) == 0
    study = json.loads(capsys.readouterr().out)
    assert Counter(row["condition"] for row in study["recordings"]) == {OPEN: 4, CLOSED: 4}
    assert study["contrasts"]["alpha_uv"]["p"] < 0.01


@pytest.mark.parametrize("person", ["S001", "S002", "S003"])
def test_real_alpha_is_higher_with_closed_eyes_among_stimuli(real_data, tmp_path, capsys, person):
    files = [real_data / "eegbci" / f"{person}R0{run}.edf" for run in (1, 2)]
    raw, path = joined(files, (OPEN, CLOSED), lasting=False), tmp_path / "both_raw.fif"
    raw.annotations.append(np.arange(0.2, 120, 0.7), 0, "tone")
    raw.save(path, verbose="error")
    assert main(["analyze", str(path), "--conditions", f"{OPEN},{CLOSED}", "--json"]) == 0
    closed = json.loads(capsys.readouterr().out)["conditions"][1]
    assert closed["figures"]["alpha_uv"]["verdict"] == "higher"
