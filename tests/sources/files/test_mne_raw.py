"""BrainVision, EEGLAB, FIF and an mne.io.Raw."""

import mne
import numpy as np
import pytest
from scipy.io import savemat

from rtphi.errors import InputError
from tests.support.files import eeg, read

UV = eeg(3, 200, 6)


def raw(first_sample=0):
    info = mne.create_info(["O1", "CZ-A2", "Fp1", "STI 014"], 200.0, ["eeg", "eeg", "eog", "stim"])
    data = np.column_stack([UV * 1e-6, 9 * (np.arange(len(UV)) == 700)]).T
    made = mne.io.RawArray(data, info, first_sample, verbose="error")
    return made.set_annotations(mne.Annotations([1.5], [0], ["eyes closed"]))


@pytest.fixture
def brainvision(tmp_path):
    raw().pick("eeg").export(tmp_path / "old.vhdr", verbose="error")
    return tmp_path / "old.vhdr"


def test_a_raw_and_its_fif_give_eeg_and_markers(tmp_path):
    raw(5000).save(tmp_path / "a_raw.fif", verbose="error")
    for source in (raw(5000), tmp_path / "a_raw.fif"):
        found = read(source)
        np.testing.assert_allclose(found.uv, UV[:, :2], atol=1e-4)
        assert (found.layout.names, found.layout.ignored) == (("O1", "Cz"), ("Fp1", "STI 014"))
        assert (found.markers, found.warnings) == ([(300, "eyes closed"), (700, "9")], "")


def test_microvolts_stored_as_volts_are_found_out():
    found = read(raw().apply_function(lambda volts: volts * 1e6, "eeg"))
    np.testing.assert_allclose(found.uv, UV[:, :2])
    assert "read as µV" in found.warnings


def test_no_window_spans_the_join_of_two_recordings():
    found = read(mne.concatenate_raws([raw(), raw()]))
    assert (len(found.gaps), len(found.markers)) == (1, 4)
    assert np.diff(found.stamps).argmax() == len(UV) - 1


@pytest.mark.parametrize("opened", [".vhdr", ".eeg", ".vmrk"])
def test_brainvision_opens_with_its_three_files_renamed(brainvision, opened):
    for suffix in (".vhdr", ".eeg", ".vmrk"):
        brainvision.with_suffix(suffix).rename(brainvision.with_name(f"né 脳 1{suffix}"))
    found = read(brainvision.with_name(f"né 脳 1{opened}"), units="uV")
    np.testing.assert_allclose(found.uv, UV[:, :2], atol=1e-4)
    assert found.markers == [(300, "eyes closed")]
    assert "names old.eeg" in found.warnings


def test_brainvision_with_a_file_missing(brainvision):
    brainvision.with_suffix(".vmrk").unlink()
    assert "no markers" in read(brainvision).warnings
    brainvision.with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"needs its data file, old\.eeg"):
        read(brainvision)


def test_eeglab_with_a_stretch_cut_out(tmp_path):
    fields = [("type", "O"), ("latency", "O"), ("duration", "O")]
    dataset = {
        "data": UV.T,
        "srate": 200.0,
        "nbchan": 3,
        "pnts": len(UV),
        "trials": 1,
        "xmin": 0.0,
        "chanlocs": np.array([("O1",), ("O2",), ("EOG1",)], [("labels", "O")]),
        "event": np.array([("go", 201.0, 0.0), ("boundary", 600.5, 400.0)], fields),
    }
    savemat(tmp_path / "a.set", dataset, appendmat=False)
    found = read(tmp_path / "a.set")
    np.testing.assert_allclose(found.uv, UV[:, :2], atol=1e-4)
    assert (found.markers, found.gaps) == ([(200, "go")], [pytest.approx(2)])
    assert np.diff(found.stamps).argmax() == 599
