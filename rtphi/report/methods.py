"""A training's methods in sentences, from what its run stored."""

from collections.abc import Mapping

from rtphi.cleaning.front_end import edge_hz
from rtphi.common.words import band_text, count, joined, listed, number
from rtphi.measures.figure import Figure
from rtphi.protocols.protocol import OPERATIONS, Percentile, ProtocolBand, Threshold, ZScore
from rtphi.protocols.result import INHIBIT_SPAN_S, PlacedBand, ThresholdMove, TrainingResult
from rtphi.results.outcome import trained_figure
from rtphi.results.summary import Summary
from rtphi.settings import Settings
from rtphi.version import __version__

_MOST_LISTED = 6


def figure_with_band(training: TrainingResult, figures: Mapping[str, Figure]) -> Figure:
    """Return the trained figure as a report shows it: an amplitude's title names its bands.

    `figures` are the figures that are loaded, by label.
    """
    protocol = training.protocol
    label = protocol.measure
    if not (band := protocol.band):
        return figures.get(label) or trained_figure(training)
    if protocol.second and protocol.second.how == "log_over":
        return Figure(label, f"Log power ratio, {band}", float)
    if protocol.second and protocol.is_ratio:
        return Figure(label, f"Ratio of {band} to {protocol.second.band}", float)
    kind = "Amplitude difference" if protocol.second else "Amplitude"
    return Figure(label, f"{kind}, {band}", float, "µV")


