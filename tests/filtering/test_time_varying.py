"""A transition that changes by row, against statsmodels."""

from dataclasses import replace

import numpy as np
import pytest
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from rdfa_core.filtering import smoother
from rdfa_core.filtering.mixing import Mixing
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.filtering.time_varying import TimeVarying

ROWS, CHANNELS, STATES, MEASURED = 30, 4, 8, np.array([0, 1, 3])
# The prior variance of an unknown level in the reference: wide, but not so wide that it loses digits.
WIDE = 1e5
CLOSE = {"rel": 1e-3, "abs": 1e-3}


@pytest.fixture(scope="module", params=[0, 2], ids=["known start", "two unknown levels"])
def case(request):
    rng = np.random.default_rng(0)
    feedback, shocks = 0.3 * rng.standard_normal((STATES, CHANNELS)), rng.standard_normal((STATES, 5))
    system = StateSpace(feedback, shocks, np.zeros(CHANNELS, dtype=int), feedback)
    added, values = 0.4 * rng.standard_normal((ROWS, 2, CHANNELS)), rng.standard_normal((ROWS, len(MEASURED)))
    values[rng.random(values.shape) < 0.3] = values[:2] = values[12:16] = np.nan
    values[20:] = rng.standard_normal((10, len(MEASURED)))
    diffuse = rng.standard_normal((STATES, request.param))
    return TimeVarying(replace(system, start=np.eye(STATES)), lambda row: Mixing(added[row]), diffuse, MEASURED), values


def reference(model, values):
    mixings = np.tile(np.eye(STATES), (ROWS, 1, 1))
    for row, matrix in enumerate(mixings):
        matrix[2:CHANNELS, :CHANNELS] += model.mixing(row).added
    onward, system = np.roll(mixings, -1, axis=0), model.system
    start = mixings[0] @ (system.start + WIDE * model.diffuse @ model.diffuse.T) @ mixings[0].T
    peer = KalmanSmoother(len(MEASURED), STATES, system.shocks.shape[1], tolerance=0)
    peer.bind(values.copy())
    peer["design"], peer["state_cov"] = np.eye(STATES)[MEASURED], np.eye(system.shocks.shape[1])
    peer["transition"], peer["selection"] = (
        (onward @ each).transpose(1, 2, 0) for each in (system.transition(), system.shocks)
    )
    peer.initialize(Initialization(STATES, "known", constant=np.zeros(STATES), stationary_cov=start))
    return peer.smooth()


@pytest.mark.parametrize("cells", [10**7, 2000], ids=["one pass", "in parts"])
def test_smoothing_matches_statsmodels(case, cells, monkeypatch):
    monkeypatch.setattr(smoother, "_CELLS_PER_PASS", cells)
    found, expected = case[0].smooth(case[1]), reference(*case)
    assert found.mean == pytest.approx(expected.smoothed_state[MEASURED].T, **CLOSE)
    assert found.variance == pytest.approx(expected.smoothed_state_cov.diagonal()[:, MEASURED], **CLOSE)


def test_a_smoothing_error_is_the_leave_one_out_error_over_its_variance(case):
    model, values = case
    errors = model.smooth(values, variances=False).smoothing_errors
    for row, column in np.argwhere(~np.isnan(values))[::7]:
        without = values.copy()
        without[row, column] = np.nan
        law, state = reference(model, without), MEASURED[column]
        expected = (values[row, column] - law.smoothed_state[state, row]) / law.smoothed_state_cov[state, state, row]
        assert errors[row, column] == pytest.approx(expected, **CLOSE)


@pytest.mark.parametrize(("origin", "row"), [(9, 9), (9, 14), (22, 25)])
def test_a_prediction_is_the_smoothed_value_without_the_later_rows(case, origin, row):
    model, values = case
    law = reference(model, np.where(np.arange(ROWS)[:, None] < origin, values, np.nan))
    mean, variance = model.predict(values, np.array([[origin, row, 2]]))
    assert (mean[0], variance[0]) == pytest.approx(
        (law.smoothed_state[3, row], law.smoothed_state_cov[3, 3, row]), **CLOSE
    )
