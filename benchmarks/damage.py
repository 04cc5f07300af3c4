"""How often r is right when the data is damaged: ``python -m benchmarks.damage``."""

from collections.abc import Callable
from functools import partial

import joblib
import numpy as np
import pandas as pd

import rdfa_core as rdfa
from benchmarks.common import FIRST_SEED, print_table
from rdfa_core.support.parallel import run_tasks

DRAWS = 40
SCENARIO = rdfa.Scenario(m=20, r=3, n=2, p=1, samples=2000)
Damage = Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame]


def outlying_rows(frame: pd.DataFrame, rng: np.random.Generator, size: float, rows: int = 4) -> pd.DataFrame:
    """Noise of ``size`` standard deviations on every channel of a few rows."""
    noise = np.zeros(frame.shape)
    noise[rng.choice(len(frame), rows, replace=False)] = rng.standard_normal((rows, frame.shape[1]))
    return frame + size * noise * frame.std().to_numpy()


def spikes(frame: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    hit = (rng.random(frame.shape) < 0.005) * rng.choice([-20, 20], frame.shape)
    return frame + hit * frame.std().to_numpy()


def holes(frame: pd.DataFrame, rng: np.random.Generator, share: float = 0.35) -> pd.DataFrame:
    return frame.mask(rng.random(frame.shape) < share)


def outages(frame: pd.DataFrame, rng: np.random.Generator, length: int = 100) -> pd.DataFrame:
    since = np.arange(len(frame))[:, None] - rng.integers(len(frame) - length, size=frame.shape[1])
    return frame.mask((since >= 0) & (since < length))


def late_starters(frame: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    starts = rng.integers(3 * len(frame) // 4, size=frame.shape[1]) * (np.arange(frame.shape[1]) % 2)
    return frame.mask(np.arange(len(frame))[:, None] < starts)


DAMAGES: dict[str, Damage] = {
    "Four rows with noise of 3 standard deviations": partial(outlying_rows, size=3),
    "Four rows with noise of 10 standard deviations": partial(outlying_rows, size=10),
    "Spikes of 20 standard deviations in 0.5% of the values": spikes,
    "35% of the values missing at random": holes,
    "A 100-row outage in every channel": outages,
    "Half the channels start up to 1,500 rows late": late_starters,
}


def one_draw(damage: Damage, seed: int) -> tuple[bool, bool, int]:
    frame = damage(rdfa.simulate(SCENARIO, seed=seed).frame, np.random.default_rng(seed))
    analysis = rdfa.analyze(frame, n=SCENARIO.n, p=SCENARIO.p)
    return analysis.r == SCENARIO.r, analysis.suggestion.verdict == "clear", SCENARIO.m - len(analysis.channels)


def row(name: str) -> list[object]:
    right, clear, lost = np.array(
        run_tasks(partial(one_draw, DAMAGES[name]), range(FIRST_SEED, FIRST_SEED + DRAWS), "")
    ).T
    return [name, right.sum(), (right & clear).sum(), ((1 - right) & clear).sum(), lost.sum()]


def main() -> None:
    header = ["Damage", "Right", "Clear and right", "Clear and wrong", "Channels lost"]
    with joblib.parallel_config(n_jobs=-1):
        print_table(f"m = 20, r = 3, N = 2,000: of {DRAWS} draws", header, map(row, DAMAGES))


if __name__ == "__main__":
    main()
