"""What channel labels mean: which channels are EEG, and at which standard sites."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from rtphi.common.words import listed, plain
from rtphi.dsp.scalp import standard_name
from rtphi.settings import Names
from rtphi.sources.base import Channel

EARS = ("A1", "A2", "M1", "M2")
SAMPLE_COUNTER = "sample counter"
FULL_CAP_SITES = 16
"""Beside this many sites, channels that have only a number are an amplifier's spare inputs."""

_NOT_EEG = re.compile(
    r"e[ck]g|eog|emg|ppg|gsr|aux|accel|gyro|magnet|trig|mark|event|status|count|stamp|batt|"
    r"resp|temp(?!oral)|pulse|pleth|sp[o0]2|sa[o0]2|snore|airflow|thorax|abdo|photic|annot|interpol|imped|"
    r"quality|valid|index|packet|package|analog|digital|optic|audio|motion|quaternion|elements|"
    r"delta|theta|alpha|beta|gamma|not used|other|misc|unnamed|headband|rawcq|"
    r"attention|meditation|"
    r"(?<![a-z])(acc|mag|eda|stim?|trg|cq|eq|hsi|pm|pow|mot|mc|fe|dc|hr|ibi|loc|roc|erg|ergo|chin|"
    r"time|times|sec|seconds|sample|samples|epoch|id|label|class|dt|rssi|ttl|din|gnd|drl|cms|meg|mag|grad|"
    r"bio|chpi|ias|syst|exci|gaze|pupil|eyegaze|hbo|hbr|fnirs|csd)(?![a-z])",
    re.IGNORECASE,
)
_UNIT_SUFFIX = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")
_PREFIX = re.compile(r"^(?:(?:eeg|raw)(?:[\s._:-]+|(?=[a-z]{1,3}[\dz])))+", re.IGNORECASE)
_REFERENCE = re.compile(
    r"ref\d*|le|re|lm|av|avg|ave|ar|car|cref|eeg|raw|[uµμm]v|gnd|0|[am]12|[am]1\+?[am]2",
    re.IGNORECASE,
)
_NAMED_REFERENCE = re.compile(
    r"(?<=[\dz])(?:[ ._–-]*ref(?:erence)?|[ ._–-]+(?:gnd|cms|drl|cms.drl))$", re.IGNORECASE
)
"""The end of a label such as "O1-M1Ref" or "O1-CMS", which says nothing of the channel's site."""
_GENERIC = re.compile(r"(?:(?:ch|chan|channel|electrode|eeg|col|column)[\s._#-]*)*\d*", re.I)
_EXTERNAL = re.compile(r"exg?[\s._-]*(?:ch|channel)?[\s._-]*\d+", re.IGNORECASE)
_COUNTER = re.compile(
    r"counter|count|seq(uence)?|(sample|packet|package)[\s._-]*(counter|count|index|number|num|no|id)?",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"(.*?)(\d{1,4})")


class _LabelKind(Enum):
    SITE = auto()
    GENERIC = auto()
    NUMBERED = auto()
    WORD = auto()
    EXTERNAL = auto()
    NOT_EEG = auto()


@dataclass(frozen=True)
class _Label:
    kind: _LabelKind
    name: str
    against: str = ""
    """For a bipolar channel, its second site."""


@dataclass(frozen=True)
class Naming:
    """The EEG channels among a source's, and what to call them."""

    names: Names
    picks: tuple[int, ...]
    located: bool
    unlabelled: bool
    """No EEG channel has more than a number for a label."""
    warnings: tuple[str, ...]
    chains: bool = False
    """The channels are differences along chains of sites, and are named as pairs."""


def shown_label(channel: Channel, column: int) -> str:
    """Return the channel's own label, or its number ("Ch3") if it has none."""
    return plain(channel.label) or f"Ch{column + 1}"


def split_unit(label: str) -> tuple[str, str]:
    """Split a label such as "Fp1 (µV)" into the name and what its bracket holds."""
    match = _UNIT_SUFFIX.search(label)
    return (label[: match.start()], match[1].strip()) if match and match.start() else (label, "")


