"""The established criteria for r, which give second opinions, and their registry.

To add one, write a function of a ``CriterionInput`` here and put ``@criterion`` on it. The dashboard, the report, the
workbook and the benchmark all follow ``CRITERIA``.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.fft import fft

from rdfa_core.spectra.estimate import sample_lags
from rdfa_core.spectra.grid import Grid
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray

# Means over frequency use at most this many points, as a smoothed spectrum changes little between them.
_FREQUENCIES = 48
# Each lag of the Bartlett window costs a pass over the data. This is √N at 10,000 rows.
_LONGEST_WINDOW = 100
# Hallin and Liška's constant c runs up to 3, the default of the MATLAB function numfactors.
_CONSTANTS = np.arange(1, 601) / 200
# Each sub-panel costs an eigendecomposition at every frequency, so only this many sizes are tried.
_SUB_PANELS = 8
# DDR averages the periodogram over this many √N frequencies on each side, its authors' default.
_BANDWIDTH = 0.75
# Below this, an eigenvalue of standardised data is rounding error.
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class CriterionInput:
    """What a criterion may look at. Both series are ``(N, m)``, standardised, with their gaps closed up.

    Attributes:
        series: the prepared data, which is what the published criteria take.
        filtered: the same after RDFA's AR filter.
        most: the largest number of dynamic factors to consider.
        order: n, the number of lags at which a factor acts after the first.
    """

    series: FloatArray
    filtered: FloatArray
    most: int
    order: int


Rule = Callable[[CriterionInput], int]


@dataclass(frozen=True)
class Criterion:
    """A rule for r. ``name`` labels its row in a table, ``short`` its column, and ``about`` is its help text.

    A static criterion counts each lag of a factor as a factor.
    """

    name: str
    short: str
    about: str
    rule: Rule
    is_static: bool


CRITERIA: list[Criterion] = []


def criterion(name: str, short: str, about: str, *, is_static: bool = False) -> Callable[[Rule], Rule]:
    """Add a rule to ``CRITERIA``."""

    def register(rule: Rule) -> Rule:
        CRITERIA.append(Criterion(name, short, about, rule, is_static))
        return rule

    return register


@criterion("Hallin-Liška", "Hallin-Liška", "Hallin-Liška is made for many channels, and misses weak factors in few.")
def hallin_liska(sample: CriterionInput) -> int:
    """The logarithmic criterion of Hallin and Liška (2007), with penalty p1 and a Bartlett window of √N.

    The penalty is multiplied by a constant c. The answer is that of the second stretch of c over which
    sub-panels of 3/4 to all of the channels agree; the first always gives ``most``.

    It takes the filtered series, on which it is right slightly more often than on its published input.
    """
    series, most = sample.filtered, sample.most
    rows, channels = series.shape
    window = min(int(np.sqrt(rows)), _LONGEST_WINDOW)
    grid = Grid.uniform(min(window, _FREQUENCIES), window)
    bartlett = 1 - np.arange(window + 1) / (window + 1)
    spectra = grid.spectrum(sample_lags(series, window) * bartlett[:, None, None])
    order = np.random.default_rng(0).permutation(channels)
    smallest = max(channels - channels // 4, most + 1)
    answers = []
    for size in np.unique(np.linspace(smallest, channels, _SUB_PANELS).round().astype(int)):
        progress.pulse()
        eigenvalues = grid.weights @ np.linalg.eigvalsh(spectra[:, order[:size]][:, :, order[:size]])
        rates = np.array([np.sqrt(rows / window), window**2, size])
        penalties = _CONSTANTS[:, None] * ((1 / rates).sum() * np.log(rates.min()))
        answers.append(np.argmin(_log_tails(eigenvalues[::-1], most) + penalties * np.arange(most + 1), 1))
    agreed = np.where(np.ptp(answers, axis=0) == 0, answers[-1], most)
    # One value of c is no stretch.
    stable = agreed[1:][(agreed[1:] < most) & (agreed[1:] == agreed[:-1])]
    return int(stable[0] if len(stable) else answers[-1][-1])


@criterion("Dynamic eigenvalue-difference ratio", "DDR", "The dynamic eigenvalue-difference ratio never answers 0.")
def eigenvalue_difference_ratio(sample: CriterionInput) -> int:
    """DDR of Avarucci, Cavicchioli, Forni and Zaffaroni.

    With μ the mean dynamic eigenvalues: the largest ``(μ_k - μ_k+1) / max(μ_k+1 - μ_k+2, μ_last)``.
    """
    means = dynamic_eigenvalues(sample.series)[1].mean(axis=0)
    steps = -np.diff(means[: sample.most + 2])
    return int(np.argmax(steps[:-1] / np.maximum(steps[1:], max(means[-1], _TINY)))) + 1 if len(steps) > 1 else 1


@criterion(
    "Bai-Ng (counts static factors)", "Bai-Ng", "Bai-Ng counts each lag of a factor as another factor.", is_static=True
)
def bai_ng(sample: CriterionInput) -> int:
    """IC_p2 of Bai and Ng (2002). It counts static factors: r dynamic ones can give up to r(n + 1)."""
    rows, channels = sample.series.shape
    most = max(min(sample.most * (sample.order + 1), channels // 2, rows // 2), 1)
    penalty = (rows + channels) / (rows * channels) * np.log(min(rows, channels))
    left = _log_tails(np.linalg.eigvalsh(sample.series.T @ sample.series)[::-1], most)
    return int(np.argmin(left + penalty * np.arange(len(left))))


def dynamic_eigenvalues(series: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Angles, and at each the falling eigenvalues of the periodogram averaged over ``1.5 √N`` neighbours."""
    rows = len(series)
    half = round(_BANDWIDTH * np.sqrt(rows))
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
    return np.log(np.cumsum(eigenvalues[::-1])[::-1][: most + 1].clip(min=_TINY * eigenvalues[0]))
