"""Each program's table, also after a spreadsheet has had it."""

import re

import numpy as np
import pytest

from rtphi.errors import InputError
from tests.support import files
from tests.support.files import PROGRAMS, UNIX, eeg, read


@pytest.fixture
def table(tmp_path):
    def read_text(text, **stated):
        path = tmp_path / "täble 脳波.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read(path, **stated)

    return read_text


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def assert_same(found, written):
    np.testing.assert_allclose(found.uv, written.uv, atol=1e-6)
    assert [name.casefold() for name in found.layout.names] == [x.casefold() for x in written.names]
    assert (found.layout.rate_hz, found.gaps) == (written.rate_hz, [])
    assert [(at, text.casefold()) for at, text in found.markers] == written.markers


def commas(rows):
    return [[re.sub(r"(?<=\d)\.(?=\d+$)", ",", cell) for cell in row] for row in rows]


def widened(rows):
    width = max(map(len, rows))
    return [row + [""] * (width - len(row)) for row in rows]


SAVED = {
    "as written": lambda w: w.text,
    "byte-order mark and Windows line ends": lambda w: "\ufeff" + w.text.replace("\n", "\r\n"),
    "old Mac line ends": lambda w: w.text.replace("\n", "\r").rstrip(),
    "Unicode text": lambda w: lines(widened(w.rows), "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda w: w.text.encode("utf-16-be"),
    "semicolons and decimal commas": lambda w: "sep=;\n" + lines(commas(widened(w.rows)), ";"),
    "quoted decimal commas": lambda w: lines([f'"{c}"' for c in row] for row in commas(w.rows)),
    "title and empty rows": lambda w: (
        lines([["Ruhe, 2024 – Müller"], [], *w.rows[:50], [""] * 9, *w.rows[50:], []], w.separator)
    ).encode("cp1252"),
    "capitals": lambda w: w.text.upper(),
    "typographic minus": lambda w: re.sub(r"(?<![\w])-(?=\d)", "−", w.text),
    "totals": lambda w: w.text + lines([["Total", *["9.5"] * (len(w.rows[-1]) - 1)]], w.separator),
    "cut in a row": lambda w: w.text + w.separator.join(w.rows[-1][:2]),
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
@pytest.mark.parametrize("program", PROGRAMS)
def test_a_table_gives_its_samples_however_it_is_saved(table, program, saved):
    written = program(2.0)
    assert_same(table(saved(written)), written)


@pytest.mark.parametrize(
    ("width", "channels", "rate_hz"), [(15, 4, 200), (24, 8, 250), (32, 16, 125), (32, 16, 250)]
)
def test_brainflow_boards_are_known_by_their_width(table, width, channels, rate_hz):
    written = files.brainflow(4.0, width, channels, rate_hz)
    assert_same(table(written.text), written)
    by_pandas = [["", *range(width)], *([n, *row] for n, row in enumerate(written.rows))]
    assert_same(table(lines(by_pandas)), written)


@pytest.mark.parametrize(("channels", "rate_hz"), [(4, 200), (16, 125)])
def test_openbci_without_a_channel_count(table, channels, rate_hz):
    written = files.openbci_v3(2.0, channels, rate_hz)
    assert_same(table(written.text), written)
    assert_same(table(lines(commas(written.rows), ", ")), written)


def test_openbci_with_zeros_for_a_header(table):
    written = files.brainflow()
    top = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"
    rows = [["0"] * 25, *([*row, "12:00:00.000"] for row in written.rows)]
    found = table(top + lines(rows, ", "))
    assert_same(found, written)
    assert found.layout.device == "OpenBCI Cyton"


def test_muse_lsl_with_other_columns_and_milliseconds(table):
    uv = eeg(4, 256)
    rows = [[f"{(UNIX + n / 256) * 1e3:.0f}", *row, 0, int(n == 9)] for n, row in enumerate(uv)]
    found = table(lines([["timestamps", "O1", "O2", "C3", "C4", "Marker", "stim"], *rows]))
    np.testing.assert_array_equal(found.uv, uv)
    assert (found.layout.rate_hz, found.gaps, found.markers) == (256, [], [(9, "1")])


def test_mind_monitor_at_a_row_a_second_is_refused_with_the_remedy(table):
    rows = files.mind_monitor(20).rows
    with pytest.raises(InputError, match="interval to Constant"):
        table(lines([rows[0], *rows[2::256]]))


@pytest.mark.parametrize(
    "rounded", [lambda t: t[-9:-2], lambda t: t[:-4], lambda t: "31/01/2024 " + t[-12:-7]]
)
def test_times_that_a_spreadsheet_has_rounded(table, rounded):
    written = files.mind_monitor(8.0)
    for row in written.rows[1:]:
        row[0] = rounded(row[0])
    assert_same(table(written.text), written)


def test_unix_time_in_exponent_notation_is_not_used(table):
    written = files.muse_lsl()
    for row in written.rows[1:]:
        row[0] = "1.7E+09"
    found = table(written.text)
    assert_same(found, written)
    assert "taken as 256 Hz" in found.warnings


def test_emotivs_older_layout_has_its_labels_in_the_title(table):
    uv = eeg(2, 128) + 4200
    title = (
        "title:x, recorded:01.02.13 10.00.00, sampling:128, labels:COUNTER O1 O2 GYROX, chan:4\n"
    )
    found = table(title + lines([n % 129, *row, 1700] for n, row in enumerate(uv)))
    np.testing.assert_array_equal(found.uv, uv)
    assert (found.layout.names, found.layout.rate_hz) == (("O1", "O2"), 128)


@pytest.mark.parametrize("channels", [1, 2, 5])
@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (" ", "."), (";", ","), (" ", ",")])
def test_bare_numbers_need_a_rate(table, channels, separator, decimal):
    uv = eeg(channels, 100)
    text = lines(([f"{v:.2f}".replace(".", decimal) for v in row] for row in uv), separator)
    with pytest.raises(InputError, match="--rate"):
        table(text)
    found = table(text, rate_hz=100)
    np.testing.assert_array_equal(found.uv, uv)
    assert (found.stamps[100], found.layout.located) == (1.0, False)


