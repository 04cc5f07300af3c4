"""Independent references and small builders that several test files use."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import rdfa_core as rdfa

ROOT = Path(__file__).parents[2]
# Invented data. These files stand for those in users' hands, so they are never written anew.
FIXTURES = ROOT / "tests" / "fixtures"
PROJECT_V1 = FIXTURES / "project-v1.rdfa"
CASES = {path.stem: json.loads(path.read_text()) for path in sorted((ROOT / "tests" / "cases").glob("*.json"))}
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


class DenseLaw:
    """The joint law of all rows of ``ar Δ^d y = ma η``, written out, with a flat prior on the d first levels."""

    def __init__(self, ar, ma, differences, rows, past=400):
        channels, total = ar.shape[1], rows + past
        moving = sum(np.eye(total, k=-lag)[:, None, :, None] * block[None, :, None, :] for lag, block in enumerate(ma))
        effects, trends = [], []
        for channel, order in enumerate(differences):
            effect = lfilter([1], ar[:, channel], moving[:, channel].reshape(total, -1), axis=0)[past:]
            for power in range(order):
                effect = effect.cumsum(axis=0)
                trends.append(np.outer(np.arange(rows) ** power, np.eye(channels)[channel]).ravel())
            effects.append(effect)
        flat = np.stack(effects, axis=1).reshape(rows * channels, -1)
        self.covariance, self.trends, self.differences = flat @ flat.T, np.array(trends).T, np.array(differences)

    def given(self, series):
        """The mean and variance of every value given those of ``series``, by universal kriging."""
        values, covariance, trends = series.ravel(), self.covariance, self.trends
        known = ~np.isnan(values)
        # An orthonormal basis of the trends that the known values can tell apart.
        _, sizes, axes = np.linalg.svd(trends[known], full_matrices=False)
        trends = trends @ axes[sizes > 1e-9].T
        corner = np.zeros((trends.shape[1],) * 2)
        bordered = np.block([[covariance[np.ix_(known, known)], trends[known]], [trends[known].T, corner]])
        links = np.vstack([covariance[known], trends.T])
        weights = np.linalg.solve(bordered, links)
        mean = values[known] @ weights[: known.sum()]
        variance = (np.diag(covariance) - (links * weights).sum(axis=0)).reshape(series.shape)
        unfixed = (~np.isnan(series)).sum(axis=0) < self.differences
        return mean.reshape(series.shape), np.where(unfixed, np.inf, variance)


def matrices(periodogram):
    """The matrix of each band."""
    bands, channels = periodogram.power.shape
    return periodogram.after(np.tile(np.eye(channels, dtype=complex), (bands, 1, 1)))
