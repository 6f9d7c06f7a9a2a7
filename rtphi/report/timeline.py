"""The rolling figures of a recording on one time axis, with its markers."""

import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import astuple
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from rtphi.common.arrays import Floats
from rtphi.common.words import joined
from rtphi.measures.figure import Figure
from rtphi.report import drawing as d
from rtphi.report.collector import Collected, FigureSnapshot
from rtphi.report.page import Picture
from rtphi.stats.estimate import Estimate

_MOST_NAMED_MARKERS = 14
_MOST_DRAWN_MARKERS = 60
_GREYS = LinearSegmentedColormap.from_list("greys", ["#ffffff", "#8792a3", "#141922"])

DrawRow = Callable[[Axes], object]


class _Timeline:
    """A run's snapshots on one time axis, with None after each gap so that no line bridges it."""

    def __init__(self, collected: Collected) -> None:
        step_s = collected.moment_step_s
        self.moments: list[FigureSnapshot | None] = []
        times_s: list[float] = []
        for snapshot in collected.moments:
            if times_s and snapshot.time_s - times_s[-1] > 1.5 * step_s:
                self.moments.append(None)
                times_s.append(times_s[-1] + step_s / 2)
            self.moments.append(snapshot)
            times_s.append(snapshot.time_s)
        self.unit, self.unit_s = ("s", 1) if times_s[-1] < 300 else ("min", 60)
        self.times = np.array(times_s) / self.unit_s
        self._edges = np.r_[self.times, self.times[-1] + step_s / self.unit_s]

    def series(self, label: str) -> Floats:
        """Return a figure's value, chance, low and high as (4, times), with NaN where absent."""
        found = (snapshot and snapshot.values[label] for snapshot in self.moments)
        return np.array(
            [
                astuple(it)[:4] if isinstance(it, Estimate) else (it, None, None, None)
                for it in found
            ],
            float,
        ).T

    def figures(self, axes: Axes, figures: Sequence[Figure], title: str) -> None:
        """Plot each figure as a line, over its chance band if it has one."""
        is_long = self.unit == "min"  # a thick line would then cover its band
        for figure in figures:
            value, chance, low, high = self.series(figure.label)
            if np.isfinite(chance).any():
                axes.fill_between(self.times, low, high, color=d.PALE, linewidth=0, rasterized=True)
                axes.plot(self.times, chance, color=d.CHANCE, linewidth=0.8)
                if np.nanmin(low) >= 0:
                    # The first few windows have a band so wide that it would flatten all the rest.
                    axes.set_ylim(
                        0, 1.2 * max(np.nanquantile(high, 0.95), np.nanquantile(value, 0.98))
                    )
            width = 0.5 if is_long else 0.8 if len(figures) > 1 else None
            colour = d.on_paper(figure.color)
            label = d.short(figure.title)
            axes.plot(self.times, value, color=colour, linewidth=width, label=label)
        unit = f" ({figures[0].unit})" if figures[0].unit else ""
        axes.set_ylabel(textwrap.fill(d.short(title, 24) + unit, 13))
        if figures[0].is_share:
            d.percent(axes.yaxis)
        if len(figures) > 1:
            axes.legend(
                loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1, labelspacing=0.1
            )

    def image(
        self,
        axes: Axes,
        grid_hz: Floats,
        read: Callable[[FigureSnapshot], object],
        lag_s: float = 0.0,
    ) -> Callable[..., object]:
        """Return a function that draws `read`'s values by time and frequency.

        That function takes the colour map and the colour bar's label.
        """
        blank = np.full(len(grid_hz), np.nan)
        columns = [None if snapshot is None else read(snapshot) for snapshot in self.moments]
        values = np.array([blank if column is None else column for column in columns], float).T
        edges_hz = np.r_[grid_hz[0], (grid_hz[1:] + grid_hz[:-1]) / 2, grid_hz[-1]]

        def draw(colours: LinearSegmentedColormap, label: str, top: float | None = None) -> None:
            top = top or (float(np.nanquantile(values, 0.99)) if np.isfinite(values).any() else 1)
            mesh = axes.pcolormesh(
                self._edges - lag_s / self.unit_s, edges_hz, values, cmap=colours, rasterized=True
            )
            mesh.set_clim(0, top)
            axes.set_facecolor("#fdf0ee")
            axes.figure.colorbar(mesh, cax=axes.inset_axes((1.01, 0, 0.012, 1)), label=label)

        return draw


