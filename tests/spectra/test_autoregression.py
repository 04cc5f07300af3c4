"""The lagged moments and their fits, against sums written out and against statsmodels."""

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR, AutoReg

from rdfa_core.spectra.autoregression import Moments, lagged_moments, lagged_rows, least_squares_ar


def persistent(rows, channels):
    return lfilter([1], [1, -0.6, 0.2], np.random.default_rng(0).standard_normal((rows, channels)), axis=0)


def written_out(series, order):
    windows = np.array([series[row - order : row + 1][::-1].ravel() for row in range(order, len(series))])
    return windows[~np.isnan(windows).any(axis=1)]


@pytest.mark.parametrize("missing", [0, 0.005, 0.2, 1], ids=["whole", "few gaps", "many gaps", "empty"])
@pytest.mark.parametrize(("channels", "order"), [(1, 5), (3, 0), (3, 2)])
def test_moments_sum_the_complete_windows(channels, order, missing):
    series = persistent(400, channels)
    series[np.random.default_rng(1).random(series.shape) < missing] = series[100:120] = np.nan
    windows, moments = written_out(series, order), lagged_moments(series, order)
    assert moments.windows == len(windows)
    assert moments.sums == pytest.approx(windows.T @ windows)


def test_thinned_moments_use_evenly_spaced_windows():
    series = persistent(402, 2)
    windows = written_out(series, 2)[::4]
    assert lagged_moments(series, 2, most=100).sums == pytest.approx(windows.T @ windows)


def test_cells_beyond_the_ends_are_missing():
    found = lagged_rows(np.array([[1.0, 2], [3, 4]]), 1, np.arange(3))
    np.testing.assert_array_equal(found, [[1, 2, np.nan, np.nan], [3, 4, 1, 2], [np.nan, np.nan, 3, 4]])


def test_the_fit_is_statsmodels_var_and_its_filter_whitens():
    series = persistent(300, 3) @ np.triu(np.ones((3, 3)))
    moments, theirs = lagged_moments(series, 3), VAR(series).fit(3, trend="n")
    assert moments.fit().weights == pytest.approx(theirs.params)
    assert moments.fit().residual == pytest.approx(theirs.resid.T @ theirs.resid)
    white = written_out(series, 3) @ np.hstack(list(moments.fit().whitener())).T
    assert white.T @ white == pytest.approx(np.eye(3))
    errors = [VAR(series[3 - order :]).fit(order, trend="n").resid for order in (1, 2, 3)]
    assert moments.residuals_by_order() == pytest.approx(np.array([each.T @ each for each in errors]))


def test_a_penalty_acts_as_further_rows_and_weights_as_repeated_ones():
    windows, repeats = written_out(persistent(50, 2), 2), np.arange(48) % 3
    rows = np.vstack([windows.repeat(repeats, axis=0), 3 * np.eye(6)[2:]])
    expected = np.linalg.lstsq(rows[:, 2:], rows[:, :2])[0]
    assert Moments.of(windows, 2, repeats).fit(9 * np.eye(4)).weights == pytest.approx(expected)


def test_each_channels_ar_is_statsmodels_and_a_still_channel_gets_none():
    series = persistent(300, 2) * [1, 0]
    ar = least_squares_ar(series, 2, pooled=False)
    assert -ar[1:, 0] == pytest.approx(AutoReg(series[:, 0], 2, trend="n").fit().params)
    assert ar[:, 1].tolist() == [1, 0, 0]
