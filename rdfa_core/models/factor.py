"""The fitted factor model."""

from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.estimation.refit import parameter_count
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.filtering.statespace import StateSpace, diagonal, recursion
from rdfa_core.models import sensor, storage, structure
from rdfa_core.models.linear import LONGEST_HORIZON, LinearModel
from rdfa_core.models.observed import Interval, bounds
from rdfa_core.preparing.choices import Preparation
from rdfa_core.preparing.frames import Data
from rdfa_core.settings import Settings
from rdfa_core.spectra import polynomials
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.files import write_atomically
from rdfa_core.support.options import whole_number
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.text import listing


@dataclass(frozen=True, eq=False)
class FactorModel(LinearModel):
    """``ar(z) y = loadings(z) u + noise(z) w`` for the centred, scaled channels y and white u and w.

    Get one from ``Analysis.model`` or ``load_model``.

    Attributes:
        ar: ``(p + 1, m)``, monic and stable. Its columns are equal if ``pooled``.
        loadings: ``(n + 1, m, r)``, the paper's W_L.
        noise: ``(n + 1, m)``, the diagonal of the paper's W_D.
        converged: whether the likelihood refit settled.
    """

    ar: FloatArray
    loadings: FloatArray
    noise: FloatArray
    pooled: bool
    converged: bool
    settings: Settings
    preparation: Preparation

    @property
    def r(self) -> int:
        return self.loadings.shape[2]

    @property
    def parameter_count(self) -> int:
        """As the paper counts: all coefficients of W_L, W_D and the AR part."""
        n, p = len(self.noise) - 1, len(self.ar) - 1
        return parameter_count(len(self.channels), self.r, n, p, pooled=self.pooled)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model as JSON. A failed write leaves an earlier file as it was."""
        write_atomically(path, self.to_json())

    def to_json(self) -> str:
        return storage.dumps(vars(self))

    def varimax(self) -> "FactorModel":
        """The same model, with the factors turned so that each loads on few channels."""
        return replace(self, loadings=structure.rotate(self.loadings, self.noise, varimax=True))

    def standardised_loadings(self) -> pd.DataFrame:
        """Channels by (factor, lag). The squares in a row sum to the common share of the channel's MA part."""
        values = self.loadings / structure.channel_sizes(self.loadings, self.noise)[:, None]
        columns = pd.MultiIndex.from_product([self._factor_names, range(len(values))], names=["factor", "lag"])
        return pd.DataFrame(values.transpose(1, 2, 0).reshape(len(self.channels), -1), list(self.channels), columns)

    def impulse_response(self, steps: int = 24) -> pd.DataFrame:
        """Steps by (factor, channel), after a shock of one standard deviation, in (log) units of the channel."""
        ar = polynomials.difference(self.ar, self.transform.differences)
        values = structure.responses(ar, self.loadings, whole_number("steps", steps, 1, LONGEST_HORIZON))
        columns = pd.MultiIndex.from_product([self._factor_names, self.channels], names=["factor", "channel"])
        flat = (values.mT * self.transform.scale).reshape(steps, -1)
        return pd.DataFrame(flat, pd.RangeIndex(steps, name="step"), columns)

    def common_share(self) -> pd.Series:
        """The share of each channel's variance (of its change, if differenced) that the factors drive."""
        shares = structure.common_share(self.ar, self.loadings, self.noise)
        return pd.Series(shares, list(self.channels), name="common share")

    def common_share_by_period(self, longest: float = 500) -> pd.DataFrame:
        """The common share of the swings with periods from 2 to ``longest`` steps, indexed in real time."""
        periods = np.geomspace(2, max(longest, 4), 80)
        length, unit = self.transform.clock.scale(np.sqrt(2 * periods[-1]))
        shares = structure.common_share_at(self.loadings, self.noise, 2 * np.pi / periods)
        return pd.DataFrame(shares, pd.Index(periods * length, name=f"period ({unit}s)"), list(self.channels))

    @one_blas_thread()
    def factors(self, data: Data, *, level: float = 0.9) -> Interval:
        """The factor series given all of ``data``: u through the mean AR filter, scaled to unit variance."""
        observed = self.observe(data)
        smoothed = run_smoother(self._system_with_factors, self._padded(observed.levels))
        return self._factor_interval(smoothed.mean, smoothed.variance, level, observed.regular.frame.index)

    def forecast_factors(self, data: Data, steps: int, *, level: float = 0.9) -> Interval:
        observed = self.observe(data)
        mean, variance = self._beyond(self._system_with_factors, self._padded(observed.levels), steps)
        return self._factor_interval(mean, variance, level, observed.future(steps)[1])

    @one_blas_thread()
    def components(self, data: Data) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The common and the own part of each channel. They sum to its (log) value less mean, trend and cycles."""
        observed, system = self.observe(data), self._system
        smoothed = run_smoother(system, observed.levels)
        # Only the stationary part of the first state can be told apart; a wandering level counts as own.
        initial = StateSpace.of_arma(diagonal(self.ar), self.loadings).initial
        start = np.zeros(len(smoothed.adjoint))
        start[: len(initial)] = initial @ smoothed.adjoint[: len(initial)]
        inputs = smoothed.shocks[1:, : self.r] @ system.shocks[:, : self.r].T
        common = recursion(system.transition(), start, inputs)[:, : len(self.channels)]
        index, scale = observed.regular.frame.index, self.transform.scale
        first, second = (pd.DataFrame(x * scale, index, list(self.channels)) for x in (common, smoothed.mean - common))
        return first, second

    def implied(self, data: Data, channel: str, *, level: float = 0.9) -> pd.DataFrame:
        """What the other channels say that ``channel`` is: ``measured``, ``implied``, ``lower``, ``upper``, ``z``.

        ``z`` is the departure in standard deviations. For a differenced channel they imply its change.
        """
        if str(channel) not in self.channels:
            raise RdfaError(f"The model has no channel “{channel}”. It has {listing(self.channels)}.")
        system = StateSpace.of_arma(*self._polynomials())
        return sensor.implied(system, self.observe(data), self.channels.index(str(channel)), level)

    def departures(self, data: Data, channel: str, *, threshold: float = 4.0) -> pd.DataFrame:
        """The stretches in which ``channel`` is over ``threshold`` standard deviations from what is implied."""
        return sensor.departures(self.implied(data, channel), threshold)

    def _polynomials(self) -> tuple[FloatArray, FloatArray]:
        return diagonal(self.ar), np.concatenate([self.loadings, diagonal(self.noise)], axis=2)

    @property
    def _factor_names(self) -> list[str]:
        return [f"Factor {number + 1}" for number in range(self.r)]

    @cached_property
    def _system_with_factors(self) -> StateSpace:
        """The factors as r more channels that are never measured."""
        mean_ar = polynomials.stabilise(self.ar.mean(axis=1, keepdims=True))[0]
        ma = self._polynomials()[1]
        extra = np.zeros((len(ma), self.r, ma.shape[2]))
        extra[0, :, : self.r] = np.eye(self.r) / np.sqrt(structure.variance(mean_ar, np.ones((1, 1, 1))))
        ar = diagonal(np.hstack([self.ar, np.repeat(mean_ar, self.r, axis=1)]))
        return StateSpace.of_arma(ar, np.hstack([ma, extra]), np.pad(self.transform.differences, (0, self.r)))

    def _padded(self, levels: FloatArray) -> FloatArray:
        return np.pad(levels, ((0, 0), (0, self.r)), constant_values=np.nan)

    def _factor_interval(self, mean: FloatArray, variance: FloatArray, level: float, index: pd.Index) -> Interval:
        parts = bounds(mean[:, len(self.channels) :], variance[:, len(self.channels) :], level)
        return Interval(*(pd.DataFrame(part, index, self._factor_names) for part in parts))


def load_model(source: str | PathLike[str] | bytes) -> FactorModel:
    """Read a saved model from a path, or from the content of the file."""
    return FactorModel(**storage.read(source))
