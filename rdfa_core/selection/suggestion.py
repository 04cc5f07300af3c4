"""One suggested r, with the rule that chose it and how sure it is."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rdfa_core.selection.ladder import Ladder
from rdfa_core.support.arrays import FloatArray

Verdict = Literal["clear", "ambiguous", "no common factors", "too little data"]

# The thresholds of the ladder were chosen on simulated panels with seeds below 1,000.
# r = 0 has no drop before it. This many times the level of chance stands in, so that it can compete.
_DROP_BEFORE_THE_FIRST = 2
# A drop counts as at least this share of chance. Smaller ones are luck, and dividing by them would invent a fall.
_LEAST_DROP = 0.6
# A fall onto the level of chance both is steep and leaves nothing unexplained, so its score is raised to this power.
_POWER_OF_THE_LAST_FALL = 2
# Another r that scores within this factor of the best could be the best in another sample.
_RIVAL_WITHIN = 2.5
# The least score that is clear where only chance follows: a drop of twice the next, once squared.
_CLEAR_ONTO_CHANCE = 4
# Where real drops follow, they may be weak factors and not just orders that are too low, so a fall must be steeper.
_STEEP = 10
# Where real drops never end, a steeper fall may lie past the top of the ladder, so this one must be steeper still.
_CLEAR_IF_ENDLESS = 30

# Added to each s_j, so that a step from nearly zero to zero is no knee.
_KNEE_FLOOR = 0.02
# A knee at which s_j does not even halve is part of a gradual fall.
_CLEAR_KNEE = 2
# An s_j above this is too large a share of the first to be dismissed, wherever the knee is.
_NOT_NEGLIGIBLE = 0.2


@dataclass(frozen=True)
class Suggestion:
    """The suggested number of factors, and how sure it is. Get one from ``Analysis.suggestion``.

    Attributes:
        r: the best guess.
        rule: what chose it, in words.
        verdict: "clear", "ambiguous", "no common factors" or "too little data".
        low: the fewest factors that the data cannot rule out.
        high: the most.

    Example:
        >>> import rdfa_core as rdfa
        >>> frame = rdfa.simulate(rdfa.Scenario(m=12, r=2, n=1, p=1, samples=2000), seed=22).frame
        >>> found = rdfa.analyze(frame, n=1, p=1).suggestion
        >>> found.r, found.verdict, found.low, found.high
        (2, 'clear', 2, 2)
    """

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
    falls = np.concatenate([_DROP_BEFORE_THE_FIRST * chance[:1], drops[:-1]]) / np.maximum(drops, _LEAST_DROP * chance)
    scores = (falls ** np.where(np.arange(len(falls)) == last, _POWER_OF_THE_LAST_FALL, 1))[: last + 1]
    r = int(np.argmax(scores))
    rivals = np.flatnonzero(scores > scores[r] / _RIVAL_WITHIN)
    if r == last:
        needed = _CLEAR_ONTO_CHANCE
    elif real[-1]:
        needed = _CLEAR_IF_ENDLESS
    else:
        needed = _STEEP
    if len(rivals) == 1 and scores[r] >= needed:
        return Suggestion(r, rule, "clear", r, r)
    high = rivals[-1] if scores[r] >= _STEEP and len(rivals) > 1 else min(last, len(falls) - 1)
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
    if len(rivals) <= 1 and high == r and ratios.max() >= _CLEAR_KNEE:
        return Suggestion(r, rule, "clear", r, r)
    low = int(rivals.min(initial=r))
    return Suggestion(r, rule, "ambiguous", low, max(high, low + 1))


def smallest_inside(ladder: Ladder, radius: float) -> int | None:
    """The fewest factors of any model in the ball, if the ladder reaches it."""
    inside = np.flatnonzero(ladder.values <= radius)
    return int(inside[0]) if ladder.kind == "divergence" and len(inside) else None
