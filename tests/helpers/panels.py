"""Panels with constant loadings on persistent factors, and how much of those factors some series hold."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

_BURN_IN = 200


def standard_ar(rng, rows, poles, neighbours=0.0):
    """A series for each pole, whose shocks are correlated by ``neighbours`` with those of the one before."""
    shocks = lfilter([1], [1, -neighbours], rng.standard_normal((len(poles), rows + _BURN_IN)), axis=0)
    series = np.column_stack([lfilter([1], [1, -pole], own) for pole, own in zip(poles, shocks, strict=True)])
    return series[_BURN_IN:] / series[_BURN_IN:].std(axis=0)


def persistent(seed, channels=15, r=2, rows=1000, neighbours=0.0, noise=1.0, twins=0):
    """The frame and its true factors. ``noise`` is over the common variance, and a twin measures a channel again."""
    rng = np.random.default_rng(seed)
    factors = standard_ar(rng, rows, np.linspace(0.9, 0.7, r))
    common = factors @ rng.standard_normal((r, channels))
    own = standard_ar(rng, rows, rng.uniform(0, 0.6, channels), neighbours)
    frame = pd.DataFrame(common / common.std(axis=0) + np.sqrt(noise) * own).add_prefix("x")
    copies = {f"twin {i}": frame[f"x{i}"] + 0.15 * rng.standard_normal(rows) for i in range(twins)}
    return frame.assign(**copies), factors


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
