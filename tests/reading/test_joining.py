"""The long layout and several files."""

import numpy as np
import pandas as pd
import pytest

from rdfa_core.errors import RdfaError
from rdfa_core.reading import AmbiguousFileError, read_table

from .helpers import assert_same, noted, read, sample_frame, values, zipped

FRAME = sample_frame(30, "5min")
LONG = FRAME.rename_axis("time").reset_index().melt("time", var_name="name")


def channel_files(frame=FRAME):
    return {f"{name}.csv": frame[name].to_csv(header=["value"], index_label="time").encode() for name in frame}


@pytest.mark.parametrize("names", [["time", "name", "value"], ["a", "b", "c"], False])
@pytest.mark.parametrize("order", ["name", "time"])
def test_long_layout(names, order):
    rows = LONG if order == "name" else LONG.sort_values("time", kind="stable")
    table = read(rows.to_csv(index=False, header=names))
    assert_same(table, FRAME)
    assert table.options.layout == "long"


def test_event_log_is_aligned_on_a_step():
    jitter = pd.to_timedelta(np.random.default_rng(1).integers(-20_000, 20_000, len(LONG)), "ms")
    log = pd.DataFrame({"entity_id": LONG["name"], "state": LONG["value"], "last_changed": LONG["time"] + jitter})
    text = log.to_csv(index=False, date_format="%Y-%m-%dT%H:%M:%S.%fZ")
    table = read(text)
    assert_same(table, FRAME.tz_localize("UTC"))
    assert table.options.align_step == "5min" and noted(table, "aligned", "5min")
    assert len(read(text, align_step="none").frame) == 90
    hourly = read(text, align_step="1D")
    assert len(hourly.frame) <= 2 and noted(hourly, "Averaged")


def test_states_units_and_other_columns():
    rows = [("t", "21.5", "°C"), ("door", "on", ""), ("mode", "heat", "")]
    rows += [("t", "unavailable", "°C"), ("door", "off", ""), ("mode", "cool", "")]
    lines = (f"2024-01-0{1 + k // 3},{','.join(row)},192\n" for k, row in enumerate(rows))
    table = read("time,tag,value,unit,quality\n" + "".join(lines))
    assert values(table) == {"t": [21.5, None], "door": [1, 0]}
    assert table.units == {"t": "°C"} and noted(table, "“mode”") and noted(table, "“quality”")


def test_panel_with_numbered_stations():
    text = "date,station_id,t,rh\n2024-01-01,7,1,2\n2024-01-01,9,3,4\n2024-01-02,7,5,6\n2024-01-02,9,7,8\n"
    assert values(read(text)) == {"7 t": [1, 5], "7 rh": [2, 6], "9 t": [3, 7], "9 rh": [4, 8]}
    assert values(read(text, value_columns="rh")) == {"7": [2, 6], "9": [4, 8]}


def test_two_name_columns():
    rows = pd.concat([LONG.assign(room="a"), LONG.assign(room="b")])
    assert sorted(read(rows.to_csv(index=False)).frame) == sorted(f"{n} {room}" for n in FRAME for room in "ab")


def test_a_text_column_does_not_make_a_table_long():
    frame = FRAME.assign(sky=["clear", "rain"] * 15)
    assert_same(read(frame.to_csv()), FRAME)
    assert_same(read(pd.concat([frame, frame]).to_csv()), FRAME)


def test_a_stray_stamp_adds_one_row():
    text = LONG.to_csv(index=False) + "1970-01-01 00:00:00,north,1\n"
    assert len(read(text, align_step="1ms").frame) == 31


def test_one_file_per_channel(tmp_path):
    for name, content in channel_files().items():
        (tmp_path / name).write_bytes(content)
    assert_same(read([tmp_path / name for name in channel_files()]), FRAME)
    assert_same(read(zipped(channel_files() | {"README.txt": "3 files", "about.txt": "Words."})), FRAME)


