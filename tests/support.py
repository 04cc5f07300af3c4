"""Independent references and small builders that several test files use."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import rdfa_core as rdfa

CASES = {path.stem: json.loads(path.read_text()) for path in sorted((Path(__file__).parent / "cases").glob("*.json"))}
ANGLES = 2 * np.pi * (np.arange(1024) + 0.5) / 1024


def hourly(frame):
    return frame.set_axis(pd.date_range("2024-01-01", periods=len(frame), freq="h", name="time"))


def sample(seed=0, **changes):
    scenario = rdfa.Scenario(**{"m": 5, "r": 1, "n": 1, "p": 1, "samples": 600} | changes)
    return rdfa.simulate(scenario, seed=seed).frame


def on_circle(polynomial):
    return np.tensordot(np.exp(-1j * np.outer(ANGLES, np.arange(len(polynomial)))), polynomial, 1)


def spectrum_of_lags(lags):
    half = on_circle(lags)
    return half + half.conj().mT - lags[0]


def spectrum_of_factor(factor):
    return on_circle(factor) @ on_circle(factor).conj().mT


def itakura_saito(first, second):
    """Straight from the definition, for values on ``ANGLES``."""
    ratio = np.linalg.solve(second, first)
    return np.mean(np.trace(ratio, axis1=1, axis2=2).real - np.linalg.slogdet(ratio)[1]) - first.shape[1]


def random_factor(rng, channels, order):
    """A wide polynomial, whose spectrum is positive definite."""
    return rng.standard_normal((order + 1, channels, channels + 2)) * 0.7 ** np.arange(order + 1)[:, None, None]


def slope(function, point, direction, step=1e-6):
    return (function(point + step * direction) - function(point - step * direction)) / (2 * step)
