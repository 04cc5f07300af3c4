"""Prediction, forecasting and gap filling, for any model with a state-space form."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rdfa_core.filtering import kalman
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.models.observed import Interval, Observed, bounds, observe
from rdfa_core.preparing.frames import Data
from rdfa_core.preparing.transform import Transform
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.options import whole_number
from rdfa_core.support.parallel import one_blas_thread

LONGEST_HORIZON = 10_000


@dataclass(frozen=True, eq=False)
class LinearModel(ABC):
    """``A(z) Δ^d y = B(z) η`` in the units of a transform. Data is matched by channel name and may have gaps."""

    transform: Transform

    @abstractmethod
    def _polynomials(self) -> tuple[FloatArray, FloatArray]:
        """A and B."""

    @property
    def channels(self) -> tuple[str, ...]:
        return self.transform.channels

    @cached_property
    def _system(self) -> StateSpace:
        return StateSpace.of_arma(*self._polynomials(), self.transform.differences)

    def predict(self, data: Data, horizon: int = 1) -> pd.DataFrame:
        """Predict each row from the rows at least ``horizon`` steps before it.

        The result has the index, columns and units of ``data``. It is NaN for channels that the model
        does not have, and at the start, until a channel has as many past values as its AR part needs.
        """
        return self.predict_interval(data, horizon).estimate

    def predict_interval(self, data: Data, horizon: int = 1, *, level: float = 0.9) -> Interval:
        """As ``predict``, with the interval that should hold ``level`` of the measurements."""
        observed = self.observe(data)
        filtered = self.filter(observed, [horizon])
        interval = observed.interval(filtered.means[horizon], filtered.variances[horizon], level)
        return Interval(*map(observed.like_source, (interval.estimate, interval.lower, interval.upper)))

    def forecast(self, data: Data, steps: int, *, level: float = 0.9) -> Interval:
        """The ``steps`` rows after the end of ``data``."""
        observed = self.observe(data)
        mean, variance = self._beyond(self._system, observed.levels, steps)
        ticks, index = observed.future(steps)
        parts = (self.transform.to_units(part, ticks) for part in bounds(mean, variance, level))
        return Interval(*(pd.DataFrame(part, index, list(self.channels)) for part in parts))

    @one_blas_thread()
    def fill(self, data: Data, *, level: float = 0.9) -> Interval:
        """``data`` at a regular step, each gap estimated from all other values, earlier and later."""
        observed = self.observe(data)
        smoothed = run_smoother(self._system, observed.levels)
        interval, measured = observed.interval(smoothed.mean, smoothed.variance, level), observed.measured
        return Interval(*(measured.fillna(part) for part in (interval.estimate, interval.lower, interval.upper)))

    def observe(self, data: Data) -> Observed:
        return observe(self.transform, data)

    @one_blas_thread()
    def filter(self, observed: Observed, horizons: Sequence[int]) -> kalman.Filtered:
        """The filter, without the predictions that have too little past behind them."""
        horizons = [whole_number("horizon", horizon, 1, LONGEST_HORIZON) for horizon in horizons]
        filtered = kalman.run_filter(self._system, observed.levels, horizons)
        needed = np.maximum(len(self._polynomials()[0]) - 1 + self.transform.differences, 1)
        unready = (np.cumsum(~np.isnan(observed.levels), axis=0) < needed).sum(axis=0)
        rows = np.arange(len(observed.levels))[:, None]
        means = {h: np.where(rows < unready + h, np.nan, mean) for h, mean in filtered.means.items()}
        # A first value that the model has no basis for says nothing about the model.
        blind = ((rows <= unready) & ~np.isnan(observed.levels)).any(axis=1)
        return replace(filtered, means=means, log_density=np.where(blind, np.nan, filtered.log_density))

    @staticmethod
    @one_blas_thread()
    def _beyond(system: StateSpace, levels: FloatArray, steps: int) -> tuple[FloatArray, FloatArray]:
        unseen = np.full((whole_number("steps", steps, 1, LONGEST_HORIZON), levels.shape[1]), np.nan)
        filtered = kalman.run_filter(system, np.vstack([levels, unseen]))
        return filtered.means[1][-steps:], filtered.variances[1][-steps:]
