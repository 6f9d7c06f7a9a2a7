"""Compare, a selection, the report and `analyze` agree, whatever is marked and undone."""

import pickle

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from rtphi import Settings, analyze
from rtphi.cleaning.cleaner import Cleaner
from rtphi.dsp.electrodes import Electrodes
from rtphi.measures.user_file import load_measures
from rtphi.report.sections.conditions import condition_blocks
from rtphi.review import overview as overview_module
from rtphi.review.figures import selection_figures, whole_summary
from rtphi.review.overview import Overview
from rtphi.sources.base import Annotation
from rtphi.sources.files import open_recording
from tests.support.files import Xdf
from tests.support.review import RATE_HZ, SITES, edf_file, marks_file, planted
from tests.support.signals import CYTON, noise, simulated

PZ = SITES.index("Pz")
SECONDS = 100


def read(path, measures=(), **stated):
    overview = Overview(open_recording(path, Settings(**stated)), Settings(**stated), measures)
    overview.wait()
    assert overview.waiting == ""
    return overview


def flat(value):
    """The leaves of nested values, in order."""
    if isinstance(value, dict | list | tuple):
        parts = value.values() if isinstance(value, dict) else value
        return [leaf for part in parts for leaf in flat(part)]
    return [value]


def to_rounding(leaves):
    return [pytest.approx(it, rel=1e-7, abs=1e-9) if type(it) is float else it for it in leaves]


def of(conditions):
    return flat([each.to_dict() for each in conditions])


@pytest.fixture(scope="module", params=[600, 25])
def reviewed(request, tmp_path_factory):
    """A file with two gaps and stamps that drift and jitter, in pages of 1 s and of 5 s.

    Oz is so near the limit for noisy channels that its state depends on all that came before.
    """
    samples, numbers = planted(SECONDS, muscle=(85, 90)), np.arange(SECONDS * RATE_HZ)
    level = np.where(numbers < 15 * RATE_HZ, 60.0, 21.5)
    samples[:, 3] += level * noise(SECONDS, RATE_HZ, 1, sd_uv=1, seed=3)[:, 0]
    lost_s = 0.73 * (numbers > 3001) + 12.4 * (numbers > 7777)
    jitter_s = np.random.default_rng(0).uniform(0, 0.006, len(numbers))
    file = Xdf()
    file.stream(1, "amp", "EEG", SITES, RATE_HZ)
    file.samples(1, samples.astype("<f4"), 500 + numbers / RATE_HZ * 1.002 + lost_s + jitter_s)
    (path := tmp_path_factory.mktemp("agreement") / "a.xdf").write_bytes(file.data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(overview_module, "_MOST_PAGES", request.param)
        overview = read(path)
    yield path, overview, overview.recording
    overview.close()


def stretches(shortest_s, longest_s, texts):
    onsets = st.integers(0, 10_000).map(lambda n: n / 100)
    lengths = st.integers(100 * shortest_s, 100 * longest_s).map(lambda n: n / 100)
    return st.builds(Annotation, onsets, lengths, st.sampled_from(texts))


@settings(max_examples=8, phases=[Phase.generate])
@given(
    st.lists(stretches(10, 60, "AB") | stretches(0, 0, "CD"), max_size=4), stretches(10, 50, "S")
)
def test_every_view_of_a_span_gives_the_same_figures_and_verdicts(reviewed, marks, selected):
    path, overview, unmarked = reviewed
    marks = {*marks, selected}
    marks_file(path, *(f"{m.onset_s},{m.duration_s},{m.text}," for m in marks))
    analysed = analyze(path)
    overview.use(unmarked.with_annotations(marks))
    compared = whole_summary(overview, (), PZ)
    assert of(compared.conditions) == to_rounding(of(analysed.conditions))
    assert compared.changes == analysed.changes
    assert list(condition_blocks(compared)) == list(condition_blocks(analysed))

    span = selected.onset_s, selected.onset_s + selected.duration_s
    selection = selection_figures(overview, span, PZ)[1]
    (named,) = (each for each in analysed.conditions if each.name == "S")
    assert selection.seconds == named.seconds
    for label, figure in named.figures.items():
        found = selection.figures[label]
        wanted = to_rounding(flat([figure.value, figure.interval]))
        assert flat([found.value, found.interval]) == wanted


@settings(max_examples=4, phases=[Phase.generate])
@given(st.lists(stretches(1, 20, ["BAD"]), min_size=1, max_size=3), st.booleans())
def test_any_marks_once_undone_give_the_figures_of_a_fresh_pass(reviewed, marks, waits):
    path, overview, unmarked = reviewed
    overview.use(unmarked)
    fresh = selection_figures(overview, (20.3, 71.7), PZ)
    for count in (*range(1, len(marks) + 1), 0):
        overview.use(unmarked.with_annotations(marks[:count]))
        if waits or count == len(marks):
            overview.wait()
        if count == len(marks):
            marks_file(path, *(f"{m.onset_s},{m.duration_s},BAD," for m in marks))
            figures = whole_summary(overview, (), PZ).figures
            assert figures == pytest.approx(analyze(path).figures, rel=1e-7)
    overview.wait()
    assert of(selection_figures(overview, (20.3, 71.7), PZ)) == of(fresh)


def test_the_planted_channel_is_one_whose_state_depends_on_its_past(reviewed):
    path = reviewed[0]
    marks_file(path)
    whole, part = [], []
    analyze(path, on_frame=whole.append, stop_s=50)
    analyze(path, on_frame=part.append, start_s=35, stop_s=50)
    assert whole[-1].quality.states[3] != part[-1].quality.states[3]


@settings(max_examples=10, phases=[Phase.generate])
@given(st.integers(0, 40 * RATE_HZ), st.integers(0, 5), st.sampled_from(["reject", "remove"]))
def test_a_resumed_cleaner_gives_what_an_unbroken_one_gives(cut, seed, blinks):
    samples = simulated(40, CYTON, RATE_HZ, seed=seed).astype(float)
    samples[900:1500, 2] = np.nan
    samples[2000:3000, 4] *= 20

    def cleaned(saved_at):
        cleaner, found = Cleaner(Electrodes(CYTON, True), RATE_HZ, Settings(blinks=blinks)), []
        cleaner.leave_out(cut - 30, cut + 50)
        for piece in np.split(samples, [cut]):
            for update in cleaner.clean(piece):
                quality = update.quality
                arrays = update.clean_uv, quality.counts, quality.clean, quality.states
                found.append((update.time_s, *(each.tobytes() for each in arrays)))
            cleaner.gap(0.33)
            cleaner = pickle.loads(pickle.dumps(cleaner)) if saved_at else cleaner
        return found

    assert cleaned(saved_at=True) == cleaned(saved_at=False)


def test_a_measure_with_a_state_gives_in_review_what_analyze_gives(tmp_path):
    (own := tmp_path / "own.py").write_text(
        "import rtphi\nseen = []\n@rtphi.measure\ndef calls(x, _):\n"
        "    seen.append(1)\n    return len(seen)\n"
    )
    path, measures = edf_file(tmp_path / "a.edf", planted(50, (1, 2), (3, 4))), load_measures([own])
    wanted = analyze(path, measures=measures).figures["calls"]  # as a replay would, beside it
    overview = read(path, measures)
    for marks in ([Annotation(45, 2, "BAD")], []):
        overview.use(overview.recording.with_annotations(marks))
        overview.wait()
    assert whole_summary(overview, (), PZ).figures["calls"] == wanted == 246
    overview.close()
