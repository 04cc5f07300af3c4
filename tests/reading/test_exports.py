"""Small invented files in the forms that statistics offices, loggers and building tools export."""

import json

import pandas as pd
import pytest

from rdfa_core.reading import read_table

from .helpers import EXPORTS, assert_same, noted, read, sample_frame, stamps, values

EXPECTED = json.loads((EXPORTS / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_export(name):
    table = read(EXPORTS / name)
    frame = table.frame
    is_timed = isinstance(frame.index, pd.DatetimeIndex)
    assert EXPECTED[name] == {
        "rows": len(frame),
        "channels": list(frame),
        "first_time": str(frame.index[0]) if is_timed else None,
        "last_time": str(frame.index[-1]) if is_timed else None,
        "first_row": [column[0] for column in values(table).values()],
        "units": table.units,
    }


def test_transform_codes_travel_with_the_frame():
    table = read_table(EXPORTS / "code_rows.csv")
    assert table.metadata["factors"] == {"GDP": "0", "CONS": "1", "INV": "1"}
    assert json.loads(table.frame.iloc[2:5][["GDP"]].attrs["transform codes"]) == {"GDP": "5", "CONS": "5", "INV": "2"}
    assert not read_table(EXPORTS / "toa5.dat").frame.attrs


@pytest.mark.parametrize(
    "row",
    [
        "factors,1,1,0",
        "freq,m,m,q",
        "tcode,1,2,1",
        "Unit multiplier,1,1,1000",
        ",Avg,Max,Avg",
        ",SA,NSA,SA",
        ",ABMI,D7BT,YBHA",
    ],
)
def test_rows_of_codes_are_no_units(row):
    frame = sample_frame()
    table = read(frame.to_csv(index_label="date").replace("\n", f"\n{row}\n", 1))
    assert_same(table, frame)
    assert not table.units and len(table.metadata) == 1


@pytest.mark.parametrize("first", ['"TOA5","mast","CR1000","1","os","prog","2","Table1"', '"TOA5","a","b","c","d"'])
def test_toa5(first):
    head = f'{first}\n"TIMESTAMP","RECORD","a","b","c"\n"TS","RN","mV","","unitless"\n"","","Avg","Smp","Avg"\n'
    table = read(
        head
        + "".join(f'"2024-01-01 0{k}:00:00",{k},1.5,"NAN",{k % 2}\n' for k in range(5))
        + '"2024-01-01 05:00:00",5,1,2,3'
    )
    assert list(table.frame) == ["a", "b", "c"] and table.units == {"a": "mV", "c": "unitless"}


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("rows", [6, 200])
@pytest.mark.parametrize("x_columns", ["One", "Multi", "No"])
def test_labview(decimal, rows, x_columns):
    frame = sample_frame(rows).reset_index(drop=True)
    gap = "\t\t" if x_columns == "Multi" else "\t"
    settings = {"Samples": str(rows), "Date": "2024/03/13", "Time": "15:00:00.25", "Y_Unit_Label": "Volts"}
    settings |= {"X_Dimension": "Time", "X0": "0.0000000000000000E+0", "Delta_X": "0.001000"}
    lines = [
        "LabVIEW Measurement\t",
        "Writer_Version\t2",
        "Separator\tTab",
        "Date\t2024/03/13",
        "***End_of_Header***\t",
    ]
    lines += ["\t", "Channels\t3\t\t\t", *(f"{key}\t{gap.join([cell] * 3)}\t" for key, cell in settings.items())]
    lines += ["***End_of_Header***\t\t\t\t", "X_Value\t" + gap.replace("\t\t", "\tX_Value\t").join(frame) + "\tComment"]
    for k, *row in frame.itertuples():
        x = "" if x_columns == "No" else f"{k / 1000:.6f}"
        lines.append(f"{x}\t" + gap.replace("\t\t", f"\t{x}\t").join(f"{value:.6f}" for value in row))
    table = read("\n".join(lines).replace(".", decimal))
    assert_same(table, frame)
    assert table.units == dict.fromkeys(frame, "Volts")


def weather(times, minute=lambda time: 0):
    head = "".join((EXPORTS / "weather.epw").read_text().splitlines(keepends=True)[:8])
    fields = "12,80,101300,0,0,300,0,0,0,0,0,0,0,180,2.5,5,5,9999,77777,9,999999999,10,0.1,0,88,999,0,1"
    rows = (
        f"{(1988, 1976, 1995)[t.month % 3]},{t.month},{t.day},{t.hour + 1},{minute(t)},?9?9,{k % 7 or 99.9},{fields}\n"
        for k, t in enumerate(times)
    )
    return head + "".join(rows)


def test_a_typical_year_of_weather():
    times = pd.date_range("2001-01-01", periods=8760, freq="h")
    table = read(weather(times))
    assert list(table.frame.index) == list(times) and noted(table, "typical year")
    assert values(table)["Dry bulb temperature"][:3] == [None, 1, 2]
    assert table.frame["Wind speed"].iloc[0] == 2.5 and table.units["Wind speed"] == "m/s"
    assert "Visibility" not in table.frame


def test_weather_within_the_hour():
    table = read(weather(pd.date_range("2001-01-01", periods=8, freq="15min"), lambda time: time.minute + 15))
    assert stamps(table)[1:5:3] == ["1976-01-01 00:15:00", "1976-01-01 01:00:00"]
