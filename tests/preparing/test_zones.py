"""Cycles, closed hours and days follow the local time of zoned data."""

import json

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.analysis.pipeline import fit_model
from rdfa_core.preparing.clock import on_clock
from rdfa_core.preparing.clock_inference import infer_clock
from rdfa_core.preparing.zones import zone_of
from rdfa_core.settings import Settings
from tests.helpers.common import ROOT

OFFICE = ROOT / "tests" / "cases" / "office_across_summer_time.csv"
CHANGES = [("Europe/Berlin", "2024-03-31"), ("America/New_York", "2024-11-03"), ("Australia/Adelaide", "2024-04-07")]


def around(zone, day, step="h", before=28, after=10):
    start, end = (pd.Timestamp(day) + pd.Timedelta(days=days) for days in (-before, after))
    return pd.date_range(start, end, freq=step, tz=zone, unit="us")


def pattern(hours, index):
    """A shift from 8 to 17 in each channel, with noise of size 1."""
    noise = np.random.default_rng(0).normal(size=(len(index), 3))
    return pd.DataFrame(20.0 * ((hours >= 8) & (hours < 17))[:, None] + noise, index, list("abc"))


def as_read(frame):
    return rdfa.read_table(frame.rename_axis("time").to_csv().encode())


def fitted(data, cycles="1 day", **choices):
    return fit_model(data, rdfa.Preparation(cycles=cycles, shrink=True, **choices), Settings(n=0, p=1), 0)


def error(model, data, rows=200):
    frame = getattr(data, "frame", data)
    return (model.predict(data) - frame)[-rows:].abs().mean().mean()


@pytest.mark.slow
def test_the_office_is_predicted_and_watched_as_well_as_without_its_offsets():
    zoned = rdfa.read_table(OFFICE).frame
    plain = rdfa.read_table(OFFICE.read_bytes().replace(b"+01:00", b"").replace(b"+02:00", b"")).frame
    found = []
    for frame in (zoned, plain):
        model, april = rdfa.auto_model(frame[:1008]), frame[-500:]
        found.append((error(model, april, 400), model.monitor(april).alarm.mean()))
    assert found[0] == pytest.approx(found[1], rel=0.01)


@pytest.mark.parametrize(("zone", "day"), CHANGES)
@pytest.mark.parametrize("given", [as_read, lambda frame: frame], ids=["file", "frame"])
def test_a_cycle_moves_with_the_clocks_and_no_row_is_lost(zone, day, given):
    index = around(zone, day)
    frame = pattern(index.hour, index)
    whole = getattr(given(frame), "frame", frame)
    model = rdfa.load_model(fitted(whole[:600]).to_json().encode())
    assert error(model, whole) < 1 and error(fitted(whole), whole) < 1
    assert model.fill(whole).estimate.equals(whole)
    forecast = model.forecast(whole[:650], 100).estimate
    assert list(forecast.index) == list(index[650:750])
    assert np.abs(forecast.to_numpy() - whole[650:750].to_numpy()).max() < 5


@pytest.mark.parametrize(("zone", "day"), CHANGES)
def test_a_model_of_one_season_follows_the_offsets_of_the_next(zone, day):
    index = around(zone, day)
    frame = pattern(index.hour, index)
    model = fitted(as_read(frame[:600]))
    for later in (as_read(frame[-220:]), as_read(frame), frame):
        assert error(model, later) < 1 and "follows the local time of this data" in model.notes(later)[0]
    assert np.abs(model.forecast(as_read(frame[-220:-24]), 24).estimate.to_numpy() - frame[-24:]).max().max() < 5


def test_the_same_instants_in_another_zone_are_the_same_data_and_bare_times_are_local():
    index = around(*CHANGES[0])
    frame = pattern(index.hour, index)
    model, later = fitted(frame[:600]), frame[-220:]
    for other in (later.tz_convert("Asia/Tokyo"), later.tz_convert("UTC"), later.tz_localize(None)):
        assert model.predict(other).to_numpy() == pytest.approx(model.predict(later).to_numpy(), nan_ok=True)
    bare = later.tz_localize(None)
    assert "count as local time" in model.notes(bare)[0]
    assert model.forecast(bare, 1).estimate.index[0] == bare.index[-1] + pd.Timedelta("1h")


