import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtphi
from rtphi import InputError, Settings
from rtphi.common.updates import samples_to_update
from rtphi.runtime.pipeline import Pipeline, source_settings
from rtphi.sources.base import Channel, Chunk, Event, Header
from rtphi.sources.remembered import remember
from tests.support.lsl import RATE_HZ, SITES, eeg, figures
from tests.support.signals import unpacked

HEADER = Header("amp", RATE_HZ, tuple(Channel(site, "EEG", "uV") for site in SITES[6:]))


def raw(samples_uv):
    import mne

    info = mne.create_info(list(SITES), RATE_HZ, "eeg")
    return mne.io.RawArray(samples_uv.T * 1e-6, info, verbose="error")


def run(sizes, stamps, events=()):
    pipeline, samples = Pipeline(HEADER, Settings()), eeg(len(stamps) / RATE_HZ, SITES[6:])
    edges = np.cumsum(np.resize(sizes, len(stamps)))
    frames = pipeline.push(Chunk(samples[:0], stamps[:0], events))
    for part in np.split(np.arange(len(stamps)), edges[edges < len(stamps)]):
        frames += pipeline.push(Chunk(samples[part], stamps[part]))
    return frames + pipeline.push(None), pipeline.summary()


def test_markers_keep_their_samples_across_a_gap():
    stamps = 5000 + np.arange(1500) / (RATE_HZ * 1.01)
    stamps[750:] += 10
    events = (
        Event(stamps[100], "a"),
        Event(stamps[749] + 4, "in the gap"),
        Event(stamps[900], "b"),
    )
    frames, summary = run([64], stamps, events)
    found = {marker.text: marker.time_s for frame in frames for marker in frame.markers}
    assert found["a"] == pytest.approx(0.4)
    assert found["in the gap"] == pytest.approx(7, abs=0.05)
    shown_in = next(frame for frame in frames if any(m.text == "b" for m in frame.markers))
    assert shown_in.time_s - found["b"] == pytest.approx(0.1)
    assert (summary.source.markers, summary.source.gaps) == (3, 1)
    assert frames[-1].stamp == stamps[-1]


@settings(max_examples=10)
@given(st.lists(st.integers(5, 900), min_size=1, max_size=6))
def test_frames_do_not_depend_on_the_chunks_even_with_jitter_and_a_gap(sizes):
    stamps = np.arange(750) / RATE_HZ + np.random.default_rng(0).uniform(-0.02, 0.02, 750)
    stamps[400:] += 2
    events = (Event(0.5, "a"), Event(4.0, "b"))
    assert unpacked(run(sizes, stamps, events)[0]) == unpacked(run([750], stamps, events)[0])


def test_the_samples_wanted_for_a_frame_complete_exactly_one():
    pipeline = Pipeline(HEADER, Settings(rate_hz=250.3))
    samples, stamps = eeg(8, SITES[6:]), np.arange(2000) / 250.3
    count = 300
    pipeline.push(Chunk(samples[:count], stamps[:count]))
    while (end := count + samples_to_update(count, 250.3)) < len(stamps):
        assert pipeline.push(Chunk(samples[count : end - 1], stamps[count : end - 1])) == []
        assert len(pipeline.push(Chunk(samples[end - 1 : end], stamps[end - 1 : end]))) == 1
        count = end


def test_analyze_gives_the_same_summary_with_frames_and_reports_progress():
    frames, shares = [], []
    summary = rtphi.analyze(raw(eeg()), on_frame=frames.append, progress=shares.append)
    assert summary.to_dict() == rtphi.analyze(raw(eeg())).to_dict()
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(1, 81) / 10)
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_recording_too_short_to_measure_is_refused():
    for attempt in (rtphi.analyze, rtphi.replay):
        with pytest.raises(InputError, match=r"too short to measure: it holds 0\.8 s"):
            attempt(raw(eeg()[:200]))


def test_a_recording_with_no_usable_signal_gives_nulls_and_says_so():
    summary = rtphi.analyze(raw(eeg() * 0))
    assert set(figures(summary).values()) == {None}
    assert "no usable signal" in " ".join(summary.warnings).casefold()


def test_the_user_wins_over_what_is_stored_and_that_over_what_is_remembered():
    stored = Settings(epsilon=0.1, reference="none", units="mV").to_dict()
    header = Header("amp", RATE_HZ, HEADER.channels, stored_settings=stored)
    remember(header, Settings(units="V", rate_hz=256))
    merged = source_settings(header, Settings(epsilon=0.2))
    assert merged == Settings(epsilon=0.2, reference="none", units="mV", rate_hz=256)


def test_a_stated_default_wins_too_and_nothing_stored_passes_to_another_source():
    stored = Settings(epsilon=0.1, reject_uv=150).to_dict()
    header = Header("amp", RATE_HZ, HEADER.channels, stored_settings=stored)
    remember(header, Settings(units="V"))
    stated = Settings(epsilon=0.01, units="auto", focus="O1").changed({"flat_uv": 2})
    merged = source_settings(header, stated)
    assert merged == Settings(reject_uv=150, focus="O1", flat_uv=2)
    assert source_settings(header, merged) == merged
    assert merged.for_another_source() == Settings(flat_uv=2)
