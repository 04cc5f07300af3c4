"""Outliers in data as it arrives. Everything here uses only the past, so predictions stay causal.

A jump is a step past the channel's limit. It may be an additive outlier or a level shift, and only the next reading
can tell which. Saved models hold a ``JumpRule``, so a change here changes what they predict.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rdfa_core.preparing.outliers import step_limit, step_sizes
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray, columns, sums_where_measured

# The limit is at least this multiple of the third largest step that lasted in training: there, such steps are usual.
_LASTING_MARGIN = 1.5
# A jump that is undone within this many readings is a return, and no new jump.
_EXCURSION = 7
# For this many readings after a jump, a channel's volatility is high; and that of all channels, if this share's is.
_VOLATILE_READINGS, _VOLATILE_SHARE = 3, 0.2
# A channel corroborates another if their steps correlate this well over more than this many rows ...
_CORROBORATING_CORRELATION, _FEWEST_SHARED_STEPS = 0.9, 21
# ... and it moves along, to within this share of the jump.
_CORROBORATING_TOLERANCE = 0.1
# A step above this multiple of the limit is rejected, even at high volatility or if another channel moves too.
_GROSS = 5.0
# A change across a gap of this many standard deviations for each step is no random walk, however the steps correlate.
_DRIFT_ACROSS_GAP = 6.0
# A squared error of this many times its limit is as large as a jump, so an accepted reading needs no second one.
_CONCLUSIVE = 2.0
# While a shock is within a model's lags, a predicted step past this share of the limit is its echo.
_ECHO = 0.25


@dataclass(frozen=True, eq=False)
class JumpRule:
    """Which steps of each channel to accept at once, in the model's units. The names are keys of the saved format.

    Attributes:
        limits: the largest step that needs no corroboration; 0 to accept any.
        witnesses: the corroborating channel: the one whose steps follow this one's most closely.
        slopes: this channel's step for a unit step of that one; 0 if none follows closely enough.
    """

    limits: FloatArray
    witnesses: IntArray
    slopes: FloatArray

    @classmethod
    def accept_all(cls, channels: int) -> "JumpRule":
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
        products = steps.T @ steps
        squares = sums_where_measured(np.square(steps, out=steps), missing) + 1e-300
        enough = sums_where_measured(~missing, missing) > _FEWEST_SHARED_STEPS
        correlation = np.abs(products) / np.sqrt(squares) / np.sqrt(squares.T) * enough
        np.fill_diagonal(correlation, 0)
        pairs = np.arange(len(limits)), correlation.argmax(axis=1)
        slopes = np.where(correlation[pairs] > _CORROBORATING_CORRELATION, (products / squares.T)[pairs], 0)
        return cls(limits, pairs[1], slopes)

    def rejected(self, levels: FloatArray) -> BoolArray:
        """Jumps at low volatility that no other channel corroborates. Predictions treat them as missing.

        The next reading is accepted, whether it comes back, stays there, or goes further.
        """
        steps = levels - pd.DataFrame(levels).ffill().shift().to_numpy()
        first, continued = np.zeros((2, *levels.shape), dtype=bool)
        for channel in np.flatnonzero(self.limits > 0).tolist():
            rows, _, allowed = self._readings(levels, channel)
            first[rows, channel], continued[rows, channel] = _jumps(levels[rows, channel], allowed)
        volatile = pd.Series(continued.mean(axis=1)).rolling(_VOLATILE_READINGS, min_periods=1).max() >= _VOLATILE_SHARE
        unexplained = steps - self.slopes * steps[:, self.witnesses]
        corroborated = np.abs(unexplained) < _CORROBORATING_TOLERANCE * np.abs(steps)
        return first & ~((corroborated | volatile.to_numpy()[:, None]) & (np.abs(steps) < _GROSS * self.limits))

    def across_gaps(self, levels: FloatArray, differenced: BoolArray) -> BoolArray:
        """The jumps with which ``differenced`` channels end a gap. The differenced series does not show them."""
        found = np.zeros(levels.shape, dtype=bool)
        for channel in np.flatnonzero(differenced).tolist():
            rows, elapsed, allowed = self._readings(levels, channel)
            sizes = np.abs(np.diff(levels[rows, channel], prepend=np.nan))
            found[rows, channel] = (elapsed > 1) & (sizes > np.maximum(_DRIFT_ACROSS_GAP * elapsed, allowed))
        return found

    def needs_fallback(self, errors: FloatArray, rejected: BoolArray, next_steps: FloatArray, lags: int) -> BoolArray:
        """Where a model's one-step ``errors`` stay past the limit, as after a level shift and not a lone outlier.

        That holds for a channel by its own errors, and for all channels by their root mean square. A linear model
        would carry such a shock on, or pull a shifted level back, so the last value is then the safer forecast. So it
        is for ``lags`` more rows, wherever the step that the model predicts next is unusually large.
        """
        limited = self.limits > 0
        # A step spans two errors, so the limit of one error is smaller.
        sizes = np.square(errors) * np.divide(2, np.square(self.limits), where=limited, out=np.zeros(len(limited)))
        # A rejected reading has misled no other channel, so its size does not matter to them.
        together = pd.DataFrame(np.where(rejected, sizes.clip(max=1), sizes)).mean(axis=1).to_numpy()
        shocked = _shocked(np.where(rejected, sizes.clip(max=_CONCLUSIVE), sizes)) | _shocked(together[:, None])
        within_lags = pd.DataFrame(shocked).rolling(lags + 1, min_periods=1).max().to_numpy() > 0
        return (shocked | (within_lags & (np.abs(next_steps) > _ECHO * self.limits))) & limited

    def _readings(self, levels: FloatArray, channel: int) -> tuple[IntArray, IntArray, FloatArray]:
        """A channel's measured rows, the rows since the reading before, and the limit, which grows as a random walk."""
        rows = np.flatnonzero(~np.isnan(levels[:, channel]))
        elapsed = np.diff(rows, prepend=rows[:1] - 1)
        return rows, elapsed, self.limits[channel] * np.sqrt(elapsed)


def _jumps(readings: FloatArray, allowed: FloatArray) -> tuple[BoolArray, BoolArray]:
    """Of one channel: the jumps that start an excursion, and those that continue one."""
    first, continued = np.zeros((2, len(readings)), dtype=bool)
    steps = np.diff(readings, prepend=readings[:1])
    before, latest = -_EXCURSION, -_EXCURSION  # the reading before the excursion, and its latest jump
    for now in np.flatnonzero(np.abs(steps) > allowed).tolist():
        if now - before < _EXCURSION and abs(readings[now] - readings[before]) <= allowed[now]:
            before, latest = -_EXCURSION, -_EXCURSION
            continue
        volatile = now - latest < _VOLATILE_READINGS
        goes_further = now - latest == 1 and steps[now] * steps[now - 1] > 0
        continued[now] = goes_further or (volatile and abs(steps[now]) < _GROSS * allowed[now])
        first[now] = not continued[now]
        before, latest = before if volatile else now - 1, now
    return first, continued


def _shocked(sizes: FloatArray) -> BoolArray:
    """Whether the two latest readings both exceed 1, or the latest alone is conclusive."""
    both = np.minimum(sizes, pd.DataFrame(sizes).ffill().shift().fillna(0).to_numpy())
    return pd.DataFrame(np.maximum(both, sizes / _CONCLUSIVE)).ffill().to_numpy() > 1
