import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import rdfa_core as rdfa
from rdfa_core.filtering import dense, kalman, layout, smoother
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.filtering.statespace import StateSpace, diagonal, recursion
from tests.helpers.common import DenseLaw, sample


@pytest.fixture(autouse=True, params=[0, 40], ids=["each channel's states", "whole blocks"])
def uncertain_states(request, monkeypatch):
    """These systems are so small that the filter would otherwise always keep whole blocks."""
    monkeypatch.setattr(layout, "_STATES_NOT_WORTH_SAVING", request.param)
    monkeypatch.setattr(layout, "_SHARE_NOT_WORTH_SAVING", 0)


def polynomials(rng, n, p):
    ar = np.array([np.atleast_1d(np.poly(rng.uniform(-0.9, 0.9, p))) for _ in range(3)]).T
    return ar, rng.standard_normal((n + 1, 3, 5)) * 0.6 ** np.arange(n + 1)[:, None, None]


def build(seed, n, p, differences=(0, 0, 0)):
    rng = np.random.default_rng(seed)
    ar, ma = polynomials(rng, n, p)
    series = rng.standard_normal((700, 3))
    series[:60][rng.random((60, 3)) < 0.2] = np.nan
    series[200:420, 1] = series[430:445] = series[-1, 0] = np.nan
    return StateSpace.of_arma(diagonal(ar), ma, np.array(differences)), series


def reference(system, series):
    size = len(system.shocks)
    model = KalmanSmoother(3, size, size, tolerance=0)
    model.bind(series.copy())
    model["design"], model["transition"] = np.eye(3, size), system.transition()
    model["selection"], model["state_cov"] = np.eye(size), system.noise
    model.initialize_stationary()
    return model.smooth()


@pytest.mark.parametrize(("n", "p"), [(0, 0), (2, 0), (0, 2), (2, 2), (1, 7)])
def test_filter_and_smoother_match_statsmodels(n, p):
    system, series = build(n + p, n, p)
    expected = reference(system, series)
    filtered, smoothed = kalman.run_filter(system, series), run_smoother(system, series)
    close = {"rel": 1e-5, "abs": 1e-6}
    assert filtered.means[1] == pytest.approx(expected.forecasts.T, **close)
    assert filtered.variances[1] == pytest.approx(expected.forecasts_error_cov.diagonal(), **close)
    assert filtered.log_density == pytest.approx(expected.llf_obs, **close)
    assert smoothed.mean == pytest.approx(expected.smoothed_state[:3].T, **close)
    assert smoothed.variance == pytest.approx(expected.smoothed_state_cov[:3, :3].diagonal(), **close)
    assert smoothed.shocks[1:] @ system.shocks.T == pytest.approx(expected.smoothed_state_disturbance.T[:-1], **close)


@pytest.mark.parametrize("differences", [(1, 1, 1), (1, 0, 2), (2, 2, 0)])
@pytest.mark.parametrize(("n", "p"), [(2, 1), (0, 0), (1, 4)])
def test_differenced_channels_match_the_dense_closed_form_from_row_0(n, p, differences):
    rng = np.random.default_rng(n + p)
    ar, ma = polynomials(rng, n, p)
    series = 50 + rng.standard_normal((24, 3)).cumsum(axis=0)
    series[rng.random(series.shape) < 0.2] = series[:7, 0] = series[:2, 2] = series[3:5, 2] = np.nan
    system, law = StateSpace.of_arma(diagonal(ar), ma, np.array(differences)), DenseLaw(ar, ma, differences, 24)

    smoothed, (mean, variance) = run_smoother(system, series), law.given(series)
    assert smoothed.mean == pytest.approx(mean, rel=1e-6)
    assert smoothed.variance == pytest.approx(variance, rel=1e-5, abs=1e-6)
    filtered = kalman.run_filter(system, series, [1, 3])
    for horizon in (1, 3):
        for row in range(horizon - 1, 24):
            mean, variance = law.given(np.where(np.arange(24)[:, None] <= row - horizon, series, np.nan))
            known = np.isfinite(variance[row])
            assert filtered.variances[horizon][row] == pytest.approx(variance[row], rel=1e-5)
            assert filtered.means[horizon][row, known] == pytest.approx(mean[row, known], rel=1e-6, abs=1e-6)


