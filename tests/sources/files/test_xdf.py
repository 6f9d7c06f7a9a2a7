"""XDF: the right stream, on one clock, from a file in any state."""

import json

import numpy as np
import pytest
import pyxdf

from rtphi.errors import InputError
from tests.support.files import MUSE, UNIX, Xdf, eeg, muse_xdf, read

UV = eeg(4, 256, 8).astype("<f4")
TIMES = np.arange(len(UV)) / 256


@pytest.fixture
def opened(tmp_path):
    def read_bytes(data, choice="", **stated):
        (tmp_path / "a.xdf").write_bytes(data)
        return read(tmp_path / f"a.xdf{choice}", **stated)

    return read_bytes


@pytest.mark.parametrize(
    ("form", "dtype"), [("float32", "<f4"), ("double64", "<f8"), ("int16", "<i2")]
)
@pytest.mark.parametrize("stamped_every", [1, 7, 10_000])
def test_samples_and_stamps_are_those_that_pyxdf_reads(
    opened, tmp_path, form, dtype, stamped_every
):
    file = Xdf()
    file.stream(1, "amp", "EEG", MUSE, 256, form)
    stamps = [None if n % stamped_every else 50 + time for n, time in enumerate(TIMES)]
    for at in range(0, len(UV), 100):
        file.samples(1, UV[at : at + 100].astype(dtype), stamps[at : at + 100])
    file.footer(1)
    found = opened(file.data)
    (stream,), _ = pyxdf.load_xdf(tmp_path / "a.xdf", dejitter_timestamps=False)
    np.testing.assert_array_equal(found.uv, stream["time_series"])
    np.testing.assert_allclose(found.stamps, stream["time_stamps"])
    assert found.warnings == ""


def test_a_recording_in_one_huge_chunk(opened):
    uv = eeg(32, 256, 40).astype("<f4")
    file = Xdf()
    file.stream(1, "amp", "EEG", [""] * 32, 256)
    file.samples(1, uv, [None if n % 3 else n / 256 for n in range(len(uv))])
    found = opened(file.data)
    np.testing.assert_array_equal(found.uv, uv)
    np.testing.assert_allclose(found.stamps, np.arange(len(uv)) / 256)


def test_the_eeg_is_found_among_streams_of_one_name_and_an_empty_twin(opened):
    file = Xdf()
    file.stream(1, "Muse", "PPG", ["LUX", "IR", "RED"], 64)
    file.stream(2, "Muse", "EEG", MUSE, 256)
    file.stream(3, "Muse", "EEG", MUSE, 256)
    file.samples(1, UV[:, :3], TIMES)
    file.samples(3, UV, TIMES)
    file.footer(3)
    found = opened(file.data)
    np.testing.assert_array_equal(found.uv, UV)
    assert (found.layout.device, found.warnings) == ("Muse", "")


def test_of_two_eeg_streams_the_choice_is_named_and_can_be_changed(opened):
    file, samples = muse_xdf()
    file.stream(2, "Partner", "EEG", MUSE, 256)
    file.samples(2, UV, TIMES)
    assert "#2 Partner (EEG), is read, and not #1 Muse" in opened(file.data).warnings
    np.testing.assert_array_equal(opened(file.data, "#1").uv, samples)
    with pytest.raises(InputError, match="no signal #3"):
        opened(file.data, "#3")


def test_markers_fall_on_their_samples_across_clocks_and_a_reset(opened):
    file = Xdf()
    file.stream(1, "amp", "EEG", MUSE, 256)
    file.stream(2, "task", "Markers", [""], form="string")
    file.stream(3, "codes", "Markers", [""], form="int32")
    for half, (sender_s, recorder_s) in enumerate([(9000.0, 100.0), (20.0, 160.0)]):
        file.offset(1, sender_s + 1, recorder_s - sender_s)
        file.samples(1, UV[half * 1024 :][:1024], sender_s + TIMES[:1024])
        file.offset(1, sender_s + 3, recorder_s - sender_s)
        file.offset(2, recorder_s + 500, -500.0)
        file.samples(2, [f"<b>{half}"], [recorder_s + 501])
    file.samples(3, np.array([[12]], "<i4"), [162.0])
    found = opened(file.data)
    assert found.gaps == [pytest.approx(56)]
    assert found.markers == [(256, "<b>0"), (1280, "<b>1"), (1536, "12")]


