"""Maximum Whittle likelihood for a given number of factors."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from rdfa_core.estimation import whittle
from rdfa_core.estimation.prior import Prior
from rdfa_core.estimation.scaling import Scaling
from rdfa_core.estimation.whittle import Parameters
from rdfa_core.spectra import dynamics, polynomials
from rdfa_core.spectra.periodogram import Periodogram
from rdfa_core.spectra.toeplitz import block_toeplitz
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.optimize import minimise

# The information is renewed after each of these numbers of steps: often at first, while it changes fast.
_STEPS = (8, 15, 25, 40, 60, 100, 100, 150, 150, 200, 200)
# A round ends once this many steps in a row gain less than the share of the tolerance. Steps in whitened variables
# gain steadily, so a further round would then find next to nothing.
_WINDOW, _SETTLED = 4, 1 / 8
# A model on the way to a larger one is needed only to this share of what it gains.
_SHARE_OF_DROP = 0.02
# A gain in the loss below this, for each channel, shows in no prediction.
_NEGLIGIBLE_GAIN = 1e-5


@dataclass(frozen=True, eq=False)
class Fit:
    parameters: Parameters
    pooled: bool
    loss: float
    converged: bool

    @property
    def r(self) -> int:
        return self.parameters.loadings.shape[2]


def white_start(data: Periodogram, ar: FloatArray, order: int) -> Parameters:
    """No factors, and nearly white noise of the variance that ``ar`` leaves."""
    left = data.grid.weights @ (np.abs(data.grid.values(ar) * data.inverse_prefilter) ** 2 * data.power)
    noise = np.zeros((order + 1, len(left), 2))
    noise[0, :, 0] = np.sqrt(left)
    noise[-1, :, 1] = 0.1 * np.sqrt(left)
    return Parameters(ar, np.zeros((order + 1, len(left), 0)), noise)


def with_new_factor(data: Periodogram, parameters: Parameters, count: int = 1) -> Parameters:
    """Add the ``count`` columns of loadings along which the likelihood rises most steeply, as white factors."""
    sample, expected = (block_toeplitz(lags) for lags in whittle.residual_lags(data, parameters))
    ridge = 1e-9 * np.diag(np.diag(expected))
    values, vectors = eigh(sample, expected + ridge, subset_by_index=(len(sample) - count, len(sample) - 1))
    columns = vectors.reshape(len(parameters.noise), -1, count) * np.sqrt(np.maximum(values - 1, 0.01))
    grown = parameters._replace(loadings=np.concatenate([parameters.loadings, columns], axis=2))
    return with_orders(grown, len(parameters.noise) - 1, len(parameters.dynamics))


def with_orders(parameters: Parameters, n: int, q: int) -> Parameters:
    """The same model, written with orders at least as high as its own."""
    longer, r = ((0, n + 1 - len(parameters.noise)), (0, 0), (0, 0)), parameters.loadings.shape[2]
    own = np.pad(parameters.dynamics, [(0, size) for size in np.subtract((q, r, r), parameters.dynamics.shape)])
    return Parameters(parameters.ar, np.pad(parameters.loadings, longer), np.pad(parameters.noise, longer), own)


def refit(
    data: Periodogram,
    start: Parameters,
    *,
    pooled: bool,
    tolerance: float = 0.0,
    above: float | None = None,
    prior: Prior | None = None,
) -> Fit:
    """Climb from ``start`` until 15 steps gain less than ``tolerance``, or half a unit of log likelihood.

    It also stops as soon as a few steps in a row gain a small share of that (``_WINDOW`` and ``_SETTLED``).
    Given a loss ``above``, a gain under 2% of the way from it is little enough too. The result is stable.
    """
    tolerance = max(tolerance, 1 / data.samples, _NEGLIGIBLE_GAIN * len(data.variance))
    parameters, value, little = start, np.inf, tolerance
    for steps in _STEPS:
        previous = value
        parameters, value, settled = _climb(data, parameters, prior, pooled, steps, little)
        if above is not None:
            little = max(tolerance, _SHARE_OF_DROP * (above - value))
        if converged := settled or previous - value < little * steps / 15:
            break
    parameters = _stabilised(parameters)
    return Fit(parameters, pooled, whittle.loss(data, parameters)[0], converged)


def _stabilised(parameters: Parameters) -> Parameters:
    ar, gain = polynomials.stabilise(parameters.ar)
    loadings, own = parameters.loadings * gain[:, None], parameters.dynamics
    if own.size:
        own, factor_gain = dynamics.stabilise(own)
        loadings = loadings @ factor_gain
    return Parameters(ar, loadings, parameters.noise * gain[:, None], own)


def _climb(
    data: Periodogram, start: Parameters, prior: Prior | None, pooled: bool, steps: int, tolerance: float
) -> tuple[Parameters, float, bool]:
    """One round, scaled at ``start``: the parameters reached, their loss with the penalty, and whether it settled."""
    scaling = Scaling(data, start, prior, pooled=pooled)

    def objective(point: FloatArray) -> tuple[float, FloatArray]:
        parameters = scaling.parameters(point)
        value, gradient = whittle.loss(data, parameters)
        if prior:
            penalty, pull = prior.penalty(parameters)
            value, gradient = value + penalty, Parameters(*map(np.add, gradient, pull))
        return value, scaling.gradient(gradient)

    found = minimise(objective, np.zeros(scaling.size), tolerance=_SETTLED * tolerance, max_steps=steps, window=_WINDOW)
    return scaling.parameters(found.point), found.value, found.settled


def chance_drop(channels: int, order: int, samples: float, factors: int) -> float:
    """The significance threshold for the fall in the loss that one more factor gives.

    It has ``M = (m - k)(n + 1)`` new loadings and takes the best of all directions, so N times its gain
    behaves like a largest eigenvalue: about 2M, with fluctuations of the order of ``M^⅓``.
    """
    free = max(channels - factors, 1) * (order + 1)
    return (2.1 * free + 9 * free ** (1 / 3)) / samples


def parameter_count(channels: int, r: int, n: int, p: int, q: int = 0, *, pooled: bool) -> int:
    """The paper's count of loadings, noise polynomials and the AR part; and the factors' dynamics."""
    return channels * (r + 1) * (n + 1) + p * (1 if pooled else channels) + q * r * r


def bic(data: Periodogram, fit: Fit) -> float:
    """Schwarz's criterion, up to a constant that depends on ``data`` alone."""
    count, channels, r = fit.parameters.loadings.shape
    size = parameter_count(channels, r, count - 1, len(fit.parameters.ar) - 1, pooled=fit.pooled)
    return float(data.samples * fit.loss + (size - r * (r - 1) // 2) * np.log(data.samples))
