"""The imputer's banded solver and regressions, against dense linear algebra."""

import tracemalloc

import numpy as np
import pytest
from scipy.signal import lfilter

from rdfa_core.filtering import banded
from rdfa_core.filtering.banded import Autoregression, Conditional
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.imputation import refinement, regression
from rdfa_core.imputation.clipping import Signal
from rdfa_core.imputation.hiding import hide
from rdfa_core.imputation.refinement import LongMemory
from rdfa_core.imputation.regression import Regularisation, expected_moments, shrunk_fit
from rdfa_core.support.arrays import runs

ROWS, M = 60, 3


def problem(order, seed=0):
    rng = np.random.default_rng(seed)
    taps = 0.3 * rng.standard_normal((order + 1, M, M))
    taps[0] += np.eye(M)
    root = rng.standard_normal((order * M, 2 * order * M))
    series = rng.standard_normal((ROWS, M))
    series[rng.random(series.shape) < 0.3] = series[20:28] = series[:4, 0] = series[-3:, 1] = np.nan
    return Autoregression(taps, root @ root.T), series, rng.uniform(0.3, 3, ROWS)


def dense_precision(taps_at, start, weights):
    """``taps_at(row)`` gives the taps of that row's equation."""
    precision = np.zeros((ROWS * M, ROWS * M))
    precision[: len(start), : len(start)] = start
    for row in range(len(start) // M, ROWS):
        equation = sum(np.kron(np.eye(ROWS)[[row - lag]], tap) for lag, tap in enumerate(taps_at(row)))
        precision += weights[row] * equation.T @ equation
    return precision


def to_changes(differences):
    each = (np.pad(np.diff(np.eye(ROWS), order, axis=0), ((order, 0), (0, 0))) for order in differences)
    return sum(np.kron(steps, np.diag(channel)) for steps, channel in zip(each, np.eye(M), strict=True))


def dense_law(precision, series):
    gaps = np.isnan(series).ravel()
    covariance = np.linalg.inv(precision[np.ix_(gaps, gaps)])
    return -covariance @ precision[np.ix_(gaps, ~gaps)] @ series.ravel()[~gaps], covariance


@pytest.mark.parametrize("differences", [(0, 0, 0), (1, 0, 1), (2, 1, 0)])
@pytest.mark.parametrize(("order", "block", "held"), [(1, 1, 10**6), (3, 5, 300), (2, 48, 10**6)])
def test_the_law_of_the_gaps_is_the_dense_one(order, block, held, differences, monkeypatch):
    monkeypatch.setattr(banded, "_SMALLEST_BLOCK", block)
    monkeypatch.setattr(banded, "_CELLS_HELD", held)
    (model, series, weights), prior = problem(order), np.array([0, 0.1, 0.02])
    weights[order : order + 2] = 1
    changes, gaps = to_changes(differences), np.isnan(series)
    precision = changes.T @ dense_precision(lambda _: model.taps, model.start, weights) @ changes
    mean, covariance = dense_law(precision + np.diag(np.tile(prior, ROWS)), series)

    law, rng = Conditional(model.integrated(np.array(differences)), series, weights, prior), np.random.default_rng(1)
    assert law.mean[gaps] == pytest.approx(mean) and (law.mean[~gaps] == series[~gaps]).all()
    assert law.variance()[gaps] == pytest.approx(covariance.diagonal())
    white = np.array([law.deviation(rng)[gaps] for _ in range(300)]) @ np.linalg.cholesky(np.linalg.inv(covariance))
    assert np.abs(white.T @ white / 300 - np.eye(gaps.sum())).max() < 0.35


def test_the_banded_solver_agrees_with_the_kalman_smoother():
    step, mixing = np.array([[0.5, 0.2, 0], [0, 0.8, 0.1], [0.1, 0, -0.4]]), np.tril(np.ones((M, M)))
    ar, series = np.array([np.eye(M), -step]), problem(1)[1]
    system = StateSpace.of_arma(ar, mixing[None])
    model = Autoregression(np.linalg.inv(mixing) @ ar, np.linalg.inv(system.initial))
    law, smoothed = Conditional(model, series, np.ones(ROWS), np.zeros(M)), run_smoother(system, series)
    assert law.mean == pytest.approx(smoothed.mean, abs=1e-7)
    assert law.variance() == pytest.approx(smoothed.variance, abs=1e-7)


def test_a_large_factor_is_not_held_whole(monkeypatch):
    def peak(held):
        monkeypatch.setattr(banded, "_CELLS_HELD", held)
        tracemalloc.start()
        Conditional(model, series, np.ones(len(series)), np.ones(M)).variance()
        return (tracemalloc.get_traced_memory()[1], tracemalloc.stop())[0]

    model, series = problem(1)[0], np.full((3000, M), np.nan)
    assert peak(60_000) < peak(10**7) / 3


def test_a_long_memory_gives_the_dense_mean(monkeypatch):
    monkeypatch.setattr(refinement, "_TOLERANCE", 1e-10)
    monkeypatch.setattr(refinement, "_MOST_STEPS", 500)
    (short, series, weights), distant = problem(1), 0.3 * np.random.default_rng(2).standard_normal((M, M))
    weights[1] = 1

    def taps_at(row):
        return short.taps if row < 4 else [*short.taps, *[distant / 3] * 3]

    differences, gaps, none = np.array([0, 1, 0]), np.isnan(series), np.zeros(M)
    changes = to_changes(differences)
    expected = dense_law(changes.T @ dense_precision(taps_at, short.start, weights) @ changes, series)[0]
    law = Conditional(short.integrated(differences), series, weights, none)
    long = LongMemory(short, ((1, 1), (2, 4)), np.array([*short.taps, distant]), differences)
    assert long.mean(law, gaps, weights, none)[gaps] == pytest.approx(expected, abs=1e-6)


def test_without_a_ridge_the_regression_is_weighted_least_squares_and_with_a_huge_one_it_is_diagonal(monkeypatch):
    monkeypatch.setattr(regression, "_CELLS_AT_ONCE", 500)
    rng = np.random.default_rng(0)
    series, weights = lfilter([1], [1, -0.6], rng.standard_normal((400, M)), axis=0), rng.uniform(0.5, 2, 400)
    moments = expected_moments(series, np.zeros_like(series), weights, ((1, 1), (2, 3)))
    past, roots = np.hstack([series[2:-1], (series[1:-2] + series[:-3]) / 2]), np.sqrt(weights[3:, None])
    expected = np.linalg.lstsq(past * roots, series[3:] * roots)[0]
    errors = (series[3:] - past @ expected) * roots

    found = shrunk_fit(moments, 2, Regularisation(ridge=0, shrinkage=0))
    assert found.weights == pytest.approx(expected, abs=1e-6)
    assert found.residual == pytest.approx(errors.T @ errors / weights[3:].sum(), abs=1e-6)
    own = shrunk_fit(moments, 1, Regularisation(ridge=1e12, shrinkage=0)).weights
    assert own == pytest.approx(0.6 * np.eye(M), abs=0.1) and abs(own[0, 1]) < 1e-6


def test_clipping_keeps_the_factors_and_drops_the_sampling_noise():
    rng = np.random.default_rng(0)
    loadings, noise = rng.standard_normal((2, 40)), rng.uniform(0.5, 2, 40)
    rows = rng.standard_normal((400, 2)) @ loadings + noise * rng.standard_normal((400, 40))
    truth, sample = loadings.T @ loadings + np.diag(noise**2), rows.T @ rows / 400
    signal = Signal.of(sample, sample, 400)

    def divergence(covariance):
        ratios = np.linalg.eigvals(np.linalg.solve(covariance, truth)).real
        return (ratios - np.log(ratios) - 1).sum()

    assert signal.weights.shape[1] == 2 and divergence(signal.clipped(sample)) < divergence(sample) / 4


def test_hidden_values_have_the_shapes_of_the_gaps():
    gaps = np.zeros((3000, 4), dtype=bool)
    for start in (300, 1100, 2500):
        gaps[start : start + 12, :2] = True
    gaps[:500, 2] = True
    hidden = hide(gaps, ~gaps, 0.06, np.random.default_rng(0))
    starts, stops = runs(hidden[:, 0])
    assert not (hidden & gaps).any() and not hidden[:, 3].any()
    assert np.median(stops - starts) == 12 and (hidden[:, 0] == hidden[:, 1]).all()
    assert hidden[:, 0].mean() == pytest.approx(0.06, abs=0.01)
    assert [each.tolist() for each in runs(hidden[:, 2])] == [[500], [875]]