def test_two_columns_of_whole_numbers_are_not_decimal_commas(table):
    counts = np.round(eeg(2, 100)).astype(int) + 512
    np.testing.assert_array_equal(table(lines(counts), rate_hz=100).uv, counts)


@pytest.mark.parametrize("rate_hz", [125, 250.3, 256, 500, 512, 2048])
@pytest.mark.parametrize(
    ("label", "cell"),
    [
        ("Time (s)", lambda t: f"{t:.6f}"),
        ("time_ms", lambda t: f"{t * 1e3:.3f}"),
        ("timestamp", lambda t: f"{(UNIX + t) * 1e6:.0f}"),
        ("time", lambda t: f"{45_000.5 + t / 86_400:.12f}"),
        ("", lambda t: f"{t:.6f}"),
    ],
)
def test_the_rate_follows_from_the_times_across_a_gap(table, rate_hz, label, cell):
    uv = eeg(1, 100, 9)
    times = (np.arange(900) + np.round(rate_hz * 2) * (np.arange(900) >= 450)) / rate_hz
    found = table(lines([[label, "Oz"], *zip(map(cell, times), uv[:, 0], strict=True)]))
    assert (found.layout.names, found.layout.rate_hz) == (("Oz",), rate_hz)
    assert found.gaps == [pytest.approx(2, abs=0.01)]


@pytest.mark.parametrize("rate_hz", [256, 300, 512, 600, 1000])
def test_times_rounded_to_milliseconds_give_the_true_rate(table, rate_hz):
    rows = [[f"{n / rate_hz:.3f}", value] for n, value in enumerate(eeg(1, 100, 20)[:, 0])]
    found = table(lines([["time", "Oz"], *rows]))
    assert (found.layout.rate_hz, found.gaps) == (rate_hz, [])


def test_a_steady_loss_does_not_pass_for_a_lower_rate(table):
    written = files.plain_table(10.0, 250)
    kept = [row for n, row in enumerate(written.rows[1:]) if n % 14 < 8]
    found = table(lines([written.rows[0], *kept]))
    assert (found.layout.rate_hz, len(found.gaps)) == (250, 178)


def test_row_numbers_are_neither_milliseconds_nor_eeg(table):
    uv = eeg(2, 128)
    rows = [[n, *row] for n, row in enumerate(uv)]
    for top in ([], [["time", "a", "b"]], [["", "a", "b"]]):
        with pytest.raises(InputError, match="--rate"):
            table(lines(top + rows))
        found = table(lines(top + rows), rate_hz=128)
        np.testing.assert_array_equal(found.uv, uv)
        assert not found.gaps


