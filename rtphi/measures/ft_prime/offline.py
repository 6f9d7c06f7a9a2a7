"""FT′ of a recording's focus channel, with each of Simeoni's tests beside noise surrogates."""

from dataclasses import dataclass

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.common.updates import UPDATE_HZ
from rtphi.measures.excerpt import Excerpt
from rtphi.measures.ft_prime import formula as ft_prime
from rtphi.measures.ft_prime import phase_wheel
from rtphi.stats.estimate import Estimate
from rtphi.stats.surrogates import share_as_high

_WHEELS = 7
_SURROGATES = 199


@dataclass(frozen=True)
class Tested:
    """A statistic of the pooled radials, tested against noise surrogates."""

    value: float
    surrogate_mean: float
    surrogate_p: float
    """The share of surrogates whose statistic is at least as high."""
    paper_p: float | None = None
    """The p value by Simeoni's formula, which assumes uniform angles."""


@dataclass(frozen=True, eq=False)
class Slope:
    """The slope of the unwrapped FT′ phase, from the longest clean segment of signal."""

    deg_s: Estimate
    r: float
    seconds: float
    profile: ft_prime.FtPrime


@dataclass(frozen=True, eq=False)
class FtPrimeExtras:
    """FT′ of a recording: its first phase wheel, and the tests of up to seven wheels, pooled."""

    channel: str
    start_s: float
    profile: ft_prime.FtPrime
    steps: ft_prime.Steps
    sef95_hz: float
    sector_ratios: list[phase_wheel.SectorRatio]
    wheels: int
    radials_deg: Floats
    aligned: Tested
    chi2: Tested
    sector_ratio_fraction: Tested
    family_fit_fraction: Tested
    families: list[phase_wheel.Family]
    parabola: tuple[float, ...] | None
    slope: Slope | None


def ft_prime_extras(excerpt: Excerpt) -> FtPrimeExtras | None:
    """Analyse FT′ at the channel that was the focus for longest. Return None without 8 clean s."""
    focus = np.array([update.focus for update in excerpt.updates])
    channel = int(np.bincount(focus).argmax())
    spans = excerpt.spans(excerpt.clean[:, channel] & (focus == channel))
    length = round(ft_prime.SPAN_S * UPDATE_HZ)
    starts = [at for span in spans for at in range(span.start, span.stop - length + 1, length)]
    starts = starts[:: max(len(starts) // _WHEELS, 1)][:_WHEELS]
    if not starts:
        return None
    spectra = [_spectrum(excerpt, slice(start, start + length)) for start in starts]
    wheels = [ft_prime.radials(spectrum) for spectrum in spectra]
    random = np.random.default_rng(0)
    noise = zip(*(spectrum.surrogates(_SURROGATES, random) for spectrum in spectra), strict=True)
    controls = np.array([_statistics(list(map(ft_prime.radials, drawn))) for drawn in noise])
    radials = np.concatenate(wheels)
    values = _statistics(wheels)
    hits = int(phase_wheel.aligned(radials).sum())
    paper = phase_wheel.alignment_p(len(radials), hits), phase_wheel.cluster_chi2(radials)[1]
    aligned, chi2, sectors, fits = (
        Tested(value, float(control.mean()), share_as_high(value, control), paper_p)
        for value, control, paper_p in zip(values, controls.T, (*paper, None, None), strict=True)
    )
    profile = ft_prime.ft_prime(spectra[0])
    families = phase_wheel.families(radials)
    return FtPrimeExtras(
        channel=excerpt.context.channels[channel],
        start_s=excerpt.updates[starts[0]].time_s - 1 / UPDATE_HZ,
        profile=profile,
        steps=ft_prime.phase_steps(profile.phase_deg),
        sef95_hz=spectra[0].sef95_hz,
        sector_ratios=phase_wheel.sector_ratios(wheels[0]),
        wheels=len(wheels),
        radials_deg=radials,
        aligned=aligned,
        chi2=chi2,
        sector_ratio_fraction=sectors,
        family_fit_fraction=fits,
        families=families,
        parabola=phase_wheel.parabola(
            [family.centre_deg for family in families], [family.alpha_deg for family in families]
        ),
        slope=_slope(excerpt, max(spans, key=lambda span: span.stop - span.start), random),
    )


def _spectrum(excerpt: Excerpt, span: slice) -> ft_prime.Spectrum:
    signal_uv = np.concatenate([update.unfiltered_uv for update in excerpt.updates[span]])
    return ft_prime.amplitude_spectrum(signal_uv, excerpt.context.rate_hz)


def _statistics(wheels: list[Floats]) -> tuple[float, float, float, float]:
    """Give the aligned share, χ², and the fitting shares of sector ratios and separations.

    They are shares, since a surrogate need not have as many radials as the recording.
    """
    radials = np.concatenate(wheels)
    count = max(len(radials), 1)
    families = phase_wheel.families(radials)
    return (
        int(phase_wheel.aligned(radials).sum()) / count,
        phase_wheel.cluster_chi2(radials)[0],
        sum(len(phase_wheel.sector_ratios(wheel)) for wheel in wheels) / count,
        sum(f.fitting for f in families) / max(sum(f.separations for f in families), 1),
    )


def _slope(excerpt: Excerpt, span: slice, random: np.random.Generator) -> Slope | None:
    updates = min(span.stop - span.start, round(ft_prime.LONGEST_SPAN_S * UPDATE_HZ))
    if updates < round(ft_prime.SLOPE_SPAN_S * UPDATE_HZ):
        return None
    spectrum = _spectrum(excerpt, slice(span.start, span.start + updates))
    slope, r = ft_prime.slope_against_noise(spectrum, _SURROGATES, random)
    return Slope(slope, r, spectrum.span_s, ft_prime.ft_prime(spectrum))
