"""Tables whose time runs across the page."""

import numpy as np
import pandas as pd
import pytest

from rdfa_core.errors import RdfaError

from .helpers import assert_same, noted, read, sample_frame, stamps, values, workbook

YEARS = sample_frame(12, "YS")
MONTHS = sample_frame(24, "MS").shift(-1, freq="MS")


def across(frame, pattern, **labels):
    rows = frame.T.set_axis([f"{time:{pattern}}" for time in frame.index], axis=1)
    return pd.concat([pd.DataFrame(labels or {"name": list(frame)}), rows.reset_index(drop=True)], axis=1)


@pytest.mark.parametrize(
    "pattern", ["%Y", "%Y [YR%Y]", "YR%Y", "X%Y", "FY %Y", "%Y*", "%Y (p)", "%Y 1/", "%Y.0", "pop_%Y", "%Y年", " %Y "]
)
@pytest.mark.parametrize("order", [1, -1])
def test_years(pattern, order):
    labels = {"No": [4, 8, 12], "Code": ["N", "S", "E"], "Area": list(YEARS), "Item": "Rate", "Unit": "kg"}
    table = read(
        "Source,Made up\n\n" + across(YEARS[::order], pattern, **labels).to_csv(index=False) + "\nUpdated: 2024\n"
    )
    assert_same(table, YEARS)
    assert table.units == dict.fromkeys(YEARS, "kg") and noted(table, "Updated")


@pytest.mark.parametrize(
    "pattern",
    ["%YM%m", "%Y-%m", "X%Y.%m", "%b-%y", "%B %Y", "%Y%m", "m_%Y_%m", "%-m/%-d/%y", "%Y-%m (e)", "Sales %b %Y"],
)
def test_months_after_numeric_labels(pattern):
    rows = across(MONTHS, pattern, Province="", Country=list(MONTHS), Lat=[1.5, 2.5, 3.5], Long=7.25)
    table = read(rows.assign(Total=5).to_csv(index=False))
    assert_same(table, MONTHS)
    assert noted(table, "“Total”") and noted(table, "“Lat”")


def test_several_labels_name_a_series():
    rows = pd.concat(across(YEARS, "%Y", Country=list(YEARS), Code=list("NSE"), Series=name) for name in ("GDP", "CPI"))
    text = rows.to_csv(index=False) + "west,W,GDP" + ",.." * 12
    assert list(read(text).frame) == [f"{land} {name}" for name in ("GDP", "CPI") for land in YEARS]
    assert list(read(text, name_columns="Series,Code").frame)[:2] == ["GDP N", "GDP S"]


def test_flags_in_columns_of_their_own():
    top = ["TIME", *(cell for year in YEARS.index.year for cell in (str(year), None))]
    rows = [[name, *(cell for value in YEARS[name] for cell in (value, "p"))] for name in YEARS]
    assert_same(read(workbook(Data=[["Rates"], [], top, ["GEO (Labels)"], *rows, [], [":", "not available"]])), YEARS)
    flags = across(YEARS, "Y%YF").iloc[:, 1:].map(lambda _: "E")
    assert_same(read(pd.concat([across(YEARS, "Y%Y"), flags], axis=1).to_csv(index=False)), YEARS)


def test_two_variables_for_each_year():
    rows = across(YEARS, "gdp_%Y").merge(across(2 * YEARS, "pop_%Y"))
    assert_same(read(rows.to_csv(index=False)), YEARS.add_suffix(" gdp").join(2 * YEARS.add_suffix(" pop")))


def test_years_above_quarters():
    table = read("Line,,2020,,,,2021,\n,,Q1,Q2,Q3,Q4,Q1,Q2\n1,Goods,1,2,3,4,5,7\n2,Services,6,5,4,3,2,0\n")
    assert values(table) == {"Goods": [1, 2, 3, 4, 5, 7], "Services": [6, 5, 4, 3, 2, 0]}
    assert stamps(table)[-1] == "2021-04-01"


def test_years_down_and_months_across():
    head = "Station,Year," + ",".join(MONTHS.index[:12].strftime("%b")) + ",Annual\n"
    lines = [f"{n},{y},{','.join(map(str, MONTHS.loc[y, n]))},9\n" for n in MONTHS for y in ("2024", "2025")]
    assert_same(read(head + "".join(lines)), MONTHS)
    alone = "".join(line.partition(",")[2] for line in [head, *lines[:2]])
    assert_same(read(alone), MONTHS[["north"]].set_axis(["value"], axis=1))


