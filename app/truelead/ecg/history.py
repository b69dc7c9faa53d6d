"""What has been done to a recording since it left the cart."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

from truelead.version import VERSION

Action = Literal["corrected", "simulated", "generated", "traced", "averaged"]


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@dataclass(frozen=True)
class Step:
    action: Action
    placement: str  # for a tracing, what makes it doubtful
    source: str = ""
    version: str = VERSION
    time: str = field(default_factory=now)

    @property
    def is_artificial(self) -> bool:
        return self.action in ("simulated", "generated")

    @property
    def mark(self) -> str:
        """The few words that every tracing with this step must carry."""
        if self.action == "generated":
            return "SYNTHETIC, not a patient"
        if self.action == "traced":
            return "FROM A PRINTOUT" + f", DOUBTFUL ({self.placement})" * bool(self.placement)
        if self.action == "averaged":
            return "MEDIAN BEAT, not a strip"
        if self.action == "simulated":
            return f"SIMULATED {self.placement}"
        return f"CORRECTED for {self.placement}"

    def __str__(self) -> str:
        source = (
            f" from {self.source}"
            if self.action in ("corrected", "simulated") and self.placement
            else f" ({self.source})"
        )
        source = source if self.source else ""
        return f"{self.mark}{source} by TrueLead {self.version}" + (f" at {self.time}" if self.time else "")
