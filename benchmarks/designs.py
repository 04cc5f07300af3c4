"""Panels with a known number of factors that RDFA's own model does not describe."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import rdfa_core as rdfa

_BURN_IN = 300


@dataclass(frozen=True)
class Design:
    name: str
    r: int
    draw: Callable[[int, int], pd.DataFrame]

    def frame(self, seed: int) -> pd.DataFrame:
        return self.draw(self.r, seed)


def onatski(kind: str, m: int, rows: int, variance: float, r: int, seed: int) -> pd.DataFrame:
    """Loadings ``b (1 + u z)(1 + u' z)`` for the kind "MA", and ``b / ((1 − a z)(1 − a' z))`` for "AR"."""
    rng = np.random.default_rng([11, seed])
    shocks, common = rng.standard_normal((rows + _BURN_IN, r)), np.zeros((rows + _BURN_IN, m))
    for channel in range(m):
        for shock in shocks.T:
            if kind == "MA":
                above, below = np.poly(-rng.random(2)), [1.0]
            else:
                above, below = [1.0], np.poly(rng.uniform([0.8, 0.5], [0.9, 0.6]))
            common[:, channel] += rng.standard_normal() * lfilter(above, below, shock)
    return _with_noise(common, variance, 0.2, rng)


def persistent(m: int, rows: int, neighbours: float, r: int, seed: int) -> pd.DataFrame:
    """Constant loadings on factors that follow a VAR(1) with roots between 0.6 and 0.97."""
    rng = np.random.default_rng([12, seed])
    roots = rng.uniform(0.6, 0.97, r)
    factors = np.column_stack([lfilter([1.0], [1, -root], rng.standard_normal(rows + _BURN_IN)) for root in roots])
    return _with_noise(factors @ rng.standard_normal((r, m)), 1.0, neighbours, rng)


def twins(rows: int, sizes: tuple[int, ...], error: float, r: int, seed: int) -> pd.DataFrame:
    """20 channels, of which the first few are measured ``sizes`` times, with errors of this relative size."""
    rng = np.random.default_rng([13, seed])
    frame = rdfa.simulate(rdfa.Scenario(20, r, 2, 1, rows), seed=seed).frame
    for name, size in zip(list(frame), sizes, strict=False):
        for copy in range(1, size):
            frame[f"{name}, twin {copy}"] = frame[name] + error * frame[name].std() * rng.standard_normal(rows)
    return frame


def shared_noise(rows: int, correlation: float, r: int, seed: int) -> pd.DataFrame:
    """24 channels with loadings of their own, in which four pairs have noise with this correlation."""
    rng = np.random.default_rng([14, seed])
    shocks, noise = rng.standard_normal((rows + 1, r)), rng.standard_normal((rows, 24))
    common = np.hstack([shocks[1:], 0.5 * shocks[:-1]]) @ rng.standard_normal((2 * r, 24))
    noise[:, 1:8:2] = correlation * noise[:, 0:8:2] + np.sqrt(1 - correlation**2) * noise[:, 1:8:2]
    return _named(lfilter([1.0], [1, -0.5], common / common.std(axis=0) + noise, axis=0))


def high_orders(m: int, n: int, p: int, rows: int, r: int, seed: int) -> pd.DataFrame:
    return rdfa.simulate(rdfa.Scenario(m, r, n, p, rows), seed=seed).frame


def _with_noise(common: np.ndarray, variance: float, neighbours: float, rng: np.random.Generator) -> pd.DataFrame:
    """``e_i(t) = ρ_i e_i(t−1) + v_i(t)`` with ``v_i = neighbours × v_{i−1} + ε_i``. Both parts are standardised."""
    linked = lfilter([1.0], [1, -neighbours], rng.standard_normal(common.shape), axis=1)
    noise = np.column_stack([lfilter([1.0], [1, -rng.uniform(-0.8, 0.8)], column) for column in linked.T])
    common, noise = common[_BURN_IN:], noise[_BURN_IN:]
    return _named(common / common.std(axis=0) + np.sqrt(variance) * noise / noise.std(axis=0))


def _named(values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values).rename(columns=lambda number: f"Channel {number + 1}")


_ONATSKI_SIZES = [(70, 70, 1), (70, 70, 2), (70, 70, 4), (100, 120, 1), (100, 120, 3), (100, 120, 6), (30, 3000, 1)]
DESIGNS = [
    *(
        Design(f"Onatski {kind}: {m}, {rows}, noise {variance}", 2, partial(onatski, kind, m, rows, variance))
        for kind in ("MA", "AR")
        for m, rows, variance in _ONATSKI_SIZES
    ),
    *(
        Design(f"Persistent: {m}, {rows}, c = {neighbours}", 3, partial(persistent, m, rows, neighbours))
        for m, rows in [(30, 2000), (60, 300)]
        for neighbours in (0, 0.3)
    ),
    Design("Three twins: 23, 2000", 3, partial(twins, 2000, (2, 2, 2), 0.1)),
    Design("Two twins and two triplets: 26, 600", 2, partial(twins, 600, (2, 2, 3, 3), 0.3)),
    Design("Four pairs share noise: 24, 2000", 3, partial(shared_noise, 2000, 0.8)),
    Design("n = 4, p = 4: 20, 3000", 3, partial(high_orders, 20, 4, 4, 3000)),
    Design("n = 6, p = 3: 30, 1000", 2, partial(high_orders, 30, 6, 3, 1000)),
]
