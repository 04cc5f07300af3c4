"""Prediction, forecasting and gap filling, for any model with a state-space form."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from rdfa_core.filtering import kalman
from rdfa_core.filtering.predictions import Filtered
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.models import calibration
from rdfa_core.models.calibration import Calibration
from rdfa_core.models.observed import Interval, Observed, gaussian_width, observe, to_interval
from rdfa_core.preparing.frames import Data
from rdfa_core.preparing.transform import Transform
from rdfa_core.support.arrays import BoolArray, FloatArray
from rdfa_core.support.lazy import cached_property
from rdfa_core.support.options import whole_number
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.text import count, listing, moment

LONGEST_HORIZON = 10_000
# A channel is predicted once it has as many past values as its AR part needs, or this many. Later lags weigh
# little, and the filter allows for their absence.
_ENOUGH_PAST = 12
# Intervals are calibrated on the latest training rows: enough for a 99% quantile, and fewer for a wide model.
_CALIBRATION_ROWS, _CALIBRATION_VALUES = 4000, 40_000
# The filter starts there from rest, and its first errors are left out.
_RUN_IN, _ROUGHLY_SETTLED = 10, 1e-4


@dataclass(frozen=True, eq=False)
class LinearModel(ABC):
    """``A(z) Δ^d y = B(z) η`` in the units of a transform. Data is matched by channel name and may have gaps.

    Without a ``calibration``, intervals are Gaussian.
    """

    transform: Transform
    calibration: Calibration | None = field(default=None, kw_only=True, repr=False)

    @abstractmethod
    def state_space(self, *, differenced: bool = False) -> StateSpace:
        """The model of the levels, or of the ``differenced`` series, which is stationary."""

    @property
    @abstractmethod
    def ar_order(self) -> int:
        """p."""

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that are modelled, in the order of every array."""
        return self.transform.channels

    @property
    def outputs(self) -> tuple[str, ...]:
        """The channels that are predicted: those modelled, then their exact copies and mixes."""
        return self.transform.outputs

    @cached_property
    def system(self) -> StateSpace:
        """``state_space()``, built once."""
        return self.state_space()

    def predict(self, data: Data, horizon: int = 1) -> pd.DataFrame:
        """Predict each row from the rows at least ``horizon`` steps before it.

        The result has the index, columns and units of ``data``. It is NaN for channels that the model
        does not have, and at the start, until a channel has as many past values as its AR part needs.

        Example:
            >>> import rdfa_core as rdfa
            >>> train, new = rdfa.hold_out(rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame)
            >>> predicted = rdfa.analyze(train, p=1).model().predict(new)
            >>> predicted.index.equals(new.index), predicted.isna().sum().tolist()
            (True, [1, 1, 1, 1])
        """
        return self.predict_interval(data, horizon).estimate

    def predict_interval(self, data: Data, horizon: int = 1, *, level: float = 0.9) -> Interval:
        """As ``predict``, with the interval that should hold ``level`` of the measurements.

        Example:
            >>> import rdfa_core as rdfa
            >>> train, new = rdfa.hold_out(rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=3000)).frame)
            >>> interval = rdfa.analyze(train, p=1).model().predict_interval(new, level=0.8)
            >>> round(interval.coverage(new), 1)
            0.8
        """
        observed = self.observe(data)
        interval = self._predict(observed, horizon, level)
        return Interval(*map(observed.like_source, (interval.estimate, interval.lower, interval.upper)))

    def forecast(self, data: Data, steps: int, *, level: float = 0.9) -> Interval:
        """The ``steps`` rows after the end of ``data``, each with the interval that should hold it with ``level``.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame
            >>> rdfa.analyze(frame, p=1).model().forecast(frame, 3).estimate.index.tolist()
            [500, 501, 502]
        """
        return self._forecast(self.observe(data), steps, level)

    @one_blas_thread()
    def fill(self, data: Data, *, level: float = 0.9) -> Interval:
        """``data`` at a regular step, each gap estimated from all other values, earlier and later.

        A slow channel is estimated in the rows where it is stamped.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame
            >>> frame.iloc[100:110, 0] = float("nan")
            >>> filled = rdfa.analyze(frame, p=1).model().fill(frame)
            >>> int(filled.estimate.isna().sum().sum()), int((filled.upper > filled.lower).sum().sum())
            (0, 10)
        """
        return self._fill(self.observe(data), level)

    def notes(self, data: Data) -> list[str]:
        """All that the model averages, ignores or distrusts when it predicts ``data``, in plain words.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame
            >>> model = rdfa.analyze(frame, p=1).model()
            >>> frame.loc[300, "Channel 2"] = 9999
            >>> model.notes(frame)
            ['Scored, but not used to predict: 1 sudden jump in “Channel 2”, the latest at row 300.']
        """
        return self._notes(self.observe(data))

    def observe(self, data: Data) -> Observed:
        """``data`` on the model's clock and in its units."""
        return observe(self.transform, data)

    @one_blas_thread()
    def filter(self, observed: Observed, horizons: Sequence[int], *, correlation: bool = True) -> Filtered:
        """The filter for these horizons and for 1, without the predictions that have too little past behind them.

        After a shock beyond its training, a model's prediction is the last accepted value.
        """
        horizons = sorted({1, *(whole_number("horizon", horizon, 1, LONGEST_HORIZON) for horizon in horizons)})
        filtered = self._with_fallback(observed, self._run_filter(observed.trusted, horizons, correlation))
        rows, unready = np.arange(len(observed.levels))[:, None], self._unready(observed.levels)
        means = {h: np.where(rows < unready + h, np.nan, mean) for h, mean in filtered.means.items()}
        # A first value that the model has no basis for says nothing about the model.
        blind = ((rows <= unready) & ~np.isnan(observed.levels)).any(axis=1)
        return replace(filtered, means=means, log_density=np.where(blind, np.nan, filtered.log_density))

    @one_blas_thread()
    def calibrated(self, levels: FloatArray) -> Self:
        """With intervals that follow the errors on these training levels."""
        rows = min(_CALIBRATION_ROWS, _CALIBRATION_VALUES // levels.shape[1]) + self.ar_order + _RUN_IN
        levels = levels[~np.isnan(levels).all(axis=1).cumprod().astype(bool)][-rows:]
        system = replace(self.state_space(), from_rest=True, tolerance=_ROUGHLY_SETTLED)
        filtered = kalman.run_filter(system, levels, calibration.HORIZONS)
        errors = {horizon: _standardised(levels, filtered, horizon) for horizon in calibration.HORIZONS}
        for horizon, values in errors.items():
            values[: self.ar_order + _RUN_IN + horizon] = np.nan
        return replace(self, calibration=calibration.calibrate(errors))

    def _predict(self, observed: Observed, horizon: int, level: float) -> Interval:
        filtered = self.filter(observed, [horizon], correlation=False)
        # The prediction of row t is made before row t − horizon + 1.
        origins = (np.arange(len(observed.levels)) - horizon + 1).clip(min=0)
        widths = self.widths(self._recent(observed.levels, filtered), origins, horizon, level)
        return observed.interval(filtered.means[horizon], widths * np.sqrt(filtered.variances[horizon]))

    def _forecast(self, observed: Observed, steps: int, level: float) -> Interval:
        filtered = self._with_fallback(observed, self._beyond(self.system, observed.trusted, steps))
        recent, last = self._recent(observed.levels, filtered), np.array([len(observed.levels)])
        widths = np.vstack([self.widths(recent, last, ahead, level) for ahead in range(1, steps + 1)])
        mean, variance = filtered.means[1][-steps:], filtered.variances[1][-steps:]
        return to_interval(observed.transform, mean, widths * np.sqrt(variance), *observed.future(steps))

    def _fill(self, observed: Observed, level: float) -> Interval:
        levels = observed.levels
        calibrated = self.calibration is not None and bool(np.isnan(levels).any())
        smoothed = run_smoother(self.system, observed.trusted, predictions=calibrated)
        recent = self._recent(levels, self._with_fallback(observed, smoothed.filtered)) if smoothed.filtered else None
        widths = self.widths(recent, np.arange(len(levels)), 1, level)
        return observed.with_gaps_filled(smoothed.mean, widths * np.sqrt(smoothed.variance))

    def _notes(self, observed: Observed) -> list[str]:
        if not self.transform.jumps.limits.any():
            return observed.notes
        falls_back = self._fallback(observed, self._run_filter(observed.trusted, [1], correlation=False))[0]
        if not falls_back.any():
            return observed.notes
        rows, names = (
            observed.regular.frame.index[falls_back.any(axis=1)],
            np.array(self.channels)[falls_back.any(axis=0)],
        )
        return [
            *observed.notes,
            f"After shocks beyond its training, the model gives the last value in place of its own prediction: from "
            f"{count(len(rows), 'row')}, the latest at {moment(rows[-1])}, for {listing(names)}.",
        ]

    def _run_filter(self, levels: FloatArray, horizons: Sequence[int], correlation: bool) -> Filtered:
        return kalman.run_filter(self.system, levels, horizons, correlation=correlation)

    def _with_fallback(self, observed: Observed, filtered: Filtered) -> Filtered:
        """With the last accepted value in place of each prediction that the rule for jumps calls unsafe."""
        (falls_back, latest), means = self._fallback(observed, filtered), {}
        for horizon, mean in filtered.means.items():
            origins = (np.arange(len(mean)) - horizon).clip(0, len(latest) - 1)
            means[horizon] = np.where(falls_back[origins], latest[origins], mean)
        return replace(filtered, means=means)

    def _fallback(self, observed: Observed, filtered: Filtered) -> tuple[BoolArray, FloatArray]:
        """For each row: the channels whose prediction falls back on the last accepted value, and those values."""
        latest = pd.DataFrame(observed.trusted).ffill().to_numpy()
        predicted = np.vstack([filtered.means[1], latest[-1]])[: len(latest) + 1]
        errors = observed.levels - predicted[:-1]
        errors[np.arange(len(latest))[:, None] <= self._unready(observed.levels)] = np.nan
        falls_back = self.transform.jumps.needs_fallback(
            errors, observed.rejected, predicted[1:] - latest, self.ar_order
        )
        return falls_back & ~np.isnan(latest), latest

    def _unready(self, levels: FloatArray) -> np.ndarray:
        """For each channel, the row of the value with which it has enough of a past."""
        needed = np.maximum(min(self.ar_order, _ENOUGH_PAST) + self.transform.differences, 1)
        return (np.cumsum(~np.isnan(levels), axis=0) < needed).sum(axis=0)

    def _recent(self, levels: FloatArray, filtered: Filtered) -> tuple[FloatArray, FloatArray] | None:
        """The recent sizes of the one-step errors, which scale the intervals; ``None`` for Gaussian ones."""
        if self.calibration is None:
            return None
        ready = np.arange(len(levels))[:, None] > self._unready(levels)
        return self.calibration.recent_sizes(np.where(ready, _standardised(levels, filtered, 1), np.nan))

    def recent_errors(self, observed: Observed) -> tuple[FloatArray, FloatArray] | None:
        """The recent sizes of the one-step errors in this data, as ``widths`` takes them."""
        return (
            self._recent(observed.levels, self.filter(observed, [1], correlation=False)) if self.calibration else None
        )

    def widths(
        self, recent: tuple[FloatArray, FloatArray] | None, origins: np.ndarray, horizon: int, level: float
    ) -> FloatArray:
        """Half-widths in standard deviations, for predictions made before the rows ``origins``."""
        gaussian = gaussian_width(level)
        if self.calibration is None or recent is None:
            return np.full((len(origins), len(self.channels)), gaussian)
        return self.calibration.widths((recent[0][origins], recent[1][origins]), horizon, level)

    @staticmethod
    @one_blas_thread()
    def _beyond(system: StateSpace, levels: FloatArray, steps: int) -> Filtered:
        """The filter run on through ``steps`` empty rows, whose one-step predictions are the forecast."""
        unseen = np.full((whole_number("steps", steps, 1, LONGEST_HORIZON), levels.shape[1]), np.nan)
        return kalman.run_filter(system, np.vstack([levels, unseen]))


def _standardised(levels: FloatArray, filtered: Filtered, horizon: int) -> FloatArray:
    mean, variance = (each[horizon][: len(levels)] for each in (filtered.means, filtered.variances))
    return np.where(np.isfinite(variance), (levels - mean) / np.sqrt(variance), np.nan)
