"""The local time zone that a table keeps beside its times in UTC."""

import pandas as pd
import pytest

from rdfa_core.errors import RdfaError
from rdfa_core.reading import read_table
from rdfa_core.reading.table import TIME_ZONE
from tests.reading.helpers import noted, read, saved, zipped


def local(zone, start="2024-03-01", end="2024-04-20"):
    times = pd.date_range(start, end, freq="6h", tz=zone, name="time")
    return pd.DataFrame({"flow": [1.5 + k % 7 for k in range(len(times))]}, times)


def zone_of(table):
    return table.frame.attrs.get(TIME_ZONE)


@pytest.mark.parametrize(
    "zone", ["Europe/Rome", "Europe/London", "America/Toronto", "Australia/Adelaide", "America/Santiago"]
)
def test_changing_offsets_give_a_zone_with_the_same_wall_clock(zone):
    frame = local(zone)
    table = read(frame.to_csv())
    assert str(table.frame.index.tz) == "UTC"
    assert noted(table, zone_of(table), "--time-zone")
    year = pd.date_range("2024-03-01", "2025-03-01", freq="D", tz="UTC")
    assert year.tz_convert(zone_of(table)).tz_localize(None).equals(year.tz_convert(zone).tz_localize(None))


@pytest.mark.parametrize(
    ("pattern", "options"),
    [("%d.%m.%Y %H:%M %z", {}), ("%d.%m.%Y,%H:%M %Z", {}), ("%Hh%M_%d%b%Y%z", {"time_format": "%Hh%M_%d%b%Y%z"})],
)
def test_offsets_count_in_any_form(pattern, options):
    rows = [f"{time.strftime(pattern)},{flow}" for time, flow in local("Europe/Rome")["flow"].items()]
    header = "date,time,flow" if "," in pattern else "time,flow"
    assert zone_of(read("\n".join([header, *rows]), **options)) == "Europe/Berlin"


@pytest.mark.parametrize(
    ("zone", "expected"), [("Asia/Kolkata", "+05:30"), ("America/Lima", "-05:00"), ("UTC", None), (None, None)]
)
def test_one_offset_is_kept_as_it_is(zone, expected):
    assert zone_of(read(local(zone).to_csv())) == expected


def test_the_option_names_the_zone_of_any_times():
    frame = local("UTC")
    table = read(frame.to_csv(), time_zone="Asia/Tokyo")
    assert zone_of(table) == "Asia/Tokyo" and table.frame.index.equals(frame.index)
    assert zone_of(read(local(None).to_csv(), time_zone="+02:00")) == "+02:00"
    with pytest.raises(RdfaError, match="no time zone"):
        read(frame.to_csv(), time_zone="Mars/Olympus")


def test_a_typed_column_gives_its_own_zone():
    assert zone_of(read(saved(local("Europe/Rome").to_parquet))) == "Europe/Rome"


def test_offsets_that_fit_no_zone_are_reported():
    table = read("time,a\n2024-01-01T00:00+01:00,1\n2024-01-02T00:00+05:00,2\n2024-01-03T00:00+01:00,4\n")
    assert zone_of(table) is None and noted(table, "fit no time zone")


def test_the_zone_survives_long_layouts_archives_and_joins():
    frame = local("Europe/Rome")
    long = frame.assign(head=frame["flow"] * 2).rename_axis(columns="name").stack().rename("value")
    assert zone_of(read(long.to_csv())) == "Europe/Berlin"
    assert zone_of(read(zipped({"a.csv": frame.to_csv()}))) == "Europe/Berlin"
    winter, summer = (part.to_csv().encode() for part in (frame[:"2024-03-30"], frame["2024-04-01":]))
    assert zone_of(read_table([winter, summer])) == "Europe/Berlin"
    in_utc = frame.tz_convert("UTC").rename(columns={"flow": "head"}).to_csv().encode()
    assert zone_of(read_table([in_utc, frame.to_csv().encode()])) == "Europe/Berlin"


def test_days_and_quarters_of_a_join_are_local():
    def file(name, freq):
        times = pd.date_range("2024-01-01", "2024-12-31 23:00", freq=freq)
        return pd.DataFrame({name: times.month + 0.5}, times).to_csv().encode()

    days = read([file("a", "12h"), file("b", "D")], time_zone="Europe/Rome", align_step="1D").frame
    assert days.index.tz_convert("Europe/Rome").tz_localize(None).equals(pd.date_range("2024-01-01", "2024-12-31"))
    quarters = read([file("a", "W-FRI"), file("b", "QS")], time_zone="Europe/Rome").frame.dropna()
    assert quarters["a"].tolist() == quarters["b"].tolist() == [1.5, 4.5, 7.5, 10.5]
