"""What a recording shows, in a few plain sentences and tiles."""

from collections.abc import Iterator

import numpy as np

from rtphi.common.words import clock, count, duration, joined, number
from rtphi.measures.pci.measure import PciReading
from rtphi.measures.peaks.shares import RatioReading
from rtphi.report import drawing as d
from rtphi.report.extras import Extras
from rtphi.report.methods import figure_with_band
from rtphi.report.page import PageTile
from rtphi.results.summary import Summary

_POOR_SHARE = 0.5
_FT_PRIME_TESTS = 4
_SAME_WITHIN_S = 1.5


def findings(summary: Summary, extras: Extras) -> Iterator[str]:
    """Yield the sentences that open a recording's report."""
    yield _quality(summary)
    if summary.training and summary.training.arm == "blinded" and not summary.peaks:
        yield "This run is blinded, so the report shows no measure of the EEG."
    elif not summary.peaks:
        yield from summary.warnings
    yield from _training(summary)
    if summary.peaks and summary.ratio:
        yield (
            f"The theta peak averaged {summary.peaks.theta_hz:.1f} Hz and the alpha peak "
            f"{summary.peaks.alpha_hz:.1f} Hz. {_ratios(summary.ratio)}"
            + (
                f" Phase locking at 2:1 was {extras.phase_locking.estimate.verdict}."
                if extras.phase_locking
                else ""
            )
        )
    if summary.pci:
        yield _pci(summary.pci)
    if summary.convergence:
        yield _convergence(summary, extras)
    if closing := _ft_prime(extras):
        yield closing


def _quality(summary: Summary) -> str:
    source, quality = summary.source, summary.quality
    if quality.clean_fraction_in_use is None:
        return "There was too little signal to measure."
    clean = f"{quality.clean_fraction_in_use:.0%} was clean"
    if quality.unused_channels:
        clean += " on the channels in use"
    sentence = f"Of the {duration(source.seconds)} of signal, {clean}"
    bad = [name for name in quality.bad_channels if name not in quality.unused_channels]
    faults = [f"it had {count(source.gaps, 'gap')}"] if source.gaps else []
    if quality.lost_fraction >= 0.005:
        faults.append(f"{quality.lost_fraction:.0%} of the samples were lost")
    if bad:
        which = joined(bad) if len(bad) <= 6 else count(len(bad), "channel")
        faults.append(f"{which} {'was' if len(bad) == 1 else 'were'} often flat, missing or noisy")
    sentence += f"; {joined(faults)}." if faults else ", with no gap and no bad channel."
    if summary.peaks and quality.clean_fraction_in_use < _POOR_SHARE:
        sentence += " That is little, so take every figure with care."
    return sentence


def _training(summary: Summary) -> Iterator[str]:
    blocks = summary.training.blocks if summary.training else ()
    if blocks:
        length_s = sum(block.seconds for block in blocks)
        whole_s = summary.source.seconds
        start = clock(blocks[0].start_s)
        yield (
            f"This page covers the training alone: {duration(length_s)}, from {start} of the run."
            if abs(whole_s - length_s) < _SAME_WITHIN_S
            else f"The training's blocks last {duration(length_s)}, from {start} of the run. The "
            f"other sections cover this signal's {duration(whole_s)}."
        )
    trained = [
        (b.change, b.seconds) for b in blocks if b.kind == "feedback" and b.change is not None
    ]
    if summary.training and (seconds := sum(length_s for _, length_s in trained)):
        figure = figure_with_band(summary.training, summary.setup.figures)
        change = sum(change * length_s for change, length_s in trained) / seconds
        size = f"{100 * abs(change):.3g} points" if figure.is_share else f"{abs(change):.3g}"
        yield (
            f"In {count(len(trained), 'feedback block')}, the trained measure averaged "
            f"{size} {figure.unit}".rstrip()
            + f" {'below' if change < 0 else 'above'} its baseline."
        )


