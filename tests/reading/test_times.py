"""Ways to write the time, and its order."""

import pickle

import numpy as np
import pandas as pd
import pytest

from rdfa_core.errors import RdfaError
from rdfa_core.reading import AmbiguousFileError, read_table

from .helpers import assert_same, noted, read, sample_frame, stamps, values


def timed(*times, name="time"):
    return f"{name};x\n" + "".join(f"{time};{k}.5\n" for k, time in enumerate(times))


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["2024-01-31T10:00:00.25", "2024-01-31 11:00"], "2024-01-31 10:00:00.250000"),
        (["2024-01-31 10:00:00,5", "2024-01-31 11:00:00,5"], "2024-01-31 10:00:00.500000"),
        (["1/31/2024 12:05 AM", "1/31/2024 1:05 PM"], "2024-01-31 00:05:00"),
        (["31/01/2024 24:00", "01/02/2024 01:00"], "2024-02-01"),
        (["03.02.2024", "04.02.2024"], "2024-02-03"),
        (["13.02.24", "14.02.24", "15.02.24"], "2024-02-13"),
        (["10.02.24", "11.02.24", "12.02.24", "13.02.24"], "2024-02-10"),
        (["24-01-29", "24-01-30", "24-01-31", "24-02-01"], "2024-01-29"),
        (["12/31/59", "1/31/60", "2/29/60"], "1959-12-31"),
        (["31-Jan-24", "01-Feb-24"], "2024-01-31"),
        (["Jan 5, 2024", "January 6, 2024"], "2024-01-05"),
        (["5. März 2024", "6. März 2024"], "2024-03-05"),
        (["Mon Jan  1 10:00:00 2024", "Tue Jan  2 10:00:00 2024"], "2024-01-01 10:00:00"),
        (["Mon, 01 Jan 2024 10:00:00 GMT", "Tue, 02 Jan 2024 10:00:00 GMT"], "2024-01-01 10:00:00+00:00"),
        (
            ["13.01.2024 10:00 - 13.01.2024 11:00", "13.01.2024 11:00 - 13.01.2024 12:00"],
            "2024-01-13 10:00:00",
        ),
        (["2024年1月5日", "2024年1月6日"], "2024-01-05"),
        (["20240105T101500", "20240105T103000"], "2024-01-05 10:15:00"),
        (["2024-02", "2024-03"], "2024-02-01"),
        (["2024M02", "2024M03"], "2024-02-01"),
        (["Feb-24", "Mar-24"], "2024-02-01"),
        (["2024Q2", "2024Q3"], "2024-04-01"),
        (["Q2 2024", "Q3 2024"], "2024-04-01"),
        (["2024-W02", "2024-W03"], "2024-01-08"),
        (["202402", "202403"], "2024-02-01"),
        (["20240229", "20240301"], "2024-02-29"),
        (["2024022910", "2024022911"], "2024-02-29 10:00:00"),
        (["202402291015", "202402291030"], "2024-02-29 10:15:00"),
        (["1999", "2000"], "1999-01-01"),
        (["1871.09", "1871.1", "1871.11"], "1871-09-01"),
        (["1999.25", "1999.5"], "1999-04-01"),
        (["1700000000", "1700000060"], "2023-11-14 22:13:20+00:00"),
        (["1700000000500", "1700000060500"], "2023-11-14 22:13:20.500000+00:00"),
        (["1700000000000000000", "1700000060000000000"], "2023-11-14 22:13:20+00:00"),
        (["45322.25", "45322.5"], "2024-01-31 06:00:00"),
        (["739282", "739283"], "2024-01-31"),
        (["23:59:00", "00:00:00", "00:01:00"], "1970-01-01 23:59:00"),
    ],
)
def test_time_forms(times, expected):
    table = read(timed(*times))
    assert stamps(table)[0] == expected
    assert values(table) == {"x": [k + 0.5 for k in range(len(times))]}


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        ("Date,Time", "%d/%m/%Y,%H.%M.%S"),
        ("Time,Date", "%H:%M,%m/%d/%Y"),
        ("Date,Time", "%Y%m%d,%H%M"),
        ("Date,Time", "%Y-%m-%d 00:00:00,%I:%M %p"),
        ("Date,Time", "%Y-%m-%d,%H.%M"),
        ("YEAR,DOY,HR", "%Y,%j,%H"),
        ("date,hour", "%Y-%m-%d,%H"),
        ("year,month,day,hour", "%Y,%m,%d,%H"),
        ("YY,MM,DD,hh,mm", "%Y,%m,%d,%H,%M"),
        ("Year,Month,Day,Time", "%Y,%b,%d,%H:%M"),
    ],
)
def test_time_in_several_columns(names, pattern):
    frame = sample_frame(60, "6h")
    rows = (f"{time:{pattern}},{','.join(map(str, row))}\n" for time, *row in frame.itertuples())
    assert_same(read(f"{names},north,south,east\n" + "".join(rows)), frame)


