"""What a change of the settings did to the knee."""

from dataclasses import dataclass, fields

import numpy as np

from rdfa_core.analysis.pipeline import Analysis
from rdfa_core.preparing.choices import Preparation
from rdfa_core.settings import Settings
from rdfa_core.support.arrays import FloatArray

_SYMBOLS = {"n": "n", "p": "p", "alpha": "α"}
_VISIBLE = 0.01  # a bar that moves less moves by about two pixels


@dataclass(frozen=True, eq=False)
class Knee:
    """All of an analysis that a later one is compared with. It holds no data."""

    settings: Settings
    preparation: Preparation
    rows: int
    values: FloatArray
    from_ball: bool
    r: int

    @classmethod
    def of(cls, analysis: Analysis, r: int) -> "Knee":
        return cls(analysis.settings, analysis.preparation, analysis.prepared.samples, *analysis.knee, r)


def causes(before: Knee, now: Knee) -> list[str]:
    """In words, all that differs in how the two were made."""
    found = ["the data"] if (before.preparation, before.rows) != (now.preparation, now.rows) else []
    for item in fields(Settings):
        old, new = getattr(before.settings, item.name), getattr(now.settings, item.name)
        if old != new:
            found.append(f"{_SYMBOLS[item.name]} from {old:g} to {new:g}" if item.name in _SYMBOLS else "a setting")
    return list(dict.fromkeys(found))


def what_moved(before: Knee, now: Knee) -> str:
    shared = min(len(before.values), len(now.values))
    j = int(np.argmax(moves := np.abs(now.values[:shared] - before.values[:shared])))
    if before.from_ball != now.from_ball:
        bars = "the ball gives s_j again" if now.from_ball else "the ball gives no s_j, so the bars are the count's"
    elif moves[j] < _VISIBLE:
        bars = f"no bar moved by as much as {_VISIBLE:g}"
    else:
        bars = f"bar {j + 1} moved most, from {before.values[j]:.2f} to {now.values[j]:.2f}"
    r = f"stays at {now.r}" if before.r == now.r else f"went from {before.r} to {now.r}"
    return f"You changed {' and '.join(causes(before, now))}: {bars}. The suggested r {r}."