@pytest.mark.parametrize("names", [["2001", "2002", "2003", "2004"], ["S2001", "S2002", "S2003", "S2004"]])
@pytest.mark.parametrize("pattern", ["%Y-%m-%d", "%Y%m%d"])
def test_channels_named_like_years_stay_channels(names, pattern):
    frame = sample_frame().assign(west=1.5).set_axis(names, axis=1)
    assert_same(read(frame.to_csv(index_label="date", date_format=pattern)), frame)
    assert_same(
        read(frame.assign(site="Hall")[["site", *names]].reset_index().iloc[:, [1, 0, 2, 3, 4, 5]].to_csv(index=False)),
        frame,
    )


def test_only_a_bare_matrix_far_wider_than_long_is_turned():
    matrix = pd.DataFrame(np.random.default_rng(0).normal(size=(6, 60)).round(3))
    assert (read(matrix.to_csv(index=False, header=False)).frame.to_numpy() == matrix.T.to_numpy()).all()
    assert list(read(matrix.set_axis(list("abcdef")).to_csv(header=False)).frame) == list("abcdef")
    assert read(matrix.to_csv(index=False, header=False), layout="wide").frame.shape == (6, 60)
    assert read(matrix.add_prefix("c").to_csv(index=False)).frame.shape == (6, 60)
    assert read(pd.concat([matrix] * 4).to_csv(index=False, header=False)).frame.shape == (24, 60)


def test_a_label_with_a_bare_separator_shifts_no_values():
    with pytest.raises(RdfaError, match="Row 3 has 14 cells under 13 names"):
        read(across(YEARS, "%Y").to_csv(index=False).replace("south", "Korea, Rep."))


def test_years_among_quarters_are_not_averaged_with_them():
    frame = sample_frame(40, "QS").shift(-1, freq="QS")
    years = pd.DataFrame(99.5, [str(year) for year in range(2024, 2034)], frame.columns)
    mixed = pd.concat([years, frame.set_axis([f"{t.year} Q{t.quarter}" for t in frame.index])])
    released = "\nRelease Date" + ",13-03-2024" * 3 + "\n"
    for text in (mixed.to_csv(index_label="Title").replace("\n", released, 1), mixed.T.to_csv()):
        table = read(text)
        assert_same(table, frame)
        assert noted(table, "Kept the quarters", "10 others")
    rows = mixed.assign(freq=["A"] * 10 + ["Q"] * 40).reset_index(names="period").melt(["period", "freq"])
    assert read(rows.to_csv(index=False)).frame.count().to_dict() == {
        f"{name} {freq}": size for name in frame for freq, size in (("A", 10), ("Q", 40))
    }


def test_labels_after_the_periods():
    assert_same(read(across(YEARS, "%Y").iloc[:, ::-1].to_csv(index=False)), YEARS)


def test_many_empty_series_before_the_first_with_values():
    text = across(YEARS, "%Y").to_csv(index=False)
    assert_same(read(text.replace("\n", "\n" + ("nowhere" + "," * 12 + "\n") * 60, 1)), YEARS)


def test_values_like_years_below_names_are_a_sample():
    assert list(read("run,a,b,c,d\nx,1990,1995,2000,2005\ny,1991,1992,2001,2003\nz,1,2,3,4\n").frame) == list("abcd")


def load(freq="h"):
    """Six days of three meters, which rise and fall with the day."""
    times = pd.date_range("2024-03-11", "2024-03-17", freq=freq, inclusive="left", unit="us")
    wave = np.sin(2 * np.pi * np.arange(len(times)) / (len(times) / 6))
    return (sample_frame(len(times)).set_axis(times) / 20 + 5 * wave[:, None] + 9).round(2)


def row_a_day(frame, name_of, date_format="%Y-%m-%d"):
    days = [
        {"meter": meter, "date": f"{day:{date_format}}"} | {name_of(t, k): v for k, (t, v) in enumerate(part.items())}
        for meter in frame
        for day, part in frame[meter].groupby(frame.index.normalize())
    ]
    return pd.DataFrame(days)


SLOTS = {
    "clock": lambda time, k: f"{time:%H:%M}",
    "seconds": lambda time, k: f"{time:%H:%M:%S}",
    "twelve hours": lambda time, k: f"{time:%I:%M %p}",
    "interval": lambda time, k: f"{time:%H:%M}-{time + pd.Timedelta('30min'):%H:%M}",
    "with a unit": lambda time, k: f"kWh {time:%Hh%M}",
    "HHMM": lambda time, k: f"{time:%H%M}",
    "numbered": lambda time, k: f"Periode {k + 1}",
    "bare numbers": lambda time, k: k + 1,
    "any prefix": lambda time, k: f"V{k + 1:02}",
}


