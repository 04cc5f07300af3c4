"""Each simulated example shows what its story promises, and exported code repeats it."""

import json
import shlex

import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.cli.dispatch import main
from rdfa_core.export import sheets
from rdfa_core.export.recipe import Recipe
from rdfa_core.settings import Settings
from rdfa_core.simulation.examples import EXAMPLES, Example, load_example


def analysed(name):
    frame = load_example(name)
    return frame, rdfa.analyze(rdfa.hold_out(frame)[0], preparation=rdfa.Preparation(cycles=EXAMPLES[name].cycles))


@pytest.mark.parametrize(("name", "drivers"), [("building", 2), ("plant", 3), ("economy", 2)])
def test_its_drivers_are_found_without_a_doubt(name, drivers):
    frame, analysis = analysed(name)
    assert (analysis.r, analysis.suggestion.verdict, analysis.doubts) == (drivers, "clear", [])
    assert frame.equals(load_example(name)) and all(column.endswith(")") for column in frame)


def test_the_buildings_gaps_are_filled_far_better_than_by_a_line():
    check = rdfa.fill_report(load_example("building")).check
    assert (check["missing"] >= 18).sum() == 7
    assert (check["error"] / check["interpolation error"]).median() < 0.5


def test_the_plants_fault_follows_the_training_rows_and_is_traced_to_the_bearing():
    frame, analysis = analysed("plant")
    episodes = analysis.model().monitor(frame).episodes
    fault, start = episodes.loc[episodes["alarms"].idxmax()], pd.Timestamp("2024-09-11 06:00")
    assert analysis.prepared.index[-1] < start <= fault["from"] <= start + pd.Timedelta("2h")
    assert fault["to"] == frame.index[-1] and "Pump bearing" in str(fault["channels"])


def test_the_economys_last_quarter_is_nowcast_from_a_ragged_edge():
    frame, analysis = analysed("economy")
    (slow,), now = analysis.prepared.transform.slow, analysis.model().nowcast(frame)
    assert (slow.name, slow.kind, slow.stamp, now.period) == ("GDP growth (%)", "growth", "end", "2024 Q4")
    assert frame.drop(columns=slow.name).iloc[-1].isna().sum() == 3


@pytest.mark.parametrize("name", ["Plant", "", None, ["plant"]])
def test_an_unknown_name_is_refused_with_the_known_ones(name):
    with pytest.raises(rdfa.RdfaError, match="“building”, “plant” and “economy”"):
        Example(name)


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.slow
def test_the_snippet_and_the_command_repeat_it(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    preparation, scope = rdfa.Preparation(cycles=EXAMPLES[name].cycles), {}
    recipe = Recipe(Example(name), {}, 0.2, preparation, Settings(n=0, p=1), 1, 1)
    exec(recipe.python(), scope)
    (tmp_path / Example(name).file_name).write_bytes(sheets.to_csv(load_example(name)))
    capsys.readouterr()
    assert main([*shlex.split(recipe.command())[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["fits"] == scope["comparison"].fits.to_dict()
