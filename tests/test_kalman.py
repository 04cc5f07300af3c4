import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from rdfa_core.models import kalman
from rdfa_core.models.statespace import StateSpace, diagonal, recursion


def build(seed, n, p, differences=(0, 0, 0)):
    rng = np.random.default_rng(seed)
    ar = np.array([np.atleast_1d(np.poly(rng.uniform(-0.9, 0.9, p))) for _ in range(3)]).T
    ma = rng.standard_normal((n + 1, 3, 5)) * 0.6 ** np.arange(n + 1)[:, None, None]
    series = rng.standard_normal((700, 3))
    series[:60][rng.random((60, 3)) < 0.2] = np.nan
    series[200:420, 1] = series[430:445] = series[-1, 0] = np.nan
    return StateSpace.of_arma(diagonal(ar), ma, np.array(differences)), series


def reference(system, series, *, stationary):
    size = len(system.shocks)
    model = KalmanSmoother(3, size, size, tolerance=0)
    model.bind(series.copy())
    model["design"], model["transition"] = np.eye(3, size), system.transition()
    model["selection"], model["state_cov"] = np.eye(size), system.noise
    if stationary:
        model.initialize_stationary()
    else:
        model.initialize_known(np.zeros(size), system.initial)
    return model.smooth()


@pytest.mark.parametrize(
    ("n", "p", "differences"),
    [(0, 0, (0, 0, 0)), (2, 0, (0, 0, 0)), (0, 2, (0, 0, 0)), (2, 2, (0, 0, 0)), (1, 1, (1, 0, 2))],
)
def test_filter_and_smoother_match_statsmodels(n, p, differences):
    system, series = build(n + p, n, p, differences)
    expected = reference(system, series, stationary=not any(differences))
    filtered, smoothed = kalman.run_filter(system, series), kalman.run_smoother(system, series)
    rows = slice(10 if any(differences) else 0, None)  # a diffuse start loses digits in both
    close = {"rel": 1e-5, "abs": 1e-6}
    assert filtered.means[1][rows] == pytest.approx(expected.forecasts.T[rows], **close)
    assert filtered.variances[1][rows] == pytest.approx(expected.forecasts_error_cov.diagonal()[rows], **close)
    assert filtered.log_density[rows] == pytest.approx(expected.llf_obs[rows], **close)
    assert smoothed.mean[rows] == pytest.approx(expected.smoothed_state[:3].T[rows], **close)
    assert smoothed.variance[rows] == pytest.approx(expected.smoothed_state_cov[:3, :3].diagonal()[rows], **close)
    assert smoothed.shocks[1:][rows] @ system.shocks.T == pytest.approx(
        expected.smoothed_state_disturbance.T[:-1][rows], **close
    )


def test_h_steps_ahead_is_one_step_ahead_across_a_gap():
    system, series = build(0, 2, 2, (0, 1, 0))
    ahead = kalman.run_filter(system, series, [5])
    series[596:] = np.nan
    hidden = kalman.run_filter(system, series)
    assert ahead.means[5][600] == pytest.approx(hidden.means[1][600])
    assert ahead.variances[5][600] == pytest.approx(hidden.variances[1][600])


def test_smoothing_in_several_passes_changes_nothing(monkeypatch):
    system, series = build(1, 1, 1)
    whole = kalman.run_smoother(system, series)
    monkeypatch.setattr(kalman, "_CELLS_PER_PASS", 5000)
    monkeypatch.setattr(kalman, "_CELLS_PER_STRETCH", 200)
    pieces = kalman.run_smoother(system, series)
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