class Methods:
    """A training's methods as sentences, shared by the methods paragraph and the checklist."""

    def __init__(self, summary: Summary, training: TrainingResult) -> None:
        self._summary = summary
        self._training = training
        self._protocol = training.protocol
        self._figure = figure_with_band(training, summary.setup.figures)
        ran_with = summary.trained_with or summary.setup.settings
        self._settings: Settings = ran_with.changed(self._protocol.settings)

    @property
    def paragraph(self) -> str:
        parts = (
            self.equipment,
            self.cleaning,
            self.feature,
            self.schedule,
            self.blocks,
            self.control,
        )
        return " ".join(parts)

    @property
    def equipment(self) -> str:
        source = self._summary.source
        return (
            f"EEG from {count(len(source.channels), 'channel')} at {source.rate_hz:g} Hz was fed "
            f"back with rtphi (this page: version {__version__}), by the protocol "
            f"{self._protocol.name}."
        )

    @property
    def cleaning(self) -> str:
        settings = self._settings
        electrodes = self._summary.setup.electrodes
        choice = settings.reference
        if choice.casefold() == "auto":
            choice = "average" if electrodes.reference(choice) else "none"
        reference = {
            "none": "kept the reference of the headset",
            "average": "was referenced to the average",
            "ears": "was referenced to the ears",
        }.get(choice.casefold(), f"was referenced to {choice}")
        limit = (
            f", or beyond {settings.reject_uv:g} µV outside the alpha band"
            if settings.reject_uv
            else ""
        )
        blinks = (
            "Blinks were removed by a spatial filter, from when one could be learned. "
            if settings.blinks == "remove"
            else ""
        )
        return (
            f"The signal was filtered causally from {settings.highpass_hz:g} to "
            f"{edge_hz(self._summary.source.rate_hz, settings):.3g} Hz, and {reference}. "
            f"{blinks}Feedback froze, with no reward, while the trained channels were bad or "
            f"lost{limit}."
        )

    @property
    def feature(self) -> str:
        training, protocol = self._training, self._protocol
        what = self._figure.in_sentence + _at(training.channels or protocol.channels)
        if own := [band for band in training.bands if band.role != "inhibit"]:
            stated = (band for _, band, _ in protocol.amplitudes)
            first, *second = map(_band, own, stated)
            what = f"the RMS amplitude {first}"
            if protocol.second and protocol.second.how == "log_over":
                what = f"ln of the power {first}, minus ln of that {second[0]}"
            elif protocol.second:
                what += f", {OPERATIONS[protocol.second.how]} that {second[0]}"
        text = f"The trained value was {what}"
        if smoothing_s := protocol.smoothing_s:
            text += f", averaged over {smoothing_s:g} s"
        text += "."
        if training.bands:
            text += (
                " Amplitudes were the envelopes of a complex FIR filter, fitted to a delay of "
                f"{protocol.delay_s:g} s and weighted by "
                + ("the baseline's spectrum." if protocol.is_weighted else "1/f.")
            )
        if training.fidelity is not None:
            text += (
                " On typical resting EEG, such an envelope correlates with the true one at about "
                f"r = {training.fidelity:.2f}."
            )
        if training.lag_s is not None:
            text += f" In all, the value lagged by about {training.lag_s:.2f} s before any display."
        if protocol.follows_peak:
            if training.alpha_peak_hz:
                text += f" The baseline's alpha peak was at {training.alpha_peak_hz:g} Hz."
            elif training.arm != "blinded" and len(training.blocks) > 1:
                text += " The baseline gave no alpha peak, so the band lay around a usual one."
        return text

    @property
    def schedule(self) -> str:
        up = self._protocol.direction == "up"
        side = "above" if up else "below"
        match self._protocol.reward:
            case Percentile(rate, span_s):
                when = (
                    f"among the {'highest' if up else 'lowest'} {rate:.0%} of its last "
                    f"{span_s:g} s, with a threshold that adapted to keep that rate"
                )
            case ZScore(z):
                when = f"more than {z:g} SD {side} the baseline's mean"
            case Threshold(value):
                when = f"{side} {self._level(value)}"
        placed = [band for band in self._training.bands if band.role == "inhibit"]
        inhibits = [
            f"the last {INHIBIT_SPAN_S:g} s {_band(band, inhibit.band)} had an RMS of more than "
            + (
                f"{inhibit.limit.z:g} SD above its baseline"
                if isinstance(inhibit.limit, ZScore)
                else f"{inhibit.limit.value:g} µV"
            )
            for band, inhibit in zip(placed, self._protocol.inhibits, strict=False)
        ]
        unless = f", unless {' or '.join(inhibits)}" if inhibits else ""
        return f"Reward was given while it was {when}{unless}. {self._moves()}"

    @property
    def blocks(self) -> str:
        blocks = self._training.blocks
        ran = [f"{block.seconds:g} s of {block.kind}" for block in blocks]
        if len(blocks) > _MOST_LISTED:
            kinds = dict.fromkeys(block.kind for block in blocks)
            lengths = ([b.seconds for b in blocks if b.kind == kind] for kind in kinds)
            ran = [
                f"{sum(each):g} s of {kind} in {count(len(each), 'block')}"
                for kind, each in zip(kinds, lengths, strict=True)
            ]
        early = "" if self._training.completed else ", and was stopped before its planned end"
        return f"The training had {joined(ran)}{early}."

    @property
    def control(self) -> str:
        yoked = (
            f"the value of an earlier recording ({self._training.donor}), through the same "
            "smoothing and rule"
        )
        return {
            "real": "The feedback was real, and the operator knew it.",
            "sham": f"The feedback was sham, and the operator knew it: {yoked}.",
            "blinded": "A list, balanced in fours, allocated the participant to real feedback or "
            f"to {yoked}. Neither window showed which.",
        }[self._training.arm]

    def _level(self, value: float) -> str:
        figure = self._figure
        return f"{100 * value:g}%" if figure.is_share else f"{value:g} {figure.unit}".rstrip()

    def _moves(self) -> str:
        if not (moves := self._training.moves):
            return "The operator moved no threshold."
        told = "; ".join(map(self._move, moves[:_MOST_LISTED]))
        rest = f"; and {len(moves) - _MOST_LISTED} more" if len(moves) > _MOST_LISTED else ""
        return f"The operator made {count(len(moves), 'move')} of a threshold: {told}{rest}."

    def _move(self, move: ThresholdMove) -> str:
        level = {
            "value": self._level(move.value),
            "z": f"{number(move.value, 'g')} SD",
            "rate": f"a rate of {move.value:.0%}",
            "above_uv": f"{move.value:g} µV",
        }[move.key]
        whose = f"inhibit {move.threshold}" if move.threshold else "the reward's"
        return f"{whose} to {level}, {move.at_s:g} s into block {move.block}"


def _band(placed: PlacedBand, stated: ProtocolBand) -> str:
    edges = band_text(placed.band_hz) if placed.band_hz else str(stated)
    return f"in {edges}{_at(placed.channels)}"


def _at(channels: tuple[str, ...]) -> str:
    return f" at {listed(channels, 20)}" if channels else ""
