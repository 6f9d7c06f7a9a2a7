"""Public recordings from real devices."""

import shutil

import mne
import numpy as np
import pytest
import pyxdf

from rtphi.api.analysis import analyze
from rtphi.errors import InputError
from tests.support.files import EPOC, MUSE, read


@pytest.mark.parametrize(
    ("name", "channels", "rate_hz", "samples", "markers", "gaps"),
    [
        ("headsets/muse-lsl.csv", 4, 256, 30_732, 197, 0),
        ("headsets/openbci-v4.txt", 8, 250, 22_490, 0, 0),
        ("headsets/muse-four-streams.xdf", 4, 256, 4356, 0, 0),
        ("formats/discontinuous.edf", 136, 512, 6144, 28, 1),
        ("formats/mixed-rates.edf", 2, 100, 30_000, 0, 0),
        ("formats/resting_raw.fif", 2, 200, 72_000, 0, 0),
        ("formats/unknown-record-count.bdf", 16, 256, 15_360, 40, 0),
        ("formats/testbva.vhdr", 29, 200, 2112, 16, 0),
        ("formats/eeglab_data.set", 30, 128, 30_504, 154, 0),
        ("formats/clinical-labels.edf", 19, 500, 31_000, 0, 0),
        ("eegbci/S001R02.edf", 64, 160, 9760, 1, 0),
        ("arithmetic/subject00-rest.edf", 19, 125, 7375, 0, 0),
    ],
)
def test_what_each_file_holds(real_data, name, channels, rate_hz, samples, markers, gaps):
    found = read(real_data / name)
    assert (found.uv.shape, found.layout.rate_hz) == ((samples, channels), rate_hz)
    assert (len(found.markers), len(found.gaps)) == (markers, gaps)


@pytest.mark.parametrize(
    "name", ["eegbci/S001R02.edf", "formats/biosemi-64.bdf", "formats/unknown-record-count.bdf"]
)
def test_the_samples_are_those_that_mne_reads(real_data, name):
    found = read(real_data / name)
    raw = mne.io.read_raw(real_data / name, verbose="error")
    np.testing.assert_allclose(found.uv, raw.get_data(found.layout.picks).T * 1e6, atol=1e-6)


def test_two_versions_of_the_openbci_gui_give_one_recording(real_data):
    old, new = (read(real_data / f"headsets/openbci-v{version}.txt") for version in (4, 6))
    np.testing.assert_array_equal(old.uv, new.uv)
    assert (old.layout.names, old.layout.offered[1]) == (new.layout.names, "Fp1")


def test_the_discontinuous_file_is_in_microvolts_without_positions(real_data):
    found = read(real_data / "formats/discontinuous.edf")
    assert found.gaps == [pytest.approx(12 * 3600, abs=10)]
    assert 10 < np.median(found.uv.std(axis=0)) < 50
    assert not found.layout.located


def test_clock_resets_are_crossed_as_pyxdf_crosses_them(real_data):
    path = real_data / "formats/clock-resets.xdf"
    found = read(path)
    (markers, signal), _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    np.testing.assert_array_equal(found.uv, signal["time_series"])
    np.testing.assert_allclose(found.stamps, signal["time_stamps"], rtol=0, atol=1e-3)
    marked = found.stamps[[at for at, _ in found.markers]]
    inside = np.abs(signal["time_stamps"][:, None] - markers["time_stamps"]).min(axis=0) < 0.1
    np.testing.assert_allclose(marked[inside], markers["time_stamps"][inside], rtol=0, atol=0.02)
    assert inside.sum() > 170


def test_a_column_of_sleep(real_data):
    path = real_data / "sleep/n3-100hz.txt"
    np.testing.assert_array_equal(read(path, rate_hz=100).uv[:, 0], np.loadtxt(path))


def test_renamed_brainvision_files(real_data, tmp_path):
    for suffix in (".vhdr", ".vmrk", ".dat"):
        shutil.copy(real_data / f"formats/testbva{suffix}", tmp_path / f"Prüfung 1{suffix}")
    renamed, original = read(tmp_path / "Prüfung 1.vhdr"), read(real_data / "formats/testbva.vhdr")
    np.testing.assert_array_equal(renamed.uv, original.uv)
    assert renamed.markers == original.markers


@pytest.mark.parametrize(
    ("name", "names"), [("mind-monitor-resaved.csv", MUSE), ("emotiv-layout.csv", EPOC)]
)
def test_short_files_are_understood_and_said_to_be_short(real_data, name, names):
    assert read(real_data / "headsets" / name).layout.names == names
    with pytest.raises(InputError, match="too short"):
        analyze(real_data / "headsets" / name)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("headsets/mind-monitor-1hz.csv", "Constant"), ("formats/minimal.xdf", "10 Hz, too slow")],
)
def test_slow_files_are_refused(real_data, name, cause):
    with pytest.raises(InputError, match=cause):
        analyze(real_data / name)


def test_railed_electrodes_give_no_figures(real_data):
    summary = analyze(real_data / "formats/biosemi-railed.bdf").to_dict()
    assert summary["peaks"] is None
    assert any("no usable signal" in warning.casefold() for warning in summary["warnings"])


def test_a_muse_that_is_noisy_behind_the_ears_has_no_pci(real_data):
    summary = analyze(real_data / "headsets/muse-four-streams.xdf").to_dict()
    assert (summary["source"]["channels"], summary["pci"]) == (list(MUSE), None)