def is_other_signal(kind: str) -> bool:
    """Whether a stream's or a channel's type names something that is not EEG."""
    return bool(_NOT_EEG.search(kind))


def is_counter(channel: Channel) -> bool:
    """Whether a channel numbers the samples as the amplifier sent them, and not a table's rows."""
    return channel.kind == SAMPLE_COUNTER or bool(_COUNTER.fullmatch(bare_label(channel.label)))


def name_channels(channels: Sequence[Channel], *, stated: bool = False) -> Naming:
    """Pick and name the EEG channels, judging their labels as a set.

    Labels that the user `stated` are kept even if unfamiliar.
    """
    labels = [_classify(channel, column) for column, channel in enumerate(channels)]
    labels = _with_embedded_sites(channels, labels)
    warnings = []
    banks = _in_banks(labels)
    if banks:
        labels = [
            _Label(_LabelKind.NUMBERED, bare_label(channel.label))
            if label.kind is _LabelKind.SITE
            else label
            for label, channel in zip(labels, channels, strict=True)
        ]
    kept = set(_LabelKind) - {_LabelKind.NOT_EEG} if stated else _eeg_kinds(labels)
    picks = tuple(column for column, label in enumerate(labels) if label.kind in kept)
    doubted = [x.name for x in labels if x.kind not in kept and x.kind is not _LabelKind.NOT_EEG]
    if doubted:
        warnings.append(
            f"Left out, since their labels name no scalp site: {listed(doubted)}. "
            "If they are EEG, name them with --channels."
        )
    chosen = [labels[column] for column in picks]
    if len({label.against for label in chosen} - {""}) > 2:
        pairs = _unique(["-".join(filter(None, (x.name, x.against))) for x in chosen])
        warnings.append(
            "The channels are bipolar chains, so they are measured as recorded, have no positions "
            "and give no convergence. For that, use a recording with one reference."
        )
        return Naming(pairs, picks, False, False, tuple(warnings), chains=True)
    unplaced = [label.name for label in chosen if label.kind is not _LabelKind.SITE]
    located = len(unplaced) < len(chosen)
    if banks:
        warnings.append(
            f"The labels are numbered in banks ({listed(unplaced, 3)}), so they give no positions. "
            "Name the sites with --channels."
        )
    elif unplaced and located:
        warnings.append(f"No position is known for {listed(unplaced)}. Name them with --channels.")
    if bipolar := [shown_label(channels[c], c) for c in picks if labels[c].against]:
        warnings.append(f"Bipolar channels are placed at their first site: {listed(bipolar, 4)}.")
    names = _unique([label.name for label in chosen])
    if repeats := [new for new, label in zip(names, chosen, strict=True) if new != label.name]:
        warnings.append(f"Repeated labels are numbered, and have no position: {listed(repeats)}.")
    unlabelled = all(label.kind in (_LabelKind.GENERIC, _LabelKind.EXTERNAL) for label in chosen)
    return Naming(names, picks, located, unlabelled, tuple(warnings))


def bare_label(label: str) -> str:
    """Strip a label of its unit, its quotes and a prefix such as "EEG "."""
    return _PREFIX.sub("", split_unit(plain(label))[0].strip("\"' ")).strip(". ")


