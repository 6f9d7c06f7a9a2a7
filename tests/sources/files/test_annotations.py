"""The file of a user's marks."""

from datetime import UTC, datetime

import mne
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from rtphi import InputError, Settings
from rtphi.sources.base import Annotation
from rtphi.sources.files import open_recording
from rtphi.sources.files.annotations import read_annotations, write_annotations
from tests.support.review import edf_file, marks_file, planted

NAMES = st.text(st.characters(codec="utf-8"), min_size=1, max_size=12)
TIMES = st.floats(0, 1e5)
MARKS = st.builds(Annotation, TIMES, TIMES, NAMES, st.lists(NAMES, max_size=2).map(tuple))


@given(st.lists(MARKS, max_size=4))
@example([Annotation(1.0, 2.0, ' a, "b" #1\r\n100%41 {COLON} 眼 ', ("EEG: O1",))])
def test_any_name_comes_back_as_typed_and_mne_opens_the_file(tmp_path_factory, marks):
    write_annotations(path := tmp_path_factory.mktemp("marks") / "a.annotations.txt", marks)
    assert read_annotations(path) == tuple(sorted(marks))
    theirs = mne.read_annotations(path)
    pairs = zip(theirs.onset, theirs.duration, map(len, theirs.ch_names), strict=True)
    assert sorted(pairs) == sorted((m.onset_s, m.duration_s, len(m.channels)) for m in marks)
    assert [file.name for file in path.parent.iterdir()] == [path.name]


def test_plain_names_stay_readable(tmp_path):
    marks = [Annotation(0.0, 60.0, "BAD_channel", ("O1",)), Annotation(5.5, 20.0, "eyes shut, 2")]
    write_annotations(path := tmp_path / "a.txt", marks)
    assert path.read_text().splitlines()[-2:] == [
        "0.0,60.0,BAD_channel,O1",
        "5.5,20.0,eyes shut%2C 2,",
    ]


def test_what_mne_saved_is_placed_by_its_time_of_day_and_keeps_its_other_columns(tmp_path):
    origin, path = datetime(2024, 5, 1, 12, tzinfo=UTC), tmp_path / "a.txt"
    path.write_text(
        "# MNE-Annotations\n# orig_time : 2024-05-01 12:00:00\n"
        "# onset, duration, description, rater\n14.0,2.0,BAD_blink,7\n"
    )
    marks = read_annotations(path, started=origin.replace(second=4))
    assert marks == (Annotation(10.0, 2.0, "BAD_blink", (), (("rater", "7"),)),)
    write_annotations(path, marks)
    assert read_annotations(path) == marks


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("soon,2,rest,", "its onset must be in seconds, not 'soon'"),
        ("1,-2,rest,", "its duration"),
        ("1,nan,rest,", "its duration"),
        ("1,2", "it must be onset, duration"),
        ("#VALUE!,2,BAD,", "its onset must be in seconds"),
        ("1,2,,", "it must be onset, duration"),
        ("1,2,rest, with a comma,", "it must be .* %2C"),
        ("# orig_time : noon", "'noon' is no date"),
    ],
)
def test_a_damaged_file_is_reported_with_its_line(tmp_path, row, cause):
    recording = edf_file(tmp_path / "a.edf", planted()[:640])
    marks_file(recording, "0,1,fine,", row)
    with pytest.raises(InputError, match=f"Line 4 of .*a.edf.annotations.txt is damaged: {cause}"):
        open_recording(recording, Settings())


def test_a_file_that_a_spreadsheet_has_saved_gives_the_same(tmp_path):
    text = (
        "# MNE-Annotations,,,,\r\n# Onset,Duration,Description,Ch Names,\r\n0,6,BAD,O1,\r\n,,,,\r\n"
    )
    (path := tmp_path / "a.txt").write_bytes(text.encode("utf-8-sig"))
    assert read_annotations(path) == (Annotation(0, 6, "BAD", ("O1",)),)


def test_a_newer_format_is_refused(tmp_path):
    (path := tmp_path / "a.txt").write_text("# MNE-Annotations\n# rtphi format : 2\n")
    with pytest.raises(InputError, match="newer rtphi"):
        read_annotations(path)


def test_marks_that_cannot_be_the_recordings_own_are_told(tmp_path):
    marks = marks_file(recording := edf_file(tmp_path / "a.edf", planted()[:640]), "900,1,BAD,")
    with open_recording(recording, Settings()) as opened:
        assert "1 of the marks in a.edf.annotations.txt lie outside" in opened.warnings[0]
    with pytest.raises(InputError, match=r"holds the marks of a\.edf"):
        open_recording(marks, Settings())


TOP = "# MNE-Annotations\n# onset, duration, description, ch_names\n"


@pytest.mark.parametrize(
    ("row", "name"),
    [
        ('2.5,20,"BAD_move",', "BAD_move"),
        ("2.5, 20, “BAD_move”", "BAD_move"),
        ('"2,5","20","sums, ""aloud""",""', 'sums, "aloud"'),
        ('"2.5,20,rest,";;', "rest"),
        ("2,5;20;sums, aloud;", "sums, aloud"),
        ("2,5\t20,0\t'block # 1'\t", "block # 1"),
        ("2.5,20,block #1, # by Ann, later", "block #1"),
        ("2.5,20,#1;2,", "#1;2"),
    ],
)
def test_a_row_is_read_as_people_and_spreadsheets_write_it(tmp_path, row, name):
    (path := tmp_path / "a.txt").write_text(TOP + row, encoding="utf-8")
    assert read_annotations(path) == (Annotation(2.5, 20, name),)


@pytest.mark.parametrize(
    "line",
    [
        *("2,5,20,BAD_move", "2.5,20,5,rest", "1,250;20;rest", "5,12,rest # or a remark"),
        *("# duration, onset, description", "start;end;label", "onset (ms),duration,description"),
    ],
)
def test_a_line_that_may_mean_two_things_is_refused(tmp_path, line):
    (path := tmp_path / "a.txt").write_text(TOP + line)
    with pytest.raises(InputError, match="Line 3"):
        read_annotations(path)


def test_quotes_that_an_earlier_release_stored_stay_in_the_name(tmp_path):
    (path := tmp_path / "a.txt").write_text('# rtphi format : 1\n1.0,2.0,"om",\n3.0,2.0,"BAD",\n')
    assert [mark.text for mark in read_annotations(path)] == ['"om"', "BAD"]


def test_half_a_name_in_the_place_of_a_channel_is_told(tmp_path):
    marks_file(recording := edf_file(tmp_path / "a.edf", planted()[:640]), "1,2,rest, eyes open")
    with open_recording(recording, Settings()) as opened:
        assert "eyes open as a mark's channel" in opened.warnings[0]


def test_too_many_marks_are_refused_with_the_limit(tmp_path):
    (path := tmp_path / "a.txt").write_text("1.0,0.0,tone,\n" * 1_000_000)
    with pytest.raises(InputError, match="up to 100,000 marks"):
        read_annotations(path)


def test_a_quote_that_is_never_closed_does_not_hide_a_bad_mark(tmp_path):
    (path := tmp_path / "a.txt").write_text('1.0,2.0,"BAD blink\n3.0,2.0,"om\n5.0,0.0,%22bad\n')
    assert [mark.text for mark in read_annotations(path)] == ["BAD blink", '"om', '"bad']
