"""The report's comparisons within a run: of stretches between markers, and of training blocks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rtphi.analysis.extras import Stretch
from rtphi.analysis.report import drawing as d
from rtphi.analysis.report.page import Block, Picture, Table
from rtphi.analysis.wording import ABSENT, beside_chance, duration, number
from rtphi.measures.estimate import Estimate

_KIND_COLOURS = {"baseline": d.INK, "feedback": d.TEAL}


def stretch_estimates(stretch: Stretch) -> dict[str, Estimate | None]:
    peaks = stretch.peaks
    return {
        "At 2:1": peaks.harmonic if peaks else None,
        "At φ": peaks.phi if peaks else None,
        "PCI": stretch.pci.estimate if stretch.pci else None,
        "Converged": stretch.convergence,
    }


def stretch_blocks(stretches: Sequence[Stretch]) -> Iterator[Block]:
    if not stretches:
        return
    yield (
        "A stretch runs from one marker to the next, and those with the same text are pooled. "
        "Only windows that lie wholly inside a stretch count. This describes one recording: to "
        "test a difference, record several people and use rtphi study."
    )
    estimates = [stretch_estimates(stretch) for stretch in stretches]
    titles = [title for title in estimates[0] if any(found[title] for found in estimates)]
    if titles:
        yield _compared(stretches, titles)
    yield Table(
        ("Marker", "Times", "In all", "Clean", "Theta (Hz)", "Alpha (Hz)", *titles),
        [
            (
                stretch.marker,
                stretch.count,
                duration(stretch.seconds),
                f"{stretch.clean_fraction:.0%}",
                number(stretch.peaks.theta_hz) if stretch.peaks else ABSENT,
                number(stretch.peaks.alpha_hz) if stretch.peaks else ABSENT,
                *(beside_chance(found[t], "+.2f" if t == "PCI" else ".1%") for t in titles),
            )
            for stretch, found in zip(stretches, estimates, strict=True)
        ],
        "Chance is in brackets, and an arrow marks a figure outside its band, as one in twenty is "
        "by luck. A dash: the "
        "stretches hold too few whole, clean windows for that measure.",
    )


def _compared(stretches: Sequence[Stretch], titles: Sequence[str]) -> Picture:
    figure, (row,) = d.panels(1, len(titles), 0.9 + 0.32 * len(stretches), sharey=True)
    colours = {"At 2:1": d.HARMONIC, "At φ": d.PHI_LINE, "PCI": d.INK, "Converged": d.TEAL}
    for axes, title in zip(row, titles, strict=True):
        axes.use_sticky_edges = False
        for place, stretch in enumerate(stretches):
            if found := stretch_estimates(stretch)[title]:
                axes.barh(place, found.high - found.low, 0.55, found.low, color=d.PALE)
                axes.plot(found.value, place, "o", color=colours[title], markersize=7)
        axes.set_title(title)
        axes.margins(x=0.1)
        axes.locator_params(axis="x", nbins=4)
        if title != "PCI":
            d.percent(axes.xaxis)
    row[0].set_yticks(range(len(stretches)), [d.short(s.marker, 26) for s in stretches])
    row[0].set_ylim(len(stretches) - 0.4, -0.6)
    return d.picture(figure, "Each dot is a measured figure, and the grey bar what noise gives.")


def training_blocks(training: Mapping[str, Any]) -> Iterator[Block]:
    """From the summary's "training" section alone, which a blinded run leaves without figures."""
    if not (blocks := training.get("blocks")):
        return
    protocol, arm = training.get("protocol") or {}, training.get("arm")
    blinded = arm == "blinded"
    yield (
        f"The protocol {protocol.get('name', '')} trains {protocol.get('measure', 'a measure')} "
        f"{protocol.get('direction', 'up')}."
        + (f" The participant is {training['participant']}." if training.get("participant") else "")
        + " The feedback was sham: the figures are the participant's own." * (arm == "sham")
        + " The run is blinded, so the trained measure is left out." * blinded
        + " It was stopped before its end." * (training.get("completed") is False)
    )
    forms = {"usable_fraction": ".0%", "reward_fraction": ".0%"}
    head = ["Block", "Length", "Usable", "Rewarded"]
    if measured := not blinded and any(block.get("mean") is not None for block in blocks):
        yield _blocks_picture(blocks, str(protocol.get("measure", "")))
        forms |= {"mean": ".3g", "chance": ".3g", "change": "+.3g", "change_z": "+.1f"}
        head += ["Mean", "Chance", "Minus baseline", "In baseline SDs"]
    yield Table(
        head,
        [
            (
                f"{place}. {block['kind']}",
                duration(block["seconds"]),
                *(number(block.get(key), form) for key, form in forms.items()),
            )
            for place, block in enumerate(blocks, 1)
        ],
        "The change describes this run and tests nothing: signals drift without any training."
        * measured,
    )


def _blocks_picture(blocks: Sequence[Mapping[str, Any]], measure: str) -> Picture:
    figure, ((axes,),) = d.panels(1, 1, 2.6, min(3.5 + 0.7 * len(blocks), d.WIDTH_IN))
    measured = [(at, block) for at, block in enumerate(blocks, 1) if block.get("mean") is not None]
    if baseline := next((block for _, block in measured if block["kind"] == "baseline"), None):
        axes.axhline(baseline["mean"], color=d.INK, linewidth=0.8, linestyle="--")
    for place, block in measured:
        colour = _KIND_COLOURS.get(block["kind"], d.CHANCE)
        axes.errorbar(place, block["mean"], block.get("sd"), fmt="o", color=colour, markersize=7)
        if block.get("chance") is not None:
            axes.hlines(
                block["chance"], place - 0.3, place + 0.3, color=d.PALE, linewidth=4, zorder=0
            )
    kinds = [block["kind"] if len(blocks) <= 10 else block["kind"][0] for block in blocks]
    axes.set_xticks(range(1, len(blocks) + 1), kinds)
    axes.set(xlim=(0.4, len(blocks) + 0.6), ylabel=d.short(measure, 30))
    return d.picture(
        figure, "Each block's mean and SD. The dashed line is the baseline, and grey is chance."
    )
