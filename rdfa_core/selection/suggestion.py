"""One suggested r, with the rule that chose it and how sure it is."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rdfa_core.selection.ladder import Ladder
from rdfa_core.support.arrays import FloatArray

Verdict = Literal["clear", "ambiguous", "no common factors", "too little data"]

_KNEE_FLOOR, _NOT_NEGLIGIBLE = 0.02, 0.2


@dataclass(frozen=True)
class Suggestion:
    """``r``, and the range ``low`` to ``high`` that the data cannot rule out."""

    r: int
    rule: str
    verdict: Verdict
    low: int
    high: int


def from_ladder(ladder: Ladder) -> Suggestion:
    """Take the r after which the drops fall most sharply, favouring a fall to the level of chance."""
    rule = f"sharpest fall in the {ladder.kind} ladder"
    drops, chance = ladder.drops, ladder.chance
    real = drops > chance
    if not real.any():
        return Suggestion(0, rule, "no common factors", 0, 0)
    last = int(np.flatnonzero(real)[-1]) + 1
    # Twice the level of chance stands in as the drop before the first, so that r = 0 can compete.
    falls = np.concatenate([2 * chance[:1], drops[:-1]]) / np.maximum(drops, 0.6 * chance)
    scores = (falls ** np.where(np.arange(len(falls)) == last, 2, 1))[: last + 1]
    r = int(np.argmax(scores))
    rivals = np.flatnonzero(scores > scores[r] / 2.5)
    # A fall onto drops that are still real must be steeper to count as clear.
    if len(rivals) == 1 and scores[r] >= (4 if r == last else 30 if real[-1] else 10):
        return Suggestion(r, rule, "clear", r, r)
    high = rivals[-1] if scores[r] >= 10 and len(rivals) > 1 else min(last, len(falls) - 1)
    low = rivals[0] if rivals[0] < high else high - 1
    return Suggestion(r, rule, "ambiguous", max(int(low), 0), max(int(high), 1))


def from_knee(singular_values: FloatArray) -> Suggestion:
    """The paper's rule: the largest ratio of successive s_j."""
    rule = "knee of s_j"
    if not singular_values.any():
        return Suggestion(0, rule, "no common factors", 0, 0)
    lifted = singular_values[: max(1, len(singular_values) // 2) + 1] + _KNEE_FLOOR
    ratios = lifted[:-1] / lifted[1:]
    r = int(np.argmax(ratios)) + 1
    rivals = np.flatnonzero(ratios > np.sqrt(ratios.max())) + 1
    high = max(int(rivals.max(initial=r)), int((singular_values > _NOT_NEGLIGIBLE).sum()))
    if len(rivals) <= 1 and high == r and ratios.max() >= 2:
        return Suggestion(r, rule, "clear", r, r)
    low = int(rivals.min(initial=r))
    return Suggestion(r, rule, "ambiguous", low, max(high, low + 1))


def smallest_inside(ladder: Ladder, radius: float) -> int | None:
    """The fewest factors of any model in the ball, if the ladder reaches it."""
    inside = np.flatnonzero(ladder.values <= radius)
    return int(inside[0]) if ladder.kind == "divergence" and len(inside) else None
