"""The summary on standard output, as JSON or for a person to read."""

import json
import shutil
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from rtphi.engine.frame import PciReading
from rtphi.engine.summary import Summary
from rtphi.measures.estimate import Estimate
from rtphi.words import count, plain

_LABEL_WIDTH = 14
_WIDTHS = (50, 110)
_BLOCK_FIGURES = (
    ("mean", ", mean {:.3g}"),
    ("chance", " (chance {:.3g})"),
    ("change", ", {:+.3g} from the baseline"),
    ("change_z", " ({:+.1f} SD)"),
)


def print_summary(summary: Summary, as_json: bool) -> None:
    """With `as_json`, strict JSON and nothing else."""
    if as_json:
        print(json.dumps(summary.to_dict(), indent=2, allow_nan=False))
        return
    columns = shutil.get_terminal_size((_WIDTHS[1], 0)).columns
    width = min(max(columns - 1, _WIDTHS[0]), _WIDTHS[1])
    for label, text in _rows(summary):
        first, later = label.ljust(_LABEL_WIDTH), " " * _LABEL_WIDTH
        print(textwrap.fill(plain(text), width, initial_indent=first, subsequent_indent=later))


def _rows(summary: Summary) -> Iterator[tuple[str, str]]:
    source, quality = summary.source, summary.quality
    yield (
        "Source",
        f"{source.name}: {count(len(source.channels), 'channel')} at {source.rate_hz:g} Hz, "
        f"{source.seconds:.1f} s, {count(source.gaps, 'gap')}, {count(source.markers, 'marker')}",
    )
    if source.ignored:
        yield "Not EEG", ", ".join(source.ignored)
    if changes := summary.setup.settings.changes_in_words():
        yield "Settings", changes
    if quality.clean_fraction is not None:
        yield "Clean", f"{quality.clean_fraction:.0%} of windows"
    if peaks := summary.peaks:
        yield "Mean peaks", f"theta {peaks.theta_hz:.2f} Hz, alpha {peaks.alpha_hz:.2f} Hz"
    if summary.ratio:
        yield "Ratio at 2:1", _share(summary.ratio.harmonic)
        yield "Ratio at φ", _share(summary.ratio.phi)
    if summary.pci:
        yield from _pci_rows(summary.pci, summary.setup.pci_sites)
    label = "Convergence"
    for name, route in summary.convergence.items():
        adapted = " (adapted)" if summary.setup.routes[name].adapted else ""
        times = route.headline.times_chance
        yield (
            label,
            f"{name}{adapted} {_share(route.headline)}" + (f", {times:.1f}×" if times else ""),
        )
        label = ""
    if summary.convergence:
        yield "", "Signal shared between neighbouring sites alone gives about 1.4–2× chance."
    if training := summary.extras.get("training"):
        yield from _training_rows(training)
    for warning in summary.warnings:
        yield "Note", warning


def _pci_rows(pci: PciReading, sites: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    value = pci.estimate
    interval = " (95%: {:+.2f} to {:+.2f})".format(*pci.interval) if pci.interval else ""
    yield (
        "PCI",
        f"{value.value:+.2f}{interval}: {value.verdict} "
        f"(background {value.chance:+.2f}; alpha alone {pci.alpha_only:+.2f})",
    )
    yield (
        "",
        f"centroids {pci.theta_centroid_hz:.2f} and {pci.alpha_centroid_hz:.2f} Hz, "
        f"ratio {pci.ratio:.3f}, at {' '.join(sites)}",
    )


def _share(share: Estimate) -> str:
    return (
        f"{share.value:.1%}: {share.verdict} "
        f"({share.chance:.1%}; noise gives {share.low:.1%} to {share.high:.1%})"
    )


def _training_rows(training: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    protocol, participant = training["protocol"], training["participant"]
    parts = protocol["name"], protocol["measure"], training["arm"], participant
    stopped = "" if training["completed"] else "; stopped early"
    yield "Training", ", ".join(filter(None, parts)) + stopped
    for block in training["blocks"]:
        text = f"{block['seconds']:.0f} s, {block['usable_fraction']:.0%} usable"
        for key, form in _BLOCK_FIGURES:
            text += "" if block[key] is None else form.format(block[key])
        if block["kind"] == "feedback":
            text += f", rewarded {block['reward_fraction']:.0%} of the time"
        yield f"  {block['kind']}", text