def test_files_of_consecutive_periods():
    assert_same(read([FRAME[15:].to_csv().encode(), FRAME[:15].to_csv().encode()]), FRAME)


def test_one_file_tells_the_date_order_of_another():
    table = read([b"date,a\n01/02/2024,1\n02/02/2024,2\n", b"date,b\n01/02/2024,3\n13/02/2024,4\n"])
    assert values(table) == {"a": [1, 2, None], "b": [3, None, 4]}


def test_an_archive_of_unrelated_tables_asks():
    archive = zipped({"a.csv": FRAME.to_csv(), "b.csv": "x,y\n1,2\n"})
    with pytest.raises(AmbiguousFileError, match=r"--member a\.csv"):
        read_table(archive)
    table = read(archive, member="a.csv")
    assert_same(table, FRAME)
    assert table.choices["member"] == ("a.csv", "b.csv", "all")


@pytest.mark.parametrize(
    ("other", "problem"),
    [
        (b"x\n1\n2\n", "no time column"),
        (b"time,x\n2024-01-05T00:00Z,1\n", "--time-zone"),
        (b"", "file 2.*empty"),
    ],
)
def test_files_that_cannot_be_joined(other, problem):
    with pytest.raises(RdfaError, match=problem):
        read_table([FRAME.to_csv().encode(), other])


@pytest.mark.parametrize("name", ["weekday", "Tag"])
@pytest.mark.parametrize("order", [1, -1])
def test_weekdays_name_no_channels(name, order):
    frame = sample_frame()[["north"]]
    assert_same(read(frame.assign(**{name: frame.index.day_name()})[::order].to_csv()), frame)


def series(freq, start="2020-01-01", end="2022-12-31", names=("target",)):
    times = pd.date_range(start, end, freq=freq, unit="us")
    return pd.DataFrame(np.random.default_rng(0).normal(size=(len(times), len(names))).round(2), times, list(names))


@pytest.mark.parametrize(
    ("quick", "slow", "period"),
    [
        ("B", "MS", "M"),
        ("D", "ME", "M"),
        ("D", "W-SUN", "W"),
        ("W-FRI", "QS", "Q"),
        ("W-FRI", "QE", "Q"),
        ("W-MON", "MS", "M"),
        ("MS", "QS", "Q"),
        ("MS", "QE", "Q"),
        ("ME", "QS", "Q"),
        ("QE", "YS", "Y"),
        ("6h", "D", "D"),
    ],
)
def test_a_slower_file_leaves_the_step_of_a_quicker_one(quick, slow, period):
    fast, target = series(quick, names="abc"), series(slow)
    frame = read([target.to_csv().encode(), fast.to_csv().encode()]).frame
    pd.testing.assert_frame_equal(frame[[*fast]].dropna(), fast, check_freq=False)
    found = frame["target"].dropna()
    assert found.tolist() == target["target"].tolist()
    assert found.index.to_period(period).equals(target.index.to_period(period))
    assert quick == "B" or len(frame) == len(fast)


def test_a_quarter_before_the_first_week_lands_on_the_weekly_grid():
    frame = read([series("W-FRI", "2021").to_csv().encode(), series("QS", names="q").to_csv().encode()]).frame
    assert set(frame.index.day_name()) == {"Friday"} and frame["q"].count() == 12


def test_one_daily_series_among_many_monthly_ones_is_averaged():
    table = read([series("D").to_csv().encode(), series("MS", names="abcdefgh").to_csv().encode()])
    assert len(table.frame) == 36 and noted(table, "Averaged")


def test_two_loggers_share_the_longer_step_beside_a_daily_file():
    days = {"start": "2024-01-01", "end": "2024-01-04"}
    files = [series(freq, **days, names=[freq]).to_csv().encode() for freq in ("1min", "5min", "D")]
    assert read(files).frame.count().tolist() == [865, 865, 4]