def test_day_or_month_first_is_asked_when_nothing_tells():
    text = timed("01/02/2024", "02/02/2024", "03/02/2024")
    with pytest.raises(AmbiguousFileError, match=r"01/02/2024.*day_first=False \(--no-day-first\)") as caught:
        read_table(text.encode())
    error = pickle.loads(pickle.dumps(caught.value))
    readings = [stamps(read(text, **{error.option: value}))[0] for value in error.choices.values()]
    assert readings == ["2024-02-01", "2024-01-02"]


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%m/%d/%y %H:%M"])
@pytest.mark.parametrize(("freq", "rows"), [("MS", 40), ("QS", 12), ("6h", 20)])
def test_regular_steps_tell_day_from_month(pattern, freq, rows):
    frame = sample_frame(rows, freq)
    assert_same(read(frame.to_csv(date_format=pattern)), frame)


def test_contradictions_are_refused():
    with pytest.raises(RdfaError, match="mix two orders"):
        read_table(timed("13/01/2024", "01/14/2024").encode())
    with pytest.raises(RdfaError, match="“13/01/2024” is no date with the month first"):
        read_table(timed("12/01/2024", "13/01/2024").encode(), day_first=False)
    with pytest.raises(RdfaError, match="state a zone"):
        read_table(timed("2024-01-01 10:00Z", "2024-01-01 11:00").encode())


@pytest.mark.parametrize(("summer", "winter"), [("+02:00", "+01:00"), (" +0200", " +0100"), (" CEST", " CET")])
def test_zones_become_utc(summer, winter):
    table = read(timed(f"2023-10-29 02:30:00{summer}", f"2023-10-29 02:30:00{winter}"))
    assert stamps(table) == ["2023-10-29 00:30:00+00:00", "2023-10-29 01:30:00+00:00"]


