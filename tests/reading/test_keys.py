"""What tells series apart, rows that share a stamp, and values that hold."""

import itertools

import numpy as np
import pandas as pd
import pytest

from rdfa_core.errors import RdfaError
from rdfa_core.reading import AmbiguousFileError, read_table

from .helpers import assert_same, noted, read, sample_frame, values, zipped

TIMES = pd.date_range("2024-01-05", periods=24, freq="10min", unit="us")


def panel(times=TIMES, **keys):
    """A long table of every combination of the keys, and the frame that it holds."""
    rng, rows, wide = np.random.default_rng(0), [], {}
    for k, labels in enumerate(itertools.product(*keys.values())):
        wide[" ".join(map(str, labels))] = series = (10 * k + rng.normal(size=len(times))).round(2)
        rows.append(pd.DataFrame({"time": times, **dict(zip(keys, labels, strict=True)), "value": series}))
    return pd.concat(rows, ignore_index=True), pd.DataFrame(wide, times)


@pytest.mark.parametrize(
    "keys",
    [
        {"adj": ["SA", "NSA"], "unit": ["EUR", "PC"], "geo": [f"G{k}" for k in range(40)]},
        {"sex": ["M", "F", "T"], "age": ["Y15-24", "Y25-74"]},
        {"store": [3, 7, 12], "dept": [1, 2]},
        {"depth": [0.5, 1.5, 10.5]},
        {"maturity": ["3M", "2Y", "10Y"]},
        {"state": ["Ohio", "Utah"]},
        {"station": list(range(1, 25))},
        {"kind": ["flow", "head"], "status": ["measured", "planned"]},
        {"geo": ["NA", "DE", "NO"]},
    ],
    ids=" ".join,
)
@pytest.mark.parametrize("by_time", [False, True])
@pytest.mark.parametrize("freq", ["10min", "D"])
def test_every_key_is_found(keys, by_time, freq):
    rows, wide = panel(pd.date_range("2024-01-05", periods=24, freq=freq, unit="us"), **keys)
    rows = rows.sort_values("time", kind="stable") if by_time else rows
    assert_same(read(rows.to_csv(index=False)), wide)


def test_codes_labels_flags_and_dates_of_updates_are_no_keys():
    rows, wide = panel(pd.date_range("2001", periods=12, freq="YS", unit="us"), geo=["AA", "BB", "CC"])
    rows.insert(0, "LAST UPDATE", rows["geo"].map({"AA": "13/03/24 23:00:00", "BB": "14/03/24 11:00:00"}).ffill())
    rows = rows.assign(label="Land " + rows["geo"], OBS_STATUS=np.where(rows["time"].dt.year > 2009, "P", "A"))
    rows = rows.assign(time=rows["time"].dt.year, UNIT_MULT=0, cd=rows["OBS_STATUS"])
    table = read(rows.rename(columns={"time": "TIME_PERIOD", "value": "OBS_VALUE"}).to_csv(index=False))
    assert_same(table, wide)
    assert not table.units


def test_one_series_in_a_second_unit_is_kept_apart():
    rows, wide = panel(geo=[f"G{k}" for k in range(80)], unit=["EUR"])
    extra = rows[:24].assign(unit="USD", value=1.5)
    frame = read(pd.concat([rows, extra]).to_csv(index=False)).frame
    assert list(frame) == [*wide, "G0 USD"]


def test_a_remark_on_a_repeated_row_is_no_key():
    rows, wide = panel(name=["a", "b"])
    rows["sky"] = np.random.default_rng(0).choice(["clear", "rain"], len(rows))
    assert_same(read(pd.concat([rows, rows[:1].assign(sky="fog")]).to_csv(index=False)), wide)


@pytest.mark.parametrize("second", ["site", "tag2", "where"])
@pytest.mark.parametrize("by_time", [False, True])
def test_a_second_key_whose_stamps_never_collide(second, by_time):
    rows, wide = panel(_field=["t", "rh"], **{second: ["north", "south"]})
    rows["time"] += pd.to_timedelta((rows[second] == "south") * 7, "s")
    rows = rows.sort_values("time", kind="stable") if by_time else rows
    assert read(rows.to_csv(index=False)).frame.to_dict() == wide.to_dict()


def test_two_keys_in_a_log_of_events():
    rows, wide = panel(sensor=["t", "rh"], room=["hall", "loft"])
    rows["time"] += pd.to_timedelta(np.random.default_rng(0).permutation(len(rows)), "s")
    frame = read(rows.sort_values("time").to_csv(index=False)).frame
    assert frame.to_dict() == wide.to_dict()


def test_annotated_influx_tables():
    rows, wide = panel(_field=["t", "rh"], host=["a1", "b2"])
    text = ""
    for k, (_, part) in enumerate(rows.groupby(["_field", "host"], sort=False)):
        if k % 2 == 0:
            text += "#group,false,false,true,true,false,false,true,true,true\n#default,_result,,,,,,,,\n"
            text += ",result,table,_start,_stop,_time,_value,_field,_measurement,host\n"
        for time, field, host, value in part.to_numpy():
            text += f",,{k},2024-01-01T00:00:00Z,2024-02-01T00:00:00Z,{time:%FT%TZ},{value},{field},air,{host}\n"
        text += "\n" * (k % 2)
    assert_same(read(text), wide.tz_localize("UTC"))


def test_units_by_row_and_in_the_cells():
    cells = [("p", "900", "W"), ("t", "21", "°C"), ("p", "1.08", "kW"), ("t", "22", "°C")]
    for head, joint in (("value,unit", ","), ("value", " ")):
        lines = (f"2024-01-0{1 + k // 2},{name},{value}{joint}{unit}\n" for k, (name, value, unit) in enumerate(cells))
        table = read(f"time,name,{head}\n" + "".join(lines))
        assert values(table) == {"p": [900, 1080], "t": [21, 22]} and table.units == {"p": "W", "t": "°C"}


