"""Monitoring with a saved model, from Python and from the command line."""

import json

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.cli import main
from rdfa_core.monitoring import normal
from tests.helpers.alarms import fitted, rate
from tests.helpers.common import FIXTURES, hourly, sample


@pytest.fixture(scope="module")
def plant():
    frame = hourly(sample(seed=3, samples=2400))
    return fitted(frame[:800], difference="Channel 2"), frame[800:1600], frame[1600:]


def test_a_reloaded_model_monitors_identically(plant):
    model, reference, new = plant
    loaded, new = rdfa.load_model(model.to_json().encode()), new.mask(np.random.default_rng(0).random(new.shape) < 0.1)
    for given in (None, reference):
        ours, theirs = model.monitor(new, given), loaded.monitor(new, given)
        assert all(getattr(ours, name).equals(getattr(theirs, name)) for name in ("score", "limit", "contributions"))
    assert loaded.to_json() == model.to_json()


def test_nothing_is_learnt_until_it_is_asked_for(monkeypatch):
    calls, learn = [], normal.learn
    monkeypatch.setattr(normal, "learn", lambda *given: calls.append(1) or learn(*given))
    model = fitted(frame := sample())
    assert not calls
    model.monitor(frame), model.varimax().to_json()
    assert len(calls) == 1


def test_the_saved_section_grows_with_the_channels_and_not_with_the_rows():
    def size(**scenario):
        return len(json.dumps(json.loads(fitted(sample(**scenario)).to_json())["normal"]))

    assert size(samples=3000) < 1.1 * size(samples=300)
    assert size(m=150, samples=400) < 150 * 1600


def test_a_model_that_cannot_learn_what_is_normal_still_saves(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(normal, "learn", fail)
    loaded = rdfa.load_model(fitted(sample()).to_json().encode())
    with pytest.raises(rdfa.RdfaError, match="Give a reference"):
        loaded.monitor(sample())


def test_the_fewest_rows_that_fit_can_monitor():
    frame = sample(samples=60)
    assert fitted(frame[:21]).monitor(frame).score.notna().all()


def test_a_model_without_the_section_learns_all_from_a_gappy_reference(plant):
    model, reference, new = plant
    old = rdfa.load_model(json.dumps(json.loads(model.to_json()) | {"normal": None}).encode())
    reference, new = reference.mask(np.random.default_rng(0).random(reference.shape) < 0.05), new.copy()
    reference.iloc[300, 0] = 9999
    new.iloc[700:, 0] += 4 * new.iloc[:, 0].std()
    watch = old.monitor(new, reference)
    assert watch.alarm[700:].mean() > 0.95 and rate(old.monitor(new[:700], reference)) < 0.04
    assert "1 outlier" in watch.notes[-1]


@pytest.mark.parametrize("version", [1, 2])
def test_earlier_formats_need_a_reference(version):
    stem = FIXTURES / f"model-v{version}"
    model, data = rdfa.load_model(f"{stem}.json"), pd.read_csv(f"{stem}-data.csv", index_col=0, parse_dates=True)
    with pytest.raises(rdfa.RdfaError, match=r"earlier RDFA.*Give a reference"):
        model.monitor(data)
    assert model.monitor(data, normal=data).score.count() > 30


@pytest.mark.parametrize("wrong", ["text", "AAAA", [[1], 2], {"a": 1}, []])
def test_damage_to_the_section_is_named(plant, wrong):
    text = plant[0].to_json()
    section = json.loads(text)["normal"]
    for key in [*section, *section["groups"][0]]:
        document = json.loads(text)
        (document["normal"] if key in section else document["normal"]["groups"][0])[key] = wrong
        with pytest.raises(rdfa.RdfaError, match="damaged"):
            rdfa.load_model(json.dumps(document).encode())


@pytest.fixture
def command(plant, tmp_path, monkeypatch, capsys):
    """Runs ``rdfa monitor`` on a file with a fault in the rows 700 to 749 of 800."""
    model, reference, new = plant[0], plant[1], plant[2].copy()
    monkeypatch.chdir(tmp_path)
    new.iloc[700:750, 3] += 6 * new.iloc[:, 3].std()
    model.save("model.json"), new.to_csv("new.csv"), reference.to_csv("normal.csv")

    def run(*flags):
        status = main(["monitor", "model.json", "new.csv", *flags])
        out, err = capsys.readouterr()
        return status, json.loads(out) if out else err

    return run


def test_the_command_reports_what_the_function_finds(plant, command):
    status, report = command("--normal", "normal.csv", "--false-alarms", "0.02", "--scores", "scores.csv")
    watch = plant[0].monitor(rdfa.read_table("new.csv"), plant[1], 0.02)
    assert (status, report["alarm"], report["rows"], report["alarms"]) == (3, True, 800, watch.alarm.sum())
    assert report["limit"] == pytest.approx(watch.limit.iloc[0]) and len(report["episodes"]) == len(watch.episodes)
    assert pd.read_csv("scores.csv")["score"].tolist() == pytest.approx(watch.score.tolist())


def test_the_command_can_be_asked_about_recent_rows_alone(plant, command):
    status, report = command("--last", "1D", "--false-alarms", "0.001")
    assert (status, report["alarm"], report["rows"], report["episodes"]) == (0, False, 24, [])
    status, report = command("--last", "60", "--false-alarms", "0.001")
    (episode,) = report["episodes"]
    assert (status, report["latest"]["alarm"]) == (3, False)
    assert (episode["from"], episode["channels"][0]) == (plant[2].index[700].isoformat(), "Channel 4")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--last", "soon"], "not a length of time"),
        (["--last", "0"], "more than 0"),
        (["--false-alarms", "5"], "a share from"),
        (["--normal", "absent.csv"], "absent.csv"),
        (["--scores", "new.csv"], "replace an input"),
    ],
)
def test_a_mistake_is_status_2_and_no_json(command, flags, message):
    status, said = command(*flags)
    assert status == 2 and message in said


def test_silence_does_not_pass_for_a_sound_plant(plant, command):
    new = plant[2].assign(counter=np.arange(800.0) % 7)
    new.iloc[-5:, :5] = np.nan
    new.to_csv("new.csv")
    status, said = command("--last", "3")
    assert status == 2 and "can be scored" in said


def test_a_span_longer_than_any_file_is_the_whole_file(command):
    assert command("--last", "9" * 24)[1]["rows"] == 800
