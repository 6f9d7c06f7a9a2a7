"""The look of the reports' figures: the window's colours, on paper."""

import base64
import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from rtphi.common import colors
from rtphi.common.arrays import Bools, Floats
from rtphi.common.quiet import unshown_warnings
from rtphi.common.words import plain
from rtphi.dsp import scalp
from rtphi.report.page import Picture

THETA, ALPHA, PHI = colors.THETA, colors.ALPHA, colors.PHI
HARMONIC, CHANCE = colors.HARMONIC, colors.CHANCE
PHI_LINE = "#b89c00"
"""A darker yellow for φ, since the window's is too pale for a line on white."""
TEAL = colors.CONVERGENCE
INK = "#1b222d"
PALE = "#c9d0da"

SIGNED = LinearSegmentedColormap.from_list("signed", ["#2b6cb0", "#f7f7f7", "#c53030"])
CLEANNESS = LinearSegmentedColormap.from_list("clean", ["#f0605d", "#f2b84b", "#a5dbd3"])
WIDTH_IN = 9.6

_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": CHANCE,
    "axes.axisbelow": True,
    "xtick.color": "#5a6575",
    "ytick.color": "#5a6575",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 3.5,
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "rtphi",
    "text.parse_math": False,  # a user's $ is not a formula
    "text.usetex": False,
}
_STYLE_LOCK = threading.Lock()
_MOST_NAMED = 9
_NARROW_RANGE = 400
"""A logarithmic axis that spans less than this factor is labelled between its decades too."""


@contextmanager
def styled() -> Iterator[None]:
    """Apply the reports' Matplotlib style, for one thread at a time since the style is global."""
    with _STYLE_LOCK, mpl.rc_context(_STYLE), unshown_warnings:
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def panels(
    rows: int, columns: int, height_in: float, width_in: float = WIDTH_IN, **options: Any
) -> tuple[Figure, Any]:
    """Make a Matplotlib figure, and return it with its (rows, columns) array of axes."""
    figure = Figure((width_in, height_in), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def picture(figure: Figure, caption: str) -> Picture:
    """Render a Matplotlib figure as an SVG image to embed in the page."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", dpi=130, metadata={"Date": None})
    return Picture(
        f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}", caption
    )


def short(text: str, letters: int = 22) -> str:
    """Shorten a user's text for a label. Underscores go, as a leading one hides a legend entry."""
    text = plain(text).replace("_", " ").strip()
    return text if len(text) <= letters else text[: letters - 1] + "…"


def on_paper(colour: str) -> str:
    """Return the colour to draw on white in place of one of the window's colours."""
    darker = {
        colors.PHI: PHI_LINE,
        colors.PCI: INK,
        colors.PLAIN: "#1c6f68",
        colors.GAMMA: "#7a6f3a",
    }
    return darker.get(colour, colour)


def shade_of(colour: str) -> LinearSegmentedColormap:
    """Make a colour map that runs from white through `colour` to nearly black."""
    dark = "#" + bytes(round(0.4 * part) for part in bytes.fromhex(colour[1:])).hex()
    return LinearSegmentedColormap.from_list(colour, ["#ffffff", colour, dark])


def percent(axis: Any) -> None:
    """Label an axis of fractions as percentages."""
    axis.set_major_formatter(lambda value, _: f"{100 * value:.3g}%".replace("-", "−"))


def label_spectrum(axes: Axes) -> None:
    """Title a power spectrum, and label its logarithmic axis in plain numbers."""
    axes.set(title="Spectrum", xlabel="Frequency (Hz)", ylabel="µV²/Hz")
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    low, high = axes.get_ylim()
    if high < _NARROW_RANGE * low:
        axes.yaxis.set_major_locator(mpl.ticker.LogLocator(subs=(1, 2, 5)))
    axes.tick_params(which="minor", labelleft=False)


def scale_limits(values: Floats, least_range: float) -> tuple[float, float]:
    """Give a scale's ends around values of 0 or more, so far apart that noise looks small."""
    known = values[~np.isnan(values)].tolist() or [0.0]
    width = max(max(known) - min(known), least_range)
    low = max((min(known) + max(known) - width) / 2, 0.0)
    return low, low + width


def can_map(positions: Floats) -> bool:
    """Tell whether enough electrodes (two) have known positions for a scalp map."""
    return int(np.sum(~np.isnan(positions[:, 0]))) >= 2


def scalp_map(
    axes: Axes,
    title: str,
    names: Sequence[str],
    positions: Floats,
    values: Floats,
    colours: LinearSegmentedColormap,
    limits: tuple[float, float],
    marked: Bools | None = None,
) -> None:
    """Draw values on a head seen from above: as a field for many electrodes, as discs for few."""
    located = ~np.isnan(positions[:, 0])
    points = scalp.within_head(scalp.flattened(positions[located]))
    values = values[located]
    known = ~np.isnan(values)
    scale = mpl.cm.ScalarMappable(mpl.colors.Normalize(*limits), colours)
    head = Circle((0, 0), 1, fill=False, color=CHANCE)
    axes.add_patch(head)
    axes.plot([-0.12, 0, 0.12], [0.99, 1.12, 0.99], color=CHANCE, linewidth=1)
    if (field := scalp.field(points, values)) is not None:
        image = scale.to_rgba(field)
        axes.imshow(image, extent=(-1, 1, -1, 1), origin="lower").set_clip_path(head)
        axes.plot(*points[known].T, ".", color=INK, markersize=2)
    else:
        across, along = points[known].T
        axes.scatter(across, along, 190, scale.to_rgba(values[known]), edgecolors=CHANCE)
    axes.plot(*points[~known].T, "x", color=CHANCE)
    if marked is not None:
        axes.plot(*points[marked[located]].T, "o", color=INK, markerfacecolor="white", markersize=5)
    if len(points) <= _MOST_NAMED:
        for name, (x, y) in zip(np.array(names)[located], points, strict=True):
            axes.text(
                0.95 * x, y - 0.33 if y > 0 else y + 0.21, short(name, 5), ha="center", size=6.5
            )
    axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.15), aspect="equal")
    axes.set_title(title, loc="center", size=8.5)
    axes.set_axis_off()
    bar = axes.figure.colorbar(scale, ax=axes, location="bottom", shrink=0.8, aspect=14, pad=0.02)
    bar.locator = mpl.ticker.MaxNLocator(3)
    bar.outline.set_edgecolor(PALE)
