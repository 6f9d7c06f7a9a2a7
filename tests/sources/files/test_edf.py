"""EDF, EDF+ and BDF, whole and damaged."""

import mne
import numpy as np
import pytest

from rtphi.errors import InputError
from rtphi.sources.files import edf_samples
from tests.support.files import EPOC, by_record, edf, eeg, read

UV = eeg(2, 128, 10)
SIGNALS = by_record(["EEG O1", "EEG O2"], UV, 128)


@pytest.fixture
def opened(tmp_path):
    def read_bytes(data, **stated):
        (tmp_path / "a.edf").write_bytes(data)
        return read(tmp_path / "a.edf", **stated)

    return read_bytes


def test_samples_and_annotations_are_those_that_mne_reads(opened, tmp_path):
    found = opened(edf(SIGNALS, onsets=range(10), notes=[(2, 2.5, "Augen zu ü".encode())]))
    raw = mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error")
    np.testing.assert_allclose(found.uv, raw.get_data().T * 1e6, atol=1e-9)
    assert found.markers == [(320, raw.annotations.description[0])]
    assert (found.gaps, found.warnings) == ([], "")


def test_a_discontinuous_file_has_its_gap_and_its_unknown_unit_is_found(opened):
    onsets = [*range(5), *range(43_205, 43_210)]
    found = opened(edf(SIGNALS, unit="n/a", onsets=onsets, notes=[(6, 43_206, b"back")]))
    np.testing.assert_allclose(found.uv, UV, atol=0.06)
    assert (found.gaps, found.markers) == ([pytest.approx(43_200)], [(768, "back")])
    assert "it is µV" in found.warnings


def test_emotivs_nul_bytes_and_other_channels(opened):
    uv = eeg(14, 128) + 4200
    others = {label: np.ones((4, 128)) for label in ("COUNTER", "CQ_AF3", "GYROX", "RAW_CQ")}
    found = opened(edf(others | by_record(EPOC, uv, 128), limit=16_000, pad=b"\0"))
    np.testing.assert_allclose(found.uv, uv, atol=0.25)
    assert (found.layout.names, found.layout.ignored) == (EPOC, tuple(others))


def test_decimal_commas_and_latin_1(opened):
    halves = by_record(["O1", "O2"], UV, 64)
    notes = [(1, 0.5, "yeux fermés".encode("latin-1"))]
    onsets = np.arange(20) / 2
    found = opened(edf(halves, unit="µV", decimal=",", duration=0.5, onsets=onsets, notes=notes))
    np.testing.assert_allclose(found.uv, UV, atol=0.06)
    assert (found.layout.rate_hz, found.markers) == (128, [(64, "yeux fermés")])


def test_the_eeg_sets_the_rate_where_rates_are_mixed(opened):
    others = {"ECG": np.ones((10, 512)), "Resp": np.ones((10, 1)), "Fz": np.ones((10, 64))}
    found = opened(edf(others | SIGNALS))
    np.testing.assert_allclose(found.uv, UV, atol=0.06)
    assert (found.layout.rate_hz, found.layout.ignored) == (128, tuple(others))
    assert "Not at the rate of the other EEG channels: Fz" in found.warnings


def test_bdf_samples_and_the_triggers_in_its_status(opened):
    status = np.full(1280, 0x1C0000)
    status[300:310] += 5
    status[700:] += 0x10000
    found = opened(edf(SIGNALS | {"Status": status.reshape(10, -1)}, bdf=True, limit=262_144))
    np.testing.assert_allclose(found.uv, UV, atol=0.02)
    assert found.markers == [(300, "5")]


@pytest.mark.parametrize(
    ("claimed", "cut", "seconds", "warning"),
    [(-1, 0, 10, "no length"), (10, 700, 8, "cut short"), (99_999_999, 0, 10, "promises")],
)
def test_whole_records_are_read_whatever_the_header_claims(opened, claimed, cut, seconds, warning):
    data = edf(SIGNALS, claimed=claimed, onsets=range(10))
    found = opened(data[: len(data) - cut])
    np.testing.assert_allclose(found.uv, UV[: seconds * 128], atol=0.06)
    assert warning in found.warnings


@pytest.mark.parametrize("missing", [1, 2, 10, 79, 300])
def test_records_that_no_longer_line_up_give_no_samples(opened, missing):
    data = edf(SIGNALS, onsets=range(10))
    with pytest.raises(InputError, match="damaged"):
        opened(data[:1100] + data[1100 + missing :])
    found = opened(data[:4100] + data[4100 + missing :])
    np.testing.assert_allclose(found.uv, UV[:512], atol=0.06)
    assert "damaged" in found.warnings


def test_a_recording_in_huge_records_is_read_in_parts(opened, monkeypatch):
    monkeypatch.setattr(edf_samples, "MAX_READ_BYTES", 100)
    found = opened(edf({"Resp": np.ones((2, 5))} | by_record(["O1", "O2"], UV, 640), duration=5.0))
    np.testing.assert_allclose(found.uv, UV, atol=0.06)


def test_a_stated_rate_moves_stamps_and_markers_alike(opened):
    found = opened(edf(SIGNALS, onsets=range(10), notes=[(2, 2, b"go")]), rate_hz=256)
    assert (found.stamps[256], found.gaps, found.markers) == (1.0, [], [(256, "go")])


def test_only_an_amplifiers_range_gives_rails(opened):
    assert opened(edf(SIGNALS)).header.channels[0].rails == (-3276.7, 3276.7)
    assert opened(edf(SIGNALS, limit=60)).header.channels[0].rails is None


@pytest.mark.parametrize(
    ("start", "field", "cause"),
    [(252, b"9999", "up to 512"), (252, b"x   ", "number of signals"), (244, b"0   ", "duration")],
)
def test_a_senseless_header_is_refused_by_its_field(opened, start, field, cause):
    data = edf(SIGNALS)
    with pytest.raises(InputError, match=cause):
        opened(data[:start] + field + data[start + 4 :])
