"""Established criteria, as second opinions. Each takes a standardised ``(N, m)`` series without gaps."""

import numpy as np
from scipy.fft import fft

from rdfa_core.spectra.estimate import sample_lags
from rdfa_core.spectra.grid import Grid
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray

_FREQUENCIES = 48  # means over frequency use at most this many points
_LONGEST_WINDOW = 100  # lags; each costs a pass over the data


def bai_ng(series: FloatArray, most: int) -> int:
    """IC_p2 of Bai and Ng (2002). It counts static factors: r dynamic ones can give up to r(n + 1)."""
    rows, channels = series.shape
    penalty = (rows + channels) / (rows * channels) * np.log(min(rows, channels))
    left = _log_tails(np.linalg.eigvalsh(series.T @ series)[::-1], most)
    return int(np.argmin(left + penalty * np.arange(len(left))))


def hallin_liska(series: FloatArray, most: int) -> int:
    """The logarithmic criterion of Hallin and Liška (2007), with penalty p1 and a Bartlett window of √N.

    The penalty is multiplied by a constant c. The answer is that of the second stretch of c over which
    sub-panels of 3/4 to all of the channels agree; the first always gives ``most``.
    """
    rows, channels = series.shape
    window = min(int(np.sqrt(rows)), _LONGEST_WINDOW)
    grid = Grid.uniform(min(window, _FREQUENCIES), window)
    bartlett = 1 - np.arange(window + 1) / (window + 1)
    spectra = grid.spectrum(sample_lags(series, window) * bartlett[:, None, None])
    order = np.random.default_rng(0).permutation(channels)
    smallest = max(channels - channels // 4, most + 1)
    constants, answers = np.arange(1, 601)[:, None] / 200, []
    for size in np.unique(np.linspace(smallest, channels, 8).round().astype(int)):
        progress.pulse()
        eigenvalues = grid.weights @ np.linalg.eigvalsh(spectra[:, order[:size]][:, :, order[:size]])
        rates = np.array([np.sqrt(rows / window), window**2, size])
        penalty = (1 / rates).sum() * np.log(rates.min())
        answers.append(np.argmin(_log_tails(eigenvalues[::-1], most) + constants * penalty * np.arange(most + 1), 1))
    agreed = np.where(np.ptp(answers, axis=0) == 0, answers[-1], most)
    # One value of c is no stretch.
    stable = agreed[1:][(agreed[1:] < most) & (agreed[1:] == agreed[:-1])]
    return int(stable[0] if len(stable) else answers[-1][-1])


def eigenvalue_difference_ratio(series: FloatArray, most: int) -> int:
    """DDR of Avarucci, Cavicchioli, Forni and Zaffaroni. It never answers 0.

    With μ the mean dynamic eigenvalues: the largest ``(μ_k - μ_k+1) / max(μ_k+1 - μ_k+2, μ_last)``.
    """
    means = dynamic_eigenvalues(series)[1].mean(axis=0)
    steps = -np.diff(means[: most + 2])
    return int(np.argmax(steps[:-1] / np.maximum(steps[1:], max(means[-1], 1e-12)))) + 1 if len(steps) > 1 else 1


def dynamic_eigenvalues(series: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Angles, and at each the falling eigenvalues of the periodogram averaged over ``1.5 √N`` neighbours."""
    rows = len(series)
    half = round(0.75 * np.sqrt(rows))
    transform = fft(series, axis=0) / np.sqrt(rows)
    centres = np.unique(((np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES * rows / 2).astype(int).clip(min=1))
    eigenvalues = []
    for centre in centres:
        progress.pulse()
        band = transform[np.arange(centre - half, centre + half + 1) % rows]
        eigenvalues.append(np.linalg.svdvals(band) ** 2 / len(band))
    return 2 * np.pi * centres / rows, np.array(eigenvalues)


def _log_tails(eigenvalues: FloatArray, most: int) -> FloatArray:
    """The log of what is left after the first 0 … ``most`` of these falling eigenvalues."""
    return np.log(np.cumsum(eigenvalues[::-1])[::-1][: most + 1].clip(min=1e-12 * eigenvalues[0]))
