"""Links that share noise, and blocks, against simulated truth and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import DynamicFactorMQ

import rdfa_core as rdfa
from rdfa_core.filtering.statespace import diagonal
from tests.helpers.common import DenseLaw
from tests.helpers.panels import explained, persistent, principal_components, standard_ar, with_blocks


@pytest.fixture(scope="module")
def twins():
    frame, true = persistent(seed=1, twins=3)
    return frame, true, rdfa.analyze(frame)


def test_twins_do_not_take_the_factors(twins):
    frame, true, analysis = twins
    model = analysis.model()
    assert (model.r, model.loadings.shape[2], len(analysis.links)) == (2, 2, 3)
    assert explained(true, model.factors(frame).estimate) > explained(true, principal_components(frame, 2))
    assert not any(card.narrow for card in rdfa.interpret(model, data=frame).cards)


def test_with_diagonal_noise_they_do_and_a_note_says_so(twins):
    frame, true, _ = twins
    model = rdfa.analyze(frame, noise="diagonal", shrinkage=0.002).model(2)
    assert explained(true, model.factors(frame).estimate) < 0.8
    assert "missed variance" in [doubt.code for doubt in rdfa.interpret(model, data=frame).doubts]
    assert rdfa.analyze(frame, method="paper", draws=5).model(2).confined is None


def test_a_twin_fills_its_partner_even_without_factors(twins):
    frame, _, analysis = twins
    holed = frame.copy()
    holed.iloc[400:500, 0] = np.nan
    errors = (analysis.model(0).fill(holed).estimate - frame).iloc[400:500, 0]
    assert errors.std() < 0.2 and (analysis.model(0).common_share() == 0).all()


def test_a_loose_group_becomes_the_factor_beyond_the_count():
    rng = np.random.default_rng(0)
    true = standard_ar(rng, 800, [0.8, 0.6])
    values = true @ [np.ones(20), 1.2 * (np.arange(20) < 3)] + standard_ar(rng, 800, [0.3] * 20)
    frame = pd.DataFrame(values).add_prefix("x")
    analysis = rdfa.analyze(frame, shrinkage=0.05)
    assert (analysis.r, analysis.links, analysis.model().confined.links) == (1, [("x0", "x1", "x2")], 1)
    assert analysis.model(2).confined is None and explained(true, analysis.model(2).factors(frame).estimate) > 0.85


def test_the_shared_noise_of_a_link_is_no_common_part(twins):
    frame, _, analysis = twins
    model = analysis.model()
    assert model.common_share().to_numpy() == pytest.approx(0.5, abs=0.17)
    own = model.components(frame)[1]
    assert own["x0"].corr(own["twin 0"]) > 0.95 and abs(own["x0"].corr(own["x5"])) < 0.2


def test_the_filter_of_a_linked_model_is_exact(twins):
    frame = twins[0].assign(x9=twins[0]["x9"].cumsum())
    model = rdfa.analyze(frame, shrinkage=0.01, preparation=rdfa.Preparation(difference="x9")).model(2)
    assert model.confined.links == 3
    rows = frame[:12].mask(np.random.default_rng(0).random((12, 18)) < 0.3)
    ma, observed = np.concatenate([model.whole.loadings, diagonal(model.noise)], axis=2), model.observe(rows)
    exact = DenseLaw(model.ar, ma, model.transform.differences, 12, past=150).given(observed.levels)[0]
    assert model.fill(rows).estimate.to_numpy() == pytest.approx(observed.in_units(exact).to_numpy(), abs=1e-4)


@pytest.fixture(scope="module", params=[{}, {"n": 1, "p": 1, "q": 1}], ids=["default", "q = 1"])
def blocks(request):
    frame, true, groups = with_blocks(seed=2)
    return frame, true, groups, rdfa.analyze(frame, blocks=groups, **request.param)


def test_a_general_factor_and_three_blocks_are_recovered(blocks):
    frame, true, groups, analysis = blocks
    assert analysis.headline.startswith("1 general factor drives these 24 channels beside your 3 blocks")
    factors = rdfa.interpret(analysis.model(), data=frame)
    assert factors.names == ("Factor 1", *groups) and (factors.series.corrwith(true) > 0.8).all()
    members = pd.DataFrame({name: frame.columns.isin(channels) for name, channels in groups.items()}, frame.columns)
    assert ((factors.shares[list(groups)] > 0) == members).all().all()
    assert not analysis.model().impulse_response(5)["A"][groups["B"]].to_numpy().any()
    general = frame.corrwith(true["Factor 1"]) ** 2
    assert factors.split["general"].to_numpy() == pytest.approx(general.to_numpy(), abs=0.15)
    assert factors.split.sum(axis=1).to_numpy() == pytest.approx(1)


@pytest.mark.slow
def test_blocks_agree_with_those_of_statsmodels(blocks):
    frame, _, groups, analysis = blocks
    factors = {channel: ["Factor 1", name] for name, channels in groups.items() for channel in channels}
    theirs = DynamicFactorMQ(frame, factors=factors).fit(disp=False, maxiter=50).factors.smoothed
    assert (analysis.model(1).factors(frame).estimate.corrwith(theirs).abs() > 0.95).all()


def test_blocks_survive_rotation_saving_and_refitting(blocks):
    frame, _, groups, analysis = blocks
    model = rdfa.interpret(analysis.model(2), data=frame).model
    assert model.predict(frame[:40])[2:].to_numpy() == pytest.approx(
        analysis.model(2).predict(frame[:40])[2:].to_numpy()
    )
    loaded = rdfa.load_model(model.to_json().encode())
    assert loaded.settings == model.settings and loaded.factors(frame).upper.equals(model.factors(frame).upper)
    assert rdfa.refit(loaded, frame[:400]).factor_names == ["Factor 1", "Factor 2", *groups]


@pytest.mark.slow
def test_blocks_have_intervals_and_a_rival_without_them(blocks):
    frame, _, _, analysis = blocks
    factors = rdfa.interpret(analysis.model(), data=frame)
    shares = rdfa.uncertainty(factors.model, analysis).factor_share()
    assert (shares.lower["share"] < factors.shares.mean()).all() and (
        factors.shares.mean() < shares.upper["share"]
    ).all()
    parameters = rdfa.compare(analysis, frame[-200:]).parameters
    assert parameters["No factors"] < analysis.model(0).parameter_count < parameters["Factor model"]


def test_a_channel_that_is_set_aside_leaves_its_block():
    frame, _, groups = with_blocks(seed=0, rows=300)
    model = rdfa.analyze(frame.assign(A0=1.0), blocks={"A": groups["A"]}, n=0, p=1).model(1)
    assert model.confinement.members[:, 0].sum() == 7 and rdfa.refit(model, frame).blocks == ("A",)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"A": ["A0", "nowhere"]}, "“nowhere”, which the data in use lacks"),
        ({"A": "A0"}, "at least two channels"),
        ({"A": ["A0", "A1"], "B": ["A1", "A0"]}, "have the same channels"),
        (["A=A0,A1", "A=B0,B1"], "Two blocks are named"),
        ({"Factor 1": ["A0", "A1"]}, "name of a general factor"),
        ({" ": ["A0", "A1"]}, "needs 1 to 40 characters"),
        ({"All": [f"{block}{i}" for block in "ABC" for i in range(8)]}, "holds every channel"),
        (["A0", "A1"], "must give each name its channels"),
        (3, "must give each name its channels"),
    ],
)
def test_a_bad_block_names_its_cause(given, cause):
    with pytest.raises(rdfa.RdfaError, match=cause):
        rdfa.analyze(with_blocks(seed=0, rows=200)[0], blocks=given)
