"""The figures of a whole run, and their JSON form."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from rtphi.common.json_values import plain_values
from rtphi.common.words import count, plain
from rtphi.dsp.electrodes import Electrodes
from rtphi.measures.base import MeasureContext
from rtphi.measures.convergence.measure import ConvergenceReading, RouteReading
from rtphi.measures.pci.measure import PciReading
from rtphi.measures.peaks.measure import PeakSummary
from rtphi.measures.peaks.shares import RatioReading
from rtphi.measures.quality import QUALITY, QualitySummary, quality_only
from rtphi.measures.user import UserMeasure
from rtphi.protocols.result import TrainingResult
from rtphi.results.changes import Answer, answer_of
from rtphi.results.conditions import Condition, ConditionSums
from rtphi.results.setup import Setup
from rtphi.results.verdicts import compared
from rtphi.settings import Names, Settings

FORMAT = 1


@dataclass(frozen=True)
class SourceSummary:
    """What was received. `samples` and `seconds` leave out what was lost."""

    name: str
    rate_hz: float
    channels: Names
    ignored: Names
    samples: int
    seconds: float
    gaps: int
    markers: int
    participant: str | None = None
    other_streams: Mapping[str, int] = field(default_factory=dict)
    """The samples that were recorded of each stream beside the EEG, by its name."""

    def __str__(self) -> str:
        prefix = f"{self.name}: " if self.name else ""
        return (
            f"{prefix}{count(len(self.channels), 'channel')} at {self.rate_hz:g} Hz, "
            f"{self.seconds:.1f} s, {count(self.gaps, 'gap')}, {count(self.markers, 'marker')}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """The figures of a whole run, from `analyze`, an engine or a monitor.

    Attributes
    ----------
    figures : dict
        Every published figure over the whole run, by its label; None where it is absent.
    changes : list of str
        What differs between the conditions, in sentences.
    warnings : tuple of str
        What was guessed or left out, and why a measure is absent.

    Examples
    --------
    >>> summary = rtphi.analyze("recordings/simulated-example.xdf")
    >>> summary.to_dict()["source"]["seconds"]
    50.0
    >>> 9 < summary.figures["alpha_hz"] < 12
    True
    """

    source: SourceSummary
    setup: Setup
    focus: int
    readings: Mapping[str, Any]
    """The whole run's reading of each measure that has one, by the measure's name."""
    warnings: tuple[str, ...] = ()
    training: TrainingResult | None = None
    condition_sums: tuple[ConditionSums, ...] = ()
    trained_with: Settings | None = None
    """The settings that a recording stored of its run, whatever it is analysed with now."""
    simulated: bool = False

    def __repr__(self) -> str:
        lines = [f"Summary of {plain(str(self.source))}"]
        figures = self.figures
        for name, reading in self.readings.items():
            values = [
                f"{figure.label} {figure.text(figures[figure.label])}"
                + (
                    f" [{figure.remark(reading, self.focus).text}]"
                    if figure.estimate(reading)
                    else ""
                )
                for figure in self.setup.readers[name].figures
                if figure.published and (figure.shown or figure.compared)
            ]
            lines.append(", ".join(values))
        lines += self.changes
        if self.warnings:
            lines.append(f"{count(len(self.warnings), 'warning')}, in .warnings")
        return "\n  ".join(lines)

    @property
    def figures(self) -> dict[str, float | None]:
        published = (self.setup.figures[label] for label in self.setup.published)
        return {f.label: f.number(self.readings.get(f.measure), self.focus) for f in published}

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        """Each condition's figures, the baseline first. The first thread to ask computes them."""
        return compared(self.condition_sums, self.setup, self.focus)

    @cached_property
    def answer(self) -> Answer | None:
        """What differs between the conditions. None with under two, or with the figures hidden."""
        if len(self.condition_sums) < 2 or self.condition_sums[0].withheld:
            return None
        return answer_of(self.conditions, self.setup)

    @property
    def changes(self) -> list[str]:
        """The answer in a sentence for each condition, those with findings first."""
        return [each.sentence for each in self.answer.conditions] if self.answer else []

    def to_dict(self) -> dict[str, Any]:
        """Give the summary as `--json` prints it.

        Returns
        -------
        dict
            Values that strict JSON can hold.
        """
        readings = self.readings
        return {
            "format": FORMAT,
            "source": plain_values(self.source),
            "settings": self.setup.settings.to_dict(),
            **{
                name: section.to_dict(readings[name]) if name in readings else None
                for name, section in self.setup.sections.items()
                if section.has_json
            },
            "focus": self.setup.channels[self.focus] or None,
            "figures": self.figures,
            "conditions": [condition.to_dict() for condition in self.conditions],
            "warnings": list(self.warnings),
            **({"training": self.training.to_dict()} if self.training else {}),
        }

    @property
    def caveats(self) -> list[str]:
        """The warnings that follow from the readings."""
        sections = self.setup.sections
        return [text for name, it in self.readings.items() for text in sections[name].caveats(it)]

    def with_warnings(self, *more: str) -> "Summary":
        return replace(self, warnings=(*self.warnings, *filter(None, more)))

    def without_measures(self) -> "Summary":
        """Give a copy with only the signal's quality. Caveats go too, as they reveal findings."""
        caveats = self.caveats
        return replace(
            self,
            condition_sums=tuple(sums.without_measures() for sums in self.condition_sums),
            readings=quality_only(self.readings),
            warnings=tuple(text for text in self.warnings if text not in caveats),
        )

    @property
    def quality(self) -> QualitySummary:
        reading: QualitySummary = self.readings[QUALITY]
        return reading

    @property
    def peaks(self) -> PeakSummary | None:
        return self.readings.get("peaks")

    @property
    def ratio(self) -> RatioReading | None:
        return self.readings.get("ratio")

    @property
    def pci(self) -> PciReading | None:
        return self.readings.get("pci")

    @property
    def convergence(self) -> Mapping[str, RouteReading]:
        """The convergence reading of each route that has counts, by the route's name."""
        reading: ConvergenceReading | None = self.readings.get("convergence")
        return reading.routes if reading else {}


def without_signal(settings: Settings, measures: Iterable[UserMeasure], why: str) -> dict[str, Any]:
    """Give what `Summary.to_dict` would for a run that measured nothing, with `why` as warning."""
    source = SourceSummary("", math.nan, (), (), 0, 0.0, 0, 0)
    # Any headset gives the keys.
    context = MeasureContext(Electrodes(("",), located=False), 100.0, 100.0, 43.0, Settings())
    setup = Setup.of(context, measures)
    readings = setup.readings({})
    return Summary(source, setup, 0, readings, (why,)).to_dict() | {"settings": settings.to_dict()}
