import numpy as np
import pytest
from statsmodels.tsa.api import VAR

from rdfa_core.spectra import estimate, polynomials, resampling
from rdfa_core.spectra.spectrum import Spectrum, divergence
from rdfa_core.spectra.toeplitz import product_lags
from tests.helpers.common import ANGLES, itakura_saito, on_circle, random_factor, spectrum_of_factor, spectrum_of_lags


def moving_average(factor, shocks):
    order = len(factor) - 1
    return sum(shocks[order - lag : len(shocks) - lag] @ block.T for lag, block in enumerate(factor))


@pytest.mark.parametrize("seed", range(8))
def test_closed_forms_agree_with_integrals(seed):
    rng = np.random.default_rng(seed)
    factors = [random_factor(rng, 2 + seed % 3, seed % 4) for _ in range(2)]
    first, second = (Spectrum.from_lags(product_lags(factor)) for factor in factors)
    values = [spectrum_of_factor(factor) for factor in factors]
    assert spectrum_of_factor(first.factor) == pytest.approx(values[0], abs=1e-6)
    assert first.log_det == pytest.approx(np.linalg.slogdet(values[0])[1].mean())  # so the factor is minimum phase
    assert divergence(first, second) == pytest.approx(itakura_saito(*values))


@pytest.mark.parametrize("estimator", ["var", "periodogram"])
def test_estimates_are_consistent_across_gaps(estimator):
    rng = np.random.default_rng(0)
    factor = random_factor(rng, 3, 2)
    series = moving_average(factor, rng.standard_normal((60_000, 5)))
    series[5000:9000] = series[20_000::3000] = np.nan
    centre = estimate.long_var(series, 2, 12) if estimator == "var" else estimate.truncated_periodogram(series, 2)
    assert itakura_saito(spectrum_of_factor(factor), spectrum_of_lags(centre.spectrum.lags)) < 0.005


@pytest.mark.parametrize("factors", [0, 2])
def test_a_factor_model_inverts_as_its_lags_do(factors):
    rng = np.random.default_rng(0)
    loadings, noise = rng.standard_normal((3, 7, factors)), np.outer([1.5, 0.4, -0.2], rng.uniform(0.5, 2, 7))
    dense = Spectrum.from_lags(product_lags(loadings) + noise[:, :, None] * np.eye(7))
    assert Spectrum.from_factors(loadings, noise).inverse_lags == pytest.approx(dense.inverse_lags, abs=1e-8)


def test_the_long_var_has_the_inverse_lags_of_statsmodels_var():
    series = np.random.default_rng(1).standard_normal((300, 3))
    fitted = VAR(series).fit(4, trend="n")
    filters = on_circle(np.concatenate([[np.eye(3)], -fitted.coefs]))
    inverse = filters.conj().mT @ np.linalg.inv(fitted.sigma_u) @ filters
    expected = [(inverse * np.exp(1j * lag * ANGLES)[:, None, None]).mean(axis=0).real for lag in range(3)]
    assert estimate.long_var(series, 2, 4).spectrum.inverse_lags == pytest.approx(np.array(expected))


def test_an_indefinite_periodogram_is_shifted_by_one_and_a_half_times_its_dip():
    spectrum, shift = estimate.shifted_spectrum(np.array([np.eye(2), 0.7 * np.eye(2)]), tolerance=1e-9)
    assert shift == pytest.approx(1.5 * 0.4)
    assert spectrum.lags[0] == pytest.approx(1.6 * np.eye(2))
    assert estimate.shifted_spectrum(np.array([np.eye(2), 0.3 * np.eye(2)]), tolerance=1e-9)[1] == 0


@pytest.mark.parametrize(("estimator", "order", "rows"), [("var", 1, 400), ("var", 0, 200), ("periodogram", 1, 2000)])
@pytest.mark.slow
def test_drawn_lags_give_the_divergences_of_simulated_rows(estimator, order, rows):
    rng = np.random.default_rng(2)
    world = Spectrum.from_lags(
        product_lags(random_factor(rng, 6, order)) + 3 * np.eye(order + 1, 1)[..., None] * np.eye(6)
    )

    def centre():
        series = moving_average(world.factor, rng.standard_normal((rows, 6)))
        if estimator == "var":
            return estimate.long_var(series, order, 6 * order)
        return estimate.truncated_periodogram(series, order)

    simulated = [divergence(world, centre().spectrum) for _ in range(300)]
    like = centre()
    drawn = resampling.resample(world, like, draws=300, seed=0) - like.excess
    assert np.quantile(drawn, [0.5, 0.9]) == pytest.approx(np.quantile(simulated, [0.5, 0.9]), rel=0.08)


def test_heavy_tails_widen_the_ball_by_their_kurtosis():
    rng = np.random.default_rng(3)
    laplace = estimate.long_var(rng.laplace(size=(200_000, 4)), 0, 0)  # each channel has excess kurtosis 3
    assert laplace.excess * laplace.samples == pytest.approx(4 * 3 / 2, rel=0.1)
    assert estimate.long_var(rng.standard_normal((200_000, 4)), 1, 2).excess * 200_000 < 0.5


@pytest.mark.parametrize("seed", range(5))
def test_reflecting_and_factoring_scalar_polynomials_keeps_their_spectra(seed):
    rng = np.random.default_rng(seed)
    pairs, single = rng.uniform(0.2, 0.95, (2, 4)) ** rng.choice([-1, 1], (2, 4))  # inside and outside the circle
    pairs = pairs * np.exp(1j * rng.uniform(0, np.pi, 4))
    monic = np.array([np.poly(zeros).real for zeros in zip(pairs, pairs.conj(), single, strict=True)]).T
    power = np.abs(on_circle(monic)) ** 2
    stable, gain = polynomials.stabilise(monic)
    factor = polynomials.minimum_phase(polynomials.scalar_lags(monic[:, :, None]))
    assert np.abs(on_circle(stable / gain)) ** 2 == pytest.approx(power)
    assert np.abs(on_circle(factor)) ** 2 == pytest.approx(power)
    assert all(np.abs(np.roots(own)).max() < 1 for own in [*stable.T, *factor.T])
