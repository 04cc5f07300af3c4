import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

import rdfa_core as rdfa
from rdfa_core.solvers import admm, spectral
from rdfa_core.solvers.decompose import solve
from rdfa_core.solvers.lagrangian import Lagrangian, SquareRoots, state_of
from rdfa_core.solvers.quadrature import Integrals, Quadrature
from rdfa_core.spectra.grid import Grid
from rdfa_core.spectra.spectrum import Spectrum
from rdfa_core.spectra.toeplitz import product_lags
from rdfa_core.support.optimize import minimise
from tests.helpers.common import CASES, itakura_saito, random_factor, slope, spectrum_of_factor, spectrum_of_lags


def distance(result, lags):
    noise = spectrum_of_lags(result.noise_lags[:, :, None] * np.eye(lags.shape[1]))
    assert np.linalg.eigvalsh(noise).min() > -1e-10
    return itakura_saito(spectrum_of_factor(result.loadings) + noise, spectrum_of_lags(lags))


@pytest.mark.parametrize("solver", ["spectral", "matrix"])
@pytest.mark.parametrize("name", CASES)
def test_matches_the_cvxpy_optimum(name, solver):
    case, lags = CASES[name], np.array(CASES[name]["lags"])
    result, expected = rdfa.decompose(lags, case["delta"], solver=solver), case[solver]
    assert result.converged
    assert result.objective == pytest.approx(expected["objective"], rel=1e-3)
    shown = len(expected["singular_values"])
    assert result.singular_values[:shown] == pytest.approx(expected["singular_values"], abs=0.01)
    assert 0.999 * result.objective < result.lower_bound <= expected["objective"] * (1 + 1e-5)
    assert distance(result, lags) <= case["delta"] * (1 + 1e-3)


@pytest.mark.parametrize(
    ("name", "tolerance", "penalty"),
    [
        ("static_m8", None, None),
        ("static_m8", 1e-5, None),
        *(pytest.param(name, None, None, marks=pytest.mark.slow) for name in ("small_m6", "flat_m10", "shifted_m17")),
        # The paper's ρ takes a minute here.
        pytest.param("paper_size_m40", admm.PAPER_TOLERANCE, 1.0, marks=pytest.mark.slow),
    ],
)
def test_admm_matches_the_matrix_optimum(name, tolerance, penalty):
    case, lags = CASES[name], np.array(CASES[name]["lags"])
    if penalty:
        result = admm.solve_admm(Spectrum.from_lags(lags), case["delta"], tolerance, penalty=penalty)
    else:
        result = rdfa.decompose(lags, case["delta"], solver="admm", tolerance=tolerance)
    assert result.converged
    assert result.objective == pytest.approx(case["matrix"]["objective"], rel=0.01)
    assert 0.99 * result.objective < result.lower_bound <= case["matrix"]["objective"] * (1 + 1e-5)
    assert distance(result, lags) <= case["delta"] * (1 + 1e-6)


@pytest.mark.parametrize("name", CASES)
def test_both_radii_match_the_cases(name):
    centre = Spectrum.from_lags(np.array(CASES[name]["lags"]))
    assert centre.trivial_radius == pytest.approx(CASES[name]["delta_trivial"], rel=1e-5)
    assert centre.max_radius() == pytest.approx(CASES[name]["delta_max"], rel=1e-4)


@pytest.mark.parametrize("solver", ["spectral", "matrix", "admm"])
def test_factors_vanish_exactly_at_the_trivial_radius(solver):
    case = CASES["small_m6"]
    result = rdfa.decompose(case["lags"], 1.001 * case["delta_trivial"], solver=solver)
    assert (result.objective, result.converged, result.singular_values.any()) == (0, True, False)
    if solver != "admm":  # which crawls where λ nears zero
        assert rdfa.decompose(case["lags"], 0.98 * case["delta_trivial"], solver=solver).objective > 0


