"""The report's section on FT′."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rtphi.common.words import ABSENT, count, number, p_value, span
from rtphi.measures.ft_prime import formula as ft_prime
from rtphi.measures.ft_prime import phase_wheel
from rtphi.measures.ft_prime.offline import FtPrimeExtras
from rtphi.report import drawing as d
from rtphi.report.page import PageElement, Picture, Table


def ft_prime_blocks(found: FtPrimeExtras | None) -> Iterator[PageElement]:
    if not found:
        return
    yield (
        f"FT′ is the Fourier transform of the amplitude spectrum, here of {found.channel}, "
        "unfiltered. It is exploratory, and its paper mentions a pending patent. The paper's "
        "probabilities take the steps of phase for uniform, which they are not, even in noise. "
        "Go by the surrogates: noise with the same smoothed spectrum."
    )
    yield _wheel(found)
    tests = {
        "Radials on a primary radial": (found.aligned, ".1%"),
        "Clustering of the radials, χ²": (found.chi2, ".0f"),
        "Sector ratios at a common fraction": (found.sector_ratio_fraction, ".1%"),
        "Separations that fit their Family's kα": (found.family_fit_fraction, ".1%"),
    }
    yield Table(
        ("", "Value", "Surrogates", "The paper's P", "Surrogates that do as well"),
        [
            (
                title,
                number(test.value, form),
                number(test.surrogate_mean, form),
                ABSENT if test.paper_p is None else number(test.paper_p, ".2g"),
                p_value(test.surrogate_p),
            )
            for title, (test, form) in tests.items()
        ],
        f"{count(len(found.radials_deg), 'radial')} of "
        f"{count(found.wheels, 'wheel')}, each of 8 s. "
        "Among four tests, one below 0.05 turns up in about one recording of noise in five.",
    )
    if found.families or found.slope:
        yield _families_and_slope(found)
    if found.families:
        yield Table(
            ("Family", "Radials", "α (°)", "Separations", "Within 1% of kα"),
            [
                (f"{f.centre_deg:g}°", f.members, f"{f.alpha_deg:.4f}", f.separations, f.fitting)
                for f in found.families
            ],
            folded="The Families",
        )
    if found.sector_ratios:
        yield Table(
            ("Ratio", "Smaller sector (°)", "Larger sector (°)"),
            [
                (r.fraction, f"{r.smaller_deg:.2f}", f"{r.larger_deg:.2f}")
                for r in found.sector_ratios
            ],
            folded="The first wheel's sector ratios",
        )


def _wheel(found: FtPrimeExtras) -> Picture:
    figure = Figure((d.WIDTH_IN, 3.5), layout="constrained")
    layout: Any = [["amplitude", "wheel"], ["phase", "wheel"]]
    axes = figure.subplot_mosaic(
        layout, width_ratios=[3, 2], per_subplot_kw={"wheel": {"polar": True}}
    )
    profile, steps = found.profile, found.steps
    axes["amplitude"].plot(profile.times_s, profile.amplitude_uv, color=d.INK)
    axes["amplitude"].set(ylabel="Amplitude (µV)", xlim=(0, 1), xticklabels=[])
    axes["phase"].plot(profile.times_s, profile.phase_deg, color=d.TEAL)
    axes["phase"].set(
        ylabel="Phase (°)", xlabel="Effective time (s)", xlim=(0, 1), yticks=[0, 180, 360]
    )
    wheel: Any = axes["wheel"]
    primary = np.radians([*phase_wheel.PRIMARY_DEG, *(360 - a for a in phase_wheel.PRIMARY_DEG)])
    wheel.vlines(primary, 1.03, 1.12, color=d.CHANCE)
    colours = np.where(phase_wheel.aligned(steps.upward), d.ALPHA, d.TEAL).tolist()
    wheel.vlines(np.radians(steps.upward), 0, 1, color=colours)
    for radius, others, symbol in ((0.85, steps.downward, "v"), (0.7, steps.horizontal, "s")):
        wheel.plot(
            np.radians(others), [radius] * len(others), symbol, color=d.CHANCE, markersize=2.5
        )
    wheel.set(yticks=[], ylim=(0, 1.12))
    wheel.grid(False)
    figure.align_ylabels()
    return d.picture(
        figure,
        f"The 8 s from {found.start_s:.0f} s, with 95% of their power "
        f"below {found.sef95_hz:.1f} Hz "
        "(SEF95). The wheel's radials are the upward steps of phase, orange where they lie on a "
        "primary radial (the ticks). Triangles are the downward steps, and squares the horizontal.",
    )


def _families_and_slope(found: FtPrimeExtras) -> Picture:
    figure, (row,) = d.panels(1, 1 + bool(found.families) + bool(found.slope), 2.5)
    row[0].hist(phase_wheel.folded(found.radials_deg), np.arange(0, 181, 2), color=d.TEAL)
    row[0].set(title="All radials", xlabel="Step, folded to 0–180°", xticks=range(0, 181, 45))
    row[0].yaxis.get_major_locator().set_params(integer=True)
    caption = "Steps crowd together in noise too."
    if found.families:
        centres = [family.centre_deg for family in found.families]
        row[1].plot(centres, [family.alpha_deg for family in found.families], "o", color=d.TEAL)
        row[1].set(title="Increment α by Family (°)", xlabel="Family (°)")
        if found.parabola:
            angles = np.linspace(centres[0], centres[-1])
            row[1].plot(angles, np.polyval(found.parabola, angles), color=d.CHANCE, linewidth=1)
            coefficients = ", ".join(number(c, ".3g") for c in found.parabola)
            caption += f" The parabola through the Families has the coefficients {coefficients}."
    if slope := found.slope:
        times_s = slope.profile.times_s
        phase = np.unwrap(slope.profile.phase_deg, period=360)
        row[-1].axvspan(*ft_prime.SLOPE_TIMES_S, color=d.PALE, alpha=0.5, linewidth=0)
        row[-1].plot(times_s, phase, color=d.TEAL)
        row[-1].set(title="Unwrapped phase (°)", xlabel="Effective time (s)")
        caption += (
            f" From {slope.seconds:.0f} s of signal, the phase in the shaded span has a slope of "
            f"{number(slope.deg_s.value, '.0f')} °/s (r = {number(slope.r)}); surrogates give "
            f"{span(slope.deg_s.low, slope.deg_s.high, '.0f')}. A lone rhythm at f gives −360·f."
        )
    return d.picture(figure, caption)
