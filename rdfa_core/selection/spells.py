"""Stormy and idle spells that all channels share. They leave fewer rows' worth of evidence than there are rows."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from rdfa_core.support.arrays import FloatArray

# The size of the noise is taken from what this many principal components leave, or a third of the channels.
_COMPONENTS = 8
# It is averaged over enough rows to rest on this many values, which gives it an error of about a fifth.
_VALUES = 60
# A storm is louder than this multiple of the upper quartile. Steady noise almost never is.
_STORM = 1.5
# Where most rows are idle the quartile is no guide, so it counts as at least this share of the mean.
_LEAST_QUARTILE = 0.1
_TINY = 1e-300


def calmed(errors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The rows with storms scaled down, and the mean square of the noise in each of them."""
    scaled = errors / (errors.std(axis=0) + _TINY)
    channels = errors.shape[1]
    # Each row has the same weight in the components, which would otherwise fit the storms and hide them.
    weights = 1 / (np.einsum("ti,ti->t", scaled, scaled) + _LEAST_QUARTILE * channels)
    taken = min(_COMPONENTS, channels // 3)
    weighted = scaled * np.sqrt(weights)[:, None]
    left = np.matmul(scaled, np.linalg.eigh(weighted.T @ weighted)[1], out=weighted)[:, : channels - taken]
    loudness = np.einsum("ti,ti->t", left, left) / left.shape[1]
    local = uniform_filter1d(loudness, -(-_VALUES // left.shape[1]))
    limit = _STORM * max(np.quantile(local, 0.75), _LEAST_QUARTILE * local.mean(), _TINY)
    damping = limit / np.maximum(local, limit)
    return np.multiply(errors, np.sqrt(damping)[:, None], out=scaled), loudness * damping


def worth(loudness: FloatArray) -> float:
    """The share of the rows that steady noise would need to give as much evidence: a half, if half are idle.

    Products of neighbouring rows stand in for squares, which would count each row's own luck.
    """
    return float(min(1, (loudness.mean() ** 2 + _TINY) / (np.mean(loudness[1:] * loudness[:-1]) + _TINY)))
