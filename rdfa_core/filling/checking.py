"""Hold-out validation of the fills: their errors on known values that were hidden, beside interpolation's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from rdfa_core.filling.limits import Estimates
from rdfa_core.imputation.hiding import hide
from rdfa_core.preparing.gaps import interpolated
from rdfa_core.preparing.mixes import Mix
from rdfa_core.support.arrays import BoolArray, FloatArray, runs
from rdfa_core.support.text import listing

# Each value that is hidden makes the others harder to fill than the real gaps are, so the test takes few.
_SHARE = 0.06
# The mean of fewer errors than this is mostly sampling error.
_FEWEST_HIDDEN = 10
# An error below this share of the other's counts as that, so that one exact copy does not decide the summary.
_LEAST_RATIO = 0.05
# Mean errors within this share of each other are as good as equal.
_TIE = 0.03
# The test says little of a gap that is this many times as long as its own, and spans this share of the rows.
_FAR_LONGER, _LONG_GAP = 3, 0.2
UNTESTED = "Too few known values can be hidden for a test, so the fills and their intervals are unchecked."


class FillTest(NamedTuple):
    """``found`` was made without the ``hidden`` values."""

    hidden: BoolArray
    found: Estimates


class Fills(NamedTuple):
    """The fills of a grid, their test if there was one, what the user should know, and the mixes that they keep."""

    found: Estimates
    test: FillTest | None
    notes: list[str]
    doubts: list[str]
    mixes: Sequence[Mix]


def to_hide(gaps: BoolArray, known: BoolArray, rng: np.random.Generator) -> BoolArray:
    """The cells for a test; none if they would be too few."""
    hidden = hide(gaps, known, _SHARE, rng)
    return hidden if hidden.sum() >= _FEWEST_HIDDEN else np.zeros_like(hidden)


def scores(values: FloatArray, test: FillTest | None, names: list[str]) -> pd.DataFrame:
    """By channel: the values hidden, both mean absolute errors on them, and the share within their interval."""
    hidden, found = test or FillTest(np.zeros(values.shape, dtype=bool), Estimates(values, values, values))
    scored = hidden & ~np.isnan(found.estimate)
    cells = {
        "error": np.abs(found.estimate - values),
        "interpolation error": np.abs(interpolated(np.where(hidden, np.nan, values)) - values),
        "in interval": (found.lower <= values) & (values <= found.upper),
    }
    means = {label: pd.DataFrame(np.where(scored, each, np.nan), columns=names).mean() for label, each in cells.items()}
    return pd.DataFrame({"hidden": scored.sum(axis=0), **means}, names)


def error_ratio(check: pd.DataFrame) -> float:
    """The error over interpolation's, as a geometric mean over the hidden values' channels; NaN without a test."""
    tested = check[(check["error"] > 0) | (check["interpolation error"] > 0)]
    if tested.empty:
        return 1.0 if check["hidden"].any() else np.nan
    ratios = (tested["error"] / tested["interpolation error"]).clip(_LEAST_RATIO, 1 / _LEAST_RATIO)
    return float(np.exp(np.average(np.log(ratios), weights=tested["hidden"])))


def doubts(check: pd.DataFrame, gaps: BoolArray, test: FillTest | None) -> list[str]:
    """Where the test speaks against the fills, or cannot speak for them. ``gaps`` marks the cells of the grid."""
    if test is None:
        return []
    found = []
    if error_ratio(check) > 1 + _TIE:
        worse = listing(check.index[check["error"] > check["interpolation error"]])
        found.append(f"Interpolation did better in the test, for {worse}. Look at these fills before you use them.")
    real, tested = (np.array([_longest_run(column) for column in cells.T]) for cells in (gaps, test.hidden))
    if (beyond := (real > _FAR_LONGER * tested) & (real > _LONG_GAP * len(gaps)) & (tested > 0)).any():
        found.append(
            f"Far longer than any gap in the test, so the error there may be larger: the longest gap of "
            f"{listing(check.index[beyond])}."
        )
    return found


def _longest_run(cells: BoolArray) -> int:
    starts, stops = runs(cells)
    return int((stops - starts).max(initial=0))


def verdict(check: pd.DataFrame) -> str:
    """How the fills compare with interpolation, as the end of a sentence; empty without a test."""
    ratio = error_ratio(check)
    if np.isnan(ratio):
        return ""
    if abs(ratio - 1) <= _TIE:
        return "about the same error as interpolation"
    return f"{abs(ratio - 1):.0%} {'less' if ratio < 1 else 'more'} error than interpolation"
