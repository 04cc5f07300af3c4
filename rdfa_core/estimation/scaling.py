"""A preconditioner for L-BFGS: variables in which the Whittle loss has about the same curvature in all directions."""

import numpy as np
from scipy.linalg import eigh

from rdfa_core.estimation.confined import Confinement
from rdfa_core.estimation.information import Information
from rdfa_core.estimation.prior import Prior
from rdfa_core.estimation.whittle import Parameters
from rdfa_core.spectra import dynamics
from rdfa_core.spectra.periodogram import Periodogram
from rdfa_core.spectra.toeplitz import block_toeplitz
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

# The share of a full information matrix that keeps steps short along changes that the spectrum does not show.
_DAMPING = 0.05
# A joint change of the loadings gets a variable of its own if it has less than this share of the curvature that its
# channels have one by one. The share counts as at least the second number, which bounds the step.
_FLAT, _FLATTEST = 0.7, 3e-4
# Columns of loadings below this share of the largest are rounding.
_NEGLIGIBLE_COLUMN = 1e-6


class Scaling:
    """Maps a point to parameters, and a gradient back. The origin is ``start``, where the curvature is measured.

    No point moves a coefficient that ``confined`` holds at zero.
    """

    def __init__(
        self, data: Periodogram, start: Parameters, prior: Prior | None, confined: Confinement, *, pooled: bool
    ) -> None:
        information, r = Information(data, start), start.loadings.shape[2] - confined.count
        free = confined.free_loadings(r)
        self._channels = _ByChannel(information, start, prior, pooled, free)
        self._together = _LoadingsTogether(information, start, prior, free[:, : r + confined.blocks])
        self._dynamics = _FactorDynamics(information, start, prior, confined.free_dynamics(r))
        self._first, self._second, self.size = np.cumsum(
            [self._channels.size, self._together.size, start.dynamics.size]
        ).tolist()

    def parameters(self, point: FloatArray) -> Parameters:
        ar, loadings, noise = self._channels.values(point[: self._first])
        loadings = loadings + self._together.change(point[self._first : self._second])
        return Parameters(ar, loadings, noise, self._dynamics.values(point[self._second :]))

    def gradient(self, slope: Parameters) -> FloatArray:
        parts = self._channels.gradient(slope), self._together.gradient(slope.loadings)
        return np.concatenate([*parts, self._dynamics.gradient(slope.dynamics)])


