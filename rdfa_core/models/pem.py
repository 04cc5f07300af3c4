"""The paper's comparison: a full ARMA model with a diagonal AR part, by prediction-error minimisation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from rdfa_core.errors import RdfaError
from rdfa_core.filtering.statespace import companion, diagonal, recursion
from rdfa_core.models.baselines import Varma
from rdfa_core.preparing.series import Prepared
from rdfa_core.spectra import polynomials
from rdfa_core.spectra.autoregression import complete_windows
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, log_det, present_rows
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.optimize import descend

# The search ends once this many steps in a row have not improved the hold-out rows, long before the most.
_MOST_STEPS, _PATIENCE = 500, 25
_MOST_CELLS = 50_000_000  # of the lagged series: 400 MB
_FITTING_SHARE = 0.8  # of the rows, as in the default split
_ROWS_PER_COEFFICIENT = 3  # with fewer, the errors can be fitted away


def full_arma(prepared: Prepared, ar: FloatArray, noise: FloatArray, *, pooled: bool) -> Varma:
    """Minimise ``log|Σ e e'|`` for ``ar(z) y = (I + B_1 z⁻¹ + …) e``, from the model without factors.

    Run to the end, the search pushes MA zeros onto the unit circle, and the model fails on new data. So it
    takes the number of steps that predicted best on the last fifth of the training rows when these were held out.
    """
    (rows, channels), n, p = prepared.series.shape, len(noise) - 1, len(ar) - 1
    if prepared.samples < (needed := _ROWS_PER_COEFFICIENT * (channels * (n + 1) + p)):
        raise RdfaError(
            Message(
                f"A full ARMA model of {channels} channels with n = {n} needs at least {needed:,} rows, and "
                f"{prepared.samples:,} train. Lower n, or choose fewer channels.",
                "too few rows for full ARMA",
                Remedy.NO_FULL_ARMA,
                Remedy.CHOOSE_DATA,
            )
        )
    if rows * channels * max(n, p) > _MOST_CELLS:
        raise RdfaError(
            Message(
                "A full ARMA model of this much data would exhaust memory. Choose a shorter period.",
                "full ARMA too large",
                Remedy.NO_FULL_ARMA,
            )
        )
    problem = PredictionErrors.of(prepared.series, p, pooled=pooled)
    start = ar, diagonal(noise[1:] / noise[0])
    early = np.cumsum(problem.weights)[:, None] <= _FITTING_SHARE
    fitting, checking = problem.only(early), problem.only(~early)
    progress.report("Fitting the full ARMA model")
    scores: list[float] = []
    for candidate in islice(fitting.path(*start), _MOST_STEPS):
        scores.append(float(np.log(np.diag(checking.covariance(*candidate))).sum()))
        if len(scores) - np.argmin(scores) > _PATIENCE:
            break
    *_, (ar, moving) = islice(problem.path(*start), int(np.argmin(scores)) + 1)
    converged = len(scores) < _MOST_STEPS
    ar = polynomials.stabilise(ar)[0]
    ma = np.concatenate([np.eye(channels)[None], moving]) @ np.linalg.cholesky(problem.covariance(ar, moving))
    return Varma(prepared.transform, diagonal(ar), ma, ma.size + p * (1 if pooled else channels), converged)


@dataclass(frozen=True, eq=False)
class PredictionErrors:
    """``past[k]`` is the series k steps ago, and zero in rows that a gap makes unusable."""

    past: FloatArray
    weights: FloatArray
    pooled: bool

    @classmethod
    def of(cls, series: FloatArray, order: int, *, pooled: bool) -> "PredictionErrors":
        usable = complete_windows(present_rows(series), order)[:, None]
        past = np.stack([np.where(usable, np.roll(series, lag, axis=0), 0) for lag in range(order + 1)])
        return cls(past, usable / usable.sum(), pooled)

    def only(self, rows: BoolArray) -> "PredictionErrors":
        return replace(self, weights=self.weights * rows / self.weights[rows].sum())

    def errors(self, ar: FloatArray, moving: FloatArray) -> FloatArray:
        return _inverse_filter(moving, np.einsum("ki,kti->ti", ar, self.past))

    def covariance(self, ar: FloatArray, moving: FloatArray) -> FloatArray:
        errors = self.errors(ar, moving)
        return errors.T @ (self.weights * errors)

    def loss(self, ar: FloatArray, moving: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The loss and its gradients, by running the inverse filter backwards in time."""
        if len(moving) and np.abs(np.linalg.eigvals(companion(-np.vstack(list(moving))))).max() >= 1:
            raise np.linalg.LinAlgError("the MA part is not invertible")
        errors = self.errors(ar, moving)
        weighted = self.weights * errors
        covariance = errors.T @ weighted
        back = _inverse_filter(moving.mT, 2 * weighted[::-1] @ np.linalg.inv(covariance))[::-1]
        along_moving = np.array([-back[lag:].T @ errors[:-lag] for lag in range(1, len(moving) + 1)])
        along_ar = np.einsum("ti,kti->ki", back, self.past[1:])
        return float(log_det(covariance)), along_ar, along_moving.reshape(moving.shape)

    def path(self, ar: FloatArray, moving: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
        """The start and each step of the search, in variables whitened by the first errors and by the lagged series."""
        left = np.linalg.cholesky(self.covariance(ar, moving))
        right = np.linalg.inv(left)
        gram = np.einsum("jti,kti,i->ijk", self.past[1:] * self.weights, self.past[1:], np.square(right).sum(axis=0))
        ar_scale = np.linalg.inv(np.linalg.cholesky(gram.sum(axis=0, keepdims=True) if self.pooled else gram))

        def unpack(point: FloatArray) -> tuple[FloatArray, FloatArray]:
            step = ar_scale.mT @ point[moving.size :].reshape(len(ar_scale), len(ar) - 1, 1)
            turned = left @ point[: moving.size].reshape(moving.shape) @ right
            return np.vstack([ar[:1], ar[1:] + step[:, :, 0].T]), moving + turned

        def objective(point: FloatArray) -> tuple[float, FloatArray]:
            value, along_ar, along_moving = self.loss(*unpack(point))
            along_ar = along_ar.sum(axis=1, keepdims=True) if self.pooled else along_ar
            parts = left.T @ along_moving @ right.T, ar_scale @ along_ar.T[:, :, None]
            return value, np.concatenate([part.ravel() for part in parts])

        start = np.zeros(moving.size + len(ar_scale) * (len(ar) - 1))
        return (unpack(point) for point, _ in descend(objective, start))


def _inverse_filter(moving: FloatArray, series: FloatArray) -> FloatArray:
    """``e(t) = series(t) - Σ B_k e(t-k)``, from rest."""
    if not len(moving):
        return series
    channels = series.shape[1]
    inputs = np.pad(series, ((0, 0), (0, channels * (len(moving) - 1))))
    return recursion(companion(-moving.reshape(-1, channels)), np.zeros(inputs.shape[1]), inputs)[1:, :channels]
