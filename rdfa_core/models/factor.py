"""The fitted factor model: its parameters and what follows from them alone. It knows nothing of its uses."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from rdfa_core.estimation.confined import Confinement
from rdfa_core.estimation.fitter import Estimate
from rdfa_core.estimation.refit import parameter_count
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.filtering.statespace import StateSpace, recursion
from rdfa_core.models import series, structure
from rdfa_core.models.confined import ConfinedFactors
from rdfa_core.models.linear import LONGEST_HORIZON, LinearModel
from rdfa_core.models.observed import Interval, bounds, gaussian_width
from rdfa_core.models.series import SeriesFilter, SmoothedSeries
from rdfa_core.preparing.choices import Preparation
from rdfa_core.preparing.frames import Data
from rdfa_core.settings import Settings
from rdfa_core.spectra import polynomials
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.lazy import cached_property
from rdfa_core.support.options import whole_number
from rdfa_core.support.parallel import one_blas_thread

_PERIODS_SHOWN = 80  # enough for a smooth curve on a log axis


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedModel(LinearModel):
    """``ar(z) y = loadings(z) f + noise(z) w`` for the centred, scaled channels y and white w.

    The factors follow ``f(t) = dynamics[0] f(t-1) + … + u(t)`` with white u. ``confined`` adds further terms, which
    move only the channels of a block or a link.

    Attributes:
        ar: ``(p + 1, m)``, monic and stable. Its columns are equal if ``pooled``.
        loadings: ``(n + 1, m, r)``, the paper's W_L.
        noise: ``(n + 1, m)``, the diagonal of the paper's W_D.
        dynamics: ``(q, r, r)``, stable. With q = 0 this is the paper's model.
        converged: whether the fit settled.
        shrinkage: how far the fit was drawn towards unrelated channels, from 0 to 1.
        whitening: what makes the factors' series uncorrelated in the data that ``interpret`` was given, if any.
        spread_as: in a refit, the ``spread`` of the first fit, so that both have the same kind of series.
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
    confined: ConfinedFactors | None = field(default=None, repr=False)
    whitening: FloatArray | None = field(default=None, repr=False)
    spread_as: tuple[bool, ...] | None = field(default=None, repr=False)

    @property
    def r(self) -> int:
        """The number of general factors."""
        return self.loadings.shape[2]

    @property
    def ar_order(self) -> int:
        return len(self.ar) - 1

    @property
    def parameter_count(self) -> int:
        """As the paper counts: all coefficients of W_L, W_D and the AR part; and those of all further terms."""
        n, q = len(self.noise) - 1, len(self.dynamics)
        further = self.confined.parameter_count if self.confined else 0
        return parameter_count(len(self.channels), self.r, n, self.ar_order, q, pooled=self.pooled) + further

    @property
    def blocks(self) -> tuple[str, ...]:
        """The names of the blocks, whose factors follow the general ones in every table."""
        return self.confined.blocks if self.confined else ()

    @property
    def factor_names(self) -> list[str]:
        return [*(f"Factor {number + 1}" for number in range(self.r)), *self.blocks]

    @property
    def confinement(self) -> Confinement:
        return self.confined.confinement if self.confined else Confinement.none(len(self.channels))

    @cached_property
    def whole(self) -> Estimate:
        """With all factors: the general ones, those of the blocks, and those of the links."""
        general = self.loadings, self.dynamics
        loadings, dynamics = self.confined.after(*general) if self.confined else general
        return Estimate(self.ar, loadings, self.noise, dynamics)

    @cached_property
    def described(self) -> Estimate:
        """With the factors that have names. What a link shares counts as noise."""
        return self.whole.with_links_as_noise(self.confined.links if self.confined else 0)

    def with_parameters(self, whole: Estimate) -> Self:
        """With other values for the same factors."""
        return replace(self, **parameters_of(whole, self.r, self.blocks), spread_as=self.spread)

    def rotated(self, rotation: FloatArray) -> Self:
        """With the first factors, and their series, turned by an orthogonal matrix. A block can only change sign."""
        named = block_diag(rotation, np.eye(len(self.factor_names) - len(rotation)))
        whitening = None if self.whitening is None else named.T @ self.whitening @ named
        return replace(self.with_parameters(self.whole.rotated(rotation)), whitening=whitening)

    def state_space(self, *, differenced: bool = False) -> StateSpace:
        differences = None if differenced else self.transform.differences
        return StateSpace.of_factors(self.ar, self.whole.loadings, self.noise, self.whole.dynamics, differences)

    def varimax(self) -> Self:
        """The same model, with the factors turned so that each loads on few channels (Kaiser, 1958).

        Example:
            >>> import rdfa_core as rdfa
            >>> model = rdfa.analyze(rdfa.simulate(rdfa.Scenario(m=6, r=2, samples=800)).frame, p=1).model(2)
            >>> bool((model.varimax().common_share() - model.common_share()).abs().max() < 1e-9)
            True
        """
        return self.rotated(structure.coefficient_varimax(self.described, self.r))

    def standardised_loadings(self) -> pd.DataFrame:
        """Channels by (factor, lag): the direct effect of a shock to each factor.

        With q = 0, the squares in a row sum to the common share of the channel's MA part.

        Example:
            >>> import rdfa_core as rdfa
            >>> model = rdfa.analyze(rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame, p=1).model(1)
            >>> model.standardised_loadings().columns.tolist()
            [('Factor 1', 0), ('Factor 1', 1), ('Factor 1', 2)]
        """
        loadings = self.described.loadings
        values = loadings / structure.channel_sizes(loadings, self.described.noise)[:, None]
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
        values = structure.responses(ar, self.described.loadings, self.described.dynamics, steps)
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
        own = self.described
        shares = structure.common_share(own.ar, own.loadings, own.noise, own.dynamics)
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
        own = self.described
        shares = structure.common_share_at(own.loadings, own.noise, own.dynamics, 2 * np.pi / periods)
        return pd.DataFrame(shares, pd.Index(periods * length, name=f"period ({unit}s)"), list(self.channels))

    @one_blas_thread()
    def factors(self, data: Data, *, level: float = 0.9) -> Interval:
        """The series of each factor, given all of ``data``, in standard deviations.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=6, r=2, samples=800)).frame
            >>> rdfa.analyze(frame, p=1).model(2).factors(frame).estimate.columns.tolist()
            ['Factor 1', 'Factor 2']
        """
        observed = self.observe(data)
        return self._factor_interval(observed.trusted, level, observed.regular.frame.index)

    @one_blas_thread()
    def forecast_factors(self, data: Data, steps: int, *, level: float = 0.9) -> Interval:
        """The series of ``factors`` for the ``steps`` rows after the end of ``data``.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=6, r=2, samples=800)).frame
            >>> rdfa.analyze(frame, p=1).model(2).forecast_factors(frame, 5).estimate.shape
            (5, 2)
        """
        observed, steps = self.observe(data), whole_number("steps", steps, 1, LONGEST_HORIZON)
        levels = np.pad(observed.trusted, ((0, steps), (0, 0)), constant_values=np.nan)
        return self._factor_interval(levels, level, observed.future(steps)[1])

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
        observed, system, named = self.observe(data), self.system, len(self.factor_names)
        smoothed = run_smoother(system, observed.trusted, variances=False)
        # Only the stationary part of the first state can be told apart; a wandering level is idiosyncratic.
        start = replace(system, shocks=system.shocks[:, :named]).initial @ smoothed.adjoint
        inputs = smoothed.shocks[1:, :named] @ system.shocks[:, :named].T
        common = recursion(system.transition(), start, inputs)[:, : len(self.channels)]
        whole = np.where(np.isnan(observed.levels), smoothed.mean, observed.levels)
        index, scale = observed.regular.frame.index, self.transform.scale
        first, second = (pd.DataFrame(x * scale, index, list(self.channels)) for x in (common, whole - common))
        return first, second

    def smoothed_series(self, levels: FloatArray, *, variances: bool = True) -> SmoothedSeries:
        """Without factors nothing is smoothed, and the channels keep their gaps."""
        if not self.factor_names:
            return SmoothedSeries(np.zeros((len(levels), 0)), np.zeros((len(levels), 0)), levels)
        source = self.series_filter if self.whitening is None else self.series_filter.then(self.whitening)
        return series.smoothed_series(self.whole, self.transform.differences, source, levels, variances=variances)

    @cached_property
    def series_filter(self) -> SeriesFilter:
        return series.series_filter(self.described, self.confinement.described(self.r), self.spread)

    @cached_property
    def spread(self) -> tuple[bool, ...]:
        """For the general factors and for each block, whether channels weigh their lags each in its own way."""
        groups = self.confinement.described(self.r)
        return self.spread_as or tuple(series.is_spread_over_lags(self.described, group) for group in groups)

    @property
    def reach(self) -> int:
        """How many lags of the series, either way, it takes to explain the channels: 0, or n."""
        return (len(self.noise) - 1) * any(self.spread)

    def _factor_interval(self, levels: FloatArray, level: float, index: pd.Index) -> Interval:
        """For the last rows of ``levels``, as many as ``index`` has."""
        width = gaussian_width(level)
        mean, variance = (part[-len(index) :] for part in self.smoothed_series(levels)[:2])
        parts = bounds(mean, width * np.sqrt(variance))
        return Interval(*(pd.DataFrame(part, index, self.factor_names) for part in parts))


def parameters_of(whole: Estimate, r: int, blocks: tuple[str, ...]) -> dict[str, Any]:
    """The fields of a model whose first r factors are general.

    All have one memory layout, so that a saved and reloaded model rounds exactly alike.
    """
    own = np.ascontiguousarray
    confined = None
    if whole.loadings.shape[2] > r:
        confined = ConfinedFactors(blocks, own(whole.loadings[:, :, r:]), own(whole.dynamics.diagonal(0, 1, 2)[:, r:]))
    general = {"loadings": own(whole.loadings[:, :, :r]), "dynamics": own(whole.dynamics[:, :r, :r])}
    return {"ar": own(whole.ar), "noise": own(whole.noise), **general, "confined": confined}
