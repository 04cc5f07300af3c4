"""Maximum Whittle likelihood for a given number of factors."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from rdfa_core.estimation import whittle
from rdfa_core.estimation.confined import Confinement
from rdfa_core.estimation.link_noise import LinkPattern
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


def white_start(data: Periodogram, ar: FloatArray, order: int) -> Parameters:
    """No factors, and nearly white noise of the variance that ``ar`` leaves."""
    left = data.grid.weights @ (np.abs(data.grid.values(ar) * data.inverse_prefilter) ** 2 * data.power)
    noise = np.zeros((order + 1, len(left), 2))
    noise[0, :, 0] = np.sqrt(left)
    noise[-1, :, 1] = 0.1 * np.sqrt(left)
    return Parameters(ar, np.zeros((order + 1, len(left), 0)), noise)


def with_new_factor(data: Periodogram, parameters: Parameters, count: int = 1, confined: int = 0) -> Parameters:
    """Add the ``count`` white, general factors along which the likelihood rises most, before the ``confined`` ones."""
    present = parameters.loadings.shape[2]
    grown = _with_columns(parameters, _steepest(*whittle.residual_lags(data, parameters), count))
    order = np.insert(np.arange(present), present - confined, present + np.arange(count))
    return grown._replace(loadings=grown.loadings[:, :, order], dynamics=grown.dynamics[:, order][:, :, order])


def with_confined_factors(data: Periodogram, parameters: Parameters, confined: Confinement) -> Parameters:
    """Add for each group the white factor along which the likelihood of its channels rises most."""
    sample, expected = whittle.residual_lags(data, parameters)
    columns = np.zeros((len(parameters.noise), *confined.members.shape))
    for number, members in enumerate(confined.members.T):
        own = np.ix_(range(len(sample)), members, members)
        columns[:, members, number] = _steepest(sample[own], expected[own], 1)[:, :, 0]
    return _with_columns(parameters, columns)


def _steepest(sample_lags: FloatArray, expected_lags: FloatArray, count: int) -> FloatArray:
    sample, expected = block_toeplitz(sample_lags), block_toeplitz(expected_lags)
    ridge = 1e-9 * np.diag(np.diag(expected))
    values, vectors = eigh(sample, expected + ridge, subset_by_index=(len(sample) - count, len(sample) - 1))
    return vectors.reshape(len(sample_lags), -1, count) * np.sqrt(np.maximum(values - 1, 0.01))


def _with_columns(parameters: Parameters, columns: FloatArray) -> Parameters:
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
    confined: Confinement | None = None,
    tolerance: float = 0.0,
    above: float | None = None,
    prior: Prior | None = None,
) -> Fit:
    """Climb from ``start`` until 15 steps gain less than ``tolerance``, or half a unit of log likelihood.

    It also stops as soon as a few steps in a row gain a small share of that (``_WINDOW`` and ``_SETTLED``).
    Given a loss ``above``, a gain under 2% of the way from it is little enough too. The result is stable.
    """
    tolerance = max(tolerance, 1 / data.samples, _NEGLIGIBLE_GAIN * len(data.variance))
    confined = confined or Confinement.none(len(data.variance))
    links = LinkPattern(data, confined.members[:, confined.blocks :]) if confined.count > confined.blocks else None
    parameters, value, little = start, np.inf, tolerance
    for steps in _STEPS:
        previous = value
        scaling = Scaling(data, parameters, prior, confined, pooled=pooled)
        parameters, value, settled = _climb(data, links, scaling, prior, steps, little)
        if above is not None:
            little = max(tolerance, _SHARE_OF_DROP * (above - value))
        if converged := settled or previous - value < little * steps / 15:
            break
    parameters = _stabilised(parameters, confined)
    return Fit(parameters, pooled, whittle.loss(data, parameters, links)[0], converged)


def _stabilised(parameters: Parameters, confined: Confinement) -> Parameters:
    ar, gain = polynomials.stabilise(parameters.ar)
    loadings, own = parameters.loadings * gain[:, None], parameters.dynamics
    if own.size:
        own, factor_gain = dynamics.stabilise(own)
        r = len(factor_gain) - confined.count
        # Rounding must not leave traces in the coefficients that are held at zero.
        loadings, own = loadings @ factor_gain * confined.free_loadings(r), own * confined.free_dynamics(r)
    return Parameters(ar, loadings, parameters.noise * gain[:, None], own)


def _climb(
    data: Periodogram, links: LinkPattern | None, scaling: Scaling, prior: Prior | None, steps: int, tolerance: float
) -> tuple[Parameters, float, bool]:
    """One round from the origin of ``scaling``: where it ends, the penalised loss there, and whether it settled."""

    def objective(point: FloatArray) -> tuple[float, FloatArray]:
        parameters = scaling.parameters(point)
        value, gradient = whittle.loss(data, parameters, links)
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
