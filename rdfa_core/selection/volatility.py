"""Volatility that all channels share. It makes the effective sample smaller than the number of rows."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from rdfa_core.support.arrays import FloatArray

# The size of the noise is taken from what this many principal components leave, or a third of the channels.
_COMPONENTS = 8
# It is averaged over enough rows to rest on this many values, which gives it an error of about a fifth.
_VALUES = 60
# Volatility is high above this multiple of its upper quartile, which steady noise almost never reaches.
_HIGH = 1.5
# Where most rows are idle the quartile is no guide, so it counts as at least this share of the mean.
_LEAST_QUARTILE = 0.1
_TINY = 1e-300


def stabilised(errors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The rows, scaled down where volatility is high, and the idiosyncratic variance of each."""
    scaled = errors / (errors.std(axis=0) + _TINY)
    channels = errors.shape[1]
    # Each row has the same weight in the components, which would otherwise fit the bursts and hide them.
    weights = 1 / (np.einsum("ti,ti->t", scaled, scaled) + _LEAST_QUARTILE * channels)
    taken = min(_COMPONENTS, channels // 3)
    weighted = scaled * np.sqrt(weights)[:, None]
    left = np.matmul(scaled, np.linalg.eigh(weighted.T @ weighted)[1], out=weighted)[:, : channels - taken]
    row_variance = np.einsum("ti,ti->t", left, left) / left.shape[1]
    local = uniform_filter1d(row_variance, -(-_VALUES // left.shape[1]))
    limit = _HIGH * max(np.quantile(local, 0.75), _LEAST_QUARTILE * local.mean(), _TINY)
    damping = limit / np.maximum(local, limit)
    return np.multiply(errors, np.sqrt(damping)[:, None], out=scaled), row_variance * damping


def effective_share(row_variance: FloatArray) -> float:
    """The share of the rows that steady noise would need to give as much evidence: a half, if half are idle.

    Products of neighbouring rows stand in for squares, which would count each row's sampling error.
    """
    return float(min(1, (row_variance.mean() ** 2 + _TINY) / (np.mean(row_variance[1:] * row_variance[:-1]) + _TINY)))