class _ByChannel:
    """Whitens the parameters of each channel by their Fisher information, with all other channels held fixed."""

    def __init__(
        self, information: Information, start: Parameters, prior: Prior | None, pooled: bool, free: BoolArray
    ) -> None:
        (count, channels, _), r = start.loadings.shape, int(free.sum(axis=1).max())
        # Each channel's free loadings, and then fixed ones for as long as another channel has more.
        self.factors = np.argsort(~free, axis=1, kind="stable")[:, :r]
        self.start, self.origin = start, _by_channel(start, self.factors)
        self.moving = count * (r + 2)
        curvature = information.by_channel(self.factors)
        # The information is singular along changes that keep the spectrum, so add a little of a full one.
        full = 2 * block_toeplitz(information.precision_lags().T[:, :, None, None])
        for first in range(0, self.moving, count):
            curvature[:, first : first + count, first : first + count] += _DAMPING * full
        np.einsum("cii->ci", curvature)[...] *= 1 + 1e-5
        if prior:
            curvature += prior.channel_information(start, r)
        self.own = own = self.moving if pooled else curvature.shape[1]
        channel, fixed = np.nonzero(np.repeat(~np.take_along_axis(free, self.factors, 1), count, axis=1))
        curvature[channel, fixed], curvature[channel, :, fixed] = 0, 0
        curvature[channel, fixed, fixed] = 1
        self.inverse_root = _inverse_root(curvature[:, :own, :own])
        self.inverse_root[channel, fixed], self.inverse_root[channel, :, fixed] = 0, 0
        # A shared AR step drags the MA parameters of every channel along, which decouples it from them.
        self.coupling = self.inverse_root @ curvature[:, :own, own:]
        self.shared_root = _inverse_root((curvature[:, own:, own:] - self.coupling.mT @ self.coupling).sum(axis=0))
        self.size = channels * own + len(self.shared_root)

    def values(self, point: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The AR part, the loadings and the noise."""
        count, (channels, r) = len(self.start.loadings), self.factors.shape
        shared = point[channels * self.own :] @ self.shared_root
        whitened = point[: channels * self.own].reshape(channels, self.own) - self.coupling @ shared
        flat = self.origin.copy()
        flat[:, : self.own] += (whitened[:, None, :] @ self.inverse_root)[:, 0]
        flat[:, self.own :] += shared
        columns = flat[:, : self.moving].reshape(channels, r + 2, count).transpose(2, 0, 1)
        loadings = self.start.loadings.copy()
        loadings[:, np.arange(channels)[:, None], self.factors] = columns[..., :r]
        return np.vstack([self.start.ar[0], flat[:, self.moving :].T]), loadings, columns[..., r:]

    def gradient(self, slope: Parameters) -> FloatArray:
        flat = _by_channel(slope, self.factors)
        whitened = self.inverse_root @ flat[:, : self.own, None]
        shared = (flat[:, self.own :] - (whitened.mT @ self.coupling)[:, 0]).sum(axis=0)
        return np.concatenate([whitened.ravel(), self.shared_root @ shared])


class _LoadingsTogether:
    """Further variables for changes of the loadings that stay within their own span, such as a factor's size.

    One channel alone is held tightly by the others. All together can move almost freely, the more so the stronger
    the factors are, and whitening by channel would make those steps far too short. ``free`` covers the leading
    factors: links are too small to need this.
    """

    def __init__(self, information: Information, start: Parameters, prior: Prior | None, free: BoolArray) -> None:
        (count, channels, self.factors), r = start.loadings.shape, free.shape[1]
        self.free, loadings = free, start.loadings[:, :, :r]
        certainty = information.factor_certainty()[:r, :r] + _DAMPING * np.eye(r)
        # The Toeplitz and the Hankel term of the information each give a joint change twice this curvature.
        self.mixing = _inverse_root(4 * certainty)
        self.directions: FloatArray = np.zeros((count, channels, 0))
        if loadings.any():
            root = np.sqrt(information.precision_lags()[0])[:, None]
            axes, sizes, _ = np.linalg.svd(np.hstack([*loadings]) * root, full_matrices=False)
            span = axes[:, sizes >= _NEGLIGIBLE_COLUMN * sizes[0]] / root
            basis = np.kron(np.eye(count), span)
            drawn = basis.T * prior.loadings_weights(start).ravel() @ basis * r / certainty.trace() if prior else 0
            shares, vectors = eigh(*(part + drawn for part in information.of_loadings(span)))
            flat = shares < _FLAT
            stretched = vectors[:, flat] * np.sqrt(1 / (shares[flat].clip(min=0) + _FLATTEST) - 1)
            self.directions = (basis @ stretched).reshape(count, channels, -1)
        self.size = self.directions.shape[2] * r

    def change(self, point: FloatArray) -> FloatArray:
        r = len(self.mixing)
        change = np.zeros((*self.directions.shape[:2], self.factors))
        change[:, :, :r] = self.directions @ (point.reshape(self.directions.shape[2], r) @ self.mixing) * self.free
        return change

    def gradient(self, slope: FloatArray) -> FloatArray:
        slope = slope[:, :, : len(self.mixing)] * self.free
        return ((self.directions.mT @ slope).sum(axis=0) @ self.mixing.T).ravel()


class _FactorDynamics:
    """Whitens ``[A_1 … A_q]`` as the weights of a regression of the factors on their past."""

    def __init__(self, information: Information, start: Parameters, prior: Prior | None, free: BoolArray) -> None:
        self.origin, self.free = start.dynamics, free
        if not self.origin.size:
            return
        order, r, _ = self.origin.shape
        past = dynamics.past_covariance(information.grid, self.origin, order) + _DAMPING * np.eye(order * r)
        if prior:
            past += np.diag(np.repeat(prior.dynamics_weights(start), r))
        self.left = _inverse_root(information.factor_certainty() + 5 * _DAMPING * np.eye(r))
        self.right = _inverse_root(2 * past)

    def values(self, point: FloatArray) -> FloatArray:
        if not self.origin.size:
            return self.origin
        order, r, _ = self.origin.shape
        change = (self.left.T @ point.reshape(r, -1) @ self.right).reshape(r, order, r).transpose(1, 0, 2)
        return self.origin + change * self.free

    def gradient(self, slope: FloatArray) -> FloatArray:
        if not self.origin.size:
            return np.zeros(0)
        return (self.left @ np.hstack(list(slope * self.free)) @ self.right.T).ravel()


def _inverse_root(curvature: FloatArray) -> FloatArray:
    return np.linalg.inv(np.linalg.cholesky(curvature))


def _by_channel(parameters: Parameters, factors: IntArray) -> FloatArray:
    loadings = parameters.loadings[:, np.arange(len(factors))[:, None], factors]
    columns = np.concatenate([loadings, parameters.noise], axis=2).transpose(1, 2, 0)
    return np.hstack([columns.reshape(len(columns), -1), parameters.ar[1:].T])
