"""The overview of a whole file, and the figures that come from its sums."""

import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtphi
from rtphi import Settings, analyze
from rtphi.cleaning.faults import Fault
from rtphi.common.updates import samples_at
from rtphi.review import overview as overview_module
from rtphi.review.figures import FigureSeries, selection_figures, whole_summary
from rtphi.review.overview import Overview
from rtphi.review.traces import NO_SIGNAL
from rtphi.runtime.urgent import urgent_work
from rtphi.sources.base import Annotation
from rtphi.sources.files import open_recording
from tests.support.conditions import raw_of
from tests.support.files import Xdf
from tests.support.lsl import until
from tests.support.review import (
    FASTER,
    MUSCLE,
    RATE_HZ,
    SITES,
    edf_file,
    is_giving_way,
    marks_file,
    planted,
)
from tests.support.signals import CYTON, simulated

PZ = SITES.index("Pz")


def read(source, **stated):
    overview = Overview(open_recording(source, Settings(**stated)), Settings(**stated))
    overview.wait()
    assert overview.waiting == ""
    return overview


def values(condition):
    return {label: level.value for label, level in condition.figures.items()}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return edf_file(tmp_path_factory.mktemp("review") / "a.edf")


@pytest.fixture(scope="module")
def overview(path):
    """With pages of 4 s, as a file of 40 minutes has."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(overview_module, "_MOST_PAGES", 30)
        overview = read(path)
    yield overview
    overview.close()


def test_the_reading_waits_for_urgent_work(path):
    overview = Overview(open_recording(path, Settings()), Settings())
    with urgent_work:
        overview.start()
        until(is_giving_way)
        assert overview.waiting == "Reading the file: 0%"
    overview.wait()
    assert overview.waiting == ""
    overview.close()


def test_the_whole_file_has_the_figures_of_analyze(overview, path):
    (whole,) = selection_figures(overview, None, PZ)
    assert values(whole) == pytest.approx(analyze(path).figures, rel=1e-5)
    assert whole.seconds == 120


@settings(max_examples=6)
@given(st.integers(0, 850), st.integers(200, 350))
def test_a_selection_agrees_with_analyze_of_that_part(overview, path, start, length):
    start_s, stop_s = start / 10, (start + length) / 10
    rest, own = selection_figures(overview, (start_s, stop_s), PZ)
    expected = analyze(path, start_s=start_s, stop_s=stop_s)
    assert own.seconds == pytest.approx(stop_s - start_s) == 120 - rest.seconds
    assert own.readings["pci"].seconds == expected.pci.seconds
    assert own.figures["pci"].value == pytest.approx(expected.figures["pci"], abs=0.01)
    # Whole seconds are kept, so each edge may lack a second's windows.
    windows = [summary["quality"].tally[3, 0] for summary in (own.readings, expected.readings)]
    assert -10 <= windows[1] - windows[0] <= 19
    assert own.figures["alpha_hz"].value == pytest.approx(expected.figures["alpha_hz"], abs=0.08)


def test_a_selection_has_intervals_beside_the_rest(overview):
    rest, own = selection_figures(overview, FASTER, PZ)
    for condition, hz in ((rest, 10), (own, 11.5)):
        low, high = condition.figures["alpha_hz"].interval
        assert hz - 0.05 < low < high < hz + 0.05


def test_the_faster_alpha_and_the_muscle_show_over_time(overview):
    pages_s = np.arange(30) * 4 + 2
    alpha_hz = FigureSeries(overview, overview.setup.figures["alpha_hz"], PZ).values()[:, 0]
    assert pages_s[alpha_hz > 10.75][[0, -1]] == pytest.approx(FASTER, abs=2)
    spectra = overview.outline.spectra
    fast = spectra.power(PZ)[:, spectra.grid_hz > 30].mean(axis=1)
    assert pages_s[fast > 0.3 * fast.max()][[0, -1]] == pytest.approx(MUSCLE, abs=2)


def test_traces_are_the_files_samples_or_the_engines(overview, path):
    raw = overview.traces(50, 52, [PZ], True, 1000)
    numbers = np.rint(raw.times_s * RATE_HZ).astype(int)
    assert raw.uv[:, 0] == pytest.approx(planted()[numbers, PZ], abs=0.01)
    assert raw.times_s[0] <= 50 < 52 <= raw.times_s[-1]
    frames = []
    analyze(path, on_frame=frames.append, stop_s=53)
    expected = np.vstack([f.clean_uv for f in frames if 49.95 < f.time_s < 52.25])[:, PZ]
    assert overview.traces(50, 52, [PZ], False, 1000).uv[:, 0] == pytest.approx(expected, abs=0.01)


def test_a_long_view_is_an_outline_of_the_largest_swings(overview):
    outline = overview.traces(0, 120, [PZ], True, 120)
    updates = np.split(planted()[:, PZ], [samples_at(n, RATE_HZ) for n in range(1, 1200)])
    swings_uv = np.reshape([np.ptp(update) / 2 for update in updates], (120, 10)).max(axis=1)
    assert outline.is_outline
    assert outline.uv[:, 0] == pytest.approx(swings_uv, abs=0.26)


def test_a_new_bad_mark_has_only_its_surroundings_read_again(path, tmp_path):
    overview = read(path)
    pages = list(overview.sums.pages)
    overview.use(marked := overview.recording.with_annotations([Annotation(50, 10, "BAD")]))
    overview.wait()
    kept = [old is new for old, new in zip(pages, overview.sums.pages, strict=True)]
    assert all(kept[:49] + kept[100:])
    assert not any(kept[50:61])
    marks_file(copy := edf_file(tmp_path / "a.edf"), "50,10,BAD,")
    found, expected = values(selection_figures(overview, None, PZ)[0]), analyze(copy).figures
    assert found == pytest.approx(expected, rel=1e-9)
    assert (overview.outline.faults[overview.outline.cells(50, 60)] == Fault.MOVEMENT).all()
    overview.use(marked.with_annotations([Annotation(0, 120, "BAD_channel", ("Pz",))]))
    overview.wait()
    assert selection_figures(overview, None, PZ)[0].figures["alpha_hz"].value is None
    overview.close()


def test_named_stretches_are_conditions_as_for_analyze(overview):
    marks = [(0, 40, "before"), (40, 30, "faster"), (100, 20, "before")]
    plain = overview.recording
    overview.use(plain.with_annotations(Annotation(*mark) for mark in marks))
    summary = whole_summary(overview, (), PZ)
    overview.use(plain)
    expected = analyze(raw_of(planted(), marks, SITES))
    for own, other in zip(summary.conditions, expected.conditions, strict=True):
        assert (own.name, own.seconds, own.spans) == (other.name, other.seconds, other.spans)
        assert own.figures["alpha_hz"].value == pytest.approx(
            other.figures["alpha_hz"].value, abs=0.01
        )
        assert own.figures["pci"].value == pytest.approx(other.figures["pci"].value, abs=0.001)
    assert "alpha peak is higher (11.5 Hz against 10.0 Hz)" in summary.changes[0]


def xdf_of(path, stamps, rate_hz=RATE_HZ):
    file = Xdf()
    file.stream(1, "amp", "EEG", SITES, rate_hz)
    file.samples(1, planted()[: len(stamps)].astype("<f4"), stamps)
    path.write_bytes(file.data)
    return path


def test_a_gap_is_shown_and_never_bridged_while_bursts_are_no_gap(tmp_path):
    numbers = np.arange(20 * RATE_HZ)
    stamps = 500 + (numbers // 48 * 48) / RATE_HZ + 30 * (numbers >= 1440)
    overview = read(xdf_of(tmp_path / "a.xdf", stamps))
    absent_s = np.flatnonzero(overview.outline.faults[:, 0] == NO_SIGNAL) * 0.2
    assert (absent_s[0], absent_s[-1], len(absent_s) * 0.2) == pytest.approx(
        (11.2, 41, 30), abs=0.5
    )
    traces = overview.traces(10, 43, [0], False, 1000)
    (hole,) = np.flatnonzero(np.diff(traces.times_s) > 1)
    assert np.isnan(traces.uv[hole + 1, 0])
    assert selection_figures(overview, (5, 45), PZ)[1].seconds == pytest.approx(10, abs=0.5)
    overview.close()


def test_figures_are_withheld_where_analyze_withholds_them(tmp_path):
    overview = read(xdf_of(tmp_path / "a.xdf", np.arange(20 * RATE_HZ) / RATE_HZ, rate_hz=160))
    assert "figures are withheld" in overview.doubt
    assert selection_figures(overview, (2, 18), PZ)[1].figures["alpha_hz"].value is None
    assert np.isnan(FigureSeries(overview, overview.setup.figures["alpha_hz"], PZ).values()).all()
    overview.close()


def test_cleaned_traces_have_the_blinks_removed_that_the_figures_have():
    raw = raw_of(simulated(70, CYTON, RATE_HZ), [(0, 0, "start")])
    sizes_uv = []
    for blinks in ("reject", "remove"):
        overview = read(raw, blinks=blinks)
        sizes_uv.append(abs(overview.traces(55, 70, [0], False, 1000).uv).max())
        overview.close()
    assert sizes_uv[1] < 0.4 * sizes_uv[0]


def test_a_measure_that_fails_stops_the_reading_with_its_name(path):
    @rtphi.measure(window_s=1.0)
    def broken(window_uv, rate_hz):
        raise KeyError("x")

    overview = Overview(open_recording(path, Settings()), Settings(), [broken])
    overview.wait()
    assert "broken" in overview.waiting
    overview.close()
    assert "rtphi-overview" not in [thread.name for thread in threading.enumerate()]
