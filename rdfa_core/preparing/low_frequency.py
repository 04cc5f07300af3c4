"""A low-frequency series, or slow channel, as the transform describes it: an aggregate of a latent fast series."""

from dataclasses import dataclass
from typing import Literal

from rdfa_core.preparing.clock import Clock
from rdfa_core.preparing.schedule import Schedule

Kind = Literal["last", "mean", "sum", "growth"]
Stamp = Literal["start", "middle", "end"]

KINDS: dict[Kind, str] = {"last": "last value", "mean": "mean", "sum": "sum", "growth": "growth rate"}


@dataclass(frozen=True)
class SlowChannel:
    """Each value is the ``kind`` of a fast series over one period, and lies in the row at the period's ``stamp``.

    With ``log``, the fast series is a logarithm, so a mean is geometric. If ``differenced``, its level wanders.
    """

    name: str
    schedule: Schedule
    kind: Kind = "mean"
    stamp: Stamp = "end"
    log: bool = False
    differenced: bool = False

    @property
    def is_point_in_time(self) -> bool:
        """Whether a value is just the fast series in its own row, so that the rows between have values too."""
        return self.kind == "last" and self.stamp == "end"

    def describe(self, clock: Clock) -> str:
        """``the mean of each quarter, stamped at its end``."""
        return f"the {KINDS[self.kind]} of each {self.schedule.noun(clock)}, stamped at its {self.stamp}"
