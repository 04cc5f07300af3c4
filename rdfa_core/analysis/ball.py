"""The confidence ball of Falconi, Ferrante and Zorzi: its centre, its radius, and its least-trace spectrum."""

from dataclasses import dataclass, field

import numpy as np

from rdfa_core.analysis import groups
from rdfa_core.analysis.identification import Identification, identify
from rdfa_core.analysis.modelling import Modeller, completed
from rdfa_core.errors import RdfaError
from rdfa_core.estimation.whittle import noise_lags
from rdfa_core.preparing.series import Prepared
from rdfa_core.preparing.transform import Transform
from rdfa_core.selection.counting import Count, count_factors
from rdfa_core.settings import Settings
from rdfa_core.solvers.decompose import solve
from rdfa_core.solvers.result import Decomposition
from rdfa_core.spectra import resampling
from rdfa_core.spectra.spectrum import Spectrum
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.lazy import on_first_use
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.timing import Stopwatch

# Past this ratio of standard deviations, the solvers lose the small channel to rounding.
_WIDEST_UNITS = 1e9
# The default α, whose solution is kept as the start for all others.
_MIDDLE = 0.5
# The spectrum to resample from need not give its lags back more closely than any draw will.
_SOURCE_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Ball:
    """The ball, and all else that α leaves alone: the completed series, the count of factors and the models.

    The count and the models do not need the ball itself, which takes far longer and is worked out on first use.
    """

    prepared: Prepared
    identification: Identification
    modeller: Modeller
    count: Count
    counted_blocks: int = 0  # how many of the counted factors belong to the user's blocks
    _at_middle: dict[str, Decomposition] = field(default_factory=dict, repr=False)  # by solver

    @on_first_use
    def divergences(self) -> FloatArray:
        """Of a parametric bootstrap, whose quantile at α is the radius; none without a centre."""
        found = self.identification
        if (centre := found.centre) is None:
            return np.zeros(0)
        settings, source = found.settings, centre.spectrum
        if centre.estimator == "var" and settings.n:
            source = _fitted_spectrum(found, self.count.r)
        with found.stopwatch.stage("Resampling"):
            draws = settings.draws or resampling.default_draws(source.channels, source.order)
            divergences = resampling.resample(source, centre, draws=draws, seed=settings.seed)
        if centre.estimator == "var":
            # The draws leave out the AR step. Like any estimated parameter, each coefficient adds 1/N.
            divergences += settings.p * (1 if found.without_factors.pooled else source.channels) / centre.samples
        return divergences / found.pair_share  # drawn values make the estimate no surer

    @on_first_use
    def max_radius(self) -> float:
        centre = self.identification.centre
        return np.nan if centre is None else centre.spectrum.max_radius()

    def radius(self, alpha: float) -> float:
        return resampling.radius(self.divergences, alpha) if len(self.divergences) else np.nan

    def decomposition(self, alpha: float, solver: str) -> Decomposition | None:
        """Every α starts from the solution at 0.5, so the result does not depend on the order of calls."""
        if self.identification.centre is None:
            return None
        centre = self.identification.centre.spectrum
        if alpha != _MIDDLE:
            warm = self.decomposition(_MIDDLE, solver) if solver == "spectral" else None
            return solve(centre, self.radius(alpha), solver, warm=warm)
        if solver not in self._at_middle:
            self._at_middle[solver] = solve(centre, self.radius(alpha), solver)
        return self._at_middle[solver]


def build_ball(prepared: Prepared, settings: Settings, count: Count | None = None) -> Ball:
    """``settings`` are resolved; α and the solver play no part. A ``count`` for other orders serves as well."""
    if settings.scale == "units":
        _require_comparable_units(prepared.transform)
    stopwatch = Stopwatch()
    with stopwatch.stage("Gaps"):
        prepared = completed(prepared, settings)
    scale, pair_share = prepared.transform.scale, prepared.pair_share
    found = identify(prepared.series, scale, settings, stopwatch=stopwatch, pair_share=pair_share)
    with stopwatch.stage("Count of factors"):
        count = count or count_factors(prepared.series, settings.max_factors, pair_share)
        of_blocks = groups.counted_blocks(prepared, settings.blocks, count, settings.max_factors)
    return Ball(prepared, found, Modeller(prepared, settings, found, count), count, of_blocks)


def _require_comparable_units(transform: Transform) -> None:
    scale, names = transform.scale, transform.channels
    if scale.max() > _WIDEST_UNITS * scale.min():
        raise RdfaError(
            Message(
                f"The units cannot be kept: “{names[scale.argmax()]}” varies {scale.max() / scale.min():.0e} times as "
                f"much as “{names[scale.argmin()]}”. Use standard scaling, or convert the channels.",
                "units too far apart",
                Remedy.STANDARD_SCALE,
            )
        )


def _fitted_spectrum(found: Identification, r: int) -> Spectrum:
    """The MA spectrum of the suggested model, to resample from.

    A VAR of finite order smooths sharp dips away. Samples of its own estimate would not show that bias.
    """
    parameters = found.fit(r).parameters
    loadings = parameters.loadings * found.units[:, None]
    noise = noise_lags(found.periodogram, parameters) * found.units**2
    return Spectrum.from_factors(loadings, noise, tolerance=_SOURCE_TOLERANCE)
