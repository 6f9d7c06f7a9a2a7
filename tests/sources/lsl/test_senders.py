"""What real senders send, imitated through real outlets, must give the clean signal's figures."""

import time

import numpy as np
import pylsl
import pytest

from rtphi import Engine, InputError, Settings
from rtphi.sources.lsl import find_streams
from rtphi.sources.simulator import CAP_64
from tests.support.lsl import (
    PATIENCE_S,
    RATE_HZ,
    SITES,
    Imitation,
    eeg,
    figures,
    frames_of,
    monitored,
    unique,
    until,
    watching,
)

MUSE = ("TP9", "AF7", "AF8", "TP10")
EMOTIV = tuple("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split())  # noqa: SIM905
UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")


def clean(samples, sites=SITES, rate_hz=RATE_HZ, **options):
    engine = Engine(sites, rate_hz, **options)
    list(engine.steps(samples))
    return engine.summary()


def assert_same_figures(summary, expected, hz=0.01):
    assert summary.peaks.theta_hz == pytest.approx(expected.peaks.theta_hz, abs=hz)
    assert summary.peaks.alpha_hz == pytest.approx(expected.peaks.alpha_hz, abs=hz)
    assert summary.pci.ratio == pytest.approx(expected.pci.ratio, abs=hz)
    assert summary.source.gaps == 0


def counter(samples):
    return np.arange(len(samples))[:, None] % 128.0


def test_muse_lsl_among_its_twins_with_unix_stamps_zeroed_packets_and_rails():
    device = {"name": "Muse", "source_id": unique("Muse")}
    twins = [
        Imitation(labels=("PPG1", "PPG2", "PPG3"), kind="PPG", rate_hz=64, **device),
        Imitation(labels=("X", "Y", "Z"), kind="ACC", rate_hz=52, **device),
    ]
    sender = Imitation(labels=(*MUSE, "Right AUX"), rate_hz=256, **device)
    samples = eeg(12, MUSE, 256)
    sent = np.hstack([samples, counter(samples)])
    sent[1200:1212, 1] = 0
    sent[:, 1] += 40 * (sent[:, 1] != 0)
    sent[2400:2420, 2] = 999.5
    with watching(device["source_id"], Settings(reject_uv=None), seconds=12) as monitor:
        sender.send(sent, sender.stamps(len(sent), time.time()))
        assert monitor.wait(PATIENCE_S)
    summary, frames = monitor.summary(), frames_of(monitor)
    assert (summary.source.channels, summary.source.ignored) == (MUSE, ("Right AUX",))
    assert_same_figures(summary, clean(samples, MUSE, 256), hz=0.06)
    assert frames[50].quality.clean.tolist() == [True, False, True, True]
    assert frames[97].quality.clean.tolist() == [True, True, False, True]
    assert abs(frames[0].stamp - pylsl.local_clock()) < PATIENCE_S
    assert not any(twin.outlet.have_consumers() for twin in twins)


def test_bluemuse_is_told_from_another_by_name_and_loses_packets_as_nan():
    labels = (*MUSE, "Secondary Timestamp (Base)", "Secondary Timestamp (Remainder)")
    sender, other = (
        Imitation(f"{unique('Muse')} (00:55:da:b0) EEG", labels, rate_hz=256, source_id="BlueMuse")
        for _ in range(2)
    )
    samples = eeg(8, MUSE, 256)
    sent = np.hstack([samples, np.full((len(samples), 1), 1.7e9), counter(samples)])
    sent[1200:1212, 3] = np.nan
    with watching(sender.name, seconds=8) as monitor:
        sender.send(sent)
        assert monitor.wait(PATIENCE_S)
    assert monitor.summary().source.ignored == labels[4:]
    assert_same_figures(monitor.summary(), clean(samples, MUSE, 256), hz=0.06)
    assert frames_of(monitor)[50].quality.clean.tolist() == [True, True, True, False]
    assert not other.outlet.have_consumers()


def test_openbci_gui_is_unlabelled_bursty_and_offered_its_default_sites():
    samples = eeg()
    sent = samples + 30_000
    sent[:, 2] = 187_500
    sender = Imitation("obci_eeg1", (), count=8)
    stamps = np.repeat(sender.stamps(len(sent))[24::25], 25) + np.arange(len(sent)) % 25 * 1e-5
    monitor = monitored(sender, sent, stamps)
    summary = monitor.summary()
    assert monitor.status.layout.offered == SITES
    assert "--channels Fp1,Fp2,C3,C4,P7,P8,O1,O2" in " ".join(summary.warnings)
    assert summary.quality.bad_channels == (summary.source.channels[2],)
    assert not summary.convergence
    others = np.delete(samples, 2, axis=1)
    assert_same_figures(summary, clean(others, list("abcdefg"), located=False))

    named = monitored(Imitation("obci_eeg1", (), count=8), samples, None, Settings(channels=SITES))
    assert figures(named.summary()) == figures(clean(samples))


def test_streams_that_are_not_eeg_are_listed_as_such_and_refused_by_name():
    refused = {
        "FFT": Imitation("obci_eeg2", (), count=125),
        "band powers": Imitation("obci_eeg3", (), count=5),
        "text": Imitation(labels=("a",), form="string"),
        "no regular sampling rate": Imitation(rate_hz=0),
        "too slow": Imitation(rate_hz=10),
        "up to 512": Imitation(labels=(), count=513),
        "up to 20000": Imitation(rate_hz=44_100),
    }
    usable = [Imitation(), Imitation(kind="BrainWaves")]
    uids = {sender.stream.uid for sender in (*refused.values(), *usable)}

    def listing():
        problems = {stream.uid: stream.problem for stream in find_streams()}
        return problems if uids <= set(problems) else None

    problems = until(listing)
    for cause, sender in refused.items():
        assert cause in problems[sender.stream.uid]
    assert [problems[sender.stream.uid] for sender in usable] == ["", ""]
    with watching(refused["text"].name) as text, watching(refused["FFT"].stream.uid) as fft:
        with pytest.raises(InputError, match="not EEG: it holds text"):
            text.wait(PATIENCE_S)
        with pytest.raises(InputError, match="TimeSeriesRaw"):
            fft.wait(PATIENCE_S)


def test_emotivpro_has_counters_around_its_eeg_and_an_offset():
    before, after = ("Timestamp", "Counter", "Interpolate"), ("HardwareMarker", "Markers")
    samples = eeg(8, EMOTIV, 128)
    zeros = np.zeros((len(samples), 1))
    sent = np.hstack([zeros + 1.7e9, counter(samples), zeros, samples + 4200, zeros, zeros])
    sender = Imitation("EmotivDataStream-EEG", (*before, *EMOTIV, *after), rate_hz=128)
    summary = monitored(sender, sent).summary()
    assert (summary.source.channels, summary.source.ignored) == (EMOTIV, before + after)
    assert_same_figures(summary, clean(samples, EMOTIV, 128))


@pytest.mark.parametrize("eeg_clock", [pylsl.local_clock, time.time])
def test_brain_products_markers_land_on_their_samples_whatever_the_eeg_clock(eeg_clock):
    extra = ("AUX1", "ACC_X", "SampleCounter", "Trigger")
    sender = Imitation(unique("LiveAmpSN"), SITES + extra, rate_hz=500)
    markers = Imitation(f"{sender.name}-Markers", ("m",), kind="Markers", rate_hz=0, form="string")
    samples, text = eeg(8, SITES, 500), unique("S  1")
    with watching(sender, seconds=8) as monitor:
        until(markers.outlet.have_consumers)
        start = eeg_clock()
        lsl_start = start + (0 if eeg_clock is pylsl.local_clock else unix_to_lsl())
        sent = np.hstack([samples, *[counter(samples)] * 4])
        stamps = sender.stamps(len(sent), start)
        sender.send(sent[:1000], stamps[:1000])
        for time_s in (1.5, 5.25):
            markers.outlet.push_sample([text], lsl_start + time_s)
        until(lambda: (summary := monitor.summary()) and summary.source.markers >= 2)
        sender.send(sent[1000:], stamps[1000:])
        assert monitor.wait(PATIENCE_S)
    times_s = [m.time_s for frame in frames_of(monitor) for m in frame.markers if m.text == text]
    assert times_s == pytest.approx([1.5, 5.25], abs=0.002)
    assert monitor.summary().source.ignored == extra
    assert figures(monitor.summary()) == figures(clean(samples, SITES, 500))


def unix_to_lsl():
    """The best of a few readings, since the thread may be put aside between two clocks."""
    return max(pylsl.local_clock() - time.time() for _ in range(20))


def test_biosemi_banks_get_no_positions_and_its_trigger_is_dropped():
    banks = tuple(f"{bank}{number}" for bank in "AB" for number in range(1, 33))
    samples = eeg(5, CAP_64, 2048)
    offsets = np.random.default_rng(0).uniform(-20_000, 20_000, 64)
    sent = np.hstack([counter(samples), samples + offsets])
    summary = monitored(Imitation("BioSemi", ("Trig1", *banks), rate_hz=2048), sent).summary()
    assert (summary.source.channels, summary.source.ignored) == (banks, ("Trig1",))
    assert np.isnan(summary.setup.positions).all()
    assert_same_figures(summary, clean(samples, banks, 2048, located=False))


def test_unicorn_is_known_by_its_serial_and_its_first_eight_are_eeg():
    samples = eeg(8, UNICORN)
    sent = np.hstack([samples - 183_000, *[counter(samples)] * 9])
    summary = monitored(Imitation("UN-2019.05.51", (), kind="Data", count=17), sent).summary()
    assert summary.source.channels == UNICORN
    assert len(summary.source.ignored) == 9
    assert_same_figures(summary, clean(samples, UNICORN))


@pytest.mark.parametrize(("kind", "unit", "scale"), [("eeg", "0", 1e-6), ("", "-6", 1)])
def test_mne_lsl_player_states_a_power_of_ten_and_sends_its_stim_channel(kind, unit, scale):
    samples, types = eeg(), ["eeg"] * 8 + ["stim"]
    sender = Imitation(
        "MNE-LSL-Player", (*SITES, "STI 014"), kind=kind, form="double64", unit=unit, types=types
    )
    summary = monitored(sender, np.hstack([samples * scale, counter(samples)])).summary()
    assert summary.source.ignored == ("STI 014",)
    assert not any("unit" in warning for warning in summary.warnings)
    assert_same_figures(summary, clean(samples))


@pytest.mark.parametrize(("unit", "scale"), [("", 1e-6), ("microvolts", 1e-3), ("volts", 1)])
def test_a_missing_or_wrong_unit_gives_the_same_figures_and_a_warning(unit, scale):
    summary = monitored(Imitation(unit=unit), eeg() * scale).summary()
    assert any("--units" in warning for warning in summary.warnings)
    assert_same_figures(summary, clean(eeg()))


def test_a_dead_headset_does_not_become_eeg():
    noise = np.random.default_rng(0).normal(0, 0.6, eeg().shape)
    summary = monitored(Imitation(unit=""), noise).summary()
    assert set(figures(summary).values()) == {None}
    assert "no usable signal" in " ".join(summary.warnings).casefold()


def test_offset_and_hum_change_nothing_from_the_first_second():
    hum = 200 * np.sin(2 * np.pi * 50 * np.arange(len(eeg())) / RATE_HZ)[:, None]
    monitor = monitored(Imitation(), eeg() - 183_000 + hum)
    assert_same_figures(monitor.summary(), clean(eeg()), hz=0.02)
    assert all(frame.clean_fraction == 1 for frame in frames_of(monitor)[9:])


@pytest.mark.parametrize("form", ["int16", "int32", "double64"])
def test_every_sample_format_gives_the_same_figures(form):
    whole = eeg().round()
    assert figures(monitored(Imitation(form=form), whole).summary()) == figures(clean(whole))


def test_labels_become_standard_names_and_the_rest_are_listed():
    labels = ("EEG Fp1-REF", "Fc5.", "EEG.AF3", "FP2", "T3", "RAW_TP9", "F4-A1", "O1", "ECG", "EOG")
    summary = monitored(Imitation(labels=labels), np.hstack([eeg(), eeg()[:, :2]])).summary()
    assert summary.source.channels == ("Fp1", "FC5", "AF3", "Fp2", "T7", "TP9", "F4", "O1")
    assert summary.source.ignored == ("ECG", "EOG")


def test_duplicate_and_missing_labels_lose_no_labelled_channel():
    summary = monitored(Imitation(labels=("O1", "O1", "Pz"), count=4), eeg()[:, :4]).summary()
    assert len({*summary.source.channels, *summary.source.ignored}) == 4
    assert {"O1", "Pz"} <= set(summary.source.channels)
    assert summary.peaks


def test_bank_labels_are_judged_as_a_set():
    banks = tuple(f"{bank}{number}" for bank in "ABCDEFGHI" for number in range(1, 9))
    summary = monitored(Imitation(labels=banks), np.tile(eeg(2), 9)).summary()
    assert summary.source.channels == banks
    assert np.isnan(summary.setup.positions).all()


def test_a_nan_channel_is_bad_and_a_lost_packet_costs_only_its_windows():
    sent = eeg() + 500
    sent[:, 0] = np.nan
    sent[1000:1012, 3] = np.nan
    sent[1500:1512, 4] = 0
    monitor = monitored(Imitation(), sent)
    summary, expected = monitor.summary(), clean(eeg())
    assert summary.quality.bad_channels == ("Fp1",)
    unharmed = [1, 2, 5, 6, 7]
    assert summary.peaks.by_channel[1][unharmed] == pytest.approx(
        expected.peaks.by_channel[1][unharmed], abs=0.005
    )
    frames = frames_of(monitor)
    assert not any(frame.quality.clean[3] for frame in frames[40:50])
    assert not any(frame.quality.clean[4] for frame in frames[60:70])
    assert frames[-1].quality.clean[1:].all()
