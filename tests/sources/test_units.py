"""The unit is decided once, from the signal, and never turns noise into EEG."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtphi.settings import Settings
from rtphi.sources.base import Channel, Chunk, Event, Header
from rtphi.sources.layout import settle
from rtphi.sources.units import Scaler
from tests.support.files import MUSE, eeg, header

UV = eeg(4, 256, 6)


def scaled(samples, source, size=100, decided=None, **stated):
    settings = Settings(**stated)
    scaler = Scaler(source, settle(source, settings), settings, decided)
    stamps = np.arange(len(samples)) / source.rate_hz
    blocks = [
        out
        for at in range(0, len(samples), size)
        for out in scaler.push(Chunk(samples[at : at + size], stamps[at : at + size]))
    ]
    return np.concatenate([block.samples for block in blocks + scaler.flush()]), scaler


@pytest.mark.parametrize(
    ("unit", "uv"),
    [
        *[("microvolts", 1), ("µV", 1), ("μV", 1), ("UV", 1), ("-6", 1), ("ÂµV", 1)],
        *[("mV", 1e3), ("millivolts", 1e3), ("V", 1e6), ("Volts", 1e6), ("0", 1e6), ("nV", 1e-3)],
    ],
)
def test_a_true_unit_is_used_without_a_warning(unit, uv):
    out, scaler = scaled(UV / uv, header(MUSE, unit=unit))
    np.testing.assert_allclose(out, UV)
    assert not scaler.warnings


@pytest.mark.parametrize("stated", ["", "n/a", "uV", "mV", "V"])
@pytest.mark.parametrize(("true", "uv"), [("uV", 1), ("mV", 1e3), ("V", 1e6)])
def test_a_missing_or_wrong_unit_gives_the_same_signal_with_a_warning(stated, true, uv):
    out, scaler = scaled(UV / uv, header(MUSE, unit=stated))
    np.testing.assert_allclose(out, UV)
    assert scaler.units == true
    assert bool(scaler.warnings) == (stated != true)


@pytest.mark.parametrize("offset", [4200, -183_000])
def test_offsets_drift_and_hum_do_not_sway_the_decision(offset):
    time = np.arange(len(UV))[:, None] / 256
    uv = UV + offset + 900 * time + 200 * np.sin(2 * np.pi * 50 * time)
    np.testing.assert_allclose(scaled(uv / 1e6, header(MUSE, unit=""))[0], uv)


@pytest.mark.parametrize("unit", ["", "uV"])
@pytest.mark.parametrize("rate_hz", [128, 256, 2048, 20_000])
def test_a_dead_headset_does_not_become_eeg(rate_hz, unit):
    noise = np.random.default_rng(1).normal(0, 0.6, (6 * rate_hz, 4))
    out, scaler = scaled(noise, header(MUSE, rate_hz=rate_hz, unit=unit), size=rate_hz)
    np.testing.assert_array_equal(out, noise)
    assert scaler.units is None


def test_no_unit_is_taken_that_implies_an_offset_of_volts():
    samples = UV / 1e3 + 4200
    np.testing.assert_array_equal(scaled(samples, header(MUSE))[0], samples)


def test_a_flat_start_and_lost_packets_do_not_decide():
    volts = UV / 1e6
    volts[:600] = 0
    volts[:, 0] = volts[800:812] = np.nan
    assert scaled(volts, header(MUSE, unit=""))[1].units == "V"


def test_a_second_of_loose_electrodes_does_not_overrule_a_stated_unit():
    volts = UV / 1e6
    volts[:256] *= 1000
    assert scaled(volts, header(MUSE, unit="V"))[1].units == "V"


@pytest.mark.parametrize("dtype", [np.int16, np.int32, np.float32, np.float64])
def test_any_number_format_gives_the_same_signal(dtype):
    whole = np.round(UV) + 30_000
    np.testing.assert_array_equal(scaled(whole.astype(dtype), header(MUSE))[0], whole)


def test_each_channel_keeps_its_own_stated_unit():
    source = Header("amp", 256, (Channel("O1", unit="uV"), Channel("O2", unit="mV")))
    np.testing.assert_allclose(scaled(UV[:, :2] / [1, 1e3], source)[0], UV[:, :2])


def test_the_user_has_the_last_word():
    out, scaler = scaled(UV, header(MUSE), units="mV")
    np.testing.assert_allclose(out, UV * 1e3)
    assert not scaler.warnings


def test_a_decision_is_carried_over_with_its_warning():
    _, first = scaled(UV / 1e6, header(MUSE))
    out, second = scaled(UV / 1e3, header(MUSE), decided=first.units)
    np.testing.assert_allclose(out, UV * 1e3)
    assert second.warnings == first.warnings != ()


@given(st.integers(1, 2000), st.integers(0, 1500))
def test_the_decision_does_not_depend_on_the_blocks(size, change):
    samples = UV / np.where(np.arange(len(UV))[:, None] < change, 1e6, 1e3)
    source = header(MUSE, unit="")
    np.testing.assert_array_equal(scaled(samples, source, size)[0], scaled(samples, source)[0])


def test_a_devices_rails_hold_unless_the_signal_passes_them():
    in_steps = np.round(UV * 2.048) / 2.048
    assert scaled(in_steps.round(3), header(MUSE, "Muse"))[1].rails_uv[0].tolist() == [-1000, 1000]
    assert scaled(UV, header(MUSE, "Muse"))[1].rails_uv[0].tolist() == [-725, 725]
    assert scaled(eeg(8, 256), header([""] * 8, "obci_eeg1"))[1].rails_uv[7, 1] == 187_500
    assert np.isnan(scaled(UV + 4200, header(MUSE, "Muse"))[1].rails_uv).all()


def test_events_wait_with_the_samples_and_infinities_become_missing():
    source = header(MUSE)
    scaler = Scaler(source, settle(source, Settings()), Settings())
    event = Event(0.0, "start")
    assert scaler.push(Chunk(np.empty((0, 4)), np.empty(0), (event,))) == []
    samples = UV[:256].copy()
    samples[3, 1] = np.inf
    first, second = scaler.push(Chunk(samples, np.arange(256) / 256))
    assert first.events == (event,)
    assert np.argwhere(np.isnan(second.samples)).tolist() == [[3, 1]]
