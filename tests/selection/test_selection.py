import numpy as np
import pytest

import rdfa_core as rdfa
from rdfa_core.analysis import diagnostics
from rdfa_core.selection import criteria, suggestion
from rdfa_core.settings import Settings
from rdfa_core.simulation import studies
from tests.helpers.common import sample


@pytest.mark.parametrize(
    ("name", "method"),
    [("ma2", "default"), ("ma4", "default"), ("arma", "default"), ("ma2", "paper"), ("ma4", "paper")],
)
def test_r_is_right_on_the_papers_set_ups(name, method):
    s = studies.PAPER_SCENARIOS[name]
    analysis = rdfa.analyze(rdfa.simulate(s, seed=11).frame, n=s.n, p=s.p, method=method, draws=10)
    assert analysis.r == s.r
    assert 0 < analysis.delta < analysis.delta_max and analysis.decomposition.converged


@pytest.mark.parametrize(("r", "n", "p"), [(0, 0, 0), (0, 2, 1), (1, 0, 0), (2, 0, 1), (2, 1, 0), (3, 2, 2)])
def test_r_is_right_whatever_the_orders_units_and_order_of_channels(r, n, p):
    frame = sample(seed=20 + r, m=12, r=r, n=n, p=p, samples=2000)
    analysis = rdfa.analyze(frame, n=n, p=p)
    other = rdfa.analyze((frame * 10.0 ** np.arange(-6, 6) + 1).iloc[:, ::-1], n=n, p=p)
    assert analysis.r == other.r == r
    assert analysis.suggestion.verdict == ("clear" if r else "no common factors")
    assert other.singular_values == pytest.approx(analysis.singular_values, abs=0.02)


def test_s_j_follows_the_units_if_they_are_kept_and_the_user_is_told():
    frame = sample(m=8, r=3, samples=2000)
    kept = rdfa.analyze(frame * [1000, 1, 1, 1, 1, 1, 1, 1], n=1, p=1, scale="units")
    assert kept.singular_values[1] < rdfa.analyze(frame, n=1, p=1).singular_values[1] / 2
    assert any("depends on them: “Channel 1”" in warning for warning in kept.warnings)


@pytest.mark.parametrize(("m", "rows"), [(40, 250), (70, 60)])
def test_a_wide_panel_gets_the_explanation_an_r_and_a_model(m, rows):
    frame = sample(seed=2, m=m, r=2, samples=rows)
    analysis = rdfa.analyze(frame, n=1, p=1)
    assert analysis.r == 2 and analysis.ladder is None
    assert any("the paper's ball needs about" in warning for warning in analysis.warnings)
    assert not any("too little data" in warning for warning in analysis.warnings)
    strengths, from_ball = analysis.knee
    assert not from_ball and not analysis.singular_values.any() and strengths[1] > 2 * strengths[2]
    assert analysis.model().predict(frame)[1:].notna().all().all()
    assert diagnostics.second_opinions(analysis).notna().sum() >= 3


def test_a_short_panel_without_a_sign_of_factors_is_not_said_to_have_none():
    assert rdfa.analyze(sample(m=30, r=0, samples=120), n=1, p=1).suggestion.verdict == "too little data"


def test_a_static_ladder_reaches_zero_at_the_rank_of_an_exact_covariance():
    rng = np.random.default_rng(0)
    loadings, white = rng.standard_normal((8, 2)), rng.standard_normal((500, 8))
    white = np.linalg.qr(white - white.mean(axis=0)).Q
    series = white @ np.linalg.cholesky(loadings @ loadings.T + np.eye(8)).T
    values, correlation = rdfa.analyze(series, n=0, p=0).ladder.values, np.corrcoef(series.T)
    assert values[0] == pytest.approx(
        np.linalg.slogdet(correlation)[1] + np.log(np.diag(np.linalg.inv(correlation))).sum()
    )
    assert values[1] > 0.1 and values[2] < 1e-3