def _ratios(ratio: RatioReading) -> str:
    harmonic, phi = ratio.harmonic, ratio.phi
    if harmonic.verdict == phi.verdict == "at chance":
        return (
            f"Their ratio was at 2:1 in {harmonic.value:.1%} of windows "
            f"and at φ in {phi.value:.1%}, "
            "both at chance."
        )
    return (
        f"Their ratio was at 2:1 in {harmonic.value:.1%} of windows, {harmonic.verdict} "
        f"({harmonic.chance:.1%}), and at φ in {phi.value:.1%}, {phi.verdict} ({phi.chance:.1%})."
    )


def _pci(pci: PciReading) -> str:
    value, background = (number(v, "+.2f") for v in (pci.estimate.value, pci.estimate.chance))
    sentence = f"The Phi Coupling Index was {value}, from {duration(pci.seconds)} of clean signal"
    sentence += {
        "above chance": f": above the {background} of the background alone.",
        "below chance": f": below the {background} of the background alone.",
        "at chance": f", which cannot be told from the {background} of the background alone.",
        "no theta rhythm": ", but there was no theta rhythm.",
        "no verdict": ", which is too little for a verdict.",
    }[pci.estimate.verdict]
    if not pci.has_theta_peak:
        sentence += (
            " Theta had no peak of its own, so this reflects the alpha rhythm and its flank, not a "
            f"pair of rhythms. The alpha frequency alone gives {number(pci.alpha_only, '+.2f')}."
        )
    return sentence


def _convergence(summary: Summary, extras: Extras) -> str:
    figures = summary.figures
    sentence = (
        f"Frequencies converged from back to front {number(figures['convergence'], '.1f')}× as "
        "often as at unrelated sites"
    )
    if (shared := figures["convergence_shared"]) is not None:
        sentence += f", and signal that the sites merely share gives {shared:.1f}×"
    sentence += {
        "above chance": ": it went beyond that.",
        "below chance": ": it stayed below that, as one strong wandering rhythm does.",
        "at chance": ": there is no sign of more than that.",
    }.get(summary.readings["convergence"].headline.verdict, ". That is too little for a verdict.")
    if not extras.routes:
        return sentence
    return f"{sentence} {_waves(extras) or 'No travelling wave stood out.'}"


def _waves(extras: Extras) -> str:
    """Describe the clearest travelling wave of each route, in one sentence per direction."""
    clearest = {name: wave for name, r in extras.routes.items() for wave in r.gradients.waves[:1]}
    sentences = []
    for direction in dict.fromkeys(wave.direction for wave in clearest.values()):
        alike = {name: wave for name, wave in clearest.items() if wave.direction == direction}
        speeds = [wave.speed_m_s for wave in alike.values() if wave.speed_m_s]
        sentences.append(
            f"A wave travelled {direction} on the {joined(list(alike))} "
            f"{'routes' if len(alike) > 1 else 'route'}"
            + (f", at roughly {np.median(speeds):.2g} m/s." if speeds else ".")
        )
    return " ".join(sentences)


def _ft_prime(extras: Extras) -> str:
    if not (found := extras.ft_prime):
        return ""
    tests = found.aligned, found.chi2, found.sector_ratio_fraction, found.family_fit_fraction
    if min(test.surrogate_p for test in tests) > 0.05 / _FT_PRIME_TESTS:
        return "The exploratory FT′ tests, taken together, found nothing that noise does not give."
    return "An exploratory FT′ test went beyond its surrogates."


def tiles(summary: Summary) -> Iterator[PageTile]:
    """Yield a tile with the overall value of each figure that is shown and has one."""
    setup = summary.setup
    focus = summary.focus
    for figure in setup.shown:
        reading = summary.readings.get(figure.measure)
        if (value := figure.overall(reading, focus)) is not None:
            note = figure.remark(reading, focus).text if figure.estimate(reading) else "on average"
            if figure.is_by_channel(reading) and not figure.pooled:
                note += f" at {setup.channels[focus]}"
            yield PageTile(figure.title, figure.text(value), note, d.on_paper(figure.color))
