"""The report's sections on convergence and on travelling waves."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes

from rtphi.common.arrays import Floats
from rtphi.common.words import ABSENT, count, number, span
from rtphi.measures.convergence.measure import over_chance
from rtphi.measures.convergence.offline import RouteExtras
from rtphi.measures.convergence.waves import R_LIMIT
from rtphi.report import drawing as d
from rtphi.report.extras import Extras
from rtphi.report.page import PageElement, Picture, Table
from rtphi.results.summary import Summary
from rtphi.stats.group import known_mean

_ROUTE_WIDTH_IN = d.WIDTH_IN / 3


def against_control(axes: Axes, first_size: int, values: Floats, control: Floats) -> None:
    """Plot values against the size of a convergence, beside their time-shifted control."""
    sizes = np.arange(first_size, first_size + len(values))
    axes.plot(sizes, control, "--", color=d.CHANCE, label="shifted in time")
    axes.plot(sizes, values, "o-", color=d.TEAL, label="measured")
    axes.set(xticks=np.arange(1, sizes[-1] + 1), xlim=(0.7, sizes[-1] + 0.3))


def size_counts(
    axes: Axes, shares: Floats, chance: Floats, surrogate: Floats | None = None
) -> None:
    """Plot how common each convergence size is, on a log scale that omits sizes never seen."""
    against_control(axes, 1, *(np.where(s > 0, s, np.nan) for s in (shares, chance)))
    if surrogate is not None:
        seen = np.where(surrogate > 0, surrogate, np.nan)
        axes.plot(np.arange(1, len(seen) + 1), seen, ":", color=d.INK, label="shared signal")
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(
        lambda value, _: f"{100 * value:.6f}".rstrip("0.") + "%" if value < 0.1 else f"{value:.0%}"
    )
    axes.tick_params(which="minor", labelleft=False, left=False)


def trend_axes(axes: Axes) -> None:
    """Set up the limits, guide lines and labels for a plot of the phase trend r by frequency."""
    axes.axhline(0, color=d.CHANCE, linewidth=0.8)
    for sign, text in ((-1, "back to front"), (1, "front to back")):
        axes.axhline(sign * R_LIMIT, color=d.CHANCE, linewidth=0.8, linestyle=":")
        place = axes.get_yaxis_transform()
        axes.text(0.02, 1.03 * sign, text, transform=place, color=d.CHANCE, va="center")
    axes.set(ylim=(-1.15, 1.15), yticks=[-R_LIMIT, 0, R_LIMIT], xlabel="Frequency (Hz)")


def convergence_blocks(summary: Summary, extras: Extras) -> Iterator[PageElement]:
    if not summary.convergence:
        return
    yield (
        "How often do half or more of the sites on a line from back to front oscillate at one "
        "frequency? The paper's chance level shifts the sites against each other in time, and so "
        "takes them for unrelated. But neighbours share signal. So the verdict is against "
        "noise that keeps all of that sharing: only a figure above it could point to more."
    )
    rows = []
    for name, reading in summary.convergence.items():
        route = summary.setup.convergence.routes[name]
        adapted = " (adapted)" if route.adapted else ""
        headline = reading.headline
        strict = over_chance(reading) if reading.shared is not None else None
        rows.append(
            (
                f"{name.capitalize()}{adapted}: {' '.join(route.sites)}",
                f"{headline.value:.1%}",
                f"{headline.chance:.1%}",
                number(headline.times_chance) + "×",
                span(strict.low, strict.high) + "×" if strict else ABSENT,
                headline.verdict,
            )
        )
    head = ("Route", "Converged", "Unrelated sites", "Over that", "Shared signal gives", "Verdict")
    yield Table(head, rows)
    yield _by_size(summary, extras.routes)


def _by_size(summary: Summary, routes: Mapping[str, RouteExtras]) -> Picture:
    rows = 3 if routes else 1
    columns = len(summary.convergence)
    width_in = _ROUTE_WIDTH_IN * columns + (1.2 if columns == 1 else 0)
    figure, grid = d.panels(rows, columns, 1.9 * rows + 0.5, width_in, sharey="row")
    for column, (name, reading) in zip(grid.T, summary.convergence.items(), strict=True):
        more = routes.get(name)
        size_counts(column[0], reading.size_fraction, reading.size_chance, reading.size_shared)
        column[0].set_title(name.capitalize())
        if more:
            against_control(column[1], 2, more.growth, more.control_growth)
            column[2].plot(
                np.arange(len(more.growth) + 1) + 1,
                more.power_by_size.T,
                color=d.TEAL,
                alpha=0.25,
                linewidth=0.7,
            )
            power = known_mean(more.power_by_size), known_mean(more.control_power_by_size)
            against_control(column[2], 1, *power)
        else:
            for axes in column[1:]:
                axes.set_axis_off()
        column[-1].set_xlabel("Size k: sites at one frequency")
    for axes, label in zip(
        grid[:, 0], ("Share of cells", "P(k | k−1)", "Relative power"), strict=False
    ):
        axes.set_ylabel(label)
    grid[0, 0].legend(loc="lower left")
    figure.align_ylabels()
    return d.picture(
        figure,
        "Top: how common each size is."
        + (
            " Middle: the probability that a convergence of k−1 sites takes in one more. "
            "Bottom: the sites' power while they take part, as a share of their largest "
            "(thin lines: each site)."
            if routes
            else ""
        ),
    )


def wave_blocks(summary: Summary, extras: Extras) -> Iterator[PageElement]:
    if not extras.routes:
        return
    yield (
        "While sites share a frequency, a phase that falls steadily along the route is a wave "
        "that travels from back to front. A frequency counts only if the trend r passes ±0.6 and "
        "the lag also repeats over time, which signal that is merely shared does not do."
    )
    rows: list[tuple[str, ...]] = []
    for name, route in extras.routes.items():
        waves = route.gradients.waves
        for direction in dict.fromkeys(wave.direction for wave in waves):
            alike = [wave for wave in waves if wave.direction == direction]
            figures = (number(alike[0].frequency_hz, ".1f"), number(alike[0].speed_m_s, ".1f"))
            rows.append(
                (
                    name.capitalize(),
                    direction,
                    *figures,
                    number(alike[0].r),
                    count(len(alike), "bin"),
                )
            )
        if not waves:
            rows.append((name.capitalize(), "none beyond the control", *[ABSENT] * 4))
    yield Table(
        ("Route", "Wave", "Frequency (Hz)", "Speed (m/s)", "r", "Found in"),
        rows,
        "The clearest frequency in each direction. Speeds are rough: they assume a standard "
        "head, and the reference and the Laplacian bend the phases.",
    )
    yield _gradients(summary, extras.routes)


def _gradients(summary: Summary, routes: Mapping[str, RouteExtras]) -> Picture:
    width_in = _ROUTE_WIDTH_IN * len(routes) + (1.2 if len(routes) == 1 else 0)
    figure, grid = d.panels(2, len(routes), 4.9, width_in, sharey="row")
    for (trend, phase), (name, route) in zip(grid.T, routes.items(), strict=True):
        found = route.gradients
        sites = summary.setup.convergence.routes[name].sites
        is_wave = np.isin(found.r, [wave.r for wave in found.waves])
        trend.bar(
            found.bins_hz, np.nan_to_num(found.r), 0.4, color=np.where(is_wave, d.TEAL, d.PALE)
        )
        trend.plot(found.bins_hz, found.control_r, "_", color=d.INK, markersize=5)
        trend.set_title(name.capitalize())
        trend_axes(trend)
        clearest = int(np.nan_to_num(np.abs(found.r) + is_wave).argmax())
        shades = d.shade_of(d.TEAL)(np.linspace(0.25, 1, len(sites) - 1))
        for size, (phases, shade) in enumerate(
            zip(found.phase_by_size_deg[clearest], shades, strict=True), 2
        ):
            phase.plot(
                phases, "o-", color=shade, label=f"size {size}" if size in (2, len(sites)) else None
            )
        phase.set_xticks(range(len(sites)), [d.short(site, 5) for site in sites], size=7.5)
        phase.set_title(
            f"At {found.bins_hz[clearest]:g} Hz" + ("" if found.waves else " (no wave)")
        )
    grid[0, 0].set_ylabel("Trend of phase, r")
    grid[1, 0].set_ylabel("Phase (°)")
    grid[1, 0].legend()
    figure.align_ylabels()
    return d.picture(
        figure,
        "Top: the PLV-weighted trend in each bin of 1 Hz; green bars are waves, and black dashes "
        "the control, with the sites shifted in time. Bottom: the phase along the route in the "
        "clearest bin, darker for larger convergences.",
    )
