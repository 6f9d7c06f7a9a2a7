"""A figure together with what noise would give."""

import math
from dataclasses import dataclass
from typing import Any, Literal

Z_95 = 1.96
LEAST_VERDICT_S = 10.0
"""The least clean signal from which a slow figure gets a verdict."""

Verdict = Literal["at chance", "above chance", "below chance", "no theta rhythm", "no verdict"]


@dataclass(frozen=True, slots=True)
class Estimate:
    """`value` beside its `chance` level. Noise stays within `low`–`high` about 95% of the time."""

    value: float
    chance: float
    low: float
    high: float
    verdict: Verdict = "at chance"
    """Where the value lies against the band, unless a reason for having no verdict was given."""

    def __post_init__(self) -> None:
        if self.verdict.endswith("chance"):
            side = "above" if self.value > self.high else "below" if self.value < self.low else "at"
            object.__setattr__(self, "verdict", f"{side} chance")

    @property
    def is_finding(self) -> bool:
        return self.verdict in ("above chance", "below chance")

    @property
    def times_chance(self) -> float | None:
        return self.value / self.chance if self.chance > 0 else None

    def share_dict(self, name: str) -> dict[str, Any]:
        """Give a share's value, chance, band and verdict under the summary's keys for `name`."""
        values = self.value, self.chance, [self.low, self.high], self.verdict
        keys = (f"{name}_{key}" for key in ("fraction", "chance", "band", "verdict"))
        return dict(zip(keys, values, strict=True))

    def share_text(self) -> str:
        """Format a share as percentages, with its verdict and band, for the printed summary."""
        return (
            f"{self.value:.1%}: {self.verdict} "
            f"({self.chance:.1%}; noise gives {self.low:.1%} to {self.high:.1%})"
        )


def share_estimate(
    value: float, chance: float, independent_count: float, chance_error: float = 0.0
) -> Estimate:
    """Put a share of so many independent draws beside the binomial band around its chance level.

    The band is symmetric on the arcsine scale, which keeps it honest for small shares.
    `chance_error` is how far the chance level itself may be off.
    """
    centre = math.asin(math.sqrt(min(max(chance, 0.0), 1.0)))
    margin = Z_95 / (2 * math.sqrt(independent_count))
    low = math.sin(max(centre - margin, 0.0)) ** 2
    high = math.sin(min(centre + margin, math.pi / 2)) ** 2
    below, above = math.hypot(low - chance, chance_error), math.hypot(high - chance, chance_error)
    return Estimate(value, chance, max(chance - below, 0.0), min(chance + above, 1.0))
