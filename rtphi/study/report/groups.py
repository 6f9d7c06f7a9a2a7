"""The study report's sections on PCI and on convergence across people."""

from collections.abc import Iterator

import numpy as np

from rtphi.common.words import ABSENT, count, number, p_is, p_value, span
from rtphi.measures.convergence.waves import BACKWARD, FORWARD
from rtphi.measures.pci.formula import PHI
from rtphi.measures.pci.group import Null
from rtphi.measures.peaks.ratio import HARMONIC
from rtphi.report import drawing as d
from rtphi.report.page import PageElement, Picture, Table
from rtphi.report.sections.convergence import against_control, size_counts, trend_axes
from rtphi.settings import ROUTES
from rtphi.stats.group import Difference, known_mean
from rtphi.study.pci_group import PciGroup
from rtphi.study.people import People
from rtphi.study.route_group import RouteGroup
from rtphi.study.study import Study

_VARIANTS = {
    "unbounded": "With unbounded convergence",
    "symmetry": "With 8 Hz symmetry",
    "frontal": "With frontal theta",
    "periodic": "With the aperiodic part removed",
}


def pci_blocks(study: Study) -> Iterator[PageElement]:
    if study.pci:
        yield (
            "The PCI paper rests on the correlation of PCI with boundary convergence. Both are "
            "computed from the same two centroids, so they correlate even where theta and alpha "
            "have nothing to do with each other. Each r is therefore beside its null: the r of "
            "groups in which the two centroids are drawn independently."
        )
    for people in study.groups:
        if not (group := study.pci.get(people.condition)):
            continue
        title = people.condition if len(study.groups) > 1 else "Everyone"
        yield _pci_picture(people, group, title)
        if not (group.marginal_null and group.band_null and group.bootstrap_interval):
            continue
        rows = [
            _r_row("Against resampled centroids", group.n, group.pearson_r, group.marginal_null),
            _r_row("Against normal centroids", group.n, group.pearson_r, group.band_null),
            *(
                _r_row(_VARIANTS[k], v.n, v.pearson_r, v.marginal_null)
                for k, v in group.variants.items()
            ),
            *(
                _r_row(f"Only {k}", s.n, s.pearson_r, s.marginal_null)
                for k, s in group.subgroups.items()
            ),
        ]
        partial = "".join(
            f" With {column} held fixed, r = {number(found.pearson_r, '.3f')}."
            for column, found in group.partial.items()
        )
        yield Table(
            (title, "n", "r", "Null", "z", "p"),
            rows,
            f"The bootstrap's 95% interval of r is {span(*group.bootstrap_interval)}, and "
            f"Spearman's ρ is {number(group.spearman_rho, '.3f')}.{partial} p is the share of null "
            "groups with as high an r, uncorrected.",
        )


def _r_row(title: str, n: int, r: float | None, null: Null) -> tuple[object, ...]:
    chance = f"{number(null.mean)} ± {null.sd:.2f}"
    return title, n, number(r, ".3f"), chance, number(null.z, ".1f"), p_value(null.p)


def _pci_picture(people: People, group: PciGroup, title: str) -> Picture:
    null = group.marginal_null
    figure, (row,) = d.panels(1, 4 if null else 1, 2.5, d.WIDTH_IN if null else 4)
    ratios = people.figure("centroid_ratio")
    ratios = ratios[~np.isnan(ratios)]
    row[0].hist(
        ratios, np.linspace(ratios.min(initial=1.3), ratios.max(initial=2.2), 19), color=d.PALE
    )
    row[0].axvline(PHI, color=d.PHI_LINE)
    row[0].axvline(HARMONIC, color=d.HARMONIC)
    row[0].set(title=d.short(title), xlabel="Ratio of the centroids", ylabel="People")
    row[0].yaxis.get_major_locator().set_params(integer=True)
    caption = "The ratios, with φ in yellow and 2:1 in violet."
    if null:
        row[1].plot(
            people.figure("pci"), people.figure("boundary_convergence"), "o", color=d.INK, alpha=0.6
        )
        row[1].set(
            title=f"r = {number(group.pearson_r)}", xlabel="PCI", ylabel="Boundary convergence"
        )
        for axes, sweep in ((row[2], group.constant_sweep), (row[3], group.epsilon_sweep)):
            axes.plot(list(map(float, sweep)), list(sweep.values()), "o-", color=d.INK)
            axes.axhspan(*null.interval, color=d.PALE, linewidth=0)
            axes.set_ylim(min(0, *sweep.values(), null.interval[0]) - 0.02, 1.02)
        row[2].axvline(PHI, color=d.PHI_LINE)
        row[2].set(title="r by reference constant", xlabel="Constant in place of φ")
        row[3].set(title="r by ε", xlabel="ε", xscale="log")
        row[3].xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        caption += (
            " Then PCI against boundary convergence, and the two sweeps of their r. If φ were "
            "special, r would peak there. Grey is the null at φ and the ε in use."
        )
    return d.picture(figure, caption)


