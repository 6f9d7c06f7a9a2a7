"""Which columns of a table are EEG, what its header states, and labels in other spellings."""

import numpy as np
import pytest

from rtphi import InputError
from rtphi.sources.base import Channel
from rtphi.sources.files.text.stated import stated_channel_count, stated_rate_hz
from rtphi.sources.labels import name_channels
from tests.support.files import UNIX, eeg, read


@pytest.fixture
def table(tmp_path):
    def read_rows(top, rows, separator=",", **stated):
        lines = [*top, *(separator.join(map(str, row)) for row in rows), ""]
        (tmp_path / "a.txt").write_text("\n".join(lines), encoding="utf-8")
        return read(tmp_path / "a.txt", **stated)

    return read_rows


@pytest.mark.parametrize(("footer", "rate_hz"), [("", 250), ("\n%SamplingFreq:\n003E8", 1000)])
def test_a_daisys_card_holds_every_sample_and_may_state_its_rate(table, footer, rate_hz):
    counts = np.rint(eeg(16, 250) / 0.02235174).astype(int) % 2**24
    rows = [[f"{n % 256:02X}", *(f"{c:06X}" for c in row)] for n, row in enumerate(counts)]
    found = table([], [*rows, [footer]])
    assert (found.layout.rate_hz, found.uv.shape, found.gaps) == (rate_hz, (1000, 16), [])
    assert ("assumed" in found.warnings) == (not footer)


@pytest.mark.parametrize(("every", "filler"), [(10, []), (125, []), (2, []), (5, ["nan"] * 3)])
def test_a_slower_sensor_fills_only_some_rows(table, every, filler):
    uv = eeg(8, 250)
    rows = [[n % 256, *row, *(filler if n % every else row[:3])] for n, row in enumerate(uv)]
    found = table(["%Sample Rate = 250.0 Hz"], rows)
    np.testing.assert_array_equal(found.uv, uv)


