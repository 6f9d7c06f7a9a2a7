"""Rows that come late or out of order, against rows that are lost."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtphi import InputError, Settings
from rtphi.sources.files import open_recording
from rtphi.sources.files.order import true_order
from rtphi.sources.files.text import reader
from tests.support.files import MUSE, UNIX, Xdf, by_record, edf, eeg, read


def saved(path, labels, *columns):
    np.savetxt(path, np.column_stack(columns), "%.6f", ",", header=labels, comments="")
    return path


def brainflow(path, counts, uv, times):
    return saved(path, "", counts % 256, uv, np.zeros((len(uv), 13)), UNIX + times, 0 * times)


def swapped(count, size, every):
    """Row numbers in which two neighbouring packets of `size` rows change places now and then."""
    order = np.arange(count)
    for at in range(size * 10, count - 2 * size, every):
        order[at : at + 2 * size] = np.roll(order[at : at + 2 * size], size)
    return order


@pytest.mark.parametrize("own_times", [False, True])
def test_rows_are_put_in_the_order_of_their_counter(tmp_path, monkeypatch, own_times):
    monkeypatch.setattr(reader, "PACE_VALUES", 2**15)  # so that they are sorted in several parts
    uv, order = eeg(8, 250, 20), swapped(5000, 3, 224)
    times = (order if own_times else np.arange(5000)) / 250
    found = read(brainflow(tmp_path / "a.csv", order, uv[order], times))
    np.testing.assert_array_equal(found.uv, uv)
    np.testing.assert_allclose(found.stamps, np.arange(5000) / 250, atol=1e-5)
    assert (found.gaps, "out of order" in found.warnings) == ([], True)


@pytest.mark.parametrize("shared", [1, 12])
def test_packets_are_put_in_the_order_of_their_times_with_their_markers(tmp_path, shared):
    uv, order = eeg(4, 256, 12), swapped(3072, 12, 600)
    times = np.round(UNIX + order // shared * shared / 256, 3)
    labels = f"timestamps,{','.join(MUSE)},Marker0"
    found = read(saved(tmp_path / "a.csv", labels, times, uv[order], order == 732))
    np.testing.assert_array_equal(found.uv, uv)
    assert (found.layout.rate_hz, found.gaps, found.markers) == (256, [], [(732, "1")])


@settings(max_examples=25)
@given(st.integers(0, 99), st.integers(1, 600), st.floats(0, 3))
def test_neither_a_loss_nor_jitter_is_taken_for_disorder(seed, lost, jitter):
    rng = np.random.default_rng(seed)
    numbers = np.delete(np.arange(2000), np.arange(lost) + rng.integers(300, 900))
    times = (numbers + rng.normal(0, jitter, len(numbers))) / 250
    for counts in (None, numbers % 256.0):
        np.testing.assert_array_equal(true_order(counts, times), np.arange(len(numbers)))


@pytest.mark.parametrize(("late_s", "rows"), [(0.006, 6), (0.012, 12), (0.02, 8)])
@pytest.mark.parametrize("labelled", [False, True])
def test_stamps_that_catch_up_do_not_raise_the_rate(tmp_path, late_s, rows, labelled):
    uv, numbers = eeg(8, 250, 12), np.arange(3000)
    times = numbers / 250 + late_s * np.maximum(1 - numbers % 50 / rows, 0)
    if labelled:
        found = read(saved(tmp_path / "a.csv", "time,O1,O2", times, uv[:, :2]))
    else:
        found = read(brainflow(tmp_path / "a.csv", numbers, uv, times))
    assert (found.layout.rate_hz, found.gaps) == (250, [])


def lagging(times, late_s, lasts_s, falls_s):
    corners = 4 + np.cumsum([0, 0.01, lasts_s, falls_s])
    late = np.interp(times % 12, corners, [0, late_s, late_s, 0])
    return times + late + np.repeat(np.random.default_rng(0).uniform(0, 0.02, len(times) // 12), 12)


@pytest.mark.parametrize("lag", [(0.09, 1.5, 0.1), (0.06, 0.7, 0.1), (0.2, 5, 1), (0.1, 0.1, 4)])
@pytest.mark.parametrize("lost_s", [0, 0.125])
def test_a_lag_is_no_gap_and_hides_no_loss(tmp_path, lag, lost_s):
    uv, times = eeg(4, 256, 36), np.arange(36 * 256) / 256
    times = np.maximum.accumulate(lagging(times, *lag)) + lost_s * (times > 23.5)
    found = read(saved(tmp_path / "a.csv", f"timestamps,{','.join(MUSE)}", UNIX + times, uv))
    assert found.gaps == pytest.approx([lost_s] if lost_s else [], abs=0.02)


def test_a_short_lag_in_another_programs_xdf_is_no_gap(tmp_path):
    uv, file = eeg(4, 256, 24).astype("<f4"), Xdf()
    stamps = 100 + lagging(np.arange(24 * 256) / 256, 0.09, 1.5, 0.1)
    file.stream(1, "Muse", "EEG", MUSE, 256)
    for at in range(0, len(uv), 128):
        file.samples(1, uv[at : at + 128], stamps[at : at + 128])
    (tmp_path / "a.xdf").write_bytes(file.data)
    assert read(tmp_path / "a.xdf").gaps == []


@pytest.mark.parametrize("label", ["index", "frame"])
def test_any_column_that_counts_puts_rows_in_order(tmp_path, label):
    uv, order = eeg(2, 250), swapped(1000, 1, 100)
    found = read(saved(tmp_path / "a.csv", f"{label},O1,O2", order, uv[order]), rate_hz=250)
    np.testing.assert_array_equal(found.uv, uv)


def test_row_numbers_that_were_added_afterwards_do_not_hide_disorder(tmp_path):
    uv, order = eeg(2, 250), swapped(1000, 3, 99)
    path = saved(tmp_path / "a.csv", ",time,O1,O2", np.arange(1000), order / 250, uv[order])
    np.testing.assert_array_equal(read(path).uv, uv)


def disordered_xdf(path, uv, order, is_counted):
    file = Xdf()
    file.stream(1, "amp", "EEG", [*MUSE, "Counter" if is_counted else "AUX"], 250)
    rows = np.c_[uv[order], order % 256].astype("<f4")
    stamps = 100 + (np.sort(order) if is_counted else order) / 250
    for at in range(0, len(uv), 100):
        file.samples(1, rows[at : at + 100], stamps[at : at + 100])
    path.write_bytes(file.data)


@pytest.mark.parametrize("name", ["counted.edf", "counted.xdf", "timed.xdf"])
def test_samples_are_put_in_order_in_other_formats_and_after_a_seek(tmp_path, name):
    uv, order = eeg(4, 250, 80), swapped(20_000, 12, 504)
    path = tmp_path / name
    if name.endswith(".edf"):
        path.write_bytes(edf(by_record([*MUSE, "COUNTER"], np.c_[uv[order], order % 128], 250)))
    else:
        disordered_xdf(path, uv, order, name == "counted.xdf")
    found = read(path)
    np.testing.assert_allclose(found.uv, uv, atol=0.06)
    assert (found.gaps, "out of order" in found.warnings) == ([], True)
    with open_recording(path, Settings()) as recording:
        rest = np.concatenate([chunk.samples for chunk in recording.chunks(10_211.5 / 250)])
    np.testing.assert_allclose(rest[:, :4], uv[10_212:], atol=0.06)


@pytest.mark.parametrize("stalls", [[(0, 2)], [(5, 8), (15, 18)]])
def test_a_backlog_that_is_stamped_at_once_does_not_raise_the_rate(tmp_path, stalls):
    times = np.arange(7500) / 250
    for start_s, end_s in stalls:
        times[(times >= start_s) & (times < end_s)] = end_s
    found = read(saved(tmp_path / "a.csv", "timestamp,O1,O2", UNIX + times, eeg(2, 250, 30)))
    assert (found.layout.rate_hz, found.gaps) == (250, [])


@pytest.mark.parametrize(("label", "first", "per_second"), [("time", 0, 1), ("time_ms", -200, 1e3)])
def test_times_that_start_again_with_each_take_are_gaps(tmp_path, label, first, per_second):
    times = first + np.arange(2000) % 500 * per_second / 250
    found = read(saved(tmp_path / "a.csv", f"{label},O1,O2", times, eeg(2, 250, 8)))
    assert (found.layout.rate_hz, len(found.gaps)) == (250, 3)


def test_a_table_with_its_newest_row_first_is_refused(tmp_path):
    path = saved(tmp_path / "a.csv", "time,O1,O2", np.arange(1000)[::-1] / 250, eeg(2, 250))
    with pytest.raises(InputError, match="newest row first"):
        read(path, rate_hz=250)