def _classify(channel: Channel, column: int) -> _Label:
    """Classify one channel by its label and type."""
    shown, bare = shown_label(channel, column), bare_label(channel.label)
    bare = _NAMED_REFERENCE.sub("", bare)
    if is_other_signal(channel.kind) or _NOT_EEG.search(bare):
        return _Label(_LabelKind.NOT_EEG, shown)
    bracketed = standard_name(split_unit(shown)[1])
    if bracketed and _GENERIC.fullmatch(bare):
        return _Label(_LabelKind.SITE, bracketed)
    first, *rest = re.split(r"\s*[-–:_/]\s*|\s+|\.(?=\w)|(?<=[\dz])(?=[AM][12]$)", bare, maxsplit=1)
    site, reference = standard_name(first.strip(".")), "".join(rest).strip(".")
    # CHB-MIT and MNE number repeated labels: T8-P8-0, T8-P8-1.
    against = standard_name(re.sub(r"(-| #)\d$", "", reference))
    if site in EARS and against in EARS:
        return _Label(_LabelKind.NOT_EEG, shown)
    is_referenced = _REFERENCE.fullmatch(reference) or re.match(
        rf"{re.escape(first)} ?[-–]\D", bare
    )
    if site and (not reference or against or is_referenced or reference == "1"):
        return _Label(_LabelKind.SITE, site, against if against and against not in EARS else "")
    if _GENERIC.fullmatch(first if _REFERENCE.fullmatch(reference) else bare):
        return _Label(_LabelKind.GENERIC, shown)
    if _EXTERNAL.fullmatch(bare):
        return _Label(_LabelKind.EXTERNAL, shown)
    if _NUMBERED.fullmatch(bare):
        return _Label(_LabelKind.NUMBERED, bare)
    return _Label(_LabelKind.WORD, shown)


def _with_embedded_sites(channels: Sequence[Channel], labels: list[_Label]) -> list[_Label]:
    """If no label is a site, take those such as "Muse_TP9" or "O1 vs M1" for one each."""
    if any(label.kind is _LabelKind.SITE for label in labels):
        return labels
    sites = {}
    for column, (channel, label) in enumerate(zip(channels, labels, strict=True)):
        rests = [channel.label[cut.end() :] for cut in re.finditer(r"[\W_]+", channel.label)]
        rests.insert(0, re.split(r"[\W_]", bare_label(channel.label))[0])
        for rest in rests if label.kind is not _LabelKind.NOT_EEG else ():
            site = _classify(Channel(rest), column)
            if site.kind is _LabelKind.SITE and site.name not in EARS:
                sites[column] = site
                break
    if len(set(sites.values())) < max(len(sites), 2):
        return labels
    return [sites.get(column, label) for column, label in enumerate(labels)]


def _in_banks(labels: Sequence[_Label]) -> bool:
    """Whether labels such as C3 are only neighbours of C17: sockets, not sites."""
    named = [label for label in labels if label.kind in (_LabelKind.SITE, _LabelKind.NUMBERED)]
    parts = [(re.fullmatch(r"([A-Z])\d+", label.name.upper()), label.kind) for label in named]
    banks = {match[1] for match, kind in parts if match and kind is _LabelKind.NUMBERED}
    inside = [kind for match, kind in parts if match and match[1] in banks]
    return _LabelKind.SITE in inside and len(inside) > 0.7 * len(named)


def _eeg_kinds(labels: Sequence[_Label]) -> set[_LabelKind]:
    """Choose the kinds of label that hold this source's EEG: the most telling that it has."""
    count = Counter(label.kind for label in labels)
    sites = count[_LabelKind.SITE]
    kept = {_LabelKind.SITE}
    if (
        count[_LabelKind.NUMBERED] > 3 * sites
        and count[_LabelKind.NUMBERED] >= count[_LabelKind.GENERIC]
    ):
        kept.add(_LabelKind.NUMBERED)
    if sites < FULL_CAP_SITES and count[_LabelKind.NUMBERED] < FULL_CAP_SITES:
        kept.add(_LabelKind.GENERIC)
    if count[_LabelKind.GENERIC] > 3 * sites and _LabelKind.NUMBERED not in kept:
        kept.add(_LabelKind.GENERIC)
    if any(count[kind] for kind in kept):
        return kept
    return {_LabelKind.EXTERNAL if count[_LabelKind.EXTERNAL] else _LabelKind.WORD}


def _unique(names: Sequence[str]) -> Names:
    """Make names unique, whatever their case, by numbering repeats: "Cz", "Cz #2"."""
    taken: dict[str, str] = {}
    for name in names:
        unique, number = name, 1
        while unique.casefold() in taken:
            number += 1
            unique = f"{name} #{number}"
        taken[unique.casefold()] = unique
    return tuple(taken.values())
