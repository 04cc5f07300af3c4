import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.api import ARIMA, VAR, AutoReg
from statsmodels.tsa.ar_model import ar_select_order

import rdfa_core as rdfa
from rdfa_core.analysis.identification import periodogram_for
from rdfa_core.estimation import scaling, whittle
from rdfa_core.estimation.confined import Confinement
from rdfa_core.estimation.information import Information
from rdfa_core.estimation.link_noise import LinkPattern
from rdfa_core.estimation.whittle import Parameters
from rdfa_core.models import baselines, pem
from rdfa_core.preparing.series import prepare
from tests.helpers.common import matrices, sample, slope


@pytest.fixture(params=[0, 2], ids=["q=0", "q=2"])
def problem(request):
    rng = np.random.default_rng(0)
    ar = np.vstack([np.ones(5), 0.3 * rng.standard_normal((2, 5))])
    parameters = Parameters(ar, rng.standard_normal((2, 5, 2)), rng.standard_normal((2, 5, 2)))
    parameters = parameters._replace(dynamics=0.3 * rng.standard_normal((request.param, 2, 2)))
    return periodogram_for(sample().to_numpy(), 1, 2), parameters


def spectra(data, parameters):
    """The model's spectrum of the prefiltered series, written out densely."""
    common, own = data.grid.values(parameters.loadings), data.grid.values(parameters.noise)
    common = common @ np.linalg.inv(data.grid.values(np.concatenate([np.eye(2)[None], -parameters.dynamics])))
    noise = (np.abs(own) ** 2).sum(axis=2) + whittle.NOISE_FLOOR * data.variance
    gain = data.grid.values(data.prefilter) / data.grid.values(parameters.ar)
    return gain[:, :, None] * (common @ common.conj().mT + noise[:, :, None] * np.eye(5)) * gain.conj()[:, None]


def test_the_loss_is_whittles(problem):
    data, parameters = problem
    model = spectra(data, parameters)
    terms = np.linalg.slogdet(model)[1] + np.trace(np.linalg.solve(model, matrices(data)), axis1=1, axis2=2).real
    assert whittle.loss(data, parameters)[0] == pytest.approx(data.grid.weights @ terms)


@pytest.mark.parametrize("part", Parameters._fields)
def test_whittle_gradient(problem, part):
    data, parameters = problem
    direction = np.random.default_rng(1).standard_normal(getattr(parameters, part).shape)
    expected = slope(
        lambda x: whittle.loss(data, parameters._replace(**{part: x}))[0], getattr(parameters, part), direction
    )
    assert np.vdot(getattr(whittle.loss(data, parameters)[1], part), direction) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("rows", [140, 1000], ids=["by its roots", "dense"])
@pytest.mark.parametrize("r", [0, 2])
def test_links_as_noise_give_the_loss_and_gradient_of_links_as_factors(problem, rows, r):
    data, general = periodogram_for(sample().to_numpy()[:rows], 1, 2), problem[1]
    data, confined = data.towards(data.power, 0.1), Confinement(np.array([[1, 0, 1, 0, 0], [0, 1, 0, 0, 1]], bool).T)
    free = confined.free_loadings(r)
    dynamics = np.pad(general.dynamics[:, :r, :r], ((0, 0), (0, 2), (0, 2)))
    parameters = general._replace(
        loadings=np.random.default_rng(2).standard_normal((2, 5, r + 2)) * free, dynamics=dynamics
    )
    value, gradient = whittle.loss(data, parameters, LinkPattern(data, confined.members))
    expected, dense = whittle.loss(data, parameters)
    dense = dense._replace(loadings=dense.loadings * free, dynamics=dense.dynamics * confined.free_dynamics(r))
    assert value == pytest.approx(expected) and all(map(np.allclose, gradient, dense))


