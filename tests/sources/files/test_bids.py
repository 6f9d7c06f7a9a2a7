"""A file in a BIDS data set has the events and the channels of its sidecars."""

import subprocess
import sys

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import rtphi
from rtphi.sources.files import open_recording
from tests.support.bids import CHANNELS, EVENTS, recording_in


def opened(path, **stated):
    with open_recording(path, rtphi.Settings(**stated)) as recording:
        return recording


def events_of(path, **stated):
    return [(e.stamp, e.duration_s, e.text) for e in opened(path, **stated).events]


def test_conditions_types_and_bad_channels_are_taken_from_the_sidecars(tmp_path):
    path = recording_in(tmp_path, events=EVENTS, channels=CHANNELS)
    summary = rtphi.analyze(path)
    assert [(c.name, c.seconds) for c in summary.conditions] == [("open", 12), ("closed", 12)]
    assert (summary.source.ignored, summary.source.participant) == (("Fz",), "01")
    assert opened(path).header.bad_channels == ("O2",)


def test_the_nearest_sidecar_whose_names_fit_is_inherited(tmp_path):
    path = recording_in(tmp_path, "sub-01_ses-a_task-rest_run-1")
    for count, name in enumerate(
        [
            "task-rest_events.tsv",
            "sub-01/sub-01_task-rest_events.tsv",
            "sub-01/ses-a/eeg/sub-01_ses-a_task-rest_events.tsv",
            "sub-01/ses-a/eeg/sub-01_ses-a_task-rest_run-1_events.tsv",
        ]
    ):
        (tmp_path / name).write_text(f"onset\tduration\tvalue\n{count}\tn/a\t7\n")
        (tmp_path / name.replace("rest", "rest2")).write_text("never read")
        assert events_of(path) == [(count, 0, "7")]


def test_a_linked_file_has_the_sidecars_beside_the_link(tmp_path):
    path = recording_in(tmp_path / "set", events=EVENTS)
    try:
        path.symlink_to(path.rename(tmp_path / "content"))
    except OSError:
        pytest.skip("This user may not make links.")
    assert events_of(path) == [(0, 12, "open"), (12, 12, "closed")]


def test_onsets_count_the_files_seconds_at_any_stated_rate(tmp_path):
    path = recording_in(tmp_path, events=EVENTS)
    (tmp_path / "task-rest_eeg.json").write_text('{"SamplingFrequency": 128}')
    assert events_of(path, rate_hz=256) == [(0, 6, "open"), (6, 6, "closed")]


@pytest.mark.parametrize(
    ("sidecar", "cause"),
    [
        ({"events": ""}, "Line 1 of .*events.tsv"),
        ({"events": EVENTS.replace("\t", ",")}, "Line 1 of .*events.tsv.*with tabs"),
        ({"events": EVENTS + "3\t1"}, "Line 4 of .*events.tsv.*3 cells"),
        ({"events": EVENTS + "soon\t1\tx"}, "Line 4 of .*events.tsv.*in seconds"),
        ({"events": EVENTS + "3\t-1\tx"}, "Line 4 of .*events.tsv.*in seconds"),
        ({"channels": CHANNELS.replace("bad", "noisy")}, "Line 3 of .*channels.tsv.*'noisy'"),
    ],
)
def test_a_damaged_table_is_named_with_its_line(tmp_path, sidecar, cause):
    with pytest.raises(rtphi.InputError, match=cause):
        opened(recording_in(tmp_path, **sidecar))


def test_what_does_not_fit_the_recording_is_named(tmp_path):
    events, channels = EVENTS + "n/a\t1\tx\n9000\t1\tx", CHANNELS + "Cz\tEEG\tuV\tbad"
    path = recording_in(tmp_path, events=events, channels=channels)
    (tmp_path / "task-rest_eeg.json").write_text("{")
    json_note, channels_note, events_note = opened(path).warnings
    assert json_note.startswith("task-rest_eeg.json cannot be read")
    assert channels_note.endswith("channels.tsv names channels that the recording lacks: Cz.")
    assert "events.tsv has 2 events with no onset, or after" in events_note


@settings(max_examples=25, derandomize=True, suppress_health_check=list(HealthCheck), deadline=None)
@given(st.text('\t\n"01.e-n/ax\0', max_size=30))
def test_any_rows_are_read_or_refused_by_name(tmp_path, rows):
    try:
        events = events_of(recording_in(tmp_path, events=EVENTS + rows))
    except rtphi.InputError as error:
        assert "events.tsv is damaged" in str(error)
    else:
        assert {(0, 12, "open"), (12, 12, "closed")} <= {*events}


def test_reading_imports_no_library_for_bids_or_dask(tmp_path):
    script = "import sys, rtphi; rtphi.analyze(sys.argv[1]); print(*sys.modules)"
    words = [sys.executable, "-c", script, str(recording_in(tmp_path, events=EVENTS))]
    modules = {*subprocess.check_output(words, text=True).split()}
    assert modules & {"rtphi.sources.files.bids", "mne_bids", "dask"} == {
        "rtphi.sources.files.bids"
    }
