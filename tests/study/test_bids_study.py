"""`rtphi study` of a BIDS data set."""

import json

from rtphi.cli.main import main
from rtphi.study.bids import read_data_set
from rtphi.study.table import read_study
from tests.support.bids import CHANNELS, EVENTS, recording_in

PARTICIPANTS = "participant_id\tage\tsex\thand\nsub-0\t20\tF\tn/a\nsub-1\tn/a\tM\tn/a\n"


def test_a_data_set_gives_the_contrasts_of_its_table(tmp_path, capsys):
    lines = ["file,subject,condition"]
    for seed in range(6):
        subject, task = seed // 2, ("rest", "count")[seed % 2]
        path = recording_in(tmp_path, f"sub-{subject}_task-{task}", seed, channels=CHANNELS)
        lines.append(f"{path},{subject},{task}")
    for other in ("derivatives/clean", "sourcedata"):
        recording_in(tmp_path / other)
    (tmp_path / "study.csv").write_text("\n".join(lines))
    results = []
    for source in (tmp_path, tmp_path / "study.csv"):
        assert main(["study", str(source), "--json", "--jobs", "1"]) == 0
        results.append(json.loads(capsys.readouterr().out))
    of_set, of_table = results
    assert (len(of_set["recordings"]), of_set["failed"]) == (6, [])
    assert of_set["contrasts"] == of_table["contrasts"]
    contrast = of_set["contrasts"]["alpha_uv"]
    assert (contrast["conditions"], contrast["paired"]) == (["rest", "count"], True)


def test_participants_and_visits_are_further_columns(tmp_path):
    for stem in ("sub-0_ses-02_task-a", "sub-1_ses-pre_task-Baseline", "sub-2_ses-1_task-B"):
        recording_in(tmp_path, stem)
    (tmp_path / "participants.tsv").write_text(PARTICIPANTS)
    table = read_data_set(tmp_path)
    assert [(e.subject, e.condition, e.columns) for e in table.entries] == [
        ("1", "Baseline", {"age": None, "sex": "M", "visit": "pre"}),
        ("0", "a", {"age": 20, "sex": "F", "visit": 2}),
        ("2", "B", {"age": None, "sex": None, "visit": 1}),
    ]
    assert (table.numeric, table.categories) == (("age",), ("sex",))
    assert table.warnings == ("participants.tsv has no row, or several, for 2.",)
    assert read_data_set(tmp_path / "sub-0").entries[0].columns["age"] == 20
    (tmp_path / "participants.tsv").write_text(PARTICIPANTS + "sub-2")
    assert "participants.tsv is damaged" in read_data_set(tmp_path).warnings[0]


def test_a_folder_above_a_data_set_lists_no_sidecar(tmp_path):
    path = recording_in(tmp_path / "set", events=EVENTS, channels=CHANNELS)
    (tmp_path / "set" / "participants.tsv").write_text(PARTICIPANTS)
    assert read_data_set(tmp_path) is None
    assert [entry.path for entry in read_study(tmp_path).entries] == [path]