def test_the_information_of_a_channel_is_fishers(problem):
    data, parameters = problem
    change = Parameters(*(np.zeros_like(part) for part in parameters))
    for part in change[:3]:
        part[:, 3] = np.random.default_rng(part.ndim).standard_normal(part[:, 3].shape)
    change.ar[0] = 0
    moved = slope(
        lambda t: spectra(data, Parameters(*(a + t * b for a, b in zip(parameters, change, strict=True)))), 0, 1
    )
    relative = np.linalg.solve(spectra(data, parameters), moved)
    factors = np.tile([1, 0], (5, 1))
    flat = scaling._by_channel(change, factors)[3]
    expected = data.grid.weights @ np.trace(relative @ relative, axis1=1, axis2=2).real
    assert flat @ Information(data, parameters).by_channel(factors)[3] @ flat == pytest.approx(expected, rel=1e-6)


def test_the_information_of_joint_changes_is_that_of_the_dense_inverse(problem):
    data, parameters = problem
    parameters = parameters._replace(loadings=30 * parameters.loadings, dynamics=np.zeros((0, 2, 2)))
    span, weights = np.random.default_rng(1).standard_normal((5, 3)), np.random.default_rng(2).standard_normal((2, 3))
    inverse, change = inverse_spectra(data, parameters), data.grid.values(weights @ span.T)
    together, apart = (
        weights.ravel() @ each @ weights.ravel() for each in Information(data, parameters).of_loadings(span)
    )
    assert together == pytest.approx(
        data.grid.weights @ np.einsum("gi,gij,gj->g", change.conj(), inverse, change).real, rel=0.01
    )
    assert apart == pytest.approx(
        data.grid.weights @ np.einsum("gi,gii,gi->g", change.conj(), inverse, change).real, rel=0.01
    )


def inverse_spectra(data, parameters):
    """Of ``a y``."""
    ratio = data.grid.values(parameters.ar) / data.grid.values(data.prefilter)
    return np.linalg.inv(ratio[:, :, None] * spectra(data, parameters) * ratio.conj()[:, None])


@pytest.mark.parametrize("rows", [140, 1000], ids=["by its roots", "dense"])
def test_the_residual_lags_are_those_of_the_dense_products(problem, rows):
    data, parameters = periodogram_for(sample().to_numpy()[:rows], 1, 2), problem[1]
    data = data.towards(data.power, 0.2)
    ratio, inverse = data.grid.values(parameters.ar) * data.inverse_prefilter, inverse_spectra(data, parameters)
    observed = ratio[:, :, None] * matrices(data) * ratio.conj()[:, None]
    found = whittle.residual_lags(data, parameters)
    assert found[0] == pytest.approx(data.grid.coefficients(inverse @ observed @ inverse)[:2])
    assert found[1] == pytest.approx(data.grid.coefficients(inverse)[:2])


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("kind", ["general", "block", "link"])
def test_the_gradient_in_scaled_variables(problem, pooled, kind):
    data, parameters = problem
    members = np.arange(parameters.ar.shape[1])[:, None] < 2
    confined = Confinement.none(len(members)) if kind == "general" else Confinement(members, int(kind == "block"))
    variables = scaling.Scaling(data, parameters, None, confined, pooled=pooled)
    direction = np.random.default_rng(1).standard_normal(variables.size) / 100
    moved = variables.parameters(direction).loadings != parameters.loadings
    assert (moved == confined.free_loadings(parameters.loadings.shape[2] - confined.count)).all()
    expected = slope(lambda t: whittle.loss(data, variables.parameters(t * direction))[0], 0, 1)
    assert variables.gradient(whittle.loss(data, parameters)[1]) @ direction == pytest.approx(expected, rel=1e-5)


def test_without_factors_each_channel_is_the_arma_of_statsmodels():
    frame = sample(seed=5, m=2, r=0, samples=6000)
    model = rdfa.analyze(frame, n=1, p=1, ar="channel").model(0)
    for channel, name in enumerate(frame):
        fitted = ARIMA(frame[name], order=(1, 0, 1)).fit()
        ours = -model.ar[1, channel], model.noise[1, channel] / model.noise[0, channel]
        assert ours == pytest.approx((fitted.arparams[0], fitted.maparams[0]), abs=fitted.bse.iloc[1:3].max())


