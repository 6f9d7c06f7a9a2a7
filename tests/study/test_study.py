import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from rtphi.cli.main import main
from tests.support.analysis import two_rhythms
from tests.support.signals import noise, tones


def study(capsys, *words):
    assert main(["study", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def centroid_table(path, rows):
    lines = [f"{s},{c},{5.5 + 0.1 * (n % 4)},{10 + 0.07 * n * n}" for n, (s, c) in enumerate(rows)]
    path.write_text("\n".join(["subject,condition,theta_centroid_hz,alpha_centroid_hz", *lines]))
    return path


def test_the_published_centroids_give_the_known_statistics(real_data, capsys):
    table = real_data / "eegbci" / "published-centroids.csv"
    pci = study(capsys, table, "--epsilon", 0.1)["pci"]["all"]
    figures = [pci[key] for key in ("pearson_r", "spearman_rho", "positive_fraction", "mean_ratio")]
    assert (pci["n"], np.round(figures, 3).tolist()) == (109, [0.629, 0.823, 0.826, 1.678])
    assert [round(pci["marginal_null"][key], 2) for key in ("mean", "sd", "p")] == [
        0.69,
        0.06,
        0.83,
    ]
    assert [round(pci["band_null"][key], 2) for key in ("mean", "sd", "p")] == [0.69, 0.06, 0.85]
    assert [round(pci["constant_sweep"][c], 2) for c in ("1.3", "1.6", "2.1")] == [0.96, 0.68, 0.82]
    assert round(pci["epsilon_sweep"]["0.01"], 3) == 0.530
    assert pci["bootstrap_interval"][0] < 0.629 < pci["bootstrap_interval"][1]


def test_a_planted_effect_is_found_and_a_bad_file_is_listed(tmp_path, capsys):
    lines = ["file,subject,condition,=score", "=1+1,<script>,rest,1"]
    for person in range(7):
        for locked, condition in enumerate(["rest", "<script>task"]):
            signal = two_rhythms(2 * person + locked, 18, locked, channels=3)
            name = f"{person}-{locked}.csv"
            np.savetxt(tmp_path / name, signal, "%.3f", ",", header="O1,Oz,O2", comments="")
            lines.append(f"{name},p{person},{condition},{-person}")
    (tmp_path / "study.csv").write_text("\n".join(lines))
    table, out, page = tmp_path / "study.csv", tmp_path / "out.csv", tmp_path / "out.html"
    result = study(capsys, table, "--rate", 128, "--jobs", 1, "--csv", out, "--report", page)
    assert [row["file"] for row in result["failed"]] == ["=1+1"]
    for name in ("harmonic_fraction", "phase_locking"):
        contrast = result["contrasts"][name]
        assert (contrast["conditions"], contrast["n"]) == (["rest", "<script>task"], 7)
        assert contrast["t"] > 5 and contrast["p_holm"] < 0.01
        assert result["clusters"][name]["clusters"][0]["channels"] == ["O1", "Oz", "O2"]
    assert any(
        2.0 in c["ratios"] and c["t_sum"] > 0 and c["p"] < 0.05
        for c in result["clusters"]["ratios"]["clusters"]
    )
    assert result["correlations"]["rest"]["=score"]["measures"]["pci"]["n"] == 7
    with out.open(encoding="utf-8-sig", newline="") as file:
        failed, *rows = csv.DictReader(file)
    assert failed["file"] == "'=1+1" and "no file" in failed["failed"]
    assert (len(rows), rows[2]["'=score"]) == (14, "-1.0")
    assert float(rows[0]["harmonic_fraction"]) == result["recordings"][0]["harmonic_fraction"]
    text = page.read_text(encoding="utf-8")
    assert (
        "<script" not in text and "From rest to &lt;script&gt;task, harmonic fraction rose" in text
    )
    in_parallel = study(capsys, table, "--rate", 128, "--jobs", 2, "--csv", out)
    assert in_parallel["contrasts"]["pci"]["t"] == result["contrasts"]["pci"]["t"]
    assert in_parallel["clusters"]["ratios"] == result["clusters"]["ratios"]


@pytest.mark.parametrize(
    ("rows", "words", "n"),
    [
        (["a1", "a2", "b1", "b2"], "Too few people", None),
        (["a1", "a2", "b1", "b2", "c1", "c2", "d1"], "usable 2 recording: d", 3),
        (["a1", "b1", "c1", "d2", "e2", "f2"], "two separate groups", 6),
        (["a1", "a1", "a2", "b1", "b2", "c1", "c2"], "averaged, to count once: a", 3),
        (["a1"], "Nothing is compared", None),
    ],
)
def test_an_awkward_design_is_named(tmp_path, capsys, rows, words, n):
    table = centroid_table(tmp_path / "t.csv", rows)
    result = study(capsys, table)
    assert words in " ".join(result["warnings"])
    assert result["contrasts"].get("pci", {}).get("n") == n
    assert main(["study", str(table)]) == 0
    assert words in " ".join(capsys.readouterr().out.split())


def test_a_study_with_nothing_usable_or_an_output_over_its_table_is_refused(tmp_path, capsys):
    (table := tmp_path / "t.csv").write_text("file\nabsent.edf\n")
    assert main(["study", str(table)]) == 1
    assert "There is no file" in capsys.readouterr().err
    assert main(["study", str(table), "--csv", str(table)]) == 1
    assert table.read_text() == "file\nabsent.edf\n"


def test_a_study_warns_of_two_focus_channels_and_of_what_a_louder_rhythm_moves(tmp_path, capsys):
    lines = ["file,subject,condition"]
    for person in range(6):
        for condition, alpha_uv in (("quiet", 2), ("loud", 20)):
            signal = noise(15, 128, 2, seed=len(lines)) + tones(15, 128, {9: alpha_uv})
            signal[:, 0] *= person > 0
            name = f"{person}-{condition}.csv"
            np.savetxt(tmp_path / name, signal, "%.3f", ",", header="Pz,O1", comments="")
            lines.append(f"{name},p{person},{condition}")
    (tmp_path / "study.csv").write_text("\n".join(lines))
    assert main(["study", str(tmp_path / "study.csv"), "--rate", "128", "--jobs", "1"]) == 0
    said = " ".join("".join(capsys.readouterr()).split())
    assert "not all of one channel, but of O1, Pz" in said
    assert "alpha amplitude alone can move" in said


def test_a_study_names_simulated_signal_and_lists_a_failed_file_once(tmp_path, capsys):
    signal = two_rhythms(0, 18, 0, channels=3)
    np.savetxt(tmp_path / "person.csv", signal, "%.3f", ",", header="O1,Oz,O2", comments="")

    def printed(*flags):
        assert main(["study", str(tmp_path), "--rate", "128", "--jobs", "1", *flags]) == 0
        return " ".join(capsys.readouterr().out.split())

    assert "simulated" not in printed().replace(tmp_path.name, "").casefold()
    example = Path(__file__).parents[2] / "recordings" / "simulated-example.xdf"
    shutil.copy(example, tmp_path / "practice.xdf")
    text = printed()
    assert "The signal is simulated in 1 of them." in text
    assert "is counted in the study: practice.xdf." in text

    text = printed("--conditions", "phi,harmonic", "--report", str(page := tmp_path / "a.html"))
    assert text.count("Failed: person.csv") == 1
    assert "1 recording, in phi (n = 1) and harmonic (n = 1); 1 more could not be used." in text
    assert "The signal is simulated in 1 of them." in text
    assert "A study of 2 recordings" in page.read_text(encoding="utf-8")
