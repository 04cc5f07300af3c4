"""One suggested r, with the rule that chose it and how sure it is; and the paper's rule."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rdfa_core.support.arrays import FloatArray

Verdict = Literal["clear", "ambiguous", "no common factors", "too little data"]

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