def test_the_ar_step_is_free_of_the_bias_that_least_squares_has():
    shocks = np.random.default_rng(0).standard_normal((8001, 4))
    series = lfilter([1, 0.7], [1, -0.5], shocks, axis=0)
    ours, paper = (rdfa.analyze(series, n=1, p=1, ar=ar).identification.ar[1, 0] for ar in ("pooled", "paper"))
    assert ours == pytest.approx(-0.5, abs=0.02)
    assert paper == pytest.approx(-(1 + 0.35) * 1.2 / (1 + 0.49 + 0.7), abs=0.02)  # the lag-1 autocorrelation


def test_auto_picks_one_ar_polynomial_only_where_there_is_one():
    shocks = np.random.default_rng(1).standard_normal((2000, 3))
    mixed = np.column_stack([lfilter([1], [1, -pole], own) for pole, own in zip((0.9, 0, -0.6), shocks.T, strict=True)])
    assert not rdfa.analyze(mixed, n=0, p=1).model().pooled
    assert rdfa.analyze(lfilter([1], [1, -0.9], shocks, axis=0), n=0, p=1).model().pooled


def test_the_baselines_and_their_orders_are_those_of_statsmodels():
    prepared = prepare(sample(samples=1000), rdfa.Preparation())
    order = VAR(prepared.series).select_order(24, trend="n").aic
    assert -baselines.var(prepared).ar[1:] == pytest.approx(VAR(prepared.series).fit(order, trend="n").coefs)
    own = baselines.channel_ar(prepared)
    orders = [len(ar_select_order(column, 24, "aic", trend="n").ar_lags) for column in prepared.series.T]
    assert len(set(orders)) > 1 and own.parameter_count == sum(orders) + 5
    for channel, order in enumerate(orders):
        expected = AutoReg(prepared.series[:, channel], order, trend="n").fit().params
        assert -own.ar[1 : order + 1, channel, channel] == pytest.approx(expected)


def test_filtering_unrelated_channels_in_groups_changes_nothing():
    frame = sample(m=15).cumsum()
    frame.iloc[100:110, 13] = np.nan
    prepared = rdfa.analyze(frame, n=1, p=1, preparation=rdfa.Preparation(difference="*")).prepared
    grouped = baselines.channel_ar(prepared)
    whole = baselines.Varma(grouped.transform, grouped.ar, grouped.ma, 0)
    assert grouped.predict_interval(frame, 2).upper.to_numpy() == pytest.approx(
        whole.predict_interval(frame, 2).upper.to_numpy(), nan_ok=True
    )


def test_prediction_error_gradient():
    rng, series = np.random.default_rng(2), sample().to_numpy(copy=True)
    series[100:110] = np.nan
    problem = pem.PredictionErrors.of(series, 2, pooled=False)
    ar, moving = np.vstack([np.ones(5), 0.2 * rng.standard_normal((2, 5))]), 0.1 * rng.standard_normal((2, 5, 5))
    along_ar, along_moving = np.vstack([np.zeros(5), rng.standard_normal((2, 5))]), rng.standard_normal((2, 5, 5))
    _, for_ar, for_moving = problem.loss(ar, moving)
    expected = slope(lambda t: problem.loss(ar + t * along_ar, moving + t * along_moving)[0], 0, 1)
    assert np.vdot(for_ar, along_ar[1:]) + np.vdot(for_moving, along_moving) == pytest.approx(expected, rel=1e-6)


def test_with_enough_rows_the_full_arma_predicts_as_well_as_the_true_structure():
    train, validation = rdfa.hold_out(sample(seed=1, m=6, r=2, n=2, samples=12_000))
    means = rdfa.compare(rdfa.analyze(train, n=2, p=1), validation, full_arma=True).fits.mean()
    assert means["Full ARMA"] == pytest.approx(means["Factor model"], abs=0.5)
    # A VAR as long as AIC likes can stand in for any ARMA, with several times the parameters.
    assert means["Full ARMA"] > max(means["VAR"] - 0.1, means["AR per channel"] + 1)
