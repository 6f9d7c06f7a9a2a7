"""The study report's sections on contrasts, cluster tests and correlations."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes

from rtphi.common.words import listed, number, p_is, p_value
from rtphi.measures.figure import Figure
from rtphi.measures.peaks.ratio import HARMONIC, PHI_BIN
from rtphi.report import drawing as d
from rtphi.report.page import PageElement, Picture, Table
from rtphi.stats.group import known_mean
from rtphi.study.comparisons import Comparison, Relation
from rtphi.study.findings import relations_found
from rtphi.study.maps import BY_RATIO, ClusterTest, Scalp
from rtphi.study.people import People
from rtphi.study.study import Study

_MOST_ACROSS = 6
_MOST_DRAWN_COLUMNS = 4
_LEAST_T_RANGE = 4.0


def comparison_blocks(comparison: Comparison, study: Study) -> Iterator[PageElement]:
    scalp, figures = study.scalp, study.figures
    if not comparison.contrasts:
        return
    first, second = comparison.first.condition, comparison.second.condition
    yield _people(comparison, figures)
    yield Table(
        (
            "",
            first,
            second,
            "Difference (95%)",
            "n",
            "t",
            "p",
            "Holm p",
            "dz" if comparison.paired else "d",
        ),
        [
            (
                figures[name].heading,
                *(number(mean, figures[name].form) for mean in test.means),
                " to ".join(number(edge, figures[name].form) for edge in test.interval),
                test.n,
                number(test.t),
                p_value(test.p),
                p_value(test.p_holm),
                number(test.effect_size),
            )
            for name, test in comparison.contrasts.items()
        ],
        f"{'Paired' if comparison.paired else 'Welch'} t tests of {second} minus {first}. Holm's p "
        "corrects within each family: the papers' figures, the further analyses, and each "
        "other measure. Where a fraction changes and its excess over chance does "
        "not, the peaks have shifted without moving together any more than before.",
    )
    maps = {figures[n].title: test for n, test in comparison.clusters.items() if n != BY_RATIO}
    if maps and d.can_map(scalp.positions):
        figure, (row,) = d.panels(1, len(maps), 2.5)
        for axes, (title, test) in zip(row, maps.items(), strict=True):
            _t_map(axes, title, test, scalp)
        yield d.picture(
            figure,
            f"t by electrode, nose up: red is higher in {second}. White dots belong to a cluster "
            "with p below 0.05. Such a test shows that the maps differ, not exactly where.",
        )
    if by_ratio := comparison.clusters.get(BY_RATIO):
        yield _ratios(comparison, by_ratio, scalp)
        maps["Electrodes × ratios"] = by_ratio
    if maps:
        yield _cluster_table(maps)


def _people(comparison: Comparison, figures: Mapping[str, Figure]) -> Picture:
    tested = [figures[label] for label in comparison.contrasts]
    drawn = [figure for figure in tested if figure.shown] or tested[:1]
    groups = (comparison.first, comparison.second)
    across = min(len(drawn), _MOST_ACROSS)
    down = -(-len(drawn) // across)
    canvas, grid = d.panels(down, across, 0.6 + 2.4 * down, min(1.6 * across + 1, d.WIDTH_IN))
    for axes in grid.ravel()[len(drawn) :]:
        axes.set_axis_off()
    for axes, figure in zip(grid.ravel(), drawn, strict=False):
        colour = d.on_paper(figure.color)
        values = [g.figure(figure.label) for g in groups]
        if comparison.paired:
            axes.plot(values, color=colour, alpha=0.3, linewidth=0.8)
        for place, own in enumerate(values):
            axes.plot(np.full(len(own), place), own, ".", color=colour, alpha=0.5)
        means = comparison.contrasts[figure.label].means
        axes.plot(means, "o-", color=d.INK, linewidth=2, markersize=5)
        if figure.chance:
            levels = [known_mean(people.figure(figure.chance)) for people in groups]
            axes.plot(levels, "--", color=d.CHANCE, linewidth=2)
        axes.set_xticks([0, 1], [d.short(people.condition, 10) for people in groups])
        axes.set_xlim(-0.35, 1.35)
        axes.set_title(d.short(figure.heading), loc="center", size=8.5)
        if figure.is_share:
            d.percent(axes.yaxis)
    return d.picture(canvas, "Each person in colour, the mean in black, and chance dashed in grey.")


def _t_map(axes: Axes, title: str, test: ClusterTest, scalp: Scalp) -> None:
    reach = max(float(np.abs(test.t).max()), _LEAST_T_RANGE)
    marked = np.array(test.significant)
    d.scalp_map(
        axes, title, test.channels, scalp.positions, test.t, d.SIGNED, (-reach, reach), marked
    )


def _ratios(comparison: Comparison, test: ClusterTest, scalp: Scalp) -> Picture:
    figure, ((left, right),) = d.panels(1, 2, 3.6)
    for people, colour in ((comparison.first, d.CHANCE), (comparison.second, d.INK)):
        shares = known_mean(known_mean(scalp.values(people, BY_RATIO)))
        left.plot(scalp.ratios, shares, "o-", color=colour, label=d.short(people.condition))
    left.axvline(PHI_BIN, color=d.PHI_LINE, zorder=0)
    left.axvline(HARMONIC, color=d.HARMONIC, zorder=0)
    left.set(title="Share of windows", xlabel="Alpha peak / theta peak")
    d.percent(left.yaxis)
    left.legend()
    order = np.argsort(np.nan_to_num(scalp.positions[:, 1]), kind="stable")
    reach = max(float(np.abs(test.t).max()), _LEAST_T_RANGE)
    rows = np.arange(len(order))
    mesh = right.pcolormesh(
        scalp.ratios, rows, test.t[order], cmap=d.SIGNED, vmin=-reach, vmax=reach, rasterized=True
    )
    row, column = np.nonzero(np.array(test.significant)[order])
    right.plot(scalp.ratios[column], row, ".", color=d.INK, markersize=2)
    named = rows[:: -(-len(rows) // 22)]
    right.set_yticks(named, [d.short(test.channels[order[at]], 6) for at in named], size=7)
    right.set(title="t by electrode and ratio", xlabel="Alpha peak / theta peak")
    figure.colorbar(mesh, label="t")
    return d.picture(
        figure,
        "Is a change specific to φ (yellow) or 2:1 (violet), or does the whole distribution shift? "
        "On the right, dots belong to a cluster with p below 0.05.",
    )


def _cluster_table(tests: dict[str, ClusterTest]) -> Table:
    rows = []
    for title, test in tests.items():
        for cluster in [c for c in test.clusters if c.p < 0.05] or test.clusters[:1]:
            where = listed(cluster.channels)
            if cluster.ratios:
                where += f"; ratios {cluster.ratios[0]:g} to {cluster.ratios[-1]:g}"
            rows.append((title, where, number(cluster.t_sum, ".1f"), p_value(cluster.p)))
        if not test.clusters:
            rows.append((title, "no electrode passes the threshold", "–", "–"))
    caption = "Every cluster with p below 0.05; where there is none, the strongest."
    return Table(("Cluster test", "Where", "Sum of t", "p"), rows, caption, words=True)


def correlation_blocks(study: Study) -> Iterator[PageElement]:
    yield from relations_found(study)
    for people in study.groups:
        if not (relations := study.correlations[people.condition]):
            continue
        within = f" in {people.condition}" if len(study.groups) > 1 else ""
        names = dict.fromkeys(name for relation in relations.values() for name in relation.measures)
        yield Table(
            (f"Pearson's r{within}", *relations),
            [
                (study.figures[name].heading, *(_cell(r, name) for r in relations.values()))
                for name in names
            ],
            "A star marks p below 0.05 after Holm's correction within the column and the family.",
            folded=f"Every correlation{within}",
        )
        yield _scatter(people, dict(list(relations.items())[:_MOST_DRAWN_COLUMNS]), study, within)


def _cell(relation: Relation, name: str) -> str:
    if not (found := relation.measures.get(name)):
        return "–"
    star = "★ " if found.p_holm < 0.05 else ""
    return f"{star}{number(found.pearson_r)} ({p_is(found.p)}, n = {found.n})"


def _scatter(people: People, relations: dict[str, Relation], study: Study, within: str) -> Picture:
    scalp = study.scalp
    mapped = d.can_map(scalp.positions) and any(r.harmonic_map for r in relations.values())
    across = min(len(relations), 2)
    width_in = (2.9 + (1.9 if mapped else 0)) * across
    widths = ([3, 2] if mapped else [3]) * across
    shape = -(-len(relations) // across), len(widths)
    figure, grid = d.panels(*shape, 2.5 * shape[0], width_in, width_ratios=widths)
    free = list(grid.ravel())
    for column, relation in relations.items():
        # The peak-ratio paper relates this figure to performance, and the maps are of it.
        drawn = study.figures[min(relation.measures, key=lambda name: name != "harmonic_fraction")]
        axes = free.pop(0)
        colour = d.on_paper(drawn.color)
        axes.plot(people.column(column), people.figure(drawn.label), "o", color=colour)
        axes.set(xlabel=d.short(column, 30), ylabel=drawn.heading)
        if drawn.is_share:
            d.percent(axes.yaxis)
        if mapped and relation.harmonic_map:
            _t_map(free.pop(0), "", relation.harmonic_map, scalp)
    for axes in free:
        axes.set_axis_off()
    return d.picture(
        figure,
        f"One dot a person{within}."
        + (
            " The maps are that correlation's t at each electrode; white dots belong "
            "to a cluster with p below 0.05."
            if mapped
            else ""
        ),
    )