def test_the_repeated_hour_of_a_clock_change_is_not_averaged():
    text = timed(*(f"2023-10-29 {clock}" for clock in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")))
    table = read(text)
    assert values(table) == {"x": [0.5, 1.5, 2.5, 5.5]} and noted(table, "clocks go back", "2 rows")
    table = read(text, time_zone="Europe/Rome")
    assert list(table.frame.index) == list(pd.date_range("2023-10-28 23:30Z", periods=6, freq="30min"))
    assert table.frame["x"].is_monotonic_increasing


@pytest.mark.parametrize(("repeats", "kept"), [(None, 1.5), ("first", 0.5), ("last", 2.5)])
def test_repeated_and_unsorted_stamps(repeats, kept):
    table = read(timed("2024-01-02", "2024-01-01", "2024-01-02", "2024-01-03"), repeats=repeats)
    assert values(table) == {"x": [1.5, kept, 3.5]}
    assert noted(table, "share a time", "2024-01-02") and noted(table, "sorted")


def test_unreadable_times():
    table = read(timed("2024-02-27", "2024-02-28", "2024-02-30", "2024-03-01"))
    assert len(table.frame) == 3 and noted(table, "2024-02-30", "row 4")
    text = timed("2024d005", "2024d006", "2024d007")
    with pytest.raises(RdfaError, match=r"2024d005.*--time-format"):
        read_table(text.encode())
    assert stamps(read(text, time_format="%Yd%j"))[0] == "2024-01-05"
    assert isinstance(read(text, time_columns="none").frame.index, pd.RangeIndex)


def test_elapsed_time_orders_the_rows_and_is_no_channel():
    table = read(timed("0.9", "0.2", "0.1", "0", name="Time (s)"))
    assert values(table) == {"x": [3.5, 2.5, 1.5, 0.5]}
    assert isinstance(table.frame.index, pd.RangeIndex) and noted(table, "uneven")


@pytest.mark.parametrize("name", ["response time", "T", "GDP", "day"])
def test_measurements_are_not_taken_for_times(name):
    assert list(read(timed(1.70e9, 1.71e9, 1.75e9, 1.76e9, 1.9e9, 2.3e9, name=name)).frame) == [name, "x"]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("Year,Period,x\n2020,M01,1\n2020,M02,2\n", "2020-02-01"),
        ("year,quarter,x\n2020,Q1,1\n2020,Q2,2\n", "2020-04-01"),
        ("Date,Time,x\n2020-01-13,10.00,1\n2020-01-13,10.30,2\n", "2020-01-13 10:30:00"),
        ("Date,Time,x\n2020-01-13,10:00,1\n,11:00,2\n", "2020-01-13 11:00:00"),
        ("date,sunrise,x\n2020-01-13,07:10,1\n2020-01-14,07:09,2\n", "2020-01-14"),
        ("unix,date,x\n1578873600,2020-01-13,1\n1578960000,2020-01-14,2\n", "2020-01-14"),
        (
            "#YY MM DD hh mm x\n#yr mo dy hr mn m/s\n2020 01 13 10 50 1\n2020 01 13 11 50 2\n",
            "2020-01-13 11:50:00",
        ),
    ],
)
def test_columns_beside_the_date(text, last):
    table = read(text)
    assert stamps(table)[-1] == last and values(table) == {"x": [1, 2]}


def test_channels_with_their_own_time_columns_are_not_put_on_one_unasked():
    with pytest.raises(AmbiguousFileError, match="different times"):
        read_table(b"t1,a,t2,b\n2024-01-01,1,2024-02-01,2\n2024-01-02,3,2024-02-02,4\n")


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y%m%d_%H%M",
        "%Y%m%d-%H%M%S",
        "%Y%m%d %H%M%S",
        "%Y%m%dT%H%M",
        "%Y%m%d:%H%M",
        "%Y-%m-%d_%H-%M-%S",
        "%Y_%m_%d_%H_%M",
        "%Y-%m-%d %H%M",
        "%d/%m/%Y %Hh%M",
        "%y%m%d%H%M%S",
        "%y%m%d%H%M",
        "%d%b%Y:%H:%M:%S",
        "%Y-%j %H:%M",
    ],
)
def test_compact_stamps(pattern):
    frame = sample_frame(200, "90min")
    assert_same(read(frame.to_csv(index_label="time", date_format=pattern)), frame)


