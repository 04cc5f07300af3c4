"""The result of a nowcast: one channel by period, up to the one that is asked for."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.mixed_frequency.calendar import PeriodTicks, period_names
from rdfa_core.mixed_frequency.target import Target
from rdfa_core.mixed_frequency.timeline import Timeline
from rdfa_core.mixed_frequency.vintage import Vintage
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.text import quote

# A figure is written to this many digits of its interval's width: more would claim what is not known.
_DIGITS_OF_SPREAD = 2
# A figure that is exact is written to this many.
_PLAIN_DIGITS = 6


@dataclass(frozen=True, eq=False)
class Nowcast:
    """The estimate of one channel for one period. Get one from ``FactorModel.nowcast``.

    Attributes:
        period: its name, such as ``2024 Q1``.
        when: the time or row at which it is stamped, which may lie past the end of the data.
        lower, upper: the interval that should hold the value with the probability ``level``.
        table: by stamp, every period up to this one or to the current one: its ``period``, ``measured``,
            ``estimate``, ``lower`` and ``upper``.
        notes: how the channel is taken, and all that the model ignored or rejected.
    """

    channel: str
    period: str
    when: Any
    estimate: float
    lower: float
    upper: float
    level: float
    table: pd.DataFrame = field(repr=False)
    notes: list[str] = field(repr=False)

    @property
    def headline(self) -> str:
        """The result in words."""
        estimate, lower, upper = figures(self.upper - self.lower, self.estimate, self.lower, self.upper)
        if self.lower == self.upper:
            return f"{self.channel} for {self.period} was measured as {estimate}."
        return (
            f"{self.channel} for {self.period} is estimated at {estimate}, "
            f"and lies between {lower} and {upper} with {self.level:.0%} probability."
        )


def nowcast_of(
    timeline: Timeline,
    vintage: Vintage,
    target: Target,
    last: int,
    bounds: list[FloatArray],
    level: float,
    notes: list[str],
) -> Nowcast:
    """``bounds`` are the estimate, lower and upper on the timeline. The table ends with the tick ``last``."""
    spans = PeriodTicks.of(vintage, target.slow, vintage.first, last)
    measured, *parts = (
        part[spans.ends - timeline.first, target.column] for part in (timeline.measured(vintage), *bounds)
    )
    estimate, lower, upper = (np.where(np.isnan(measured), part, measured) for part in parts)
    columns = {"measured": measured, "estimate": estimate, "lower": lower, "upper": upper}
    table = pd.DataFrame({"period": period_names(vintage, spans), **columns}, vintage.labels(spans.stamps))
    when = table.index[spans.stamps == target.stamp].item()
    row = table.loc[when]
    if np.isnan(row["estimate"]):
        raise unknown_level(target.channel, "The data")
    numbers = {name: float(row[name]) for name in ("estimate", "lower", "upper")}
    return Nowcast(target.channel, row["period"], when, level=level, table=table, notes=notes, **numbers)


def unknown_level(channel: str, data: str) -> RdfaError:
    return RdfaError(
        f"{data} has too few values of {quote(channel)} to fix its level, from which the model counts its changes. "
        "Include earlier rows."
    )


def figures(spread: float, *values: float) -> list[str]:
    """``values`` as text, to the digits that an interval or a change of this size leaves worth reading."""
    if not 0 < abs(spread) < np.inf:
        return [f"{value:,.{_PLAIN_DIGITS}g}" for value in values]
    decimals = decimals_for(spread)
    # Adding zero turns -0.0 into 0.0.
    return [f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}" for value in values]


def decimals_for(spread: float) -> int:
    """Those of ``figures``, for a spread that is finite and not zero. Tens and hundreds count as negative ones."""
    return _DIGITS_OF_SPREAD - 1 - int(np.floor(np.log10(abs(spread) / 2)))