@pytest.mark.slow
def test_the_first_interval_of_a_differenced_channel_is_of_the_usual_size():
    frame = sample(n=2).cumsum()
    model = rdfa.analyze(frame, n=2, p=1, preparation=rdfa.Preparation(difference="*")).model()
    predicted = model.predict_interval(frame)
    width = (predicted.upper - predicted.lower).dropna()
    assert (width.iloc[0] < 2 * width.median()).all()
    unmeasured = frame.assign(**{"Channel 1": np.nan})
    assert model.fill(unmeasured).estimate.isna().all().tolist() == [True, False, False, False, False]


@pytest.mark.slow
def test_draws_of_the_missing_values_have_the_smoothers_moments():
    system, series = build(0, 1, 1, (0, 1, 0))
    series, rng = series[:12], np.random.default_rng(0)
    series[:4, 1] = np.nan
    gaps, smoothed = np.isnan(series), run_smoother(system, series)
    draws = np.array([smoother.draw_missing(system, series, rng) for _ in range(400)])
    assert (draws[:, ~gaps] == series[~gaps]).all()
    standardised = (draws - smoothed.mean)[:, gaps] / np.sqrt(smoothed.variance[gaps])
    assert standardised.mean(axis=0) == pytest.approx(0, abs=0.2)
    assert standardised.std(axis=0) == pytest.approx(1, abs=0.15)


def test_h_steps_ahead_is_one_step_ahead_across_a_gap():
    system, series = build(0, 2, 2, (0, 1, 0))
    ahead = kalman.run_filter(system, series, [5])
    series[596:] = np.nan
    hidden = kalman.run_filter(system, series)
    assert ahead.means[5][600] == pytest.approx(hidden.means[1][600])
    assert ahead.variances[5][600] == pytest.approx(hidden.variances[1][600])


def test_smoothing_in_several_passes_changes_nothing(monkeypatch):
    system, series = build(1, 1, 3, (0, 1, 0))
    whole, filtered = run_smoother(system, series), kalman.run_filter(system, series, correlation=True)
    monkeypatch.setattr(smoother, "_CELLS_PER_PASS", 5000)
    monkeypatch.setattr(dense, "_CELLS_PER_STRETCH", 200)
    pieces = run_smoother(system, series, predictions=True)
    assert pieces.filtered.means[1] == pytest.approx(filtered.means[1], abs=1e-7)
    in_pieces = kalman.run_filter(system, series, correlation=True)
    assert in_pieces.error_correlation == pytest.approx(filtered.error_correlation)
    assert pieces.mean == pytest.approx(whole.mean, abs=1e-7)
    assert pieces.variance == pytest.approx(whole.variance, abs=1e-7)


@pytest.mark.parametrize("rows", [0, 1, 64, 65, 400, 1237])
def test_the_blocked_recursion_is_the_plain_loop(rows):
    rng = np.random.default_rng(rows)
    matrix, inputs = 0.99 * np.linalg.qr(rng.standard_normal((4, 4))).Q, rng.standard_normal((rows, 4))
    expected = [np.ones(4)]
    for row in inputs:
        expected.append(matrix @ expected[-1] + row)
    assert recursion(matrix, np.ones(4), inputs) == pytest.approx(np.array(expected))


def test_near_copies_keep_a_positive_variance_across_long_gaps():
    rng = np.random.default_rng(0)
    ar, loadings = np.array([[1.0] * 3, [-0.9] * 3]), np.array([1.0, 0.5])[:, None, None] * np.ones((3, 1))
    noise = np.array([[1e-5, 1e-5, 1], [0, 0, 0]])
    system = StateSpace.of_factors(ar, loadings, noise, np.zeros((0, 1, 1)), np.ones(3, dtype=int))
    series = np.zeros((300, 3))
    series[rng.random(series.shape) < 0.2] = series[100:200] = np.nan
    variances = kalman.run_filter(system, series).variances[1][10:]
    assert variances.min() > 1 and variances[:, 0] == pytest.approx(variances[:, 1], rel=1e-4)
