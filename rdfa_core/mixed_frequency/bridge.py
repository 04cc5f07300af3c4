"""The regression behind a bridge equation: of a slow channel on the fast ones, aggregated over its periods.

The latent fast series behind the channel, or its change, is a weighted sum of the fast channels plus an idiosyncratic
AR(1) series, and each value adds white measurement noise. This is the Chow-Lin (1971) model of temporal disaggregation,
and for changes that of Litterman (1983). It is fitted by generalised least squares. Slow values are few, so the weights
have a Gaussian prior, and its forms are averaged by their marginal likelihood.
All likelihoods are of the differences between successive values, so that levels and changes can be compared.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular, toeplitz
from scipy.signal import fftconvolve

from rdfa_core.mixed_frequency.averaging import WhitenedRegression
from rdfa_core.mixed_frequency.periods import Periods
from rdfa_core.preparing.clock import Clock
from rdfa_core.preparing.regression import basis
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray

# A channel whose means correlate more than this from period to period is nearly integrated: it "wanders",
# and is better used by its change.
_WANDERING = 0.9
# The prior variances of a drift and of each wave, over that of the noise: wide, so that the data decides.
_DRIFT_PRIOR, _WAVE_PRIOR = 100.0, 3.0
# Below this share of its size, the spread of a column is rounding.
_ROUNDING = 1e-9


class ErrorProcess(NamedTuple):
    """The idiosyncratic autocorrelation over one period, the share of white noise, and whether there are seasons."""

    persistence: float
    white: float
    seasonal: bool


@dataclass(frozen=True, eq=False)
class BridgeFit:
    """The regression under one error process, averaged over the priors.

    Attributes:
        evidence: the log marginal likelihood of the values in the user's units, up to a constant.
        weights: of the ``2m`` centred columns: each fast channel's level, then each one's change.
        errors: the whitened leave-one-out error of each value after the first.
    """

    process: ErrorProcess
    evidence: float
    weights: FloatArray
    errors: FloatArray


class BridgeRegression:
    """The ``used`` periods of one slow channel, whose ``values`` are in the user's units.

    ``fast`` has a row without gaps for each tick from ``periods.edges[0]``. ``frequencies``, in turns per step, are
    those of the seasons that the channel may have. It has a drift if it is differenced or ``trending``.
    """

    def __init__(
        self,
        periods: Periods,
        values: FloatArray,
        used: BoolArray,
        fast: FloatArray,
        frequencies: FloatArray,
        clock: Clock,
        *,
        trending: bool,
    ) -> None:
        channel = periods.channel
        self.channel, self.frequencies, self.numbers = channel, frequencies, np.flatnonzero(used)
        self.ends, self.values = periods.ends[used], periods.to_model(np.where(used, values, np.nan))[used]
        slopes = values[used] if channel.log else periods.to_units(np.ones(len(used)))[used]
        self._log_jacobian = -float(np.log(slopes[1:]).sum())

        columns = np.hstack([fast, np.diff(fast, axis=0, prepend=fast[:1])])
        self.centres = columns.mean(axis=0)
        columns = columns - self.centres
        self.columns = periods.summarise(columns.cumsum(axis=0) if channel.differenced else columns)[used]
        self._sizes = np.abs(columns).max(axis=0) + np.abs(self.centres)
        self._wandering = _wandering(
            np.add.reduceat(columns[:, : fast.shape[1]], periods.edges[:-1] - periods.edges[0])
        )

        self.terms = basis(self.ends - self.ends[-1], frequencies, clock.lead(self.ends))[:, 1:]
        self._drift_prior = _DRIFT_PRIOR / channel.schedule.steps**2 if channel.differenced or trending else 0.0
        self._kernel = _kernel(periods)

    def best_fit(
        self, processes: list[ErrorProcess], powers: tuple[float, ...], robust_weights: FloatArray | None = None
    ) -> BridgeFit:
        """The likeliest of ``processes``. ``robust_weights`` scales each whitened row, to weaken outliers.

        The prior covariance of the weights is a power of the columns' correlation matrix. At 0 that is ridge
        regression. Higher powers favour what the channels have in common, as a factor model does.
        """
        roots = [root for chosen in self._column_sets() for root in self._prior_roots(chosen, powers)]
        robust_weights = np.ones(len(self.values) - 1) if robust_weights is None else robust_weights
        evidences = {process: self._whitened(process, robust_weights).evidence(roots) for process in processes}
        best = max(evidences, key=evidences.__getitem__)
        weights, errors = self._whitened(best, robust_weights).averaged(roots)
        return BridgeFit(best, evidences[best], weights, errors / robust_weights)

    def regression(self, fit: BridgeFit) -> FloatArray:
        """The weights of ``basis`` at the end of a period, counted from the end of the last, given those of ``fit``."""
        left = self.values - self.columns @ fit.weights
        weighted = np.linalg.solve(self._covariance(fit.process), np.diff(left))
        terms = self._term_priors(fit.process) * (weighted @ np.diff(self.terms, axis=0))
        left = left - self.terms @ terms
        if self.channel.differenced:
            return np.concatenate([left[-1:], terms])
        shares = np.linalg.solve(self._error_covariance(fit.process), np.ones(len(left)))
        return np.concatenate([[shares @ left / shares.sum()], terms])

    def idiosyncratic_ar(self, process: ErrorProcess) -> tuple[float, float]:
        """The AR coefficient at the fast step, and the size of its shocks, for noise of unit variance."""
        pole = self._pole(process)
        return pole, float(np.sqrt((1 - process.white) * (1 - pole**2) / self._lag_covariances(pole, 1)[0]))

    def _whitened(self, process: ErrorProcess, robust_weights: FloatArray) -> WhitenedRegression:
        progress.pulse()
        lower = np.linalg.cholesky(self._covariance(process))
        changes = np.diff(np.column_stack([self.values, self.columns]), axis=0)
        rows = robust_weights[:, None] * solve_triangular(lower, changes, lower=True, check_finite=False)
        return WhitenedRegression(rows[:, 0], rows[:, 1:], self._log_jacobian - float(np.log(lower.diagonal()).sum()))

    def _column_sets(self) -> list[BoolArray]:
        """Each channel's level or, if that wanders, its change; all changes; and both, which allows for a lag.

        A slow channel that is not differenced may also follow levels that wander.
        """
        every, steady = np.ones_like(self._wandering), ~self._wandering
        pairs = [(steady, ~steady), (~every, every), (steady, every)]
        if not self.channel.differenced:
            pairs.append((every, ~every))
        return list(np.unique([np.concatenate(pair) for pair in pairs], axis=0))

    def _prior_roots(self, chosen: BoolArray, powers: tuple[float, ...]) -> list[FloatArray]:
        """Matrices R such that weights with the covariance R R' explain a variance of 1."""
        columns = np.diff(self.columns, axis=0) if self.channel.differenced else self.columns
        spread = columns.std(axis=0)
        usable = chosen & (spread > _ROUNDING * self._sizes)
        if not usable.any():
            return [np.zeros((len(chosen), 1))]
        scales = np.where(usable, 1 / np.where(usable, spread, 1), 0)
        standard = ((columns - columns.mean(axis=0)) * scales)[:, usable] / np.sqrt(len(columns))
        _, sizes, right = np.linalg.svd(standard, full_matrices=False)
        axes = np.zeros((len(chosen), len(sizes)))
        axes[usable] = scales[usable, None] * right.T
        return [axes * sizes**power / np.linalg.norm(sizes ** (power + 1)) for power in powers]

    def _covariance(self, process: ErrorProcess) -> FloatArray:
        """Of the differences between successive values, given the weights."""
        terms = np.diff(self.terms, axis=0)
        errors = np.diff(np.diff(self._error_covariance(process), axis=0), axis=1)
        return errors + terms * self._term_priors(process) @ terms.T

    def _error_covariance(self, process: ErrorProcess) -> FloatArray:
        """Of the values, with a wandering level counted from the first."""
        places = self.numbers - self.numbers[0]
        lags = self._lag_covariances(self._pole(process), places[-1] + 1)
        covariance = toeplitz(lags / lags[0])
        if self.channel.differenced:
            covariance = covariance.cumsum(axis=0).cumsum(axis=1)
        return (1 - process.white) * covariance[np.ix_(places, places)] + process.white * np.eye(len(places))

    def _lag_covariances(self, pole: float, count: int) -> FloatArray:
        """Of the aggregated AR(1) series of unit variance, or of its changes, for periods 0, 1, … apart."""
        offsets = np.arange(len(self._kernel)) - len(self._kernel) // 2
        length = round(self.channel.schedule.steps)
        # From three periods apart no two share a step, and the covariance falls as that of the AR series does.
        near = [self._kernel @ pole ** np.abs(offsets + lag * length) for lag in range(4)]
        return np.concatenate([near, near[-1] * pole ** (length * np.arange(1.0, count))])[:count]

    def _pole(self, process: ErrorProcess) -> float:
        return float(process.persistence ** (1 / self.channel.schedule.steps))

    def _term_priors(self, process: ErrorProcess) -> FloatArray:
        return np.concatenate([[self._drift_prior], np.full(2 * len(self.frequencies), _WAVE_PRIOR * process.seasonal)])


def _wandering(means: FloatArray) -> BoolArray:
    return np.mean(np.diff(means, axis=0) ** 2, axis=0) < 2 * (1 - _WANDERING) * means.var(axis=0)


def _kernel(periods: Periods) -> FloatArray:
    """The autocorrelation of the weights with which the idiosyncratic series enters one value, or one change.

    Every period is taken to be of the mean length here, though months are not.
    """
    channel = periods.channel
    length = round(channel.schedule.steps)
    in_this, in_next = Periods(channel, periods.stamps[:1], length * np.arange(3)).weights()
    weights = np.concatenate([in_next[:length], in_this[:length]])
    if channel.differenced:
        weights = fftconvolve(weights, np.ones(length))
    return fftconvolve(weights, weights[::-1])
