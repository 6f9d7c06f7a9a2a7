"""The report's sections on a training: its blocks, and its methods."""

from collections.abc import Iterator, Sequence

from rtphi.common.words import duration, number
from rtphi.measures.figure import Figure
from rtphi.protocols.result import BlockResult
from rtphi.report import drawing as d
from rtphi.report.methods import Methods, figure_with_band
from rtphi.report.page import PageElement, Picture, Table
from rtphi.results.summary import Summary

_KIND_COLOURS = {"baseline": d.INK, "feedback": d.TEAL}


def training_blocks(summary: Summary) -> Iterator[PageElement]:
    """Yield the section on a training's blocks, without values or rewards if it is blinded."""
    if not ((training := summary.training) and (blocks := training.blocks)):
        return
    protocol, arm = training.protocol, training.arm
    blinded = arm == "blinded"
    figure = figure_with_band(training, summary.setup.figures)
    yield (
        f"The protocol {protocol.name} trains {figure.in_sentence}, "
        f"{protocol.direction}wards."
        + (f" The participant is {training.participant}." if training.participant else "")
        + (
            " The feedback was sham: the figures are the participant's own."
            if arm == "sham"
            else ""
        )
        + (" The run is blinded, so its measure and its rewards are left out." if blinded else "")
        + ("" if training.completed else " It was stopped before its end.")
    )
    forms = {"usable_fraction": ".0%"}
    head = ["Block", "Length", "Usable"]
    if not blinded:
        forms["reward_fraction"] = ".0%"
        head.append("Rewarded")
    if measured := not blinded and any(block.mean is not None for block in blocks):
        yield _blocks_picture(blocks, figure)
        form = figure.form.lstrip("+") if figure.is_share else ".3g"
        forms["mean"] = form
        head.append(f"Mean ({figure.unit})" if figure.unit else "Mean")
        if any(block.chance is not None for block in blocks):
            forms["chance"] = form
            head.append("Chance")
        forms |= {"change": f"+{form}", "change_z": "+.1f"}
        head += ["Minus baseline", "In baseline SDs"]
    yield Table(
        head,
        [
            (
                f"{place}. {block.kind}",
                duration(block.seconds),
                *(number(getattr(block, key), form) for key, form in forms.items()),
            )
            for place, block in enumerate(blocks, 1)
        ],
        "The change describes this run and tests nothing: signals drift without any training."
        if measured
        else "",
    )


def methods_blocks(summary: Summary) -> Iterator[PageElement]:
    if summary.training and summary.training.blocks:
        yield Methods(summary, summary.training).paragraph


def _blocks_picture(blocks: Sequence[BlockResult], trained: Figure) -> Picture:
    figure, ((axes,),) = d.panels(1, 1, 2.6, min(3.5 + 0.7 * len(blocks), d.WIDTH_IN))
    measured = [(at, block) for at, block in enumerate(blocks, 1) if block.mean is not None]
    if baseline := next((block for _, block in measured if block.kind == "baseline"), None):
        axes.axhline(baseline.mean, color=d.INK, linewidth=0.8, linestyle="--")
    for place, block in measured:
        colour = _KIND_COLOURS.get(block.kind, d.CHANCE)
        axes.errorbar(place, block.mean, block.sd, fmt="o", color=colour, markersize=7)
        if block.chance is not None:
            axes.hlines(block.chance, place - 0.3, place + 0.3, color=d.PALE, linewidth=4, zorder=0)
    kinds = [block.kind if len(blocks) <= 10 else block.kind[0] for block in blocks]
    axes.set_xticks(range(1, len(blocks) + 1), kinds)
    axes.set(xlim=(0.4, len(blocks) + 0.6), ylabel=trained.unit)
    axes.set_title(d.short(trained.title, 60))
    if trained.is_share:
        d.percent(axes.yaxis)
    has_chance = any(block.chance is not None for block in blocks)
    return d.picture(
        figure,
        "Each block's mean and SD."
        + (" The dashed line is the baseline." if baseline else "")
        + (" Grey is chance." if has_chance else ""),
    )
