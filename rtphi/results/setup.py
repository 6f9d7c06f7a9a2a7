"""What stays the same from frame to frame."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, cast

from rtphi.common.arrays import Floats
from rtphi.common.words import listed
from rtphi.measures.base import (
    Measure,
    MeasureContext,
    SummarySection,
    SumsReader,
    reading_of,
)
from rtphi.measures.convergence.measure import Convergence
from rtphi.measures.figure import Figure
from rtphi.measures.pci.measure import Pci
from rtphi.measures.peaks.measure import Peaks
from rtphi.measures.peaks.shares import Ratios
from rtphi.measures.quality import QUALITY, QualityCounts
from rtphi.measures.registry import (
    figures_of,
    make_measures,
    published_labels,
)
from rtphi.measures.user import UserMeasure
from rtphi.settings import Names
from rtphi.stats.sums import Sums


@dataclass(frozen=True, eq=False, repr=False)
class Setup(MeasureContext):
    """An engine's channels, rates, settings and measures, which all of its frames share."""

    measures: Mapping[str, Measure[Any]]
    rails_uv: Floats | None

    @classmethod
    def of(
        cls,
        context: MeasureContext,
        measures: Iterable[UserMeasure] | None,
        rails_uv: Floats | None = None,
    ) -> "Setup":
        """Make a setup with the built-in measures, followed by the user's `measures`."""
        return cls(**vars(context), measures=make_measures(context, measures), rails_uv=rails_uv)

    def __repr__(self) -> str:
        return f"<Setup: {listed(self.channels)} at {self.rate_hz:g} Hz>"

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the cached properties, since a figure's functions cannot be pickled."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @cached_property
    def quality(self) -> QualityCounts:
        return QualityCounts(self)

    @cached_property
    def readers(self) -> Mapping[str, SumsReader[Any]]:
        """All that is read from sums, by name: the signal's quality, and then the measures."""
        return {QUALITY: self.quality, **self.measures}

    @cached_property
    def sections(self) -> Mapping[str, SummarySection[Any]]:
        """What the summary says of each of `readers`."""
        return {name: reader.section(reader, self) for name, reader in self.readers.items()}

    @cached_property
    def figures(self) -> Mapping[str, Figure]:
        return figures_of(self.readers.values())

    @cached_property
    def published(self) -> Names:
        """The labels of the figures that are sent to the outputs."""
        return published_labels(self.figures)

    @cached_property
    def shown(self) -> tuple[Figure, ...]:
        return tuple(figure for figure in self.figures.values() if figure.shown)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(text for each in self.sections.values() for text in each.setting_warnings())

    def readings(self, sums: Mapping[str, Sums]) -> dict[str, Any]:
        """Read the sums of each measure, and leave out those that give no reading."""
        found = {name: reading_of(it, sums.get(name, Sums())) for name, it in self.readers.items()}
        found[QUALITY] = found[QUALITY] or self.quality.read(Sums())
        return {name: reading for name, reading in found.items() if reading is not None}

    @property
    def peaks(self) -> Peaks:
        return cast(Peaks, self.measures[Peaks.name])

    @property
    def ratio(self) -> Ratios:
        return cast(Ratios, self.measures[Ratios.name])

    @property
    def pci(self) -> Pci:
        return cast(Pci, self.measures[Pci.name])

    @property
    def convergence(self) -> Convergence:
        return cast(Convergence, self.measures[Convergence.name])

    @property
    def peak_grid_hz(self) -> Floats:
        return self.peaks.grid_hz
