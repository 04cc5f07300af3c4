"""The filter and smoother for factor models, against the dense ones and the closed form."""

from dataclasses import replace

import numpy as np
import pytest

from rdfa_core.filtering import kalman, lowrank, smoother
from rdfa_core.filtering.channelwise import Channelwise
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.filtering.statespace import StateSpace, diagonal
from tests.helpers.common import DenseLaw

CLOSE = {"rel": 1e-5, "abs": 1e-6}
QUICKER = kalman._low_rank_is_quicker


@pytest.fixture(autouse=True)
def always_low_rank(monkeypatch):
    monkeypatch.setattr(kalman, "_low_rank_is_quicker", lambda *_: True)


def parameters(rng, m, r, n, p, q):
    ar, noise = (np.array([np.atleast_1d(np.poly(rng.uniform(-0.9, 0.9, k))) for _ in range(m)]).T for k in (p, n))
    dynamics = rng.uniform(-0.8, 0.8, (q, r, r)) / max(q * r, 1)
    return ar, rng.standard_normal((n + 1, m, r)), noise * rng.uniform(0.2, 1, m), dynamics


def gappy(rng, rows, m):
    series = 50 + rng.standard_normal((rows, m))
    series[:60][rng.random((60, m)) < 0.2] = np.nan
    series[:21, 0] = series[1:19, 2] = series[70:110, 2] = series[126:131] = series[-1, 0] = np.nan
    return series


@pytest.mark.parametrize("differences", [(0, 1, 0), (1, 0, 2), (2, 2, 1)])
@pytest.mark.parametrize(("r", "n", "p"), [(0, 1, 1), (1, 0, 0), (2, 2, 1), (3, 1, 4)])
def test_it_matches_the_dense_closed_form(r, n, p, differences):
    rng = np.random.default_rng(r)
    ar, loadings, noise, dynamics = parameters(rng, 3, r, n, p, 0)
    system = StateSpace.of_factors(ar, loadings, noise, dynamics, np.array(differences))
    law = DenseLaw(ar, np.concatenate([loadings, diagonal(noise)], axis=2), differences, 40)
    series = gappy(rng, 60, 3)[:40]
    smoothed, (mean, variance) = run_smoother(system, series), law.given(series)
    assert smoothed.mean == pytest.approx(mean, rel=1e-6)
    assert smoothed.variance == pytest.approx(variance, **CLOSE)
    filtered = kalman.run_filter(system, series, [3])
    for row in (30, 35, 39):
        mean, variance = law.given(np.where(np.arange(40)[:, None] <= row - 3, series, np.nan))
        assert filtered.means[3][row] == pytest.approx(mean[row], rel=1e-6)
        assert filtered.variances[3][row] == pytest.approx(variance[row], rel=1e-5)


@pytest.mark.parametrize("from_rest", [False, True])
@pytest.mark.parametrize(
    ("m", "r", "n", "p", "q"), [(4, 0, 1, 2, 0), (30, 1, 2, 2, 0), (5, 2, 0, 1, 5), (9, 3, 2, 6, 2)]
)
def test_it_matches_the_dense_filter_and_smoother(m, r, n, p, q, from_rest):
    rng = np.random.default_rng(m)
    system = StateSpace.of_factors(*parameters(rng, m, r, n, p, q), np.arange(1, m + 1) % 3)
    system, series = replace(system, from_rest=from_rest), gappy(rng, 300, m)
    both = system, replace(system, factors=None)
    ours, theirs = (kalman.run_filter(each, series, [1, 2, 7], correlation=True) for each in both)
    for name in ("means", "variances"):
        for horizon, expected in getattr(theirs, name).items():
            np.testing.assert_allclose(getattr(ours, name)[horizon], expected, 1e-6, 1e-6)
    for name in ("log_density", "distance", "error_correlation"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-6, 1e-6)
    ours, theirs = (run_smoother(each, series) for each in both)
    for name in ("mean", "variance", "shocks"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-5, 1e-6)
    if not from_rest:
        np.testing.assert_allclose(ours.adjoint, theirs.adjoint, 1e-5, 1e-6)


def test_a_settled_design_serves_again_with_the_same_results():
    rng = np.random.default_rng(0)
    system, series = StateSpace.of_factors(*parameters(rng, 6, 2, 1, 2, 1)), rng.standard_normal((900, 6))
    series[:450, 0] = series[600, 1] = np.nan
    designs = [span.design for span in lowrank.spans(Channelwise(system), kalman.padded(series, system))]
    assert designs[35] is designs[34] and designs[-1] is designs[-2]
    ours, theirs = (run_smoother(each, series, predictions=True) for each in (system, replace(system, factors=None)))
    np.testing.assert_allclose(ours.mean, theirs.mean, 1e-6, 1e-7)
    np.testing.assert_allclose(ours.variance, theirs.variance, 1e-6)
    np.testing.assert_allclose(ours.filtered.log_density, theirs.filtered.log_density, 1e-6)


