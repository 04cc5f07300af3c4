"""Random ARMA factor models, and samples from them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from rdfa_core.errors import RdfaError
from rdfa_core.spectra.grid import Grid
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.options import check, checked, option

# Zeros keep this far inside the unit circle, so that each spectrum is positive and each series forgets its start.
_MA_RADIUS, _AR_RADIUS = 0.95, 0.9
# After this many rows, an AR zero of radius 0.9 has shrunk the start to about 10⁻¹⁴.
_BURN_IN = 300
# This is 800 MB for each copy of the sample.
_MAX_CELLS = 100_000_000


@dataclass(frozen=True)
class Scenario:
    """What to draw: m channels and N samples from r factors, with MA order n and AR order p.

    Attributes:
        m: the number of channels, at least 2.
        r: the number of factors, from 0 to m.
        n: the MA order.
        p: the AR order.
        samples: the number of rows, N.
        ratio: ``∫‖Φ_L‖ / ∫‖Φ_D‖`` in the Frobenius norm; the larger, the stronger the factors.
        spread: each noise channel is then multiplied by ``exp(spread × N(0, 1))``.
        tails: the degrees of freedom of Student-t shocks, or ``None`` for Gaussian ones.

    Example:
        >>> import rdfa_core as rdfa
        >>> rdfa.Scenario(m=10, r=2, tails=4)
        Scenario(m=10, r=2, n=2, p=1, samples=3000, ratio=4.5, spread=0.0, tails=4.0)
    """

    m: int = option(20, int, "Channels, m", "The number of channels.")
    r: int = option(3, int, "Factors, r", "The true number of factors.")
    n: int = option(2, int, "MA order, n", "The true MA order.")
    p: int = option(1, int, "AR order, p", "The true AR order.")
    samples: int = option(3000, int, "Rows, N", "The number of rows, N.")
    ratio: float = option(4.5, float, "Ratio", "How much stronger the factors are than the noise.")
    spread: float = option(0.0, float, "Spread", "How much the noise differs between channels.")
    tails: float | None = option(
        None, float, "Tails", "The degrees of freedom of Student-t shocks; Gaussian by default."
    )

    def __post_init__(self) -> None:
        check(self)
        if self.m < 2 or not 0 <= self.r <= self.m or min(self.n, self.p) < 0 or self.samples < 1:
            raise RdfaError("A simulation needs m ≥ 2, r between 0 and m, n ≥ 0, p ≥ 0 and N ≥ 1.")
        if not (self.ratio > 0 and self.spread >= 0 and (self.tails is None or self.tails > 2)):
            raise RdfaError("A simulation needs a ratio above 0, a spread of 0 or more, and tails above 2.")
        if self.m * self.samples > _MAX_CELLS:
            raise RdfaError(f"A simulation holds at most {_MAX_CELLS:,} values. Lower m or N.")


@dataclass(frozen=True, eq=False)
class Simulation:
    """A sample with the model behind it: ``ar y = loadings u + noise w``, with ``factors`` = u."""

    scenario: Scenario
    frame: pd.DataFrame
    factors: FloatArray
    ar: FloatArray  # (p + 1,)
    loadings: FloatArray  # (n + 1, m, r)
    noise: FloatArray  # (n + 1, m)


def simulate(scenario: Scenario, *, seed: int = 0, model_seed: int | None = None) -> Simulation:
    """Draw a model and a sample. With one ``model_seed``, each ``seed`` gives a new sample of one model.

    MA zeros are uniform in the disc of radius 0.95, AR zeros in that of radius 0.9, and each loading
    has a standard normal gain. The model is equation (39) of the paper.

    Args:
        scenario: the sizes, orders and strength of the factors.
        seed: fixes the sample, and the model too unless ``model_seed`` is given.
        model_seed: fixes the model alone.

    Returns:
        The sample as ``frame``, with the true ``factors``, ``ar``, ``loadings`` and ``noise``.

    Example:
        >>> import rdfa_core as rdfa
        >>> drawn = rdfa.simulate(rdfa.Scenario(m=6, r=2, n=1, samples=500), seed=1)
        >>> drawn.frame.shape, drawn.factors.shape, drawn.loadings.shape
        ((500, 6), (500, 2), (2, 6, 2))
    """
    m, r, n = scenario.m, scenario.r, scenario.n
    if min(checked("seed", seed, int), checked("model_seed", model_seed or 0, int)) < 0:
        raise RdfaError("A seed is a whole number, zero or more.")
    rng = np.random.default_rng([0, seed if model_seed is None else model_seed])
    ar = _random_polynomials(rng, scenario.p, (), _AR_RADIUS)
    loadings = _random_polynomials(rng, n, (m, r), _MA_RADIUS) * rng.standard_normal((m, r))
    noise = _random_polynomials(rng, n, (m,), _MA_RADIUS)
    if r:
        noise *= np.sqrt(strength(loadings, noise) / scenario.ratio)
    noise *= np.exp(scenario.spread * rng.standard_normal(m))

    rng = np.random.default_rng([1, seed])
    shape, tails = (scenario.samples + _BURN_IN + n, r + m), scenario.tails
    shocks = rng.standard_t(tails, shape) * np.sqrt(1 - 2 / tails) if tails else rng.standard_normal(shape)
    moving = np.zeros((len(shocks) - n, m))
    for lag in range(n + 1):
        past = shocks[n - lag : len(shocks) - lag]
        moving += past[:, :r] @ loadings[lag].T + past[:, r:] * noise[lag]
    values = lfilter([1.0], ar, moving, axis=0)[_BURN_IN:]
    frame = pd.DataFrame(values, columns=[f"Channel {i + 1}" for i in range(m)])
    return Simulation(scenario, frame, shocks[_BURN_IN + n :, :r].copy(), ar, loadings, noise)


def strength(loadings: FloatArray, noise: FloatArray) -> float:
    """``∫‖Φ_L‖ / ∫‖Φ_D‖``."""
    grid = Grid.uniform(64, len(noise) - 1)
    common = grid.values(loadings)
    common_norm = np.linalg.norm(common.conj().mT @ common, axis=(1, 2))
    return float(common_norm.mean() / np.linalg.norm(np.abs(grid.values(noise)) ** 2, axis=1).mean())


def _random_polynomials(rng: np.random.Generator, degree: int, shape: tuple[int, ...], radius: float) -> FloatArray:
    """Monic, real, ``(degree + 1, *shape)``: conjugate pairs of zeros, and a real one if the degree is odd."""
    result = np.zeros((degree + 1, *shape))
    result[0] = 1
    for _ in range(degree // 2):
        size, angle = radius * np.sqrt(rng.random(shape)), np.pi * rng.random(shape)
        before = result.copy()
        result[1:] -= 2 * size * np.cos(angle) * before[:-1]
        result[2:] += size**2 * before[:-2]
    if degree % 2:
        result[1:] -= rng.uniform(-radius, radius, shape) * result[:-1]
    return result