def test_a_stated_rate_wins_over_times_that_assume_another(table):
    found = table(files.plain_table().text, rate_hz=128)
    assert (found.stamps[128], found.gaps) == (1.0, [])
    assert "160 samples a second" in found.warnings


def test_details_groups_and_units_around_the_labels(table):
    uv = eeg(2, 200)
    top = [["Sample rate", 200], ["Subject", 7], [], ["EEG", ""], ["O1", "O2"], ["mV", "mV"]]
    found = table(lines([*top, *(uv / 1e3)]))
    np.testing.assert_allclose(found.uv, uv)
    assert (found.layout.names, found.layout.rate_hz, found.warnings) == (("O1", "O2"), 200, "")


def test_thousands_marks(table):
    written = files.openbci_v4(2.0)
    for mark, decimal in ((",", "."), (".", ","), ("\xa0", ",")):
        marks = str.maketrans({",": mark, ".": decimal})
        cells = ([f"{value:,.2f}".translate(marks) for value in row] for row in written.uv)
        np.testing.assert_allclose(table(lines(cells, ";"), rate_hz=250).uv, written.uv)


def test_decimal_points_taken_for_thousands_are_refused(table):
    with pytest.raises(InputError, match=r"7\.921\.611\.722.*spreadsheet"):
        table("RAW_TP9;RAW_AF7\n" + "8.090.842.491;7.921.611.722\n" * 9)


def test_spoilt_cells_and_rows_are_missing_samples_and_are_named(table):
    written = files.plain_table()
    written.rows[11][2] = "#DIV/0!"
    written.rows[21][0] = "n/a"
    del written.rows[31][1]
    written.rows[41][1:] = ["", "", ""]
    found = table(written.text)
    written.uv[10, 1] = written.uv[30] = written.uv[40] = np.nan
    assert_same(found, written)
    assert "'#DIV/0!' in line 12" in found.warnings
    assert "line 32" in found.warnings


def test_two_recordings_end_to_end_have_a_gap_between_them(table):
    found = table(files.plain_table(6.0).text * 2)
    assert (len(found.uv), len(found.gaps)) == (2 * 960, 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"timestamps,TP9,AF7\n", "no samples"),
        (b"Sample Index" + b", EXG Channel 0" * 30 + b"\n", "data was streaming"),
        (b"Dear diary,\nnothing happened.\n", "no rows of numbers"),
        (b"PK\x03\x04sheet", "Save it as CSV"),
        (bytes(range(256)), "no format that is known"),
        ((b"1.5," * 400 + b"\n") * 4, "transpose"),
        (b"1.5," * 3000 + b"\n", "transpose"),
        (b"1.5," * 300_000 + b"\n", "transpose"),
        (b"time,ECG\n" + b"".join(b"%.3f,1.5\n" % (n / 250) for n in range(50)), "not EEG"),
        (b"time,Oz\n" + b"".join(b"%.1f,1.5\n" % (n / 10) for n in range(50)), "too slow"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_of_eeg_is_refused(table, content, cause):
    with pytest.raises(InputError, match=cause):
        table(content)


@pytest.mark.parametrize("within_s", [0, 2e-6])
def test_bursts_of_half_a_second_give_the_true_rate_and_no_gaps(table, within_s):
    written = files.brainflow(12.0)
    for n, row in enumerate(written.rows):
        row[-2] = f"{UNIX + n // 120 * 0.48 + n % 120 * within_s:.6f}"
    found = table(written.text)
    assert (found.layout.rate_hz, found.gaps) == (250, [])


def test_labels_that_do_not_fit_the_columns_are_doubted(table):
    written = files.plain_table()
    written.rows[0] += ["Fz", "Cz"]
    assert "6 labels for 4 columns" in table(written.text).warnings


def test_labels_behind_numpys_comment_mark_keep_their_columns(table):
    uv = eeg(3, 128)
    found = table("# O1 O2 Pz\n" + lines(uv, " "), rate_hz=128)
    np.testing.assert_array_equal(found.uv, uv)
    assert found.layout.names == ("O1", "O2", "Pz")


def test_rows_of_another_sensor_are_not_samples(table):
    written = files.plain_table()
    rows = [[*written.rows[0], "acc_1"]]
    for n, row in enumerate(written.rows[1:]):
        rows += [[*row, ""], *[[row[0], "", "", "", "0.1"]] * (n % 5 == 0)]
    assert_same(table(lines(rows)), written)