@pytest.mark.parametrize(
    "form",
    [
        "{y}.{q}",
        "{y}:{q}",
        "{y}{q}",
        "{y}-Q{q}",
        "{y} q{q}",
        "{y}_Q{q}",
        "Q{q}-{s}",
        "Q{q} '{s}",
        "{s}Q{q}",
        "{q}Q{s}",
        "{y}T{q}",
        "{y}K{q}",
        "{y}KW0{q}",
        "{y} Quarter {q}",
        "{q}. Quartal {y}",
        "{y}-{r}",
        "{r}/{y}",
        "{y}:Q{r}",
        "{a}-{z} {y}",
    ],
)
def test_quarters(form):
    frame = sample_frame(14, "QS")
    texts = [
        form.format(
            y=t.year,
            s=f"{t:%y}",
            q=t.quarter,
            r=["I", "II", "III", "IV"][t.quarter - 1],
            a=f"{t:%b}",
            z=f"{t + pd.DateOffset(months=2):%b}",
        )
        for t in frame.index
    ]
    assert_same(read(frame.set_axis(texts).to_csv(index_label="date")), frame)


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y%b",
        "%Y %B",
        "%b%Y",
        "%b %y",
        "%b%y",
        "%b. %Y",
        "%Y-M%m",
        "%Ym%-m",
        "%YMM%m",
        "M%m %Y",
        "%Y:%m",
        "%Y_%m",
        "%m.%Y",
        "%Y.%-m",
        "%Y.%m",
    ],
)
def test_months(pattern):
    frame = sample_frame(26, "MS")
    assert_same(read(frame.to_csv(index_label="date", date_format=pattern)), frame)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["2009/10", "2010/11", "2011/12", "2012/13"], ["2009-01-01", "2012-01-01"]),
        (["2020-S1", "2020-S2"], ["2020-01-01", "2020-07-01"]),
        (["2023365", "2024001"], ["2023-12-31", "2024-01-01"]),
        ([" 12/31  23:00:00", " 12/31  24:00:00", " 01/01  01:00:00"], ["2001-12-31 23:00:00", "2002-01-01 01:00:00"]),
        (["02/28 12:00", "02/29 12:00", "03/01 12:00"], ["2004-02-28 12:00:00", "2004-03-01 12:00:00"]),
        (["Jul 13 10:00:00", "Jul 14 10:00:00"], ["2001-07-13 10:00:00", "2001-07-14 10:00:00"]),
        ([" 07/12", " 07/13", " 07/14"], ["2001-07-12", "2001-07-14"]),
    ],
)
def test_first_and_last_times(times, expected):
    assert stamps(read(timed(*times)))[:: len(times) - 1] == expected


def test_a_pattern_reads_the_end_of_the_day():
    table = read(timed("2024d005 23:24:00", "2024d005 24:00:00"), time_format="%Yd%j %H:%M:%S")
    assert stamps(table) == ["2024-01-05 23:24:00", "2024-01-06"]


@pytest.mark.parametrize(
    ("names", "write"),
    [
        ("Year,DOY,PST", lambda t: f"{t:%Y,%j},{t.hour * 100 + t.minute}"),
        ("Year,Day of Year,HHMM", lambda t: f"{t:%Y,%j,%H%M}"),
        ("Year,Day,Hour/Minute", lambda t: f"{t:%Y,%j,%H%M}"),
        ("Year,Julian Day,Time", lambda t: f"{t:%Y,%j,%H:%M}"),
        ("year,doy,hour", lambda t: f"{t:%Y,%j,%H%M}"),
        ("year,doy,hour", lambda t: f"{t:%Y,%j},{t.hour + t.minute / 60}"),
        ("year,month,day,zz", lambda t: f"{t:%Y,%m,%d,%H%M}"),
        ("date,SP", lambda t: f"{t:%F},{2 * t.hour + t.minute // 30 + 1}"),
        ("date,minute of day", lambda t: f"{t:%F},{60 * t.hour + t.minute}"),
        ("Month,Day,Hour,Minute", lambda t: f"{t:%m,%d,%H,%M}"),
        ("stamp,time", lambda t: f"{t:%Y%m%d%H%M,%H:%M}"),
        ("stamp,time", lambda t: f"{t:%Y%m%d_%H%M,%H:%M}"),
        ("date,time", lambda t: f"{(t - pd.Timestamp('1899-12-30')) / pd.Timedelta('1D')},{t:%H:%M}"),
        ("date,timestamp", lambda t: f"{t:%F,%F %T}"),
        ("Date,Time", lambda t: f"{t:%m/%d,%H:%M}"),
        ("YY,MM,DD,hh,mm", lambda t: f"{t:%y,%m,%d,%H,%M}"),
        ("exported,when", lambda t: f"2024-05-01 10:00,{t:%F %T}"),
    ],
)
def test_the_time_of_day_is_added_once(names, write):
    frame = sample_frame(480, "30min")
    frame.index -= pd.DateOffset(years=23)
    rows = (f"{write(time)},{','.join(map(str, row))}\n" for time, *row in frame.itertuples())
    assert_same(read(f"{names},north,south,east\n" + "".join(rows)), frame)


def test_a_typed_stamp_beside_a_clock():
    frame = sample_frame(30, "h")
    assert_same(read(frame.assign(time=frame.index.strftime("%H:%M")).to_parquet()), frame)


