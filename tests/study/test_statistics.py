"""Each statistic of a study and of its report, against the same from SciPy and from the rows."""

import contextlib
import html
import io
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import rtphi
from rtphi.cli.main import main
from rtphi.measures.convergence.waves import BACKWARD, FORWARD, Wave
from rtphi.study.people import People
from rtphi.study.recordings import measure_all
from rtphi.study.route_group import route_group
from rtphi.study.table import StudyEntry
from tests.support.analysis import pink, two_rhythms
from tests.support.training import table

SITES = ("O1", "P3", "C3", "F3", "O2", "P4", "C4", "F4")
PEOPLE = 6
FAMILIES = (
    "harmonic_fraction phi_fraction theta_hz alpha_hz harmonic_excess phi_excess pci "
    "theta_centroid_hz alpha_centroid_hz boundary_convergence convergence clean_fraction",
    "harmonic_above_fit phase_locking phase_locking_excess frontal_pci periodic_pci",
    "delta_uv theta_uv alpha_uv beta_uv gamma_uv",
)


def study(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main(["study", *map(str, words), "--json", "--jobs", "1"]) == 0
    return json.loads(out.getvalue())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """In the task the rhythms lock. The right route is rejected for some of each recording."""
    folder, lines = tmp_path_factory.mktemp("study"), ["file,subject,condition,score"]
    for person in range(PEOPLE):
        for locked, condition in enumerate(("rest", "task")):
            seed = 2 * person + locked
            samples = pink(seed, 21, len(SITES))
            samples[:, :4] += two_rhythms(seed, 21, locked, channels=4) * (0.6 + 0.1 * person)
            samples[: 200 + 40 * seed : 60, -1] = np.nan
            table(folder / f"{seed}.csv", samples, SITES)
            lines.append(f"{seed}.csv,p{person},{condition},{person**2}")
    (folder / "study.csv").write_text("\n".join(lines))
    return folder


@pytest.fixture(scope="module")
def result(folder):
    return study(folder / "study.csv", "--report", folder / "study.html")


def column(result, label, condition):
    return np.array([row[label] for row in result["recordings"] if row["condition"] == condition])


def holm(p):
    ranked = sorted(p, key=p.get)
    steps = [(len(p) - place) * p[label] for place, label in enumerate(ranked)]
    return {label: min(max(steps[: place + 1]), 1) for place, label in enumerate(ranked)}


def assert_corrected_by_family(tests):
    assert set(tests) == set(" ".join(FAMILIES).split())
    for family in FAMILIES:
        expected = holm({label: tests[label]["p"] for label in family.split()})
        assert {label: tests[label]["p_holm"] for label in expected} == pytest.approx(expected)


def test_each_rows_figures_follow_from_its_summary(result):
    for row in result["recordings"]:
        summary = row["summary"]
        for name in ("harmonic", "phi"):
            share, chance = (summary["ratio"][f"{name}_{key}"] for key in ("fraction", "chance"))
            assert (row[f"{name}_fraction"], row[f"{name}_chance"]) == (share, chance)
            assert row[f"{name}_excess"] == share - chance
        assert row["phase_locking_excess"] == row["phase_locking"] - row["phase_locking_chance"]
        assert (row["theta_hz"], row["alpha_hz"]) == tuple(summary["peaks"].values())[:2]
        pci, gap_hz = summary["pci"], row["alpha_centroid_hz"] - row["theta_centroid_hz"]
        assert (row["pci"], row["pci_background"]) == (pci["value"], pci["background"])
        assert row["boundary_convergence"] == pytest.approx(1 / (gap_hz + 0.5))
        for label in ("convergence", "convergence_shared", "alpha_uv", "clean_fraction"):
            assert row[label] == summary["figures"][label]
        for name in ("left", "right"):
            route = summary["convergence"][name]
            assert (
                row[f"convergence_{name}"] == route["headline_fraction"] / route["headline_chance"]
            )


def test_the_contrasts_are_paired_t_tests(result):
    for label, test in result["contrasts"].items():
        rest, task = (column(result, label, condition) for condition in ("rest", "task"))
        scipys, change = stats.ttest_rel(task, rest), task - rest
        assert [
            test[key] for key in ("t", "p", "df", "difference", "effect_size")
        ] == pytest.approx(
            [scipys.statistic, scipys.pvalue, 5, change.mean(), change.mean() / change.std(ddof=1)]
        )
        assert test["means"] == pytest.approx([rest.mean(), task.mean()])
        assert test["interval"] == pytest.approx(list(scipys.confidence_interval()))
    assert_corrected_by_family(result["contrasts"])


def test_the_correlations(result):
    tests = result["correlations"]["rest"]["score"]["measures"]
    for label, test in tests.items():
        pair = column(result, label, "rest"), np.arange(PEOPLE) ** 2
        expected = [*stats.pearsonr(*pair), stats.spearmanr(*pair).statistic]
        assert [test[key] for key in ("pearson_r", "p", "spearman_rho")] == pytest.approx(expected)
    assert_corrected_by_family(tests)


def test_the_map_of_t_values(result):
    def by_channel(condition):
        rows = (row["summary"] for row in result["recordings"] if row["condition"] == condition)
        return [list(row["ratio"]["channel_harmonic_fraction"].values()) for row in rows]

    expected = stats.ttest_rel(by_channel("task"), by_channel("rest")).statistic
    assert result["clusters"]["harmonic_fraction"]["t"] == pytest.approx(expected)


def test_the_group_figures_of_pci_and_of_a_route(result):
    group, pci = result["pci"]["task"], column(result, "pci", "task")
    assert (group["positive_fraction"], group["mean_ratio"], group["pearson_r"]) == pytest.approx(
        (
            np.mean(pci > 0),
            column(result, "centroid_ratio", "task").mean(),
            stats.pearsonr(pci, column(result, "boundary_convergence", "task")).statistic,
        )
    )
    routes = [summary["convergence"]["left"] for summary in column(result, "summary", "rest")]
    seen, chance, shared = (
        np.array([route[f"headline_{key}"] for route in routes])
        for key in ("fraction", "chance", "shared")
    )
    group = result["convergence"]["rest"]["left"]
    assert (group["times_chance"], group["shared"]) == pytest.approx(
        (np.mean(seen / chance), np.mean(shared / chance))
    )
    assert (group["against_chance"]["t"], group["against_shared"]["t"]) == pytest.approx(
        (stats.ttest_rel(seen, chance)[0], stats.ttest_rel(seen / chance, shared / chance)[0])
    )
    assert group["above_chance_fraction"] == np.mean(
        [r["verdict"] == "above chance" for r in routes]
    )
    assert group["size_chance"] == pytest.approx(np.mean([r["size_chance"] for r in routes], 0))


def test_no_flag_changes_a_result(folder, result):
    plain = study(folder / "study.csv")
    assert {label: result["contrasts"][label] for label in plain["contrasts"]} == plain["contrasts"]


def cells(page, title):
    """The other cells of the first row with this title."""
    row = re.search(rf"<tr><td>{re.escape(title)}[^<]*</td>(.*?)</tr>", page)[1]
    return [html.unescape(cell).replace("−", "-") for cell in re.findall("<td>(.*?)</td>", row)]


def test_the_studys_page_has_those_values(folder, result):
    page, test = (folder / "study.html").read_text("utf-8"), result["contrasts"]["phi_excess"]
    assert cells(page, "Phi minus its chance") == [
        *(f"{mean:.2%}" for mean in test["means"]),
        "{:.2%} to {:.2%}".format(*test["interval"]),
        *("6", f"{test['t']:.2f}", f"{test['p']:.3f}", f"{test['p_holm']:.3f}"),
        f"{test['effect_size']:.2f}",
    ]
    times, shared = (
        column(result, n, "rest").mean() for n in ("convergence", "convergence_shared")
    )
    assert f"In rest, convergence is {times:.2f}× that of unrelated sites" in page
    assert f"merely share gives {shared:.2f}×" in page
    firm = {label for label, test in result["contrasts"].items() if test["p_holm"] < 0.05}
    sentence = re.search("<p>(From rest to task.*?)This holds", page)[1]
    assert "harmonic fraction rose" in sentence and sentence.count(" from ") == len(firm)
    assert firm < {label for label, test in result["contrasts"].items() if test["p"] < 0.05}


def test_a_recordings_page_has_its_summarys_values_and_pools_the_routes_by_their_cells(folder):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        main(["analyze", str(folder / "11.csv"), "--json", "--report", str(folder / "one.html")])
    summary, page = json.loads(out.getvalue()), (folder / "one.html").read_text("utf-8")
    figures, ratio, pci = summary["figures"], summary["ratio"], summary["pci"]
    frames = []
    rtphi.analyze(folder / "11.csv", on_frame=frames.append)
    assert frames[-1].convergence == figures["convergence"]
    routes = {name: summary["convergence"][name] for name in ("left", "right")}
    clean = [sum(name in f.converging.cells for f in frames if f.converging) for name in routes]
    seen, chance, shared = (
        np.dot(clean, [route[f"headline_{key}"] for route in routes.values()])
        for key in ("fraction", "chance", "shared")
    )
    assert clean[1] < 0.8 * clean[0]
    assert (figures["convergence"], figures["convergence_shared"]) == pytest.approx(
        (seen / chance, shared / chance)
    )
    assert f"front {seen / chance:.1f}× as often" in page and f"<b>{seen / chance:.2f}×</b>" in page
    assert f"merely share gives {shared / chance:.1f}×" in page
    left = routes["left"]
    assert cells(page, "Left") == [
        *(f"{left['headline_fraction']:.1%}", f"{left['headline_chance']:.1%}"),
        f"{left['headline_fraction'] / left['headline_chance']:.2f}×",
        "{:.2f} to {:.2f}×".format(*np.divide(left["headline_band"], left["headline_chance"])),
        left["verdict"],
    ]
    assert cells(page, "Ratios at φ") == [
        *(f"{ratio['phi_fraction']:.1%}", f"{ratio['phi_chance']:.1%}"),
        *("{:.1%} to {:.1%}".format(*ratio["phi_band"]), ratio["phi_verdict"]),
    ]
    assert cells(page, "PCI") == [
        *(f"{pci['theta_centroid_hz']:.2f}", f"{pci['alpha_centroid_hz']:.2f}"),
        *(f"{pci[key]:+.2f}" for key in ("alpha_only", "value", "background")),
        *("{:+.2f} to {:+.2f}".format(*pci["background_band"]), pci["verdict"]),
    ]
    assert cells(page, "Aperiodic part removed")[-1] == "no verdict"


def test_a_wave_of_unknown_speed_is_counted_but_not_in_the_median_speed(folder):
    entry = StudyEntry("0.csv", folder / "0.csv")
    (row,) = measure_all([entry], rtphi.Settings(), (), True, 1, lambda share: None)
    route = row.extras.routes["left"]

    def with_wave(speed_m_s):
        gradients = replace(route.gradients, waves=(Wave(FORWARD, 10.0, speed_m_s, -0.9, ()),))
        routes = {"left": replace(route, gradients=gradients)}
        return [replace(row, extras=replace(row.extras, routes=routes))]

    people = People("all", dict(enumerate(map(with_wave, [3.0, 5.0, None, None]))))
    extras = route_group(people, "left", []).extras
    assert extras.people_with_waves == {FORWARD: 4, BACKWARD: 0}
    assert extras.median_speed_m_s == {FORWARD: 4.0, BACKWARD: None}
