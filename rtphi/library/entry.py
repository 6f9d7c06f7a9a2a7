"""What the library knows of one run."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from rtphi.common.words import plain

RunKind = Literal["guide", "training", "recording"]
NOT_MEASURED = "Recorded, but not measured as a whole yet."


@dataclass(frozen=True)
class RunEntry:
    """One recording in the library: whose it is, what was run, and how it went."""

    file: Path
    started: datetime
    seconds: float = 0.0
    participant: str = ""
    kind: RunKind = "recording"
    name: str = ""
    """The name of the plan or the protocol."""
    simulated: bool = False
    blinded: bool = False
    result: str = NOT_MEASURED
    score: int | None = None
    """A training's rewarded seconds; None for a blinded one, and for any other run."""
    values: Mapping[str, Mapping[str, float | None]] = field(default_factory=dict)
    """The figures that are followed over a person's runs: by heading, and then by condition."""
    writer: int = 0
    """The id of the process that is recording. It is 0 once the recording is closed."""

    @property
    def missing(self) -> bool:
        """Whether the file has been moved or deleted, or its disk is away."""
        return not os.path.isfile(self.file)  # noqa: PTH113 (never raises)

    @property
    def what(self) -> str:
        """What was run, in words: "Guide eyes", or "Recording (simulated)"."""
        what = f"{self.kind.capitalize()} {self.name}".strip()
        return f"{what} (simulated)" if self.simulated else what

    def is_of(self, participant: str) -> bool:
        """Tell whether this is that person's run. Case does not count, as in a study."""
        return self.participant.casefold() == plain(participant).casefold()

    def to_dict(self) -> dict[str, Any]:
        """Give the entry as `rtphi runs --json` prints it."""
        return {
            "file": str(self.file),
            "participant": self.participant or None,
            "kind": self.kind,
            "name": self.name or None,
            "started": self.started.isoformat(timespec="seconds"),
            "seconds": round(self.seconds, 3),
            "simulated": self.simulated,
            "missing": self.missing,
            "result": self.result,
            "score": self.score,
        }
