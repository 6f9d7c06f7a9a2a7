"""How a result of today is held against one that a release stored."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from rtphi.cli.main import main

CORRECTED = {"harmonic_band", "phi_band", "headline_band", "above_chance_fraction"}
"""That release's bands were too narrow, and so its verdicts too many. See `test_verdicts`."""


def stored(name):
    return json.loads(Path(name).read_text(encoding="utf-8"))


def printed(capsys, *words):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def assert_holds(now, then, place="result"):
    """Every key and value of `then`. A later release may add keys and warnings."""
    if isinstance(then, dict):
        for key, value in then.items():
            if key == "warnings":
                assert set(value) <= set(now[key]), place
            elif key == "conditions" and place == "result" and "figures" in then:
                assert_same_conditions(now[key], value)
            elif key in CORRECTED:
                assert type(now[key]) is type(value), place
            else:
                assert_holds(now[key], value, f"{place}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{place}[{index}]")
    elif "size_fraction" in place:  # another processor's rounding can tip one cell of 14,560
        assert now == pytest.approx(then, rel=1e-3, abs=1 / 14_000), place
    else:
        assert now == (pytest.approx(then, rel=1e-3) if isinstance(then, float) else then), place


def assert_same_conditions(now, then):
    """That release kept the windows at a span's very edges, so its figures are a little off."""
    for condition, old in zip(now, then, strict=True):
        assert_holds(condition, {key: old[key] for key in ("name", "seconds", "spans")})
        for label, figure in old["figures"].items():
            found = condition["figures"][label]
            assert figure.keys() <= found.keys(), label
            if figure["interval"]:
                assert figure["interval"][0] <= found["value"] <= figure["interval"][1], label


def rows(name):
    def value(cell):
        try:
            return float(cell)
        except ValueError:
            return cell

    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return [{key: value(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


def enter_copy_of(folder, tmp_path, monkeypatch):
    copy = shutil.copyfile  # the default needs a call that Wine 8 lacks
    stored_files = Path(__file__).with_name(folder)
    monkeypatch.chdir(shutil.copytree(stored_files, tmp_path / "stored", copy_function=copy))