@pytest.mark.parametrize(("zone", "day"), CHANGES)
def test_closed_hours_stay_closed_after_the_change(zone, day):
    index = around(zone, day, after=21)
    index = index[(index.day_of_week < 5) & (index.hour >= 8) & (index.hour < 18)]
    frame = as_read(pattern(index.hour, index)).frame
    for rows in (frame[:190], frame):
        regular = on_clock(frame, infer_clock(rows))
        assert regular.frame.equals(frame) and len(regular.notes) == 1
    assert list(fitted(frame[:190]).forecast(frame[:190], 100).estimate.index) == list(index[190:290])


def test_a_night_shift_gets_rising_times_through_the_skipped_hour():
    index = around(*CHANGES[0], step="15min")
    index = index[(index.hour >= 22) | (index.hour < 6)]
    frame = pattern(index.hour, index)
    regular = on_clock(frame, infer_clock(frame)).frame
    assert regular.index.is_unique and regular.index.is_monotonic_increasing and regular.dropna().equals(frame)


@pytest.mark.parametrize(("zone", "day"), CHANGES)
@pytest.mark.parametrize("step", ["6h", "D", "B", "W", "28D", "MS", "ME"])
def test_long_steps_keep_their_local_time(zone, day, step):
    index = pd.date_range(end=pd.Timestamp(day) + pd.Timedelta(days=3), periods=60, freq=step).tz_localize(zone)
    frame = as_read(pattern(index.hour, index)).frame
    frame.attrs["time zone"] = zone
    clock = infer_clock(frame[:40])
    assert list(clock.continued(np.arange(60), frame.index[:40], 0)) == list(index)
    assert clock.ticks(frame.index[-5:]).tolist() == list(range(55, 60))


@pytest.mark.parametrize(("zone", "day"), CHANGES)
@pytest.mark.parametrize(("step", "rule"), [("1h", "h"), ("1D", "D"), ("1 month", "MS")])
def test_means_are_over_local_hours_days_and_months(zone, day, step, rule):
    index = around(zone, day, "15min", before=40)
    local = pattern(index.hour, index)
    frame = as_read(local).frame
    found, expected = on_clock(frame, infer_clock(frame, step)).frame, local.resample(rule).mean()
    assert list(found.index) == list(expected.index) and found.to_numpy() == pytest.approx(expected.to_numpy())


def test_weather_keeps_to_the_sun_and_a_tide_to_its_own_period():
    index = around(*CHANGES[0], after=28)
    weather = pattern(index.tz_convert("UTC").hour, index)
    assert error(fitted(weather), weather) < 1
    assert "cycles follow UTC" in rdfa.analyze(weather, n=0, p=1).prepared.notes[0]
    office = pattern(index.hour, index).add(30 * np.sin(2 * np.pi * np.arange(len(index)) / 12.42), axis=0)
    assert error(fitted(office[:600], ("1 day", "12.42")), office) < 1


def test_a_logger_on_utc_keeps_its_times_and_noise_keeps_the_wall_clock():
    index = around("UTC", "2024-03-31", "6h").tz_convert("Europe/Berlin")
    assert not infer_clock(pattern(index.hour, index)).wall_clock
    index = around(*CHANGES[0])
    for seed in range(20):
        assert infer_clock(pd.DataFrame(np.random.default_rng(seed).normal(size=(len(index), 2)), index)).wall_clock


@pytest.mark.parametrize("wrong", [{"zone": "Mars/Olympus"}, {"zone": 5}, {"zone": None}, {"wall_clock": 1}], ids=str)
def test_a_damaged_zone_is_named(wrong):
    index = around(*CHANGES[0])
    document = json.loads(fitted(pattern(index.hour, index)).to_json())
    document["transform"]["clock"] |= wrong
    with pytest.raises(rdfa.RdfaError, match=r"damaged: its (time zone|wall clock)"):
        rdfa.load_model(json.dumps(document).encode())


@pytest.mark.parametrize(
    ("zone", "name"), [("dateutil/Europe/Rome", "Europe/Rome"), ("-03:30", "-03:30"), ("UTC", None), (None, None)]
)
def test_the_zone_of_an_index(zone, name):
    assert zone_of(pd.DataFrame(index=pd.date_range("2024-01-01", periods=3, tz=zone))) == name
