"""The law of ``S_IS(Φ ‖ Φ̂)``, whose α-quantile is the radius δ."""

from functools import partial

import numpy as np

from rdfa_core.spectra import estimate
from rdfa_core.spectra.autoregression import Moments
from rdfa_core.spectra.estimate import Centre
from rdfa_core.spectra.grid import Grid
from rdfa_core.spectra.spectrum import Spectrum, divergence
from rdfa_core.support.arrays import FloatArray, adjoint
from rdfa_core.support.parallel import run_tasks

# The draws' spread shrinks as m(n + 1) grows, so their number can too: this many dimensions in all, within bounds.
_DIMENSIONS_DRAWN, _FEWEST_DRAWS, _MOST_DRAWS = 6000, 5, 100


def default_draws(channels: int, order: int) -> int:
    """Fewer for wide panels, where a draw costs more and all draws lie within a percent or two."""
    return int(np.clip(_DIMENSIONS_DRAWN // (channels * (order + 1)), _FEWEST_DRAWS, _MOST_DRAWS))


def resample(world: Spectrum, centre: Centre, *, draws: int, seed: int) -> FloatArray:
    """Sorted divergences of ``world`` from estimates made as ``centre`` was, on samples of ``world``."""
    task = partial(_one_divergence, world, centre.estimator, centre.samples, centre.var_order)
    seeds = np.random.SeedSequence(seed).spawn(draws)
    return np.sort(run_tasks(task, seeds, "Resampling for the radius δ")) + centre.excess


def radius(divergences: FloatArray, alpha: float) -> float:
    """The value that a further draw stays below with probability α."""
    return float(np.quantile(divergences, alpha, method="weibull"))


def draw_lags(factor: FloatArray, samples: int, order: int, rng: np.random.Generator) -> FloatArray:
    """Sample lags 0 … ``order`` of ``samples`` rows of the Gaussian MA process with this factor.

    No rows are simulated. The periodogram, averaged over a band, is complex Wishart. With this many
    bands, the lags made from it have the first three moments of the real ones, but for edge terms.
    """
    channels, reach = factor.shape[1], order + len(factor) - 1
    grid = Grid.uniform(3 * reach // 2 + 1, order)
    freedom = np.diff(np.linspace(0, max(samples // 2, len(grid)), len(grid) + 1).round())
    columns = int(min(channels, freedom.max()))
    rows, places = np.tril_indices(channels, -1, columns)
    left = (freedom[:, None] - np.arange(columns)).clip(min=0)

    bartlett = np.zeros((len(grid), channels, columns), dtype=complex)
    bartlett[:, rows, places] = rng.standard_normal((len(grid), 2 * len(rows))).view(complex) / np.sqrt(2)
    bartlett[:, np.arange(columns), np.arange(columns)] = np.sqrt(rng.gamma(left))
    bartlett *= ((left > 0) / np.sqrt(freedom[:, None]))[:, None, :]
    coloured = grid.values(factor) @ bartlett
    return grid.coefficients(coloured @ adjoint(coloured))


def _one_divergence(
    world: Spectrum, estimator: str, samples: int, var_order: int, seed: np.random.SeedSequence
) -> float:
    lags = draw_lags(world.factor, samples, max(var_order, world.order), np.random.default_rng(seed))
    if estimator == "periodogram":
        return divergence(world, estimate.shifted_spectrum(lags, tolerance=1e-4)[0])
    whitener = Moments.of_lags(lags).fit().whitener() * np.sqrt(1 - world.channels * var_order / samples)
    return divergence(world, estimate.var_spectrum(whitener, world.order))
