"""`rtphi export --bids`: what mne-bids and rtphi read back, and what stays as it was."""

import mne_bids
import numpy as np
import pytest

import rtphi
from rtphi.cli.main import main
from rtphi.sources.base import TYPED_MARKERS, Annotation
from rtphi.sources.files import open_recording
from rtphi.sources.files.annotations import beside, write_annotations
from tests.support.bids import contents, recording_in
from tests.support.files import MUSE, Xdf, eeg, read

UV = eeg(4, 256, 12).astype("<f4")


@pytest.fixture
def run(tmp_path):
    """Simulated, with 100 s lost after 4 s, and a typed marker on each side of that."""
    numbers = np.arange(len(UV))
    stamps = 10 + numbers / 256 + 100 * (numbers >= 1024)
    file = Xdf()
    file.stream(1, "amp", "EEG", MUSE, 256, desc="<simulated>true</simulated>")
    file.stream(2, TYPED_MARKERS, "Markers", [""], form="string")
    file.samples(1, UV, stamps)
    file.samples(2, ['"zu", ü', "=1+1\tnext"], stamps[[256, 2048]])
    file.footer(1)
    (path := tmp_path / "run.xdf").write_bytes(file.data)
    return path


def export(source, root, *words):
    return main(["export", str(source), str(root), "--bids", *words])


def test_a_guided_run_keeps_its_names_settings_conditions_and_figures(tmp_path):
    blocks = "".join(f'[[blocks]]\ncondition = "{c}"\nseconds = 12\n' for c in ("a b", "c"))
    (plan := tmp_path / "my-plan.toml").write_text(f"format = 1\n{blocks}")
    source, root = tmp_path / "guided.xdf", tmp_path / "new" / "set"
    words = ["--demo", "--speed", "0", "--no-window", "--participant", "P-02", "--bad", "C3"]
    assert main(["guide", str(plan), *words, "--epsilon", "0.3", "--record", str(source)]) == 0
    assert export(source, root) == 0
    place = mne_bids.BIDSPath("P02", task="myplan", datatype="eeg", root=root)
    raw = mne_bids.read_raw_bids(place, verbose="error")
    lengths_s = dict(zip(raw.annotations.description, raw.annotations.duration, strict=True))
    assert [lengths_s["a b"], lengths_s["c"]] == pytest.approx([12, 12], abs=0.11)
    assert raw.info["bads"] == ["C3"]
    before, after = (rtphi.analyze(path) for path in (source, place.fpath))
    assert after.figures == pytest.approx(before.figures, rel=1e-9)
    assert [c.name for c in after.conditions] == ["a b", "c"]
    for old, new in zip(before.conditions, after.conditions, strict=True):
        values = [{label: it.value for label, it in c.figures.items()} for c in (old, new)]
        assert values[1] == pytest.approx(values[0], rel=1e-9)


def test_samples_gaps_typed_markers_and_marks_come_back(run, tmp_path):
    write_annotations(beside(run), [Annotation(1.5, 1.0, "BAD_pop", ("AF7", "AF8"))])
    assert export(run, tmp_path / "set", "--participant", "1", "--task", "t", "--visit", "2") == 0
    path = tmp_path / "set/sub-1/ses-2/eeg/sub-1_ses-2_task-t_eeg.vhdr"
    found = read(path)
    np.testing.assert_allclose(found.uv, UV, rtol=1e-12)
    assert (found.gaps, found.header.simulated) == ([pytest.approx(100, abs=0.01)], True)
    with open_recording(path, rtphi.Settings()) as recording:
        assert [(round(e.stamp, 2), e.text, e.typed, e.channels) for e in recording.events] == [
            (1.0, '"zu", ü', True, ()),
            (1.5, "BAD_pop", False, ("AF7", "AF8")),
            (108.0, "=1+1 next", True, ()),
        ]


def test_a_labs_own_files_gain_a_row_and_nothing_else(run, tmp_path):
    recording_in(root := tmp_path / "set")
    (table := root / "participants.tsv").write_bytes(b"participant_id\tiq\r\nsub-01\t99")
    before = contents(root)
    assert export(run, root, "--participant", "01", "--task", "other") == 0
    assert before.items() <= contents(root).items()
    assert export(run, root, "--participant", "P2", "--task", "rest") == 0
    assert export(run, root, "--participant", "p2", "--task", "other") == 0
    assert table.read_bytes() == before[table] + b"\r\nsub-P2\tn/a\r\n"
    assert len((root / "sub-P2/sub-P2_scans.tsv").read_text().splitlines()) == 3
    assert len([*root.iterdir()]) == 4


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--participant", "01", "--task", "Rest"], "never overwritten"),
        (["--participant", "01"], "names no task. Give --task"),
        (["--participant", "../", "--task", "t"], "cannot spell"),
        (["--participant", "02", "--task", "t"], "scans.tsv is damaged"),
    ],
)
def test_a_failure_leaves_the_data_set_as_it_was(run, tmp_path, capsys, words, cause):
    recording_in(root := tmp_path / "set", "sub-01_task-rest_run-1")
    (root / "participants.tsv").write_text("participant_id\nsub-01\n")
    (root / "sub-02").mkdir()
    (root / "sub-02" / "sub-02_scans.tsv").write_text("it is met after all else is in place")
    before = contents(root)
    assert export(run, root, *words) != 0
    assert cause in capsys.readouterr().err
    assert contents(root) == before


def test_a_folder_of_other_files_is_not_made_a_data_set(run, tmp_path, capsys):
    assert export(run, tmp_path, "--participant", "1", "--task", "t") == 1
    assert "holds other files" in capsys.readouterr().err