def test_a_constant_date_does_not_stand_in_for_an_unreadable_time():
    with pytest.raises(RdfaError, match="“period” holds no readable time"):
        read("updated,period,x\n" + "".join(f"2024-01-31,week {k},{k}.5\n" for k in range(9)))


def test_a_day_of_each_year_is_a_channel():
    assert values(read("Year,Day\n2001,104\n2002,98\n2003,111\n")) == {"Day": [104, 98, 111]}


@pytest.mark.parametrize(
    ("pattern", "freq"),
    [("%Y%m", "MS"), ("%Y%m%d", "B"), ("%Y%m%d%H", "h"), ("%Y%m%d%H%M", "10min"), ("%Y%m%d%H:%M", "h")],
)
@pytest.mark.parametrize("names", [["MESS_DATUM"], ["AAAAMMJJ"], ["von", "bis"], ["TIMESTAMP_END", "TIMESTAMP_START"]])
def test_compact_dates_under_any_name(pattern, freq, names):
    whole = sample_frame(41, freq)
    frame, ends = whole[:-1], [whole.index[:-1].strftime(pattern), whole.index[1:].strftime(pattern)]
    times = dict(zip(names, ends[::-1] if "END" in names[0] else ends, strict=False))
    assert_same(read(frame.assign(station_id=77, **times)[["station_id", *times, *frame]].to_csv(index=False)), frame)


def test_large_counts_are_no_compact_dates():
    frame = sample_frame().assign(volume=20_240_101.0 + np.arange(30) * 37, code=20_240_101.0)
    assert_same(read(frame.to_csv()), frame)


STAMPS = {
    "Timestamp": lambda times: times.strftime("%Y-%m-%d %H:%M:%S"),
    "logged": lambda times: times.strftime("%Y-%m-%dT%H:%M"),
    "epoch": lambda times: times.as_unit("s").asi8,
    "created_at": lambda times: times.as_unit("ms").asi8,
    "key": lambda times: times.strftime("%Y%m%d%H%M"),
}


@pytest.mark.parametrize("name", STAMPS)
@pytest.mark.parametrize("order", ["dts...", "sdt...", "dt...s", "s...dt", "d.t.s."])
def test_a_date_a_clock_and_a_stamp_that_agree(name, order):
    frame = sample_frame(60, "h")
    times = {
        "Date": frame.index.strftime("%d/%m/%Y"),
        "Time": frame.index.strftime("%H:%M"),
        name: STAMPS[name](frame.index),
    }
    channels = iter(frame)
    columns = [{"d": "Date", "t": "Time", "s": name}.get(kind) or next(channels) for kind in order]
    found = read(frame.assign(**times)[columns].to_csv(index=False)).frame
    pd.testing.assert_frame_equal(found.tz_localize(None), frame, check_freq=False)


def test_a_stamp_settles_the_order_of_the_date_beside_it():
    text = "Date,Time,a,Timestamp\n01/02/2024,23:00,1.5,2024-02-01 23:00\n02/02/2024,00:00,2.5,2024-02-02 00:00\n"
    assert stamps(read(text + "03/04/2024,01:00,3,2024-04-03 01:00\n"))[0] == "2024-02-01 23:00:00"


def test_a_daily_and_an_hourly_series_side_by_side_do_not_agree():
    hourly = sample_frame(30, "h").reset_index(names="time")[["time", "south"]]
    with pytest.raises(AmbiguousFileError, match="different times"):
        read(sample_frame()[["north"]].reset_index(names="date").join(hourly).to_csv(index=False))


def test_compact_dates_in_a_typed_column():
    frame = sample_frame(30, "10min")
    assert_same(read(frame.assign(key=frame.index.strftime("%Y%m%d%H%M").astype(int)).to_parquet(index=False)), frame)


def test_compact_dates_as_floats_with_a_typing_error():
    frame = sample_frame()
    dates = ["2024O105", *frame.index[1:].strftime("%Y%m%d.0")]
    assert_same(read(frame.assign(paiva=dates).to_csv(index=False)), frame[1:])
