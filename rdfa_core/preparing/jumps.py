"""Sudden jumps in data as it arrives. Everything here uses only the past, so predictions stay causal."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rdfa_core.preparing.outliers import step_limit, step_sizes
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray, columns, sums_where_measured

# A jump is trusted up to this multiple of the third largest that lasted in training: there, such jumps are usual.
_LASTING_MARGIN = 1.5
# A leap that is undone within this many readings is a return, and no new jump.
_EXCURSION = 7
# For this many readings after a leap, a channel is turbulent, and so are all if this share of them is.
_TURBULENCE, _TURBULENT_SHARE = 3, 0.2
# A channel whose steps correlate this well with another's is its witness. It bears out a leap if it leaps along,
# to within this share of the leap.
_WITNESS_CORRELATION, _WITNESS_TOLERANCE = 0.9, 0.1
# Neither turbulence nor a witness makes a leap of this many times the limit believable.
_GROSS = 5.0
# A squared error of this many times its limit is as large as a leap, so a reading that is believed needs no second.
_SURE = 2.0
# While a shock is in a model's memory, a predicted step past this share of the limit is its echo.
_ECHO = 0.25


@dataclass(frozen=True, eq=False)
class JumpRule:
    """Which steps of each channel to believe at once, in the model's units.

    Attributes:
        limits: the largest step that needs no support; 0 to believe any.
        witnesses: the channel whose steps follow this one's most closely.
        slopes: this channel's step for a unit step of its witness; 0 if it has none.
    """

    limits: FloatArray
    witnesses: IntArray
    slopes: FloatArray

    @classmethod
    def believe_all(cls, channels: int) -> "JumpRule":
        return cls(np.zeros(channels), np.zeros(channels, dtype=int), np.zeros(channels))

    @classmethod
    def learn(cls, levels: FloatArray) -> "JumpRule":
        """From training levels whose outliers are missing."""
        limits = np.zeros(levels.shape[1])
        for channel, column in enumerate(columns(levels)):
            if limit := step_limit(column):
                limits[channel] = max(limit, _LASTING_MARGIN * np.partition(step_sizes(column), -3)[-3])
        steps = np.diff(levels, axis=0)
        missing = np.isnan(steps)
        steps[missing] = 0
        shared = steps.T @ steps
        own = sums_where_measured(np.square(steps, out=steps), missing) + 1e-300
        enough = sums_where_measured(~missing, missing) > 3 * _EXCURSION
        strength = np.abs(shared) / np.sqrt(own) / np.sqrt(own.T) * enough
        np.fill_diagonal(strength, 0)
        pairs = np.arange(len(limits)), strength.argmax(axis=1)
        return cls(limits, pairs[1], np.where(strength[pairs] > _WITNESS_CORRELATION, (shared / own.T)[pairs], 0))

    def doubted(self, levels: FloatArray) -> BoolArray:
        """Readings that leap past the limit out of the blue, with nothing to bear them out.

        The next reading settles the matter. Whether it comes back, stays there, or goes further, it is believed.
        """
        steps = levels - pd.DataFrame(levels).ffill().shift().to_numpy()
        first, continued = np.zeros((2, *levels.shape), dtype=bool)
        for channel in np.flatnonzero(self.limits > 0):
            rows = np.flatnonzero(~np.isnan(levels[:, channel]))
            first[rows, channel], continued[rows, channel] = _leaps(levels[rows, channel], rows, self.limits[channel])
        stormy = pd.Series(continued.mean(axis=1)).rolling(_TURBULENCE, min_periods=1).max() >= _TURBULENT_SHARE
        witnessed = np.abs(steps - self.slopes * steps[:, self.witnesses]) < _WITNESS_TOLERANCE * np.abs(steps)
        return first & ~((witnessed | stormy.to_numpy()[:, None]) & (np.abs(steps) < _GROSS * self.limits))

    def out_of_depth(self, errors: FloatArray, doubted: BoolArray, next_steps: FloatArray, memory: int) -> BoolArray:
        """Where a model's one-step ``errors`` are beyond its training, and no lone bad reading explains it.

        That holds for a channel by its own errors, and for all channels by their root mean square. A linear model
        would carry such a shock on, or pull a shifted level back, so the last value is then the safer guess. So it
        is for ``memory`` more rows, wherever the step that the model predicts next is unusually large.
        """
        watched = self.limits > 0
        # A step spans two errors, so the limit of one error is smaller.
        sizes = np.square(errors) * np.divide(2, np.square(self.limits), where=watched, out=np.zeros(len(watched)))
        # A doubted reading has misled no other channel, so its size does not matter to them.
        together = pd.DataFrame(np.where(doubted, sizes.clip(max=1), sizes)).mean(axis=1).to_numpy()
        lost = _shocked(np.where(doubted, sizes.clip(max=_SURE), sizes)) | _shocked(together[:, None])
        remembered = pd.DataFrame(lost).rolling(memory + 1, min_periods=1).max().to_numpy() > 0
        return (lost | (remembered & (np.abs(next_steps) > _ECHO * self.limits))) & watched


def _leaps(column: FloatArray, rows: IntArray, limit: float) -> tuple[BoolArray, BoolArray]:
    """Of one channel's readings: the leaps that come out of the blue, and those that carry an earlier one on."""
    first, continued = np.zeros((2, len(column)), dtype=bool)
    steps = np.diff(column, prepend=column[:1])
    # Across a gap a channel may wander, as a random walk would.
    allowed = limit * np.sqrt(np.diff(rows, prepend=rows[:1] - 1))
    left, moved = -_EXCURSION, -_EXCURSION  # the reading before the latest excursion, and its latest leap
    for now in np.flatnonzero(np.abs(steps) > allowed).tolist():
        if now - left < _EXCURSION and abs(column[now] - column[left]) <= allowed[now]:
            left, moved = -_EXCURSION, -_EXCURSION
            continue
        turbulent = now - moved < _TURBULENCE
        goes_further = now - moved == 1 and steps[now] * steps[now - 1] > 0
        continued[now] = goes_further or (turbulent and abs(steps[now]) < _GROSS * allowed[now])
        first[now] = not continued[now]
        left, moved = left if turbulent else now - 1, now
    return first, continued


def _shocked(sizes: FloatArray) -> BoolArray:
    """Whether the two latest readings both exceed 1, or the latest alone is sure."""
    both = np.minimum(sizes, pd.DataFrame(sizes).ffill().shift().fillna(0).to_numpy())
    return pd.DataFrame(np.maximum(both, sizes / _SURE)).ffill().to_numpy() > 1