def test_a_reset_without_offsets_is_a_gap(opened):
    file, _ = muse_xdf(start=9000)
    file.samples(1, UV, TIMES)
    found = opened(file.data)
    assert (len(found.gaps), np.diff(found.stamps).min()) == (1, pytest.approx(1 / 256))
    assert "jumps back" in found.warnings


def test_markers_on_the_lsl_clock_find_eeg_in_unix_time(opened):
    file = Xdf()
    file.stream(1, "Muse", "EEG", MUSE, 256)
    file.stream(2, "task", "Markers", [""], form="string")
    for at in range(0, len(UV), 128):
        file.samples(1, UV[at : at + 128], UNIX + TIMES[at : at + 128])
        if at == 1024:
            file.samples(2, ["go"], [77.0])
    found = opened(file.data)
    assert 1024 <= found.markers[0][0] < 1152
    assert "another clock" in found.warnings


def test_a_trigger_channel_gives_markers(opened):
    file = Xdf()
    file.stream(1, "BioSemi", "EEG", ["Trig1", *MUSE], 256)
    file.samples(1, np.insert(UV, 0, 4 * (TIMES == 2), axis=1), TIMES)
    assert opened(file.data).markers == [(512, "4")]


def test_rtphis_own_recording_keeps_its_stamps_and_settings(opened):
    file = Xdf("<rtphi_format>1</rtphi_format>")
    file.stream(1, "demo", "EEG", MUSE, 256, desc="<simulated>true</simulated>")
    file.stream(2, "rtphi-settings", "Settings", [""], form="string")
    file.stream(3, "rtphi-measures", "Measures", ["theta_hz", "pci"])
    file.stream(4, "rtphi-markers", "Markers", [""], form="string")
    stored = [{"settings": {"epsilon": e}, "decided_units": "uV"} for e in (0.1, 0.2)]
    file.samples(2, [json.dumps(item) for item in stored], [50.0, 51.0])
    file.offset(1, UNIX, 50 - UNIX)
    file.samples(1, UV, UNIX + TIMES)
    file.samples(3, UV[:, :2], TIMES)
    file.samples(4, ["early", "typed"], [40.0, 51.0])
    found = opened(file.data)
    np.testing.assert_array_equal(found.stamps, UNIX + TIMES)
    assert found.markers == [(0, "early"), (256, "typed")]
    assert found.header.simulated
    assert found.header.stored_settings == {"epsilon": 0.2, "decided_units": "uV"}
    with pytest.raises(InputError, match="Upgrade"):
        opened(file.data.replace(b"format>1<", b"format>2<"))


def test_cut_at_any_byte_every_whole_chunk_is_read(opened):
    file, samples = muse_xdf(seconds=12 / 256, chunk=4)
    file.footer(1)
    ends = np.cumsum([len(chunk) for chunk in file.chunks])
    for size in range(1, len(file.data)):
        whole = 4 * int(np.sum(ends[[3, 5, 7]] <= size))
        if not whole:
            with pytest.raises(InputError):
                opened(file.data[:size])
            continue
        found = opened(file.data[:size], units="uV")
        np.testing.assert_array_equal(found.uv, samples[:whole])
        assert "cut short" in found.warnings


def test_a_damaged_chunk_costs_only_itself(opened):
    file, samples = muse_xdf()
    file.chunks[7] = file.chunks[7][:500] + file.chunks[7][503:]
    found = opened(file.data + bytes(4096))
    np.testing.assert_array_equal(found.uv, np.delete(samples, slice(256, 384), axis=0))
    assert found.gaps == [pytest.approx(0.5)]
    assert "damaged" in found.warnings


def test_a_file_without_eeg_lists_what_it_has(opened):
    file = Xdf()
    file.stream(1, "Phone", "Accelerometer", ["x", "y", "z"], 100)
    file.samples(1, UV[:, :3], TIMES)
    with pytest.raises(InputError, match=r"only #1 Phone \(Accelerometer\)"):
        opened(file.data)
