"""Panels with constant loadings on persistent factors, and how much of those factors some series hold."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

_BURN_IN = 200


def standard_ar(rng, rows, poles):
    series = np.column_stack([lfilter([1], [1, -pole], rng.standard_normal(rows + _BURN_IN)) for pole in poles])
    return series[_BURN_IN:] / series[_BURN_IN:].std(axis=0)


def with_twins(seed, rows=1000):
    """Fifteen channels that are half common to two factors, and a second sensor on three of them."""
    rng = np.random.default_rng(seed)
    factors = standard_ar(rng, rows, [0.9, 0.7])
    common = factors @ rng.standard_normal((2, 15))
    frame = pd.DataFrame(common / common.std(axis=0) + standard_ar(rng, rows, rng.uniform(0, 0.6, 15))).add_prefix("x")
    return frame.assign(**{f"twin {i}": frame[f"x{i}"] + 0.15 * rng.standard_normal(rows) for i in range(3)}), factors


def with_blocks(seed, rows=800):
    """A general factor and three blocks of eight channels: the frame, the true factors, and the blocks."""
    rng = np.random.default_rng(seed)
    groups = {name: [f"{name}{i}" for i in range(8)] for name in "ABC"}
    true = pd.DataFrame(standard_ar(rng, rows, [0.8, 0.7, 0.5, 0.3]), columns=["Factor 1", *groups])
    own = iter(standard_ar(rng, rows, rng.uniform(0, 0.5, 24)).T)
    columns = {
        channel: rng.uniform(0.3, 1.5) * true["Factor 1"] + rng.uniform(0.6, 1.2) * true[name] + 0.7 * next(own)
        for name, channels in groups.items()
        for channel in channels
    }
    return pd.DataFrame(columns), true, groups


def explained(target, series):
    """The share of the variance of ``target`` that a regression on ``series`` explains."""
    target, series = (np.asarray(each) - np.asarray(each).mean(axis=0) for each in (target, series))
    return 1 - np.square(target - series @ np.linalg.lstsq(series, target)[0]).sum() / np.square(target).sum()


def principal_components(frame, r):
    return np.linalg.svd((frame - frame.mean()) / frame.std(), full_matrices=False)[0][:, :r]