def test_smoothing_in_several_passes_changes_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    system, series = StateSpace.of_factors(*parameters(rng, 4, 2, 1, 2, 1)), gappy(rng, 400, 4)
    whole = run_smoother(system, series)
    monkeypatch.setattr(smoother, "_CELLS_PER_PASS", 15_000)
    pieces = run_smoother(system, series)
    assert pieces.mean == pytest.approx(whole.mean, abs=1e-9)
    assert pieces.variance == pytest.approx(whole.variance, abs=1e-9)


def test_a_free_sample_has_the_stationary_law_from_its_first_row():
    rng = np.random.default_rng(0)
    system = StateSpace.of_factors(*parameters(rng, 3, 1, 1, 2, 1))
    split = Channelwise(system)
    samples = np.array([split.sample(3, rng) for _ in range(3000)])
    expected = system.initial[:4, :4]
    sizes = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    for row in range(3):
        assert np.cov(samples[:, row].T) / sizes == pytest.approx(expected / sizes, abs=0.08)


def test_near_copies_keep_their_variances_across_long_gaps():
    rng = np.random.default_rng(0)
    ar, loadings = np.array([[1.0] * 3, [-0.9] * 3]), np.array([1.0, 0.5])[:, None, None] * np.ones((3, 1))
    noise = np.array([[1e-4, 1e-4, 1], [0, 0, 0]])
    system = StateSpace.of_factors(ar, loadings, noise, np.zeros((0, 1, 1)), np.ones(3, dtype=int))
    series = np.zeros((300, 3))
    series[rng.random(series.shape) < 0.2] = series[100:200] = np.nan
    ours, theirs = (kalman.run_filter(each, series).variances[1] for each in (system, replace(system, factors=None)))
    assert ours == pytest.approx(theirs, rel=1e-3)


def test_a_measured_channel_without_noise_takes_the_dense_form():
    ar, loadings, noise, dynamics = parameters(np.random.default_rng(0), 3, 1, 1, 1, 0)
    noise[:, 2] = 0
    system, series = StateSpace.of_factors(ar, loadings, noise, dynamics), np.zeros((20, 3))
    assert kalman.channelwise_if_quicker(system, series, predicting=True) is None
    series[:, 2] = np.nan
    assert kalman.channelwise_if_quicker(system, series, predicting=True)
    ours, theirs = (run_smoother(each, series).variance for each in (system, replace(system, factors=None)))
    assert ours == pytest.approx(theirs, **CLOSE)


@pytest.mark.parametrize(("m", "share", "expected"), [(40, 0, False), (40, 0.1, True), (500, 0, True)])
def test_it_is_chosen_for_scattered_gaps_and_for_wide_models(m, share, expected):
    rng = np.random.default_rng(0)
    system = StateSpace.of_factors(*parameters(rng, m, 2, 2, 2, 0))
    assert QUICKER(system, 2, rng.random((2000, m)) < share, True) == expected


@pytest.mark.slow
def test_draws_have_the_smoothers_moments():
    rng = np.random.default_rng(0)
    system = StateSpace.of_factors(*parameters(rng, 3, 1, 1, 1, 1), np.array([0, 1, 0]))
    series = rng.standard_normal((8, 3))
    series[:3, 1] = series[0] = series[5:, 2] = np.nan
    gaps, smoothed = np.isnan(series), run_smoother(system, series)
    draws = np.array([smoother.draw_missing(system, series, rng) for _ in range(400)])
    standardised = (draws - smoothed.mean)[:, gaps] / np.sqrt(smoothed.variance[gaps])
    assert standardised.mean(axis=0) == pytest.approx(0, abs=0.2)
    assert standardised.std(axis=0) == pytest.approx(1, abs=0.15)


def test_the_vast_variance_of_one_long_gap_costs_the_other_channels_no_digits():
    rng = np.random.default_rng(0)
    ar, loadings, noise, dynamics = parameters(rng, 6, 1, 2, 1, 0)
    system = StateSpace.of_factors(ar, loadings, noise * [0.01, 1, 1, 1, 1, 1], dynamics, np.array([2, 0, 0, 0, 0, 0]))
    series = rng.standard_normal((3000, 6))
    series[5:, 0] = np.nan
    ours, theirs = (kalman.run_filter(each, series) for each in (system, replace(system, factors=None)))
    np.testing.assert_allclose(ours.variances[1], theirs.variances[1], 1e-7)
