"""The fitted factor model: its parameters and what follows from them alone. It knows nothing of its uses."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from rdfa_core.estimation.refit import parameter_count
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.filtering.statespace import StateSpace, recursion
from rdfa_core.models import structure
from rdfa_core.models.linear import LONGEST_HORIZON, LinearModel
from rdfa_core.models.observed import Interval, bounds, gaussian_width
from rdfa_core.preparing.choices import Preparation
from rdfa_core.preparing.frames import Data
from rdfa_core.settings import Settings
from rdfa_core.spectra import polynomials
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.lazy import cached_property
from rdfa_core.support.options import whole_number
from rdfa_core.support.parallel import one_blas_thread

# The variances of a series that is never measured settle slowly, and a band on a chart needs only a few digits.
_SETTLED_FOR_SHOW = 1e-6
_PERIODS_SHOWN = 80  # enough for a smooth curve on a log axis


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedModel(LinearModel):
    """``ar(z) y = loadings(z) f + noise(z) w`` for the centred, scaled channels y and white w.

    The factors follow ``f(t) = dynamics[0] f(t-1) + … + u(t)`` with white u.

    Attributes:
        ar: ``(p + 1, m)``, monic and stable. Its columns are equal if ``pooled``.
        loadings: ``(n + 1, m, r)``, the paper's W_L.
        noise: ``(n + 1, m)``, the diagonal of the paper's W_D.
        dynamics: ``(q, r, r)``, stable. With q = 0 this is the paper's model.
        converged: whether the fit settled.
        shrinkage: how far the fit was drawn towards unrelated channels, from 0 to 1.
        trained_on: the first and last time, or row, of the training data; ``None`` if a file does not say.
    """

    ar: FloatArray
    loadings: FloatArray
    noise: FloatArray
    dynamics: FloatArray
    pooled: bool
    converged: bool
    shrinkage: float
    trained_on: tuple[str, str] | None
    settings: Settings
    preparation: Preparation

    @property
    def r(self) -> int:
        """The number of factors."""
        return self.loadings.shape[2]

    @property
    def ar_order(self) -> int:
        return len(self.ar) - 1

    @property
    def parameter_count(self) -> int:
        """As the paper counts: all coefficients of W_L, W_D and the AR part; and those of the dynamics."""
        n, q = len(self.noise) - 1, len(self.dynamics)
        return parameter_count(len(self.channels), self.r, n, self.ar_order, q, pooled=self.pooled)

    def state_space(self, *, differenced: bool = False) -> StateSpace:
        differences = None if differenced else self.transform.differences
        return StateSpace.of_factors(self.ar, self.loadings, self.noise, self.dynamics, differences)

    def varimax(self) -> Self:
        """The same model, with the factors turned so that each loads on few channels (Kaiser, 1958).

        Example:
            >>> import rdfa_core as rdfa
            >>> model = rdfa.analyze(rdfa.simulate(rdfa.Scenario(m=6, r=2, samples=800)).frame, p=1).model(2)
            >>> bool((model.varimax().common_share() - model.common_share()).abs().max() < 1e-9)
            True
        """
        loadings, dynamics = structure.by_varimax(self.loadings, self.noise, self.dynamics)
        return replace(self, loadings=loadings, dynamics=dynamics)

    def standardised_loadings(self) -> pd.DataFrame:
        """Channels by (factor, lag): the direct effect of a shock to each factor.

        With q = 0, the squares in a row sum to the common share of the channel's MA part.

        Example:
            >>> import rdfa_core as rdfa
            >>> model = rdfa.analyze(rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame, p=1).model(1)
            >>> model.standardised_loadings().columns.tolist()
            [('Factor 1', 0), ('Factor 1', 1), ('Factor 1', 2)]
        """
        values = self.loadings / structure.channel_sizes(self.loadings, self.noise)[:, None]
        columns = pd.MultiIndex.from_product([self.factor_names, range(len(values))], names=["factor", "lag"])
        return pd.DataFrame(values.transpose(1, 2, 0).reshape(len(self.channels), -1), list(self.channels), columns)

    def impulse_response(self, steps: int = 24) -> pd.DataFrame:
        """Steps by (factor, channel), after a shock of one standard deviation, in (log) units of the channel.

        Example:
            >>> import rdfa_core as rdfa
            >>> model = rdfa.analyze(rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame, p=1).model(1)
            >>> model.impulse_response(10)["Factor 1"].shape
            (10, 4)
        """
        ar, steps = (
            polynomials.difference(self.ar, self.transform.differences),
            whole_number("steps", steps, 1, LONGEST_HORIZON),
        )
        values = structure.responses(ar, self.loadings, self.dynamics, steps)
        columns = pd.MultiIndex.from_product([self.factor_names, self.channels], names=["factor", "channel"])
        flat = (values.mT * self.transform.scale).reshape(steps, -1)
        return pd.DataFrame(flat, pd.RangeIndex(steps, name="step"), columns)

    def common_share(self) -> pd.Series:
        """The share of each channel's variance (of its change, if differenced) that the factors drive.

        Example:
            >>> import rdfa_core as rdfa
            >>> analysis = rdfa.analyze(rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame, p=1)
            >>> analysis.model(0).common_share().tolist()
            [0.0, 0.0, 0.0, 0.0]
        """
        shares = structure.common_share(self.ar, self.loadings, self.noise, self.dynamics)
        return pd.Series(shares, list(self.channels), name="common share")

    def common_share_by_period(self, longest: float = 500) -> pd.DataFrame:
        """The common share of the swings with periods from 2 to ``longest`` steps, indexed in real time.

        Example:
            >>> import rdfa_core as rdfa
            >>> model = rdfa.analyze(rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame, p=1).model(1)
            >>> model.common_share_by_period(100).index[[0, -1]].tolist()
            [2.0, 100.0]
        """
        periods = np.geomspace(2, max(longest, 4), _PERIODS_SHOWN)
        length, unit = self.transform.clock.scale(np.sqrt(2 * periods[-1]))
        shares = structure.common_share_at(self.loadings, self.noise, self.dynamics, 2 * np.pi / periods)
        return pd.DataFrame(shares, pd.Index(periods * length, name=f"period ({unit}s)"), list(self.channels))

    @one_blas_thread()
    def factors(self, data: Data, *, level: float = 0.9) -> Interval:
        """The factor series given all of ``data``: f through the mean AR filter, scaled to unit variance.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=6, r=2, samples=800)).frame
            >>> rdfa.analyze(frame, p=1).model(2).factors(frame).estimate.columns.tolist()
            ['Factor 1', 'Factor 2']
        """
        observed = self.observe(data)
        smoothed = run_smoother(self._system_with_factors, self._padded(observed.trusted))
        return self._factor_interval(smoothed.mean, smoothed.variance, level, observed.regular.frame.index)

    def forecast_factors(self, data: Data, steps: int, *, level: float = 0.9) -> Interval:
        """The series of ``factors`` for the ``steps`` rows after the end of ``data``.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=6, r=2, samples=800)).frame
            >>> rdfa.analyze(frame, p=1).model(2).forecast_factors(frame, 5).estimate.shape
            (5, 2)
        """
        observed = self.observe(data)
        filtered = self._beyond(self._system_with_factors, self._padded(observed.trusted), steps)
        mean, variance = filtered.means[1][-steps:], filtered.variances[1][-steps:]
        return self._factor_interval(mean, variance, level, observed.future(steps)[1])

    @one_blas_thread()
    def components(self, data: Data) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Common and idiosyncratic components. They sum to each (log) channel less its mean, trend and cycles.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame
            >>> common, own = rdfa.analyze(frame, p=1).model(1).components(frame)
            >>> bool((common + own + frame.mean() - frame).abs().max().max() < 1e-9)
            True
        """
        observed, system = self.observe(data), self.system
        smoothed = run_smoother(system, observed.trusted, variances=False)
        # Only the stationary part of the first state can be told apart; a wandering level is idiosyncratic.
        start = replace(system, shocks=system.shocks[:, : self.r]).initial @ smoothed.adjoint
        inputs = smoothed.shocks[1:, : self.r] @ system.shocks[:, : self.r].T
        common = recursion(system.transition(), start, inputs)[:, : len(self.channels)]
        whole = np.where(np.isnan(observed.levels), smoothed.mean, observed.levels)
        index, scale = observed.regular.frame.index, self.transform.scale
        first, second = (pd.DataFrame(x * scale, index, list(self.channels)) for x in (common, whole - common))
        return first, second

    @property
    def factor_names(self) -> list[str]:
        return [f"Factor {number + 1}" for number in range(self.r)]

    @cached_property
    def _system_with_factors(self) -> StateSpace:
        """The factor series as r more channels, with no noise, that are never measured."""
        mean_ar = np.repeat(polynomials.stabilise(self.ar.mean(axis=1, keepdims=True))[0], self.r, axis=1)
        own = np.zeros((len(self.loadings), self.r, self.r))
        if self.r:
            own[0] = np.diag(structure.variance(mean_ar, np.eye(self.r)[None], self.dynamics) ** -0.5)
        system = StateSpace.of_factors(
            np.hstack([self.ar, mean_ar]),
            np.hstack([self.loadings, own]),
            np.pad(self.noise, ((0, 0), (0, self.r))),
            self.dynamics,
            np.pad(self.transform.differences, (0, self.r)),
        )
        return replace(system, tolerance=_SETTLED_FOR_SHOW)

    def _padded(self, levels: FloatArray) -> FloatArray:
        return np.pad(levels, ((0, 0), (0, self.r)), constant_values=np.nan)

    def _factor_interval(self, mean: FloatArray, variance: FloatArray, level: float, index: pd.Index) -> Interval:
        first = len(self.channels)
        parts = bounds(mean[:, first:], gaussian_width(level) * np.sqrt(variance[:, first:]))
        return Interval(*(pd.DataFrame(part, index, self.factor_names) for part in parts))
