"""Maximum Whittle likelihood for a given number of factors."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from rdfa_core.estimation import whittle
from rdfa_core.estimation.whittle import Parameters
from rdfa_core.spectra import polynomials
from rdfa_core.spectra.periodogram import Periodogram
from rdfa_core.spectra.toeplitz import block_toeplitz
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.optimize import minimise

# The information is renewed after each of these numbers of steps: often at first, while it changes fast.
_STEPS = (8, 15, 25, 40, 60, 100, 100, 150, 150, 200, 200)
_DAMPING = 0.02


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


def with_new_factor(data: Periodogram, parameters: Parameters) -> Parameters:
    """Add the column of loadings along which the likelihood rises most steeply."""
    sample, expected = (block_toeplitz(lags) for lags in whittle.residual_lags(data, parameters))
    ridge = 1e-9 * np.diag(np.diag(expected))
    values, vectors = eigh(sample, expected + ridge, subset_by_index=(len(sample) - 1,) * 2)
    column = vectors.reshape(len(parameters.noise), -1, 1) * np.sqrt(max(values[0] - 1, 0.01))
    return parameters._replace(loadings=np.concatenate([parameters.loadings, column], axis=2))


def refit(
    data: Periodogram, start: Parameters, *, pooled: bool, tolerance: float = 0.0, above: float | None = None
) -> Fit:
    """Climb from ``start`` until 15 steps gain less than ``tolerance``, or half a unit of log likelihood.

    Given a loss ``above``, a gain under 2% of the way from it is little enough too. The result is stable.
    """
    tolerance = max(tolerance, 1 / data.samples, 1e-5 * len(data.variance))
    parameters, value, converged = start, np.inf, False
    for steps in _STEPS:
        previous = value
        parameters, value = _climb(data, parameters, pooled, steps, tolerance / 4)
        little = tolerance if above is None else max(tolerance, 0.02 * (above - value))
        if converged := previous - value < little * steps / 15:
            break
    ar, gain = polynomials.stabilise(parameters.ar)
    parameters = Parameters(ar, parameters.loadings * gain[:, None], parameters.noise * gain[:, None])
    return Fit(parameters, pooled, whittle.loss(data, parameters)[0], converged)


def _climb(
    data: Periodogram, start: Parameters, pooled: bool, steps: int, tolerance: float
) -> tuple[Parameters, float]:
    """L-BFGS in variables whitened by the Fisher information of each channel."""
    count, channels, r = start.loadings.shape
    ma_size = count * (r + 2)
    information = _damped_information(data, start)
    own = ma_size if pooled else information.shape[1]
    inverse_root = np.linalg.inv(np.linalg.cholesky(information[:, :own, :own]))
    # A shared AR step drags the MA parameters of every channel along, which decouples it from them.
    coupling = inverse_root @ information[:, :own, own:]
    left = (information[:, own:, own:] - coupling.mT @ coupling).sum(axis=0)
    shared_inverse_root = np.linalg.inv(np.linalg.cholesky(left))
    origin, split = _by_channel(start), channels * own

    def unpack(point: FloatArray) -> Parameters:
        shared = shared_inverse_root.T @ point[split:]
        whitened = point[:split].reshape(channels, own) - coupling @ shared
        flat = origin.copy()
        flat[:, :own] += (whitened[:, None, :] @ inverse_root)[:, 0]
        flat[:, own:] += shared
        columns = flat[:, :ma_size].reshape(channels, r + 2, count).transpose(2, 0, 1)
        return Parameters(np.vstack([start.ar[0], flat[:, ma_size:].T]), columns[..., :r], columns[..., r:])

    def objective(point: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = whittle.loss(data, unpack(point))
        flat = _by_channel(gradient)
        whitened = inverse_root @ flat[:, :own, None]
        shared = (flat[:, own:] - (whitened.mT @ coupling)[:, 0]).sum(axis=0)
        return value, np.concatenate([whitened.ravel(), shared_inverse_root @ shared])

    found = minimise(objective, np.zeros(split + len(left)), tolerance=tolerance, max_steps=steps)
    return unpack(found.point), found.value


def _damped_information(data: Periodogram, parameters: Parameters) -> FloatArray:
    """The information is singular along changes that keep the spectrum, so add a little of a full one."""
    information = whittle.channel_information(data, parameters)
    count, _, r = parameters.loadings.shape
    full = 2 * block_toeplitz(whittle.precision_lags(data, parameters).T[:, :, None, None])
    for start in range(0, count * (r + 2), count):
        information[:, start : start + count, start : start + count] += _DAMPING * full
    diagonal = np.einsum("cii->ci", information)
    diagonal *= 1 + 1e-5
    return information


def _by_channel(parameters: Parameters) -> FloatArray:
    columns = np.concatenate([parameters.loadings, parameters.noise], axis=2).transpose(1, 2, 0)
    return np.hstack([columns.reshape(len(columns), -1), parameters.ar[1:].T])


def parameter_count(channels: int, r: int, n: int, p: int, *, pooled: bool) -> int:
    """The paper's count: loadings, noise polynomials, and the AR part."""
    return channels * (r + 1) * (n + 1) + p * (1 if pooled else channels)


def bic(data: Periodogram, fit: Fit) -> float:
    """Schwarz's criterion, up to a constant that depends on ``data`` alone."""
    count, channels, r = fit.parameters.loadings.shape
    size = parameter_count(channels, r, count - 1, len(fit.parameters.ar) - 1, pooled=fit.pooled)
    return float(data.samples * fit.loss + (size - r * (r - 1) // 2) * np.log(data.samples))