@pytest.mark.parametrize("between", ["nan", "", None])
def test_a_headsets_scores_are_no_eeg(table, between):
    rows = [
        [uv, *(50 + n // 128 if between is None or n % 128 == 0 else between for _ in "ab")]
        for n, uv in enumerate(eeg(1, 512)[:, 0])
    ]
    assert table(["raw,focus,calm"], rows, rate_hz=512).layout.names == ("raw",)


@pytest.mark.parametrize("top", [[], ["signal,ax,ay"], ["ch1,score1,score2"]])
@pytest.mark.parametrize(("every", "is_held"), [(3, True), (250, True), (10, False)])
def test_a_slower_column_may_hold_its_value_or_be_zero_between(table, top, every, is_held):
    uv, numbers = eeg(3, 250), np.arange(1000)
    slow = uv[numbers // every, 1:] * (is_held | (numbers % every == 0))[:, None]
    np.testing.assert_array_equal(table(top, np.c_[uv[:, 0], slow], rate_hz=250).uv, uv[:, :1])


def test_a_lone_channel_may_have_further_cells_in_some_rows(table):
    uv = eeg(1, 250)
    rows = [[*row, *([] if n % 250 else [50, 40])] for n, row in enumerate(uv)]
    np.testing.assert_array_equal(table(["raw,focus,calm"], rows, rate_hz=250).uv, uv)


def test_a_dead_electrode_stays_a_channel(table):
    rows = [
        [*row, 187500.0, "nan", 187500 * (-1) ** (n // 90)] for n, row in enumerate(eeg(2, 250))
    ]
    assert len(table([], rows, rate_hz=250).layout.names) == 5


@pytest.mark.parametrize("names", [("O1", "O2"), (0, 1)])
def test_a_table_in_long_format_is_refused(table, names):
    rows = [[n // 2 / 250, names[n % 2], uv] for n, uv in enumerate(eeg(2, 250).ravel())]
    with pytest.raises(InputError, match="a row for each channel in turn"):
        table(["time,channel,value"], rows)


@pytest.mark.parametrize(
    ("label", "per_second"),
    [("Latency", 1e3), ("time_in_ms", 1e3), ("sample_time", 1), ("Time (min)", 1 / 60), ("x", 1)],
)
def test_a_column_of_times_may_have_any_label(table, label, per_second):
    rows = [[n * per_second / 250, *row] for n, row in enumerate(eeg(2, 250))]
    assert table([f"{label},O1,O2"], rows).layout.rate_hz == 250


@pytest.mark.parametrize(
    "label", ["TRIG_IN", "Trigger (code)", "event_marker", "StimCode", "Button"]
)
def test_a_column_of_triggers_may_have_any_such_label(table, label):
    rows = [[*row, int(300 <= n < 310)] for n, row in enumerate(eeg(2, 250))]
    assert table([f"O1,O2,{label}"], rows, rate_hz=250).markers == [(300, "1")]


def test_a_word_in_two_columns_is_one_marker(table):
    rows = [[*row, *["left" if n == 300 else ""] * 2] for n, row in enumerate(eeg(2, 250))]
    assert table(["O1,O2,Event,Annotation"], rows, rate_hz=250).markers == [(300, "left")]


def test_a_card_may_be_saved_again_in_lower_case_and_with_blanks(table):
    counts = np.rint(eeg(16, 250) / 0.02235174).astype(int) % 2**24
    rows = [[f"{n % 256:02x}", *(f"{c:06x}" for c in row)] for n, row in enumerate(counts)]
    np.testing.assert_allclose(table([], rows, ", ").uv, eeg(16, 250), atol=0.02)


@pytest.mark.parametrize(
    ("size", "cell"),
    [
        (512, lambda uv: "\t".join(map(str, uv))),
        (16, lambda uv: " ".join(map(str, uv))),
        (32, lambda uv: f'"{uv}"'),
        (32, str),
    ],
)
def test_a_packet_in_one_cell_is_refused_with_that_cause(table, size, cell):
    rows = [[n, 40, cell(uv.tolist())] for n, uv in enumerate(eeg(1, 512).reshape(-1, size))]
    with pytest.raises(InputError, match="many samples in each cell of its column raw"):
        table(["time,attention,raw"], rows, rate_hz=512)


@pytest.mark.parametrize(("rate_hz", "per_second"), [(512, 1e3), (250, 1e3), (256, 1e6)])
def test_a_first_column_without_a_label_may_hold_fine_times(table, rate_hz, per_second):
    rows = [[f"{n * per_second / rate_hz:.4f}", *row, ""] for n, row in enumerate(eeg(2, rate_hz))]
    found = table([" \tO1\tO2\t"], rows, "\t")
    assert (found.layout.rate_hz, found.layout.names) == (rate_hz, ("O1", "O2"))


@pytest.mark.parametrize(
    "line",
    [
        "Sampling frequency 500 Hz",
        "# sample-rate (Hz): 500",
        '{"sampling_rate_hz": 500, "gain": 24}',
        "SampleFrequency=500.00",
        "Samples per second;500;;",
        "Fs = 0,5 kHz",
        "% fs = 5.0e+02",
        "Rate\t500",
        "Abtastrate: 500Hz",
        "EEG, sampled at 500 Hz",
        "500 Hz, 8 channels",
        *("Sampling interval: 2 ms", "dt = 0.002 s", "Hz: 500", "# SR=500", "EEG 500Hz"),
        *("Samp. Freq.: 500", "<SamplingRate>500</SamplingRate>", "Sample rate [1/s]: 500"),
        *("Sampling rate of EEG - 500Hz", "deviceSampleRate: 500", "500 samples per second"),
        "subject,srate,gain\nA,500,24",
        *("SamplingInterval [µs] = 2000", "2 ms/sample", "# EEG, 0.002 s per sample"),
        "Heart rate: 72\nAccelerometer sample rate: 52\nEEG sample rate: 500",
        "Notch filter at 50 Hz\nnominal_srate: 500",
    ],
)
def test_a_stated_rate_counts_in_any_spelling(line):
    assert stated_rate_hz(line) == 500


@pytest.mark.parametrize(
    "line",
    [
        *("Baud rate: 115200", "Low pass at 100 Hz", "100 Hz low-pass", "Interval: 2 s"),
        *("EEG 0.5-100 Hz", "gyroSampleRate: 52", "Filter, Hz: 100", "Gyro 10 ms/sample"),
    ],
)
def test_another_frequency_is_no_sampling_rate(line):
    assert stated_rate_hz(line) is None


@pytest.mark.parametrize(
    "line", ["%Number of Channels: 3", "nchan=3", "channel_count,3", "3 EEG channels", "Channels;3"]
)
def test_a_stated_channel_count_counts_in_any_spelling(table, line):
    found = table([line, "rate: 250"], [[n % 256, *row] for n, row in enumerate(eeg(6, 250))])
    np.testing.assert_array_equal(found.uv, eeg(6, 250)[:, :3])


@pytest.mark.parametrize("line", ["Channels: 1, 2, 3", "Ch 1 Channel 2", "Aux channels: 3"])
def test_a_list_of_channels_is_no_count(line):
    assert stated_channel_count(line) is None


@pytest.mark.parametrize(
    "form",
    [
        *("EEG {}-M1Ref", "{}-A2 Ref", "{}Ref", "{}-CzRef", "{}-LinkedEars", "{}-CMS", "{}.M1"),
        *("{}-(A1+A2)/2", "Ch{n}-{}", "0{n}_{}", "Muse_{}", "EEG {n}: {}-Ref", "amp/eeg/{}"),
        *("{} vs M1", "{}_LinkedEars", "EEG {} ref Cz", "{}, uV"),
    ],
)
def test_a_label_may_carry_a_prefix_or_its_reference(form):
    sites = ("O1", "O2", "Pz", "T7")
    naming = name_channels([Channel(form.format(site, n=n)) for n, site in enumerate(sites)])
    assert (naming.names, naming.located) == (sites, True)


@pytest.mark.parametrize("labels", [("Ch1-Cz", "Ch2-Cz"), ("Ch1-A1", "Ch2-A2")])
def test_a_reference_is_not_taken_for_the_site(labels):
    assert not name_channels(list(map(Channel, labels))).located


PINS = ["Digital Channel 0 (D11)", "Digital Channel 3 (D17)"]


def cyton_rows(others):
    return [[n % 256, *row, *others(n), UNIX + n / 250, 0] for n, row in enumerate(eeg(8, 250))]


@pytest.mark.parametrize("rest", [0, 1])
def test_a_cytons_pin_gives_markers(table, rest):
    exg = ",".join(f"EXG Channel {n}" for n in range(8))
    labels = f"Sample Index,{exg},{','.join(PINS)},Timestamp,Marker Channel"
    found = table([labels], cyton_rows(lambda n: [0, rest ^ (300 <= n % 500 < 350)]))
    assert found.markers == [(300, "D17"), (800, "D17")]


@pytest.mark.parametrize(("byte", "markers"), [(0, [(300, "D12")]), (208, [])])
def test_brainflows_pins_give_markers_unless_they_hold_another_sensors_bytes(table, byte, markers):
    rows = cyton_rows(lambda n: [0, 0, 0, 193, 0, int(n == 300), byte * (n % 10 == 0), *[0] * 6])
    assert table([], rows, "\t").markers == markers


@pytest.mark.parametrize("size", [1e-9, 1e-12])
def test_a_signal_too_small_for_any_unit_gets_a_scale_that_works(table, size):
    uv = eeg(2, 250, 6)
    found = table(["O1 (V),O2 (V)"], uv * size, rate_hz=250)
    scale = found.warnings.partition("--scale ")[2].partition(",")[0]
    found = table(["O1 (V),O2 (V)"], uv * size, rate_hz=250, scale_uv=float(scale))
    np.testing.assert_allclose(found.uv, uv)


def test_the_faint_noise_of_a_railed_amplifier_gets_no_scale(table):
    found = table(["O1 (uV),O2 (uV)"], 262_143 + eeg(2, 250, 6) / 200, rate_hz=250)
    assert "--scale" not in found.warnings
