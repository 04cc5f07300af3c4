"""A Gaussian prior that shrinks coefficients towards zero, more with each lag, as the Minnesota prior does."""

from dataclasses import dataclass

import numpy as np

from rdfa_core.estimation.whittle import Parameters
from rdfa_core.support.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Prior:
    """A penalty on the parameters, in the units of the Whittle loss.

    Attributes:
        ar: ``(m, p, p)``, the precision of each channel's ``a_1 … a_p``, over the number of rows.
        variance: of each channel's own one-step error, against which its lagged coefficients are sized.
        loadings, noise, dynamics: the weight of the squared coefficients at lag 1. At lag k it is k times that.
    """

    ar: FloatArray
    variance: FloatArray
    loadings: float
    noise: float
    dynamics: float

    def penalty(self, parameters: Parameters) -> tuple[float, Parameters]:
        """The value and its gradient."""
        sizes = self._lag_sizes(parameters)[:, :, None]
        pull = Parameters(
            ar=np.vstack([np.zeros(len(self.ar)), np.einsum("ijk,ki->ji", self.ar, parameters.ar[1:])]),
            loadings=self.loadings_weights(parameters)[:, :, None] * parameters.loadings,
            noise=self.noise * sizes * parameters.noise,
            dynamics=self.dynamics_weights(parameters)[:, None, None] * parameters.dynamics,
        )
        value = sum(np.vdot(*pair) for pair in zip(pull, parameters, strict=True))
        return float(value), Parameters(*(2 * part for part in pull))

    def channel_information(self, parameters: Parameters, factors: int) -> FloatArray:
        """The curvature among the parameters of each channel, in the order of ``Information.by_channel``."""
        sizes = self._lag_sizes(parameters).T
        weights = np.hstack([self.loadings * sizes] * factors + [self.noise * sizes] * 2)
        channels, split = weights.shape
        information = np.zeros((channels, *(split + self.ar.shape[1],) * 2))
        information[:, np.arange(split), np.arange(split)] = weights
        information[:, split:, split:] = self.ar
        return 2 * information

    def loadings_weights(self, parameters: Parameters) -> FloatArray:
        return self.loadings * self._lag_sizes(parameters)

    def dynamics_weights(self, parameters: Parameters) -> FloatArray:
        return self.dynamics * np.arange(1.0, len(parameters.dynamics) + 1)

    def _lag_sizes(self, parameters: Parameters) -> FloatArray:
        return np.arange(len(parameters.noise))[:, None] / self.variance
