"""What holds for every reader: clear refusals, seeks, bounded memory, and any bytes at all."""

import tracemalloc
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtphi.api.analysis import analyze
from rtphi.errors import InputError
from rtphi.settings import Settings
from rtphi.sources.files import SUFFIXES, open_recording
from rtphi.sources.files.text import reader as text_reader
from tests.support.files import (
    MUSE,
    PROGRAMS,
    Xdf,
    by_record,
    edf,
    eeg,
    emotiv,
    mind_monitor,
    muse_xdf,
    read,
)


def test_what_is_no_file_is_refused(tmp_path):
    (tmp_path / "empty.edf").touch()
    for source, cause in [
        (tmp_path / "absent.edf", "no file"),
        (tmp_path / "absent.xdf#2", "no file"),
        (tmp_path, "is a folder"),
        (tmp_path / "empty.edf", "is empty"),
        (np.zeros((4, 4)), "Give a path"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(source)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_letter_under_any_suffix_is_refused_by_name(tmp_path, suffix):
    (tmp_path / f"letter{suffix}").write_text("Dear colleague,\nthe recording follows.\n" * 20)
    with pytest.raises(InputError, match="letter"):
        read(tmp_path / f"letter{suffix}")


def test_content_counts_before_the_suffix(tmp_path):
    file, samples = muse_xdf()
    (tmp_path / "a.edf").write_bytes(file.data)
    np.testing.assert_array_equal(read(tmp_path / "a.edf").uv, samples)


@pytest.mark.parametrize("program", [mind_monitor, emotiv])
def test_a_file_too_short_to_measure_is_said_to_be(tmp_path, program):
    (tmp_path / "a.csv").write_text(program(0.5).text)
    with pytest.raises(InputError, match=r"too short to measure: it holds 0\.5 s"):
        analyze(tmp_path / "a.csv")


def test_electrodes_at_the_end_of_a_files_range_give_no_figures(tmp_path):
    railed = by_record(MUSE, eeg(4, 256) + 262_000, 256)
    (tmp_path / "a.bdf").write_bytes(edf(railed, bdf=True, limit=262_144))
    summary = analyze(tmp_path / "a.bdf").to_dict()
    assert summary["peaks"] is None
    assert any("no usable signal" in warning.casefold() for warning in summary["warnings"])


def with_a_gap(kind, seconds, channels=4):
    """A file with 100 s lost half-way, and a marker 10 s before its end."""
    uv = eeg(channels, 128, seconds)
    labels = [*MUSE, *(f"Ch{n}" for n in range(5, channels + 1))]
    times = np.arange(len(uv)) / 128 + 100 * (np.arange(len(uv)) >= len(uv) // 2)
    if kind == "edf":
        notes = [(seconds - 10, times[-1280], b"7")]
        return edf(by_record(labels, uv, 128), onsets=times[::128], notes=notes)
    if kind == "csv":
        rows = np.column_stack([times, uv, 7 * (times == times[-1280])]).tolist()
        lines = [["time", *labels, "marker"], *rows]
        return "".join(",".join(map(str, line)) + "\n" for line in lines).encode()
    file = Xdf()
    file.stream(1, "amp", "EEG", labels, 128)
    file.stream(2, "task", "Markers", [""], form="string")
    file.samples(2, ["7"], [5 + times[-1280]])
    for at in range(0, len(uv), 32):
        file.samples(1, uv[at : at + 32].astype("<f4"), 5 + times[at : at + 32])
    return file.data


@pytest.mark.parametrize("kind", ["edf", "xdf", "csv"])
def test_a_seek_gives_the_rest_of_the_recording(tmp_path, kind):
    (tmp_path / f"a.{kind}").write_bytes(with_a_gap(kind, 160))
    with open_recording(tmp_path / f"a.{kind}", Settings()) as recording:
        whole = np.concatenate([block.samples for block in recording.chunks()])
        assert recording.duration_s == pytest.approx(260)
        for start_s, second in [(0, 0), (70.5, 70.5), (130, 80), (200, 100), (255, 155)]:
            blocks = list(recording.chunks(start_s))
            rest = np.concatenate([block.samples for block in blocks])
            np.testing.assert_array_equal(rest, whole[int(second * 128) :])
            marked = [b for b in blocks for e in b.events if b.stamps[0] <= e.stamp <= b.stamps[-1]]
            assert len(marked) == sum(len(b.events) for b in blocks) == (start_s < 250)
        assert not list(recording.chunks(1e9))


@pytest.mark.parametrize("kind", ["edf", "xdf", "csv"])
def test_memory_does_not_grow_with_the_length_of_a_file(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(text_reader, "IN_MEMORY_BYTES", 1)
    monkeypatch.setattr(text_reader, "PACE_VALUES", 2**14)
    peaks = []
    for seconds in (200, 600):
        (tmp_path / f"a.{kind}").write_bytes(with_a_gap(kind, seconds))
        tracemalloc.start()
        with open_recording(tmp_path / f"a.{kind}", Settings()) as recording:
            count = sum(len(block.stamps) for block in recording.chunks())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert count == seconds * 128
    added_bytes = 400 * 128 * 4 * 4
    assert peaks[1] - peaks[0] < added_bytes / 3


@cache
def seeds():
    xdf, _ = muse_xdf(seconds=0.5, chunk=16)
    xdf.stream(2, "task", "Markers", [""], form="string")
    xdf.samples(2, ["go", "stop"], [100.1, None])
    xdf.offset(1, 100.0, 0.5)
    xdf.offset(1, 105.0, 0.5)
    signals = by_record(["O1", "Status"], np.abs(eeg(2, 64, 3)), 64)
    return [
        *[("xdf", xdf.data)] * 4,
        *[("edf", edf(signals, onsets=[0, 1, 9], notes=[(1, 1.5, b"go")]))] * 3,
        ("bdf", edf(signals, bdf=True)),
        *(("csv", program(0.5).text.encode()) for program in PROGRAMS),
    ]


TRICKY = [b"", b"\0", b"\n", b'"', b",", b";", b"-", b"9" * 8, b"1e308", b"nan", b"\xff" * 8, b"0 "]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 1200) | st.integers(0, 20_000),
        st.none() | st.integers(0, 40) | st.just(10**6),
        st.sampled_from(TRICKY) | st.binary(max_size=8),
    ),
    min_size=1,
    max_size=5,
)


@settings(max_examples=300)
@given(st.integers(0, 16), EDITS)
def test_a_spoilt_file_is_read_or_refused(tmp_path_factory, seed, edits):
    suffix, data = seeds()[seed]
    for at, removed, added in edits:
        at %= len(data) + 1
        data = data[:at] + added + data[at + (len(added) if removed is None else removed) :]
    path = tmp_path_factory.getbasetemp() / f"spoilt.{suffix}"
    path.write_bytes(data)
    try:
        found = read(path)
    except InputError:
        return
    assert 0 < len(found.uv) == len(found.stamps) < len(data)
    assert np.isfinite(found.stamps).all()
    assert not np.isinf(found.uv).any()
