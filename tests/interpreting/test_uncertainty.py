"""Intervals, against the true model and against textbook standard errors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from benchmarks.uncertainty import Design, covered
from rdfa_core.interpreting.interpretation import interpret
from rdfa_core.interpreting.refits import PERTURBATION, _weights, refit_in_blocks
from rdfa_core.interpreting.uncertainty import from_refits, uncertainty
from rdfa_core.support import progress
from tests.helpers.common import hourly

SMALL = rdfa.Scenario(m=8, r=2, n=1, p=1, samples=300, ratio=3)


@pytest.mark.parametrize(
    "design",
    [Design(SMALL, {"shrinkage": 0.2}), Design(replace(SMALL, tails=5), {"shrinkage": 0.01})],
    ids=["shrunk", "t"],
)
@pytest.mark.slow
def test_nine_intervals_in_ten_hold_the_truth(design):
    held = np.mean([covered(design, seed) for seed in range(8)], axis=0)
    assert all(0.8 <= share < 1 for share in held), held


def static(rows, sizes=1.0, seed=0):
    """Twelve channels that are one white factor plus as much noise."""
    shocks = np.random.default_rng(seed).standard_normal((rows, 13)) * np.reshape(sizes, (-1, 1))
    return pd.DataFrame(shocks[:, :1] + shocks[:, 1:]).add_prefix("y")


def analysed(frame):
    return rdfa.analyze(frame, n=0, p=0, shrinkage=0, draws=5, preparation=rdfa.Preparation(drop_outliers=False))


def mean_error(found):
    interval = found.impulse_response(1, level=0.6827)
    return float((interval.upper - interval.estimate).to_numpy().mean())


def test_standard_errors_are_the_textbooks_and_grow_with_heavy_tails():
    """A gain of 1 has the variance (1/2 + 1 + a little) / N; times the mean fourth power of a common volatility."""
    calm = analysed(static(4000))
    assert mean_error(uncertainty(calm.model(1), calm)) == pytest.approx(np.sqrt(1.6 / 4000), rel=0.15)
    sizes = np.where(np.arange(4000) % 5, 0.5, 2.0)
    wild = analysed(static(4000, sizes))
    assert mean_error(uncertainty(wild.model(1), wild)) == pytest.approx(np.sqrt(1.6 * 3.25 / 4000), rel=0.2)


@pytest.mark.parametrize("start", [0, 310], ids=["first block", "a later block"])
def test_a_burst_widens_the_interval_wherever_it_lies(start):
    """A burst of the factor in twenty rows lifts the common share from 0.5, and the refits must see that."""
    frame = static(640).iloc[:, :6]
    frame.iloc[start : start + 20] += np.resize([5, -5, -5, 5], (20, 1))
    analysis = analysed(frame)
    shown = interpret(analysis.model(1))
    interval, share = uncertainty(shown.model, analysis).factor_share(), shown.common_share.mean()
    assert interval.lower.iloc[0, 0] < share - 0.05 and share + 0.05 < interval.upper.iloc[0, 0]


@pytest.mark.parametrize("rows", [150, 620])
def test_the_weights_give_a_mean_its_standard_error_by_batch_means(rows):
    weights = _weights(rows, 5)
    blocks = np.random.default_rng(0).standard_normal(weights.shape[1])
    means = np.r_[blocks.mean(), weights @ blocks / len(blocks)]
    assert means[1:].mean() == pytest.approx(blocks.mean())
    assert means.std(ddof=1) / PERTURBATION == pytest.approx(blocks.std(ddof=1) / np.sqrt(len(blocks)), rel=0.003)


def test_gaps_widen_their_channel_and_are_named():
    frame = static(1500)
    frame.iloc[np.random.default_rng(1).random(1500) < 0.6, :4] = np.nan
    analysis = analysed(frame)
    found = uncertainty(analysis.model(1), analysis)
    widths = (found.loadings().upper - found.loadings().lower)["Factor 1"]
    assert widths[:4].mean() > 1.4 * widths[4:].mean()
    assert found.notes == ["Many values are missing of “y0”, “y1”, “y2” and “y3”, so the intervals for them are rough."]


@pytest.fixture(scope="module")
def refits(analysis):
    return refit_in_blocks(analysis.model(2), analysis)


def test_refits_serve_any_rotation_and_agree_with_the_model(analysis, refits):
    shown = [interpret(analysis.model(2), varimax=varimax) for varimax in (True, False)]
    found = [from_refits(each.model, refits) for each in shown]
    assert found[0].common_share().upper.to_numpy() == pytest.approx(found[1].common_share().upper.to_numpy())
    for each, doubt in zip(shown, found, strict=True):
        assert doubt.loadings().estimate.to_numpy() == pytest.approx(each.loadings.to_numpy(), abs=0.03)
        assert doubt.notes == []


def test_rows_give_what_their_analysis_gives_and_other_rows_keep_the_units(analysis, truth, refits):
    model, rows = analysis.model(2), truth.frame[:1200]
    expected = from_refits(model, refits).impulse_response(3).upper.to_numpy()
    assert uncertainty(model, rows).impulse_response(3).upper.to_numpy() == pytest.approx(expected)
    assert uncertainty(model, 3 * rows).impulse_response(3).upper.to_numpy() == pytest.approx(3 * expected, rel=1e-3)


def test_a_share_near_one_keeps_an_interval(analysis, refits):
    quiet = replace(refits.centre, noise=refits.centre.noise / 4)
    interval = from_refits(analysis.model(2), replace(refits, centre=quiet)).common_share()
    assert (interval.upper - interval.lower)["common share"].median() > 1e-3


def test_doubts_are_told(analysis, refits):
    model = analysis.model(2)
    assert "2 refits did not settle" in from_refits(model, replace(refits, unconverged=2)).notes[0]
    assert (
        "acts on the channels differently"
        in from_refits(replace(model, loadings=model.loadings[:, ::-1]), refits).notes[0]
    )


def test_bad_input_names_its_cause(analysis, truth, refits):
    model, frame = analysis.model(2), truth.frame
    cases = {
        "r = 0": (analysis.model(0), frame),
        "at least 64 usable rows": (model, frame[:60]),
        "Channel 1": (model, frame.iloc[:, 1:]),
        "nothing new of “Channel 2”": (model, frame.assign(**{"Channel 2": 1.0})),
        "every 2 hours": (model, frame[::2]),
        "other channels": (model, analysed(hourly(static(200)))),
        "not Analysis": (analysis, frame),
    }
    for cause, arguments in cases.items():
        with pytest.raises(rdfa.RdfaError, match=cause):
            uncertainty(*arguments)
    with pytest.raises(rdfa.RdfaError, match="level must be"):
        from_refits(model, refits).loadings(90)


def test_it_reports_progress_and_can_be_cancelled(analysis):
    def listen(stage, share):
        if share and share > 0.1:
            raise InterruptedError(stage)

    model = analysis.model(2)
    with progress.watch(listen), pytest.raises(InterruptedError, match="5 of 31"):
        uncertainty(model, analysis)
