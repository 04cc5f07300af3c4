import json
import os

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.filtering.statespace import diagonal
from tests.helpers.common import FIXTURES, DenseLaw


@pytest.mark.parametrize("r", [0, 2])
@pytest.mark.parametrize("options", [{}, {"log": "Channel 5", "difference": "Channel 1", "cycles": "1D", "step": "2h"}])
def test_a_reloaded_model_predicts_identically(truth, tmp_path, r, options):
    frame = truth.frame.assign(**{"Channel 5": lambda f: np.exp(f["Channel 5"])})
    model = rdfa.analyze(frame, n=1, p=1, alpha=0.7, preparation=rdfa.Preparation(**options)).model(r)
    model.save(tmp_path / "model.json")
    loaded = rdfa.load_model(tmp_path / "model.json")
    assert loaded.predict(frame, 2).equals(model.predict(frame, 2))
    assert (loaded.settings, loaded.preparation, loaded.to_json()) == (
        model.settings,
        model.preparation,
        model.to_json(),
    )


def fixture(name):
    """A model, data and its predictions. Never regenerate these: they stand for the files that users have saved."""
    tables = (FIXTURES / f"{name}-{part}.csv" for part in ("data", "predicted"))
    return rdfa.load_model(FIXTURES / f"{name}.json"), *(pd.read_csv(t, index_col=0, parse_dates=True) for t in tables)


@pytest.mark.parametrize("name", ["model-v1-levels", "model-v2", "model-v3", "model-v3-zoned", "model-v4"])
def test_a_saved_file_predicts_as_it_did_and_saves_again_whole(name):
    model, data, expected = fixture(name)
    assert rdfa.load_model(model.to_json().encode()).predict(data).equals(model.predict(data))
    found = model.predict_interval(data, 2)
    assert np.hstack([found.estimate, found.upper]) == pytest.approx(expected.to_numpy(), rel=1e-6, nan_ok=True)


def test_only_a_model_without_a_zone_warns_of_local_times():
    for name, warns in (("model-v3-zoned", True), ("model-v4", False)):
        model, data, _ = fixture(name)
        assert any("knows no time zone" in note for note in model.notes(data.tz_convert("Europe/Berlin"))) == warns


def test_a_version_3_file_monitors_and_nowcasts_as_it_did():
    model, data, _ = fixture("model-v3")
    expected, watch = pd.read_csv(FIXTURES / "model-v3-uses.csv"), model.monitor(data)
    assert watch.score.to_numpy() == pytest.approx(expected["score"].to_numpy(), rel=1e-6, nan_ok=True)
    assert watch.alarm.tolist() == (expected["score"] > expected["limit"]).tolist() and watch.alarm.any()
    assert model.nowcast(data).estimate == pytest.approx(expected["gdp"].iloc[-1], rel=1e-6)


def test_a_version_1_file_with_a_differenced_channel_opens_whole_and_starts_exactly():
    """Its stored predictions come from an inexact start, whose effect dies out. The closed form holds throughout."""
    model, data, expected = fixture("model-v1")
    assert (model.r, model.settings.alpha, model.preparation.cycles) == (1, 0.7, ("1D",))
    predicted, observed = model.predict(data), model.observe(data)
    assert predicted.isna().equals(expected.isna())
    assert predicted[-5:].to_numpy() == pytest.approx(expected[-5:].to_numpy(), abs=1e-5)
    ma = np.concatenate([model.loadings, diagonal(model.noise)], axis=2)
    law, rows = DenseLaw(model.ar, ma, model.transform.differences, len(data)), np.arange(len(data))
    exact = np.array([law.given(np.where(rows[:, None] < row, observed.levels, np.nan))[0][row] for row in rows[1:]])
    exact = observed.in_units(np.vstack([exact[:1], exact])).where(predicted.notna())
    assert predicted.to_numpy() == pytest.approx(exact.to_numpy(), rel=1e-6, nan_ok=True)


def test_a_failed_save_leaves_the_old_file_and_no_litter(analysis, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "model.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(rdfa.RdfaError, match="No space left"):
        analysis.model().save(path)
    assert [item.read_text() for item in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d.update(version=99), "newer RDFA"),
        (lambda d: d.pop("format"), "not a saved RDFA model"),
        (lambda d: d["model"].pop("noise"), "'noise' is missing"),
        (lambda d: d["model"]["loadings"].pop(), "'loadings' has the wrong shape"),
        (lambda d: d["model"]["ar"][1].__setitem__(0, -1.5), "not stable"),
        (lambda d: d["transform"]["scale"].__setitem__(0, None), "'scale'"),
    ],
)
def test_damage_is_named(damage, message):
    document = json.loads((FIXTURES / "model-v1.json").read_text())
    damage(document)
    with pytest.raises(rdfa.RdfaError, match=message):
        rdfa.load_model(json.dumps(document).encode())


@pytest.mark.parametrize("wrong", ["text", [[1], 2], {"a": 1}])
@pytest.mark.parametrize("version", [1, 2])
def test_any_entry_of_the_wrong_kind_is_an_rdfa_error(wrong, version):
    text = (FIXTURES / f"model-v{version}.json").read_text()
    for section in ("transform", "model", "calibration"):
        for key in json.loads(text).get(section, []):
            document = json.loads(text)
            document[section][key] = wrong
            with pytest.raises(rdfa.RdfaError, match="damaged"):
                rdfa.load_model(json.dumps(document).encode())
    for content in (text[: len(text) // 2].encode(), b"", b"\xff\x00\x80", b"[]"):
        with pytest.raises(rdfa.RdfaError, match="not a saved"):
            rdfa.load_model(content)


def test_a_refit_needs_the_slow_channels_too():
    model, data, _ = fixture("model-v3")
    assert rdfa.refit(model, data).slow_channels == ("gdp",)
    with pytest.raises(rdfa.RdfaError, match="gdp"):
        rdfa.refit(model, data.drop(columns="gdp"))


def test_a_version_4_file_keeps_its_block_its_link_and_its_series():
    model, data, _ = fixture("model-v4")
    expected = pd.read_csv(FIXTURES / "model-v4-factors.csv", index_col=0)
    assert (model.blocks, model.confined.links) == (("East",), 1)
    assert model.factors(data).estimate.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-4)


@pytest.mark.parametrize(
    "damage",
    [
        lambda d: d.update(confined=None),
        lambda d: d["confined"].update(blocks=["West"]),
        lambda d: d["confined"].update(dynamics=[[1.5, 0]]),
        lambda d: d["confined"]["loadings"].pop(),
        lambda d: d["model"].update(whitening=[[0, 0], [0, 0]]),
    ],
)
def test_damage_to_blocks_and_series_is_named(damage):
    damage(document := json.loads((FIXTURES / "model-v4.json").read_text()))
    with pytest.raises(rdfa.RdfaError, match="damaged"):
        rdfa.load_model(json.dumps(document).encode())