def convergence_blocks(study: Study) -> Iterator[PageElement]:
    by_route = {
        name: {c: routes[name] for c, routes in study.convergence.items() if name in routes}
        for name in ROUTES
    }
    named = [
        (name.capitalize() + (f", {condition}" if len(study.groups) > 1 else ""), group)
        for name, groups in by_route.items()
        for condition, group in groups.items()
    ]
    if not named:
        return
    yield (
        "Chance shifts a route's sites against each other in time. "
        "Neighbouring sites share signal, "
        "which alone lifts the counts above that. The test that matters is against surrogates that "
        "keep the sharing."
    )
    yield Table(
        ("Route", "n", "Over chance", "Against chance", "Shared signal gives", "Against that"),
        [
            (
                title,
                group.n,
                number(group.times_chance) + "×",
                _test(group.against_chance),
                number(group.shared) + "×",
                _test(group.against_shared),
            )
            for title, group in named
        ],
    )
    for condition, routes in study.convergence.items():
        if routes:
            yield _routes_picture(routes, f" in {condition}" if len(study.groups) > 1 else "")
    rows = [
        (
            title,
            *(
                count(more.people_with_waves[way], "person", "people")
                + (f", {speed:.1f} m/s" if (speed := more.median_speed_m_s[way]) else "")
                for way in (FORWARD, BACKWARD)
            ),
            _test(more.asymmetry),
        )
        for title, group in named
        if (more := group.extras)
    ]
    if rows:
        yield Table(
            (
                "Waves",
                FORWARD.capitalize(),
                BACKWARD.capitalize(),
                "More bins forward than backward",
            ),
            rows,
            "The people with a wave beyond its control, and the median of their speeds.",
        )


def _test(test: Difference | None) -> str:
    return f"t = {number(test.t, '.1f')}, {p_is(test.p)}" if test else ABSENT


def _routes_picture(routes: dict[str, RouteGroup], condition: str) -> Picture:
    figure, grid = d.panels(len(routes), 4, 1.85 * len(routes) + 0.4)
    for (counts, growth, power, trend), (name, group) in zip(grid, routes.items(), strict=True):
        size_counts(counts, group.size_fraction, group.size_chance)
        counts.set_ylabel(name.capitalize())
        against_control(growth, 2, group.growth, group.control_growth)
        if more := group.extras:
            against_control(power, 1, more.power_by_size, more.control_power_by_size)
            trend.plot(
                more.bins_hz,
                more.r.T,
                ".",
                color=d.TEAL,
                alpha=0.25,
                markersize=2.5,
                rasterized=True,
            )
            trend.plot(more.bins_hz, known_mean(more.control_r), "--", color=d.CHANCE)
            trend.plot(more.bins_hz, known_mean(more.r), color=d.INK)
            trend_axes(trend)
            trend.set_xlabel("")
        else:
            power.set_axis_off()
            trend.set_axis_off()
    titles = "Share of cells", "P(k | k−1)", "Relative power", "Trend of phase, r"
    for top, bottom, title in zip(grid[0], grid[-1], titles, strict=True):
        top.set_title(title)
        bottom.set_xlabel("Frequency (Hz)" if title == titles[-1] else "Size k")
    figure.align_ylabels()
    return d.picture(
        figure,
        f"Means over people{condition}, with the time-shifted control "
        "dashed. On the right, each dot "
        "is one person, and the black line their mean.",
    )
