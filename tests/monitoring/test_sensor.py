"""One sensor against the others."""

import numpy as np
import pytest

import rdfa_core as rdfa
from rdfa_core.analysis.pipeline import fit_model
from rdfa_core.filtering.statespace import diagonal
from rdfa_core.monitoring import sensor
from rdfa_core.settings import Settings
from tests.helpers.common import DenseLaw, sample

NAME = "Channel 2"


def plant(**preparation):
    frame = sample(seed=5, m=6, samples=2000)
    frame = frame.cumsum() if "difference" in preparation else frame
    model = fit_model(frame[:1400], rdfa.Preparation(**preparation), Settings(n=1, p=1), 1)
    return model, frame[1400:].reset_index(drop=True)


@pytest.fixture(scope="module")
def wandering():
    return plant(difference="*")


def spans(model, data):
    return model.departures(data, NAME, threshold=5)[["from", "to"]].to_numpy().tolist()


@pytest.mark.parametrize("difference", [{}, {"difference": "*"}])
@pytest.mark.parametrize("drop_outliers", [None, True, False])
def test_a_bad_value_or_row_is_one_step_and_another_channels_is_none(drop_outliers, difference):
    model, new = plant(drop_outliers=drop_outliers, **difference)
    assert spans(model, new) == []
    new.loc[100, NAME] += 1e4
    new.loc[200] += 1e4
    new.loc[300, "Channel 1"] += 1e4
    assert spans(model, new) == [[100, 100], [200, 200]]
    assert model.departures(new, NAME, threshold=5)["measured"].tolist() == new.loc[[100, 200], NAME].tolist()


def test_a_wandering_channel_is_seen_to_drift_by_less_than_its_noise_a_step(wandering):
    model, new = wandering
    sound = model.implied(new, NAME)
    noise = ((sound["upper"] - sound["lower"]) / 2 / 1.645).median()
    drifted = new.assign(**{NAME: new[NAME] + 0.9 * noise * (new.index - 300).to_numpy().clip(min=0)})
    found = model.departures(drifted, NAME)
    assert found["from"].iloc[0] > 300 and found["to"].iloc[-1] == 599 and found["steps"].sum() > 150
    assert sound["z"].std() == pytest.approx(1, abs=0.2)


def test_a_wandering_channel_departs_for_as_long_as_it_is_off(wandering):
    model, new = wandering[0], wandering[1].copy()
    new.loc[200:239, NAME] += 200 * new[NAME].diff().std()
    assert spans(model, new) == [[200, 239]]


def test_gaps_leave_no_lasting_departure(wandering):
    model, new = wandering
    implied = model.implied(new.mask(np.random.default_rng(0).random(new.shape) < 0.2), NAME)
    assert implied["z"].abs().max() < 5 and 0.6 < implied["z"].std() < 1.3


def test_the_autocovariance_given_the_others_is_that_of_the_dense_law(wandering):
    model = wandering[0]
    ma = np.concatenate([model.loadings, diagonal(model.noise)], axis=2)
    precision = np.linalg.inv(DenseLaw(model.ar, ma, [0] * 6, 80, past=100).covariance)
    given_others = np.linalg.inv(precision[1::6, 1::6])
    found = sensor._autocovariance(model.state_space(differenced=True), 1)
    assert found[:10] == pytest.approx(given_others[40, 40:50], abs=1e-4 * found[0])
