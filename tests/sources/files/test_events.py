"""Gaps that only a marker shows, events that come by two routes, and headers that mislead."""

import struct

import mne
import numpy as np
import pytest
import scipy.io

from rtphi import InputError
from tests.support.files import MUSE, Xdf, brainvision, by_record, edf, eeg, read

UV = eeg(4, 250, 8)


@pytest.mark.parametrize(
    ("segments", "gaps"),
    [
        ([",1,1,0,20240101120000000000", "LostSamples: 1072,501,1,0"], [4.288]),
        (["LostSamples: 500,501,1,0"], [2]),
        ([",1,1,0,20240101120000000000", ",501,1,0,20240101120032000000"], [30]),
        ([",1,1,0", ",501,1,0,00000000000000000000"], [1]),
    ],
)
def test_a_brainvision_segment_follows_a_gap(tmp_path, segments, gaps):
    markers = "".join(f"Mk{n}=New Segment,{text}\n" for n, text in enumerate(segments, 1))
    top = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
    (tmp_path / "a.vmrk").write_text(top + markers)
    found = read(brainvision(tmp_path, UV, "MULTIPLEXED"))
    assert (found.gaps, found.markers) == (pytest.approx(gaps), [])
    assert found.stamps[500] == pytest.approx(2 + gaps[0])


@pytest.mark.parametrize(
    ("kind", "samples", "gap_s"), [(-99.0, 500, 2), ("boundary", 20_000, 80), ("-99", np.nan, 1)]
)
def test_an_eeglab_boundary_is_a_gap_of_its_whole_length(tmp_path, kind, samples, gap_s):
    events = [(kind, 500.5, float(samples)), (7.0, 1001.0, 0.0)]
    fields = {"srate": 250.0, "nbchan": 4.0, "pnts": 2000.0, "trials": 1.0, "xmin": 0.0}
    fields["chanlocs"] = np.array([(site,) for site in MUSE], [("labels", "O")])
    fields["event"] = np.array(events, [("type", "O"), ("latency", "O"), ("duration", "O")])
    scipy.io.savemat(tmp_path / "a.set", {"data": UV.T, **fields}, appendmat=False)
    found = read(tmp_path / "a.set")
    assert (found.gaps, [at for at, _ in found.markers]) == ([pytest.approx(gap_s)], [1000])


@pytest.mark.parametrize(
    "text",
    [b"boundary", b"EDGE boundary", b"New Segment/", b"Stimulus/boundary", b"Lost 250 samples"],
)
def test_a_join_that_was_exported_to_edf_is_a_gap(tmp_path, text):
    data = edf(by_record(MUSE, UV, 250), onsets=range(8), notes=[(2, 2, text)])
    (tmp_path / "a.edf").write_bytes(data)
    found = read(tmp_path / "a.edf")
    assert (found.gaps, found.markers) == ([pytest.approx(1)], [])


def codes(*values):
    channel = np.zeros(len(UV))
    channel[[250, 750, 1250]] = values
    return channel


@pytest.mark.parametrize("top", [3, 255, 65535])
def test_a_status_channel_may_be_scaled_like_any_signal(tmp_path, top):
    digital = codes(1, 2, 3) / top * (2**24 - 2) - (2**23 - 1)
    data = edf(by_record([*MUSE, "Status"], np.c_[UV, digital], 250), bdf=True)
    data = data.replace(b"-3276.7 3276.7  ", b"0       3276.7  ")
    data = data.replace(b"3276.7  -8388607", f"{top:<8}-8388607".encode())
    (tmp_path / "a.bdf").write_bytes(data)
    found = read(tmp_path / "a.bdf")
    assert (found.markers, found.gaps) == ([(250, "1"), (750, "2"), (1250, "3")], [])


@pytest.mark.parametrize("label", ["EDF Annotations", "Spare"])
def test_a_signal_without_samples_is_skipped(tmp_path, label):
    (tmp_path / "a.edf").write_bytes(edf({label: np.zeros((8, 0))} | by_record(MUSE, UV, 250)))
    np.testing.assert_allclose(read(tmp_path / "a.edf").uv, UV, atol=0.06)


@pytest.mark.parametrize("held", [1, 5])
def test_an_egi_event_counts_once(tmp_path, held):
    events = np.zeros((len(UV), 2))
    events[250 : 250 + held, 0] = events[750 : 750 + held, 1] = 1
    head = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 10, 0, 0, 0, 250, 4, 1, 0, 0, len(UV), 2)
    (tmp_path / "a.raw").write_bytes(head + b"openclos" + np.c_[UV, events].astype(">f4").tobytes())
    assert read(tmp_path / "a.raw").markers == [(250, "open"), (750, "clos")]


