"""The augmented Lagrangian of the spectral problem (5), as a function of the factors of Φ_L and Φ_D."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from rdfa_core.solvers.quadrature import Integrals, Quadrature
from rdfa_core.spectra.polynomials import scalar_lags
from rdfa_core.spectra.spectrum import Spectrum
from rdfa_core.spectra.toeplitz import block_toeplitz, channel_toeplitz, product_lags
from rdfa_core.support.arrays import FloatArray

_STIFFNESS = 8.0  # how much λ moves, relatively, as the divergence strays from δ
# In one round λ falls by at most this share, so that it stays positive.
_LARGEST_FALL = 0.8
# Added to each curvature, so that a flat direction is not stretched without bound.
_LEAST_CURVATURE = 0.02
# A column below the first share of the largest adds nothing. A new one starts at the second, as zero is stationary.
_IDLE, _SEED = 3e-5, 0.05
# The dual constraint breaks at a pressure of 1. A direction this near to it may need a column before the next round.
_NEARLY_BROKEN = 0.997


class SquareRoots(NamedTuple):
    """``loadings`` is ``A = [W_0; …; W_n]``. ``noise`` holds n + 1 polynomials a channel, as the columns of
    ``(m, n + 1, n + 1)``: with a single one, the search locks when a zero reaches the unit circle.
    """

    loadings: FloatArray
    noise: FloatArray

    def polynomial(self) -> FloatArray:
        return self.loadings.reshape(self.noise.shape[1], len(self.noise), -1)

    def noise_lags(self) -> FloatArray:
        return scalar_lags(self.noise.transpose(1, 0, 2))

    def lags(self) -> FloatArray:
        lags = product_lags(self.polynomial())
        np.einsum("kii->ki", lags)[...] += self.noise_lags()
        return lags


class State(NamedTuple):
    factors: SquareRoots
    dual: FloatArray  # the first lags of Φ⁻¹
    divergence: float
    trace: float


def state_of(centre: Spectrum, factors: SquareRoots, integrals: Integrals) -> State:
    trace = float(np.vdot(factors.loadings, factors.loadings))
    return State(factors, integrals.inverse_lags, integrals.divergence(centre), trace)


class Lagrangian:
    """``tr Φ_L / λ + S + stiffness (S - δ)² / 2``, in variables fitted to its curvature near a state.

    The last term lets λ move with the search. ``state`` is that of the latest point evaluated.
    """

    def __init__(
        self, centre: Spectrum, radius: float, multiplier: float, quadrature: Quadrature, state: State, *, refresh: bool
    ) -> None:
        self.centre, self.radius, self.multiplier = centre, radius, multiplier
        self.quadrature, self.state = quadrature, state
        shifted = centre.toeplitz + np.eye(len(centre.toeplitz)) / multiplier
        self._loadings = _Block(shifted, block_toeplitz(state.dual), state.factors.loadings, refresh)
        own = channel_toeplitz(centre.inverse_lags)
        self._noise = _Block(own, channel_toeplitz(state.dual), state.factors.noise, refresh)
        self.start = np.concatenate([self._loadings.start, self._noise.start])

    def _excess(self) -> float:
        return max(self.state.divergence / self.radius - 1, -_LARGEST_FALL / _STIFFNESS)

    def next_multiplier(self) -> float:
        return self.multiplier * (1 + _STIFFNESS * self._excess())

    def __call__(self, point: FloatArray) -> tuple[float, FloatArray]:
        split = len(self._loadings.start)
        factors = SquareRoots(self._loadings.unpack(point[:split]), self._noise.unpack(point[split:]))
        self.state = state = state_of(self.centre, factors, self.quadrature(factors.lags()))
        # Deep inside the ball the penalty goes on as a straight line, so that λ stays positive.
        excess, weight = self._excess(), self.next_multiplier() / self.multiplier
        penalty = weight * (state.divergence - self.radius) - _STIFFNESS * self.radius * excess**2 / 2
        pull = 2 * weight * (self.centre.inverse_lags - state.dual)
        along_loadings = block_toeplitz(pull) @ factors.loadings + 2 / self.multiplier * factors.loadings
        gradient = (
            self._loadings.pull_back(along_loadings),
            self._noise.pull_back(channel_toeplitz(pull) @ factors.noise),
        )
        return state.trace / self.multiplier + penalty, np.concatenate(gradient)


class _Block:
    """Scaled variables for the columns of one factor, or of a batch of them.

    Whitened by the quadratic part of the Lagrangian, an entry has a curvature of about the dual slack of
    its row plus the weight of its column, once rows and columns are rotated to make both diagonal.
    """

    def __init__(self, quadratic: FloatArray, dual: FloatArray, columns: FloatArray, refresh: bool) -> None:
        root = np.linalg.cholesky(quadratic)
        inverse = solve_triangular(root, np.eye(len(root)), lower=True) if root.ndim == 2 else np.linalg.inv(root)
        pressure, rows = np.linalg.eigh(inverse @ dual @ inverse.mT)
        whitened = rows.mT @ root.mT @ columns
        if refresh:
            whitened = _renewed(whitened, pressure) if root.ndim == 2 else _nudged(whitened, pressure)
        weights, rotation = np.linalg.eigh(whitened.mT @ whitened)
        curvature = np.abs(1 - pressure)[..., :, None] + weights[..., None, :] + _LEAST_CURVATURE
        self._scale = 1 / np.sqrt(curvature) if refresh else np.ones_like(curvature)
        self._basis = inverse.mT @ rows
        self.start = (whitened @ rotation / self._scale).ravel()

    def unpack(self, point: FloatArray) -> FloatArray:
        return self._basis @ (point.reshape(self._scale.shape) * self._scale)

    def pull_back(self, gradient: FloatArray) -> FloatArray:
        return (self._basis.mT @ gradient * self._scale).ravel()


def _renewed(columns: FloatArray, pressure: FloatArray) -> FloatArray:
    """Leave out idle columns, and add small ones where the dual constraint is broken or nearly so."""
    weights, rotation = np.linalg.eigh(columns.T @ columns)
    columns = columns @ rotation[:, weights > _IDLE * weights[-1]]
    outside = np.linalg.qr(columns, mode="complete").Q[:, columns.shape[1] :]
    values, vectors = np.linalg.eigh(outside.T @ (pressure[:, None] * outside))
    return np.hstack([columns, _SEED * np.sqrt(min(weights[-1], 1)) * outside @ vectors[:, values > _NEARLY_BROKEN]])


def _nudged(columns: FloatArray, pressure: FloatArray) -> FloatArray:
    """A zero column is stationary, so wake the weakest where its channel breaks the dual constraint."""
    weights, rotation = np.linalg.eigh(columns.mT @ columns)
    columns = columns @ rotation
    columns[(weights[:, 0] < 4 * _IDLE) & (pressure[:, -1] > 1 + _IDLE), -1, 0] = _SEED / 2
    return columns