def test_the_classical_criteria_find_what_they_are_built_for():
    rng = np.random.default_rng(0)
    shocks = rng.standard_normal((601, 2))
    series = np.hstack([shocks[1:], shocks[:-1]]) @ rng.standard_normal((4, 80)) + rng.standard_normal((600, 80))
    series /= series.std(axis=0)
    panel, noise = criteria.CriterionInput(series, series, 8, 1), rng.standard_normal((600, 80))
    assert criteria.bai_ng(panel) == 4
    assert criteria.hallin_liska(panel) == criteria.eigenvalue_difference_ratio(panel) == 2
    assert criteria.bai_ng(criteria.CriterionInput(noise, noise, 8, 1)) == 0


def test_a_new_alpha_is_a_new_quantile_of_the_same_draws(analysis, truth):
    wider = analysis.with_alpha(0.9)
    fresh = rdfa.analyze(truth.frame[:1200], n=1, p=1, alpha=0.9)
    assert wider.delta == fresh.delta > analysis.delta
    assert np.array_equal(wider.singular_values, fresh.singular_values)
    assert wider.decomposition.objective < analysis.decomposition.objective
    assert rdfa.analyze(truth.frame[:1200], n=1, p=1, seed=1).delta != analysis.delta
    assert any("too few for α" in warning for warning in analysis.with_alpha(0.999).warnings)


def test_the_diagnostics_recover_the_truth(analysis):
    assert diagnostics.order_grid(analysis, 2).stack().idxmin() == (1, 1)
    assert diagnostics.stretches(analysis)["r"].tolist() == [2] * 6
    path = diagnostics.along_radius(analysis, (0.5, 0.9))
    assert path.index[0] < analysis.delta and path.index[-1] == pytest.approx(analysis.delta_max)
    assert path.loc[analysis.delta, "s_2"] == pytest.approx(analysis.singular_values[1], abs=0.01)
    assert path["s_3"].iloc[0] > path.loc[analysis.delta, "s_3"]
    eigenvalues = diagnostics.eigenvalues_by_period(analysis)
    assert eigenvalues.sum(axis=1).mean() == pytest.approx(6, rel=0.03)  # the variance of six standardised channels


@pytest.mark.parametrize("alpha", [0.5, 0.9])
@pytest.mark.slow
def test_the_ball_holds_the_truth_about_as_often_as_alpha_says(alpha):
    scenario = rdfa.Scenario(m=5, r=1, n=1, p=1, samples=1000)
    runs = studies.run_study(scenario, Settings(n=1, p=1, alpha=alpha, draws=30, solver="matrix", seed=500), runs=80)
    assert runs["covered"].mean() == pytest.approx(alpha, abs=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": -1}, "n must be between"),
        ({"p": 1.5}, "whole number"),
        ({"alpha": 1}, "alpha must be between"),
        ({"method": "best"}, "'default', 'paper'"),
        ({"order": 2}, "not a setting"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(rdfa.RdfaError, match=message):
        rdfa.analyze(sample(), **options)


def test_a_knee_with_a_tall_tail_is_ambiguous():
    sharp, gradual = np.array([1, 0.8, 0.05, 0.04, 0.03, 0, 0, 0]), np.array([1, 0.29, 0.23, 0.16, 0.1, 0.05, 0, 0])
    assert suggestion.from_knee(sharp) == suggestion.Suggestion(2, "knee of s_j", "clear", 2, 2)
    assert suggestion.from_knee(gradual) == suggestion.Suggestion(1, "knee of s_j", "ambiguous", 1, 3)


def test_a_solver_that_stops_early_is_reported(monkeypatch):
    monkeypatch.setattr("rdfa_core.solvers.spectral._STEPS", (2, 2, 2))
    analysis = rdfa.analyze(sample(), n=1, p=1)
    assert any("before it converged" in warning for warning in analysis.warnings)
    assert (analysis.first_suggestion.verdict, analysis.suggestion.verdict) == ("clear", "ambiguous")
    assert "did not converge" in analysis.headline