@pytest.mark.parametrize(
    ("onsets", "texts", "expected"),
    [
        ([1, 3, 5], ["left", "right", "left"], ["left", "right", "left"]),
        ([3], ["Stimulus/S  2"], ["1", "Stimulus/S  2", "1"]),
        ([3], ["cough"], ["1", "cough", "2", "1"]),
        ([], [], ["1", "2", "1"]),
    ],
)
def test_a_code_that_repeats_an_annotation_or_a_line_counts_once(onsets, texts, expected):
    info = mne.create_info([*MUSE, "STI 001", "STI 014"], 250, ["eeg"] * 4 + ["stim"] * 2)
    data = np.c_[UV / 1e6, codes(5, 0, 5), codes(1, 2, 1)].T
    raw = mne.io.RawArray(data, info, verbose="error")
    raw.set_annotations(mne.Annotations(onsets, 0, texts))
    assert [text for _, text in read(raw).markers] == expected


def test_a_code_that_comes_a_moment_before_its_annotation_counts_once(tmp_path):
    notes = [(at, at + 0.02, b"%d" % code) for at, code in ((1, 1), (3, 2), (5, 3))]
    signals = by_record([*MUSE, "Trigger"], np.c_[UV, codes(1, 2, 3)], 250)
    (tmp_path / "a.edf").write_bytes(edf(signals, onsets=range(8), notes=notes))
    assert [text for _, text in read(tmp_path / "a.edf").markers] == ["1", "2", "3"]


def test_an_edf_a_table_and_an_xdf_count_a_repeated_code_once(tmp_path):
    values, labels = np.c_[UV, codes(1, 2, 3)], [*MUSE, "Trigger"]
    notes = [(at, at, b"%d" % code) for at, code in ((1, 1), (3, 2), (5, 3))]
    (tmp_path / "a.edf").write_bytes(
        edf(by_record(labels, values, 250), onsets=range(8), notes=notes)
    )
    top = f"rate: 250\n{','.join(labels)},Event"
    np.savetxt(tmp_path / "a.csv", np.c_[values, codes(1, 2, 3)], "%g", ",", header=top)
    file = Xdf()
    file.stream(1, "amp", "EEG", labels, 250)
    file.stream(2, "task", "Markers", ["text"], form="string")
    file.samples(1, values.astype("<f4"), np.arange(2000) / 250)
    file.samples(2, ["1", "2", "3"], [1.001, 3.001, 5.001])
    (tmp_path / "a.xdf").write_bytes(file.data)
    for name in ("a.edf", "a.csv", "a.xdf"):
        assert read(tmp_path / name).markers == [(250, "1"), (750, "2"), (1250, "3")]


@pytest.mark.parametrize(("second", "count"), [(["1", "2"], 2), (["1", "face"], 4)])
def test_a_marker_stream_that_copies_another_counts_once(tmp_path, second, count):
    file = Xdf()
    file.stream(1, "amp", "EEG", MUSE, 250)
    file.samples(1, UV.astype("<f4"), np.arange(2000) / 250)
    for number, texts in ((2, ["1", "2"]), (3, second)):
        file.stream(number, f"task {number}", "Markers", ["text"], form="string")
        file.samples(number, texts, [1 + number / 500, 3])
    (tmp_path / "a.xdf").write_bytes(file.data)
    assert len(read(tmp_path / "a.xdf").markers) == count


def neuroscan(path, form, stated, padding):
    data = np.r_[np.round(10 * UV), np.zeros((padding, 4))].astype(form).tobytes()
    head = bytearray(b"Version 3.0".ljust(1200, b"\0"))
    for kind, at, value in (("H", 370, 4), ("H", 376, 250), ("i", 864, stated)):
        struct.pack_into(f"<{kind}", head, at, value)
    struct.pack_into("<i", head, 886, 1200 + len(data))
    for column, site in enumerate(MUSE):
        at = 900 + 75 * column
        head[at : at + len(site)] = site.encode()
        for offset, value in ((19, column + 1), (23, 1), (59, 20.48), (71, 1)):
            struct.pack_into("<f", head, at + offset, value)
    path.write_bytes(head + data + struct.pack("<BiiHBBi", 2, 19, 0, 7, 0, 0, 2800) + bytes(11))
    return path


@pytest.mark.parametrize(
    ("form", "stated", "padding"),
    [("<i4", 2000, 500), ("<i2", 2000, 77), ("<i4", 0, 0), ("<i2", 3, 0)],
)
def test_a_neuroscan_file_opens_whatever_count_it_states(tmp_path, form, stated, padding):
    found = read(neuroscan(tmp_path / "a.cnt", form, stated, padding))
    np.testing.assert_allclose(found.uv, UV, atol=0.06)


def test_a_readers_traceback_is_not_a_cause(tmp_path):
    path = neuroscan(tmp_path / "a.cnt", "<i4", 2000, 0)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(InputError, match=r"Cannot read a\.cnt: \w") as refusal:
        read(path)
    assert ".py" not in str(refusal.value)
