"""How often the intervals of a model's structure hold the truth, and how often its delays are right.

``python -m benchmarks.uncertainty``
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.common import FIRST_SEED, print_table
from rdfa_core import Preparation, Scenario, simulate
from rdfa_core.analysis.pipeline import fit_model
from rdfa_core.estimation.fitter import Estimate
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.interpreting import matching, measuring
from rdfa_core.interpreting.effects import effects_of
from rdfa_core.interpreting.interpretation import interpret
from rdfa_core.interpreting.refits import refit_in_blocks
from rdfa_core.interpreting.uncertainty import from_refits
from rdfa_core.models.observed import Interval
from rdfa_core.settings import Settings
from rdfa_core.support.parallel import run_tasks

DRAWS, LEVEL, STEPS = 20, 0.9, 6
_BURN_IN = 200
_POPULATION_ROWS = 20_000


@dataclass(frozen=True)
class Design:
    """Samples of ``scenario``, fitted at its own orders.

    Attributes:
        memory: the factors are AR(1) with this pole, and q is 1.
        volatility: all shocks share a stochastic volatility, whose logarithm has this standard deviation.
        gaps: the share of values that are missing.
        unrelated: this many channels have no loadings.
    """

    scenario: Scenario
    settings: dict[str, Any] = field(default_factory=dict)
    memory: float = 0.0
    volatility: float = 0.0
    gaps: float = 0.0
    unrelated: int = 0


_USUAL = Scenario(m=10, r=2, n=1, p=1, samples=600, ratio=3)
DESIGNS = {
    "10 channels, 2 factors, 600 rows": Design(_USUAL),
    "150 rows": Design(replace(_USUAL, samples=150)),
    "4,000 rows": Design(replace(_USUAL, samples=4000)),
    "40 channels, 3 factors, 300 rows": Design(replace(_USUAL, m=40, r=3, samples=300, ratio=6)),
    "Shrinkage 0.2": Design(_USUAL, {"shrinkage": 0.2}),
    "Student t(4) shocks": Design(replace(_USUAL, tails=4)),
    'The same, `loss="huber"`': Design(replace(_USUAL, tails=4), {"loss": "huber"}),
    "Stochastic volatility": Design(_USUAL, volatility=0.5),
    "Factors with memory, q = 1": Design(_USUAL, memory=0.7),
    "The same, shrinkage 0.2": Design(_USUAL, {"shrinkage": 0.2}, memory=0.7),
    "4 unrelated channels": Design(_USUAL, unrelated=4),
    "20% missing": Design(_USUAL, gaps=0.2),
}


def draw(design: Design, seed: int) -> tuple[pd.DataFrame, Estimate]:
    """A sample, and the true model in its units."""
    s, rng = design.scenario, np.random.default_rng([2, seed])
    truth, shape = simulate(replace(s, samples=1), seed=seed), (s.samples + _BURN_IN, s.r + s.m)
    loadings = truth.loadings * (np.arange(s.m) >= design.unrelated)[:, None]
    shocks = rng.standard_t(s.tails, shape) * np.sqrt(1 - 2 / s.tails) if s.tails else rng.standard_normal(shape)
    log_volatility = lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], rng.standard_normal(len(shocks)))
    shocks *= np.exp(design.volatility * log_volatility - design.volatility**2)[:, None]
    factors = lfilter([1], [1, -design.memory], shocks[:, : s.r], axis=0)
    moving = sum(
        np.roll(factors @ loadings[lag].T + shocks[:, s.r :] * truth.noise[lag], lag, axis=0) for lag in range(s.n + 1)
    )
    frame = pd.DataFrame(lfilter([1], truth.ar, moving, axis=0)[_BURN_IN:], columns=truth.frame.columns)
    dynamics = design.memory * np.tile(np.eye(s.r), (int(design.memory > 0), 1, 1))
    true = Estimate(np.tile(truth.ar[:, None], s.m), loadings, truth.noise, dynamics)
    return frame.mask(rng.random(frame.shape) < design.gaps), true


def covered(design: Design, seed: int) -> list[float]:
    """The share of the intervals of each kind that hold the truth.

    For measured numbers, that is the same measurement of the true model's series, in very many rows.
    """
    frame, true = draw(design, seed)
    s = design.scenario
    settings = Settings(n=s.n, p=s.p, q=len(true.dynamics), intervals="gaussian", **design.settings)
    fitted = fit_model(frame, Preparation(), settings, s.r)
    refits, scale = refit_in_blocks(fitted, frame), fitted.transform.scale
    true = replace(true, loadings=true.loadings / scale[:, None], noise=true.noise / scale)
    true_model = replace(fitted.with_parameters(true), shrinkage=0.0)

    shown = interpret(fitted)
    implied, turned = (
        from_refits(shown.model, refits),
        matching.rotated_to(true_model, matching.profile(shown.model))[0],
    )
    actual = effects_of(turned, at_delays=shown.effects.delays)

    shown = interpret(fitted, data=frame)
    measured, groups = from_refits(shown.model, refits), [slice(s.r)]
    many = measuring.MeasuredRows.of(
        true_model, draw(replace(design, scenario=replace(s, samples=_POPULATION_ROWS)), seed)[0]
    )
    series = many.series
    whitening = measuring.whitening(series, groups, many.row_weights)
    in_the_sample = measuring.MeasuredRows.of(true_model, frame).series @ whitening
    series = series @ whitening @ matching.closest_rotation(in_the_sample, shown.series.to_numpy(), groups)
    loadings, shares = measuring.measure(shown.model, many, series, shown.effects.delays)
    return [
        _held(measured.loadings(LEVEL), loadings),
        _held(measured.common_share(LEVEL), shares.sum(axis=1, keepdims=True)),
        _held(implied.loadings(LEVEL), actual.loadings),
        _held(implied.common_share(LEVEL), actual.shares.sum(axis=1, keepdims=True)),
        _held(implied.impulse_response(STEPS, LEVEL), turned.impulse_response(STEPS).to_numpy()),
    ]


def _held(interval: Interval, truth: np.ndarray) -> float:
    return float(np.mean((interval.lower.to_numpy() <= truth) & (truth <= interval.upper.to_numpy())))


def delayed(seed: int, delays: np.ndarray, r: int, rows: int = 600) -> pd.DataFrame:
    """Channel i is factor ``i % r``, an AR(1), ``delays[i]`` steps late. Its noise has an AR pole of its own."""
    rng, m = np.random.default_rng(seed), len(delays)
    factors = lfilter([0.8], [1, -0.6], rng.standard_normal((rows + _BURN_IN, r)), axis=0)
    gains, poles = rng.uniform(0.7, 1.3, m) * rng.choice([-1, 1], m), rng.uniform(-0.3, 0.9, m)
    columns = [
        gain * np.roll(factors[:, i % r], delay)
        + lfilter([0.7 * np.sqrt(1 - pole**2)], [1, -pole], rng.standard_normal(len(factors)))
        for i, (gain, delay, pole) in enumerate(zip(gains, delays, poles, strict=True))
    ]
    return pd.DataFrame(np.transpose(columns)[_BURN_IN:]).add_prefix("y")


def lags_found(model: FactorModel) -> np.ndarray:
    """For each channel, the steps from the shock of its main factor to its largest effect."""
    found = effects_of(model.varimax())
    return (found.series_lag + found.delays)[np.arange(len(model.channels)), found.shares.argmax(axis=1)]


DELAYS = {
    "No delays, 1 factor": (np.zeros(12, int), 1),
    "No delays, 3 factors": (np.zeros(12, int), 3),
    "One channel leads by 2": (np.array([0] + [2] * 11), 1),
    "2 factors, each with a leader and a follower": (np.array([0, 0, 2, 2] + [1] * 8), 2),
}
FITS: dict[str, dict[str, Any]] = {"Default": {}, "`shrinkage=0`": {"shrinkage": 0}, "`q=1`": {"q": 1}}


def all_delays_right(delays: np.ndarray, r: int, settings: dict[str, Any], seed: int) -> bool:
    model = fit_model(delayed(seed, delays, r), Preparation(), Settings(intervals="gaussian", **settings), r)
    return bool((lags_found(model) == delays).all())


def main() -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + DRAWS)

    def coverage(name: str) -> list[str]:
        means = np.mean(run_tasks(partial(covered, DESIGNS[name]), seeds, ""), axis=0)
        return [name, *(f"{share:.0%}" for share in means)]

    def timing(name: str) -> list[str]:
        tasks = (partial(all_delays_right, *DELAYS[name], settings) for settings in FITS.values())
        return [name, *(str(sum(run_tasks(task, seeds, ""))) for task in tasks)]

    kinds = ["Measured loadings", "Measured common shares", "Implied loadings", "Implied common shares", "Responses"]
    with joblib.parallel_config(n_jobs=-1):
        print_table(f"{LEVEL:.0%} intervals in {DRAWS} samples", ["Design", *kinds], map(coverage, DESIGNS))
        print_table(f"Samples of {DRAWS} in which every delay is right", ["Design", *FITS], map(timing, DELAYS))


if __name__ == "__main__":
    main()
