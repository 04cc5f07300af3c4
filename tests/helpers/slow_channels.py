"""Invented files with slow channels, and the joint law of a model with them, written out."""

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, toeplitz
from scipy.signal import lfilter

from rdfa_core.filtering.statespace import diagonal
from tests.helpers.common import DenseLaw

# The weights of the latest step first, as the literature writes them for three steps.
WEIGHTS = {"last": [1], "mean": [1 / 3] * 3, "sum": [1, 1, 1], "growth": [1 / 3, 2 / 3, 1, 2 / 3, 1 / 3]}


def panel(rows=360, seed=0, channels=4, own=0.3):
    """Fast channels on one AR(1) factor, and a further series on it with noise of the size ``own``."""
    rng = np.random.default_rng(seed)
    factor = lfilter([1], [1, -0.5], rng.standard_normal(rows))
    fast = factor[:, None] * np.linspace(1, 2, channels) + 0.6 * rng.standard_normal((rows, channels))
    return pd.DataFrame(fast).add_prefix("x"), pd.Series(factor + own * rng.standard_normal(rows))


def quarterly(series, kind="mean", stamp="end"):
    """For periods of rows 0 to 2, 3 to 5 and so on."""
    weights = WEIGHTS[kind]
    values = pd.Series(np.convolve(series, weights)[: len(series)]).where(np.arange(len(series)) >= len(weights) - 1)
    return values.where(values.index % 3 == 2).shift({"start": -2, "middle": -1, "end": 0}[stamp])


def monthly(frame):
    return frame.set_axis(pd.date_range("1990-01-01", periods=len(frame), freq="MS", name="date"))


def economy(rows=360, seed=0, kind="growth", stamp="end", **options):
    fast, series = panel(rows, seed, **options)
    return monthly(fast.assign(gdp=quarterly(series, kind, stamp)))


def summarised(index, unit, stamp="end", local=None):
    """Fast channels at these times, and ``slow``: the mean of the first over each calendar ``unit`` of local time."""
    frame = panel(len(index))[0].set_axis(index) + 20
    wall = index.tz_localize(None) if local is None else local
    groups = frame["x0"].groupby(wall.floor(unit) if unit.endswith("h") else wall.to_period(unit))
    return frame.assign(slow=groups.transform("mean").where(groups.cumcount(ascending=stamp == "start") == 0))


class DenseJoint:
    """Every fast value of ``rows`` rows from the tick ``first``, which starts a period of three, and every slow one.

    Values are in the user's units, or in their logarithms. Unknown levels have a flat prior.
    """

    RUN_IN = 6

    def __init__(self, model, first, rows):
        self.model, self.rows, total = model, rows, rows + self.RUN_IN
        transform, m, ticks = model.transform, len(model.channels), first - self.RUN_IN + np.arange(total)
        law = DenseLaw(model.ar, self._moving_average(model), transform.differences, total, past=150)
        pattern = (transform.deterministic(ticks) / transform.scale).ravel()
        links, correlation = model.links.each, np.array(model.links.correlation)
        change, on_fast, on_own, means, levels = np.eye(total) - np.eye(total, k=-1), [], [], [], []
        for number, (channel, link) in enumerate(zip(transform.slow, links, strict=True)):
            weights = WEIGHTS["mean" if channel.kind == "sum" else channel.kind]
            summary = toeplitz(np.pad(weights, (0, total - len(weights))), np.zeros(total))
            summary = summary @ np.tri(total) if channel.differenced else summary
            on_own.append(summary)
            on_fast.append(summary @ (np.kron(np.eye(total), link.on_levels) + np.kron(change, link.on_changes)))
            angles = 2 * np.pi * np.outer(ticks - link.reference, link.frequencies)
            terms = np.column_stack([np.ones(total), ticks - link.reference, np.cos(angles), np.sin(angles)])
            means.append(on_fast[-1] @ pattern + summary.sum(axis=1) * link.offset + terms @ link.regression)
            if channel.differenced:
                levels.append(np.pad(np.repeat(np.eye(len(links))[number], total), (total * m, 0)))

        def crossed(i, j):
            a, b, lags = links[i], links[j], np.arange(total)
            own = a.shock * b.shock / (1 - a.pole * b.pole) * toeplitz(a.pole**lags, b.pole**lags)
            return correlation[i, j] * (on_own[i] @ own @ on_own[j].T + a.noise * b.noise * np.eye(total))

        scales = np.tile(transform.scale, total)
        mapping = np.vstack([np.diag(scales), *on_fast])
        own = np.block([[crossed(i, j) for j in range(len(links))] for i in range(len(links))]) if links else []
        self.covariance = mapping @ law.covariance @ mapping.T + block_diag(
            0 * law.covariance, *([own] if links else [])
        )
        self.trends = np.column_stack([mapping @ law.trends.reshape(total * m, -1), *levels])
        self.mean = np.concatenate([pattern * scales, *means])
        places = np.hstack(
            [np.arange(total * m).reshape(total, m), total * m + np.arange(len(links) * total).reshape(-1, total).T]
        )
        self.places = places[self.RUN_IN :]

    def weights(self, table):
        """The weight of each value of ``table`` in each cell, and each cell's variance, by universal kriging."""
        known, wanted = self.places[~np.isnan(table)], self.places.ravel()
        corner = np.zeros((self.trends.shape[1],) * 2)
        bordered = np.block(
            [[self.covariance[np.ix_(known, known)], self.trends[known]], [self.trends[known].T, corner]]
        )
        links = np.vstack([self.covariance[np.ix_(known, wanted)], self.trends[wanted].T])
        weights = np.linalg.solve(bordered, links)
        variance = self.covariance[wanted, wanted] - (links * weights).sum(axis=0)
        return weights[: len(known)], variance.reshape(table.shape)

    def given(self, table):
        """The mean and variance of every cell. Slow values are in the last rows of their periods."""
        (weights, variance), mean = self.weights(table), self.mean[self.places]
        return mean + ((table - mean)[~np.isnan(table)] @ weights).reshape(table.shape), variance

    @staticmethod
    def _moving_average(model, length=60):
        """With the factors' dynamics written out as a long moving average of their shocks."""
        responses = [np.eye(model.r)]
        for _ in range(length - 1 if model.dynamics.size else 0):
            responses.append(sum(a @ past for a, past in zip(model.dynamics, responses[::-1], strict=False)))
        common = np.zeros((len(responses) + len(model.loadings) - 1, *model.loadings.shape[1:]))
        for lag, loadings in enumerate(model.loadings):
            common[lag : lag + len(responses)] += loadings @ np.array(responses)
        noise = np.pad(model.noise, ((0, len(common) - len(model.noise)), (0, 0)))
        return np.concatenate([common, diagonal(noise)], axis=2)