@pytest.mark.parametrize("seed", range(12))
def test_random_problems_are_certified_feasible_and_free_of_overall_units(seed):
    rng = np.random.default_rng(seed)
    channels, order = rng.integers(2, 8), rng.integers(0, 4)
    lags = product_lags(random_factor(rng, channels, order) * np.exp(rng.standard_normal((channels, 1))))
    radius = Spectrum.from_lags(lags).trivial_radius * rng.choice([0.02, 0.3, 0.9])
    wide, narrow = (rdfa.decompose(lags, radius, solver=solver) for solver in ("spectral", "matrix"))
    assert wide.converged and narrow.converged
    assert max(distance(wide, lags), distance(narrow, lags)) <= radius * (1 + 2e-3)
    assert wide.lower_bound <= narrow.objective * (1 + 1e-9)  # the matrix problem is a restriction
    assert rdfa.decompose(1e6 * lags, radius).objective == pytest.approx(1e6 * wide.objective, rel=2e-3)


def test_a_warm_start_reaches_the_same_optimum():
    case = CASES["flat_m10"]
    centre = Spectrum.from_lags(np.array(case["lags"]))
    result = solve(centre, case["delta"], "spectral", warm=solve(centre, 1.5 * case["delta"], "spectral"))
    assert result.converged and result.objective == pytest.approx(case["spectral"]["objective"], rel=1e-3)


def test_a_search_cut_short_says_so_and_still_brackets_the_optimum(monkeypatch):
    monkeypatch.setattr(spectral, "_STEPS", (4, 4, 8))
    case = CASES["flat_m10"]
    result = rdfa.decompose(case["lags"], case["delta"])
    assert not result.converged
    assert result.lower_bound < case["spectral"]["objective"] < result.objective


@pytest.mark.parametrize("radius", [0.5, 40.0, 400.0])
def test_spectral_gradient(radius):
    rng = np.random.default_rng(0)
    centre, grid = Spectrum.from_lags(product_lags(random_factor(rng, 4, 2))), Grid.uniform(4, 2)
    quadrature = Quadrature.anchored(centre, grid, Integrals(centre.lags, centre.inverse_lags, centre.log_det))
    factors = SquareRoots(rng.standard_normal((12, 3)), rng.standard_normal((4, 3, 3)))
    state = state_of(centre, factors, quadrature(factors.lags()))
    lagrangian = Lagrangian(centre, radius, 2.0, quadrature, state, refresh=True)
    direction = rng.standard_normal(len(lagrangian.start))
    expected = slope(lambda point: lagrangian(point)[0], lagrangian.start, direction)
    assert lagrangian(lagrangian.start)[1] @ direction == pytest.approx(expected, rel=1e-5)


def test_admm_gradients():
    rng = np.random.default_rng(1)
    dual = admm._Dual(Spectrum.from_lags(product_lags(random_factor(rng, 4, 2))), 0.1, 30.0, 0.05)
    w, y, m, along_w = (square @ square.T + np.eye(4) for square in rng.standard_normal((4, 4, 4)))
    along_z = rng.standard_normal((3, 4, 4)) * (1 - np.eye(4))
    along_z[0] += along_z[0].T

    def value(step):
        moved = admm._Iterate(w + step * along_w, step * along_z, y, m)
        return dual._lagrangian(moved, dual._q(moved.z).value)

    gradients = dual.gradients(admm._Iterate(w, 0 * along_z, y, m), dual._q(0 * along_z))
    assert np.vdot(gradients[0], along_w) + np.vdot(gradients[1], along_z) == pytest.approx(
        slope(value, 0, 1), rel=1e-6
    )


def test_the_optimiser_solves_rosenbrock_and_reports_running_out_of_steps():
    def run(steps):
        return minimise(lambda x: (rosen(x), rosen_der(x)), np.zeros(30), tolerance=1e-14, max_steps=steps)

    assert run(2000).settled and run(2000).point == pytest.approx(1, abs=1e-5)
    assert not run(5).settled


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.eye(3), 0.1), "shape"),
        (([np.eye(2), np.eye(2)], 0.1), "positive definite"),
        (([[[1, 0.5], [0, 1]]], 0.1), "symmetric"),
        (([np.eye(2) * np.nan], 0.1), "finite"),
        (([np.eye(2)], 0), "delta"),
        (([np.eye(2)], 0.1, "newton"), "solver"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(rdfa.RdfaError, match=message):
        rdfa.decompose(*arguments)
