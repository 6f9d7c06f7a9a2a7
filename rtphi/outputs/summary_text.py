"""The summary on standard output, as JSON or for a person to read."""

import shutil
import textwrap
from collections.abc import Iterator

from rtphi.common.json_values import print_json
from rtphi.common.words import band_text, count, listed, plain
from rtphi.measures.user import USERS
from rtphi.protocols.result import TrainingResult
from rtphi.results.changes import blinks_text
from rtphi.results.summary import Summary

_LABEL_WIDTH = 14
_WIDTHS = (50, 110)


def print_summary(summary: Summary, as_json: bool) -> None:
    """Print the summary for a person, or with `as_json` as strict JSON and nothing else."""
    if as_json:
        print_json(summary.to_dict())
        return
    columns = shutil.get_terminal_size((_WIDTHS[1], 0)).columns
    width = min(max(columns - 1, _WIDTHS[0]), _WIDTHS[1])
    for label, text in _rows(summary):
        first, later = f"{label} ".ljust(_LABEL_WIDTH), " " * _LABEL_WIDTH
        print(textwrap.fill(plain(text), width, initial_indent=first, subsequent_indent=later))


def _rows(summary: Summary) -> Iterator[tuple[str, str]]:
    yield "Source", str(summary.source)
    if summary.source.participant:
        yield "Participant", summary.source.participant
    if summary.source.ignored:
        yield "Not EEG", ", ".join(summary.source.ignored)
    if others := summary.source.other_streams.items():
        yield "Also kept", ", ".join(f"{name} ({count(n, 'sample')})" for name, n in others)
    if changes := summary.setup.settings.changes_in_words():
        yield "Settings", changes
    for name, reading in summary.readings.items():
        yield from summary.setup.sections[name].rows(reading, summary.focus)
    yield from _condition_rows(summary)
    if summary.training:
        yield from _training_rows(summary.training)
    for warning in summary.warnings:
        yield "Note", warning


def _condition_rows(summary: Summary) -> Iterator[tuple[str, str]]:
    if conditions := summary.conditions:
        lengths = (f"{c.name} ({c.seconds:.0f} s in {count(c.spans, 'span')})" for c in conditions)
        yield "Conditions", ", ".join(lengths)
        if any(each.blinks_per_min is not None for each in conditions):
            yield "Blinks", ", ".join(f"{c.name} ({blinks_text(c)} a minute)" for c in conditions)
    answers = summary.answer.conditions if summary.answer else ()
    for answer in answers:
        yield "Change", answer.sentence
        for own in (change for change in answer.compared if change.figure.family == USERS):
            yield "", f"{own.figure.title}: {own.verdict} ({own.values_text})."
        if answer.compared and answer.not_compared:
            yield "", f"Not compared: {answer.not_compared_text}."


def _training_rows(training: TrainingResult) -> Iterator[tuple[str, str]]:
    protocol = training.protocol
    parts = protocol.name, protocol.measure, training.arm, training.participant
    ending = "" if training.completed else "; stopped early"
    yield "Training", ", ".join(filter(None, parts)) + ending
    for band in training.bands:
        edges = band_text(band.band_hz) if band.band_hz else "around the alpha peak"
        yield f"  {band.role}", f"{edges} at {listed(band.channels)}"
    if training.lag_s is not None:
        text = f"about {training.lag_s:.2f} s"
        if training.fidelity is not None:
            text += f", following the band at r = {training.fidelity:.2f} on typical resting EEG"
        yield "  lag", text
    for move in training.moves:
        whose = f"inhibit {move.threshold}" if move.threshold else "reward"
        when = f"{move.at_s:g} s into block {move.block}"
        yield "  moved", f"{whose} to {move.key} {move.value:g}, {when}"
    for block in training.blocks:
        text = f"{block.seconds:.0f} s, {block.usable_fraction:.0%} usable"
        for value, form in (
            (block.mean, ", mean {:.3g}"),
            (block.chance, " (chance {:.3g})"),
            (block.change, ", {:+.3g} from the baseline"),
            (block.change_z, " ({:+.1f} SD)"),
        ):
            text += "" if value is None else form.format(value)
        if block.kind == "feedback" and training.arm != "blinded":
            text += f", rewarded {block.reward_fraction:.0%} of the time"
        yield f"  {block.kind}", text