@pytest.mark.parametrize("form", SLOTS)
@pytest.mark.parametrize(("date_format", "separator"), [("%d.%m.%Y", ";"), ("%Y%m%d", ",")])
def test_a_row_a_day(form, date_format, separator):
    frame = load("30min")
    rows = row_a_day(frame, SLOTS[form], date_format).assign(Total=np.arange(18) + 0.5, flag=["A", "E"] * 9)
    assert_same(read(rows.to_csv(index=False, sep=separator)), frame)


@pytest.mark.parametrize("last", ["24:00", "00:00"])
def test_times_that_end_their_interval_run_to_midnight(last):
    frame = load()[["north"]]
    rows = row_a_day(frame, lambda time, k: f"{k + 1}:00" if k < 23 else last).drop(columns="meter")
    rows.insert(1, "weekday", pd.to_datetime(rows["date"]).dt.day_name())
    assert_same(read(rows[::-1].to_csv(index=False)), frame.shift(1, "h").set_axis(["value"], axis=1))


def test_a_row_a_day_with_the_date_in_parts_and_an_empty_day():
    frame = load()
    frame.loc["2024-03-13", "south"] = np.nan
    rows = row_a_day(frame, lambda time, k: f"H{k + 1:02}", "%Y,%m,%d").to_csv(index=False)
    assert_same(read(rows.replace("date", "year,month,day").replace('"', "")), frame)


@pytest.mark.parametrize("name", ["{}", "ch{}"])
def test_24_numbered_channels_are_no_hours(name):
    rng = np.random.default_rng(0)
    curves = (rng.normal(size=(30, 1)) + np.log(np.arange(1, 25)) + rng.normal(0, 0.01, (30, 24))).round(2)
    frame = pd.DataFrame(curves, sample_frame().index, [name.format(k) for k in range(1, 25)])
    assert_same(read(frame.to_csv(index_label="date")), frame)
    assert read(frame.to_csv(index_label="date"), layout="rows").frame.shape == (720, 1)
    assert read(frame.to_csv(header=False)).frame.shape == (30, 24)


@pytest.mark.parametrize("freq", ["h", "30min"])
def test_a_row_a_day_without_a_header(freq):
    frame = load(freq)
    rows = row_a_day(frame, SLOTS["numbered"])
    assert_same(read(rows.to_csv(index=False, header=False)), frame)
    alone = row_a_day(frame[["north"]], SLOTS["numbered"], "%Y%m%d").drop(columns="meter").assign(quality="A")
    table = read(alone.drop(columns="quality").to_csv(index=False, header=False))
    assert_same(table, frame[["north"]].set_axis(["value"], axis=1))
    assert noted(table, "read as that day")
    assert (read(alone.to_csv(index=False, header=False)).frame.to_numpy() == table.frame.to_numpy()).all()


def test_numbered_hours_with_a_flag_each():
    frame = load()
    rows = row_a_day(frame, lambda time, k: f"H{k + 1:02}")
    for hour in range(24, 0, -1):
        rows.insert(hour + 2, f"V{hour:02}", "V")
    assert_same(read(rows.to_csv(index=False)), frame)


def test_titled_blocks_of_days_with_ragged_ends_stay_apart():
    frame = load()
    frame.loc[:"2024-03-12", "north"] = np.nan
    blocks = (row_a_day(frame[[name]].dropna(), SLOTS["clock"]).drop(columns="meter") for name in frame)
    text = "".join(f"Meter {name}\n{rows.to_csv(index=False)}\n" for name, rows in zip(frame, blocks, strict=True))
    assert_same(read(text), frame)


def test_a_column_a_day():
    frame = load()[["north"]]
    rows = row_a_day(frame, SLOTS["clock"]).drop(columns="meter").set_index("date").T
    assert_same(read(rows.to_csv(index_label="time")), frame.set_axis(["value"], axis=1))


def test_the_column_for_a_25th_hour_is_named_and_left_out():
    table = read(row_a_day(load(), lambda time, k: f"HE{k + 1}").assign(HE25=np.nan).to_csv(index=False))
    assert_same(table, load())
    assert noted(table, "HE25")


def test_the_date_may_follow_the_times_or_be_a_serial_day():
    rows = row_a_day(load(), SLOTS["clock"])
    assert_same(read(rows.iloc[:, ::-1].to_csv(index=False)), load())
    serial = (pd.to_datetime(rows["date"]) - pd.Timestamp("1899-12-30")).dt.days
    assert_same(read(rows.assign(date=serial).to_csv(index=False)), load())