def over_time(collected: Collected, route: str | None) -> Picture:
    """Draw the spectrogram and the rolling figures over time, with the cells of `route`."""
    line = _Timeline(collected)
    moments = collected.moments
    setup = collected.setup
    focus = joined(
        [d.short(setup.channels[i]) for i in dict.fromkeys(m.focus for m in moments)][:5]
    )

    def peaks(axes: Axes) -> None:
        line.image(axes, setup.peak_grid_hz, lambda m: m.amplitude_uv)(_GREYS, "µV")
        for figure in (setup.figures["theta_hz"], setup.figures["alpha_hz"]):
            track = line.series(figure.label)[0]
            axes.plot(line.times, track, ".", color=figure.color, markersize=2.2, rasterized=True)
        axes.set_ylabel("Peaks (Hz)")

    def cells(axes: Axes) -> None:
        assert route
        lag_s = setup.convergence.lag_s
        sites = len(setup.convergence.routes[route].sites)
        draw = line.image(axes, setup.convergence.grid_hz, lambda m: m.sizes.get(route), lag_s)
        draw(d.shade_of(d.TEAL), "sites", sites)
        axes.set_ylabel(f"{route.capitalize()}\nroute (Hz)")

    def clean(axes: Axes) -> None:
        share = line.series("clean_fraction")[0]
        axes.fill_between(line.times, share, color=d.TEAL, alpha=0.5, linewidth=0, rasterized=True)
        axes.set(ylabel="Clean", ylim=(0, 1), yticks=[0, 1])
        d.percent(axes.yaxis)

    rows: list[tuple[float, DrawRow]] = [(1.5, peaks)]
    for measure in setup.measures.values():
        known = [f for f in measure.figures if f.shown and np.isfinite(line.series(f.label)).any()]
        if measure is setup.peaks or not known:
            continue
        # A figure with a chance band needs a row to itself.
        if len(known) == 1 or any(np.isfinite(line.series(f.label)[1]).any() for f in known):
            rows += [(0.9, partial(line.figures, figures=[f], title=f.title)) for f in known]
        else:
            rows.append(
                (
                    1.1,
                    partial(
                        line.figures, figures=known, title=setup.sections[measure.name].heading
                    ),
                )
            )
    if route:
        rows.append((1.3, cells))
    rows.append((0.45, clean))
    heights = [height for height, _ in rows]
    canvas, grid = d.panels(len(rows), 1, sum(heights) + 0.9, sharex=True, height_ratios=heights)
    for axes, (_, draw) in zip(grid[:, 0], rows, strict=True):
        draw(axes)
    start = line.times[0] - 0.1 / line.unit_s
    grid[-1, 0].set(xlabel=f"Time ({line.unit})", xlim=(start, line.times[-1]))
    canvas.align_ylabels()
    return d.picture(
        canvas,
        f"Top: the spectrum of {focus}, with its theta (blue) and alpha "
        "(orange) peaks. Below: each "
        "rolling figure; noise stays inside its grey band 95% of the time. "
        + ("Dark streaks on the route are frequencies that many sites share. " if route else "")
        + "Pink and blank stretches are left out, for artefacts, gaps or an unfilled window."
        + _draw_markers(grid[:, 0], collected, line.unit_s),
    )


def _draw_markers(column: Sequence[Axes], collected: Collected, unit_s: float) -> str:
    """Draw the markers on all axes, and return the sentence to add to the caption."""
    markers, drawn = collected.markers, "markers"
    if len(markers) > _MOST_DRAWN_MARKERS:
        named = collected.setup.settings.conditions
        markers, drawn = [m for m in markers if m.stands_out(named)], "the starts of conditions"
        if not 0 < len(markers) <= _MOST_DRAWN_MARKERS:
            return " The markers are too many to draw."
    start, end = column[0].get_xlim()
    named_at = -math.inf
    labelled = [m for m in markers if not (m.is_of_blocks and m.label in ("pause", "end"))]
    longest = 20 if len(labelled) <= 4 else 14 if len(labelled) <= 8 else 10
    for marker in markers:
        time = max(marker.time_s / unit_s, start)
        for axes in column:
            axes.axvline(time, color=d.INK, linewidth=0.6, linestyle=":")
        if marker in labelled and time - named_at > (end - start) / _MOST_NAMED_MARKERS:
            named_at = time
            place = column[0].get_xaxis_transform()
            text = d.short(marker.label, longest)
            column[0].text(time, 1.03, text, transform=place, size=7.5)
    return f" Dotted lines are {drawn}." if markers else ""