@pytest.mark.parametrize(("name", "wrap"), [("Sample Index", 16), ("id", 16), ("seq", 4), ("counter", 8)])
def test_a_wrapping_counter_is_no_name(name, wrap):
    frame = sample_frame(96, "4ms")
    rows = frame.assign(**{name: np.arange(96) % wrap}).set_axis(frame.index.floor("16ms"))
    table = read(rows[[name, *frame]].to_csv(index_label="time"))
    assert_same(table, frame)
    assert noted(table, "packets", "72 rows")


@pytest.mark.parametrize(("step", "clock"), [("100ms", "s"), ("10s", "min")])
def test_a_coarse_clock_with_a_late_start_and_a_pause(step, clock):
    frame = sample_frame(900, step)
    frame = pd.concat([frame[3:300], frame[420:]])
    assert_same(read(frame.set_axis(frame.index.floor(clock)).to_csv()), frame)


def test_bursts_are_spaced_evenly():
    frame = sample_frame(2000, "4ms")
    sizes = np.random.default_rng(0).integers(5, 15, 400).cumsum()
    starts = np.r_[0, sizes][np.searchsorted(sizes, np.arange(2000), side="right")]
    steps = np.diff(read(frame.set_axis(frame.index[starts]).to_csv()).frame.index)
    assert len(steps) == 1999 and np.ptp(steps) < np.timedelta64(100, "us")


@pytest.mark.parametrize("freq", ["s", "D"])
@pytest.mark.parametrize("by_time", [False, True])
def test_series_without_a_name_are_not_averaged_unasked(freq, by_time):
    rows, wide = panel(pd.date_range("2024-01-05", periods=24, freq=freq), name=["a", "b"])
    text = (rows.sort_values("time", kind="stable") if by_time else rows).drop(columns="name").to_csv(index=False)
    with pytest.raises(AmbiguousFileError, match=r"24 of 48 rows.*--name-columns.*--repeats mean"):
        read_table(text.encode())
    assert values(read(text, repeats="last")) == {"value": wide["b"].tolist()}


def changes(step=0.1):
    """Three rooms that are read every minute, and the records of their changes."""
    moves = np.random.default_rng(0).choice([-1, 0, 0, 0, 1], (400, 3))
    moves[-1] = 1
    times = pd.date_range("2024-01-05", periods=400, freq="min", unit="us", name="time")
    frame = pd.DataFrame((20 + step * moves.cumsum(axis=0)).round(3), times, ["hall", "bed", "loft"])
    return frame, frame.where(frame.diff() != 0)


def as_log(records):
    return records.reset_index().melt("time", var_name="tag").dropna()


@pytest.mark.parametrize("form", ["long", "wide", "files"])
def test_channels_logged_on_change_hold_their_value(form):
    frame, records = changes()
    source = {
        "long": as_log(records).to_csv(index=False),
        "wide": records.dropna(how="all").to_csv(),
        "files": zipped({f"{name}.csv": records[name].dropna().to_csv() for name in records}),
    }[form]
    table = read(source)
    assert_same(table, frame)
    assert table.options.hold == "hall,bed,loft" and noted(table, "only on change", "--hold none")
    assert read(source, hold="none", align_step="1min").frame.count().sum() == records.count().sum()
    assert list(read(source, hold="bed", align_step="1min").frame.notna().all()) == [False, True, False]


def test_an_unavailable_sensor_holds_nothing():
    frame, records = changes()
    log = as_log(records).astype({"value": object})
    start, end = log.index[[10, 11]]
    log.loc[start, "value"] = "unavailable"
    frame.iloc[start:end, 0] = np.nan
    assert_same(read(log.to_csv(index=False)), frame)


def test_a_switch_among_polled_channels_holds_and_their_gaps_stay():
    frame = sample_frame(200, "min").rename_axis("time")
    frame.iloc[50:60, 0] = np.nan
    pump = pd.Series([0, 1, 0, 1, 0, 1, 0], frame.index[[0, 7, 50, 58, 120, 131, 190]])
    table = read(as_log(frame.assign(pump=pump)).to_csv(index=False))
    assert_same(table, frame.assign(pump=pump).ffill().assign(north=frame["north"]))


@pytest.mark.parametrize("decimals", [0, 2])
def test_lost_samples_are_not_held(decimals):
    frame = (sample_frame(400, "min").rename_axis("time") / 9).round(decimals)
    records = frame.where(np.random.default_rng(1).random(frame.shape) < 0.4)
    assert read(as_log(records).to_csv(index=False)).options.hold == "none"
    assert_same(read(records.to_csv()), records)


def test_hold_names_channels():
    with pytest.raises(RdfaError, match=r"--hold.*“attic”.*“hall”"):
        read_table(as_log(changes()[1]).to_csv(index=False).encode(), hold="bed, attic")


def test_countries_that_follow_each_other_are_not_spliced():
    text = "country,year,gdp\n" + "".join(f"{'AB'[k // 6]}land,{2000 + k},{k % 4}.5\n" for k in range(12))
    assert read(text).frame.count().to_dict() == {"Aland": 6, "Bland": 6}


def test_a_state_that_lasts_names_no_channels():
    frame = sample_frame(96, "h")
    assert_same(read(frame.assign(zone=(["peak"] * 3 + ["off peak"] * 3) * 16).to_csv()), frame)


def test_a_slip_in_a_constant_label_makes_no_key():
    rows, wide = panel(_field=["t", "rh"])
    rows["site"] = ["Air", *[" air "] * 9, *["air"] * 38]
    assert_same(read(rows.to_csv(index=False)), wide)
