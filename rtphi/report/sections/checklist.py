"""The CRED-nf checklist of a training: what its run answers, and what is left to the user."""

from collections.abc import Iterator

from rtphi.common.words import joined
from rtphi.protocols.protocol import DISPLAYS
from rtphi.protocols.result import TrainingResult
from rtphi.report.methods import Methods
from rtphi.report.page import PageElement, Points, Table
from rtphi.results.summary import Summary

ITEMS = {
    "1a": "Preregistration",
    "1b": "Reasons for the sample size",
    "2a": "Control group or condition",
    "2b": "Double blinding",
    "2c": "Blinding of raters and analysts",
    "2d": "A check that the blinding held",
    "2e": "Usual care as a benchmark, in a clinical study",
    "3a": "Psychosocial factors",
    "3b": "Strategies that were suggested",
    "3c": "Strategies that were used",
    "3d": "Online processing, and artefacts",
    "3e": "Artefacts by condition and group",
    "4a": "The online feature",
    "4b": "The schedule of rewards, and why",
    "4c": "The feedback's form and content",
    "4d": "All that was fed back",
    "4e": "Hardware and software",
    "5a": "Success, judged by the feedback signal",
    "5b": "Plots within and across sessions, and of rest",
    "5c": "A test against the control",
    "6a": "Clinical or behavioural significance",
    "6b": "Success against behaviour",
    "7a": "Open materials, code and data",
}
_FORMS = {
    "garden": "the garden, a sunflower whose bud swells with it, shines while rewarded, and adds "
    "a seed for each rewarded second",
    "circle": "a circle and a bar that grow with it, beside a score of rewarded seconds",
    "dimmer": "the dimmer, a veil over the screen that slowly clears with it, and a small bar",
    "tone": "a tone whose pitch follows it",
    "music": "the user's own music, whose loudness follows it over 20 dB",
}


def checklist_blocks(summary: Summary) -> Iterator[PageElement]:
    if not (summary.training and summary.training.blocks):
        return
    answers = _answers(Methods(summary, summary.training), summary.training)
    yield Table(
        ("Item", "In this run", "Yours to add"),
        [(f"{item}. {ITEMS[item]}", *answer) for item, answer in answers.items()],
        "The numbers are those of Ros et al. (2020), whose wording is the one that counts.",
        words=True,
    )
    yield "rtphi cannot know the other items. They are yours to fill in:"
    yield Points([f"{item}. {about}" for item, about in ITEMS.items() if item not in answers])


def _answers(methods: Methods, training: TrainingResult) -> dict[str, tuple[str, str]]:
    """Return, for each checklist item, what the run answers and what the user must add."""
    displays = [name for name in training.shown or () if name in DISPLAYS]
    protocol = training.protocol.with_display(displays[0]) if displays else training.protocol
    blinded = training.arm == "blinded"
    ran = zip(protocol.blocks, training.blocks, strict=False)
    told = dict.fromkeys(f"{block.kind}: “{block.instruction}”" for block, _ in ran)
    usable = [f"{block.usable_fraction:.0%} of {block.kind}" for block in training.blocks]
    fed = [block for block in training.blocks if block.kind == "feedback"]
    rewarded = joined([f"{block.reward_fraction:.0%}" for block in fed])
    success = f"Reward was given for {rewarded} of the feedback's time." if fed else "No feedback."
    success += " The means are above."
    study = "'rtphi study' gives that from all the recordings."
    return {
        "2a": (methods.control, "The design of the whole study."),
        "2b": (
            "The software hid the arm from participant and operator."
            if blinded
            else "The operator was not blinded.",
            "Who kept the list and the recordings." if blinded else "Why not.",
        ),
        "3b": (f"The protocol's words were, for {'; '.join(told)}", "Anything said aloud."),
        "3d": (methods.cleaning, ""),
        "3e": (f"Usable were {joined(usable)}.", f"The share of each person and arm: {study}"),
        "4a": (methods.feature, ""),
        "4b": (methods.schedule, "The reasons for it."),
        "4c": (
            f"The feedback ran from 0 to 1, and passed 0.5 at the threshold. {_form(training)}",
            "What the participant in fact saw and heard: any film, music or program of your own.",
        ),
        "4d": (
            "The trained value and the inhibits are those of 4a and 4b. A recording of the run "
            "keeps the EEG, the feedback and every reward.",
            "",
        ),
        "4e": (methods.equipment, "The amplifier, the electrodes and the screen."),
        "5a": (
            "The rewards and the trained value are withheld." if blinded else success,
            "What counts as success.",
        ),
        "5b": (
            "Withheld." if blinded else "This visit's blocks are plotted above.",
            f"The course across visits: {study}",
        ),
    }


def _form(training: TrainingResult) -> str:
    """Describe the displays and the sounds through which rtphi gave a training's feedback."""
    protocol = training.protocol
    if training.shown is None:
        tone = f"; and {_FORMS['tone']}" if protocol.sound else ", with no sound"
        return (
            f"The protocol asks for {_FORMS[protocol.display]}{tone}. "
            "The recording does not say whether that was in use."
        )
    if not training.shown:
        return (
            f"The protocol's display is the {protocol.display}, but rtphi ran with no window, "
            "and neither showed nor played anything."
        )
    forms = "; and as ".join(_FORMS.get(name, name) for name in training.shown)
    silent = "" if {"tone", "music"} & set(training.shown) else " There was no sound."
    return f"rtphi gave it as {forms}.{silent}"
