"""``rdfa fill`` gives the user's own file back."""

import csv
import gzip
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given as given_that
from hypothesis import settings
from hypothesis import strategies as st

import rdfa_core as rdfa
from rdfa_core.cli import main
from rdfa_core.export.rewriting import filled_file
from rdfa_core.filling.table import FillReport, without_readings
from rdfa_core.reading.containers.sources import File
from tests.helpers.common import hourly, sample
from tests.reading.helpers import EXPORTS, saved, workbook, zipped

FILL = 777.25


@pytest.fixture(scope="module")
def given():
    frame = hourly((20 + sample(m=3, samples=120)).round(2)).set_axis(["a", "b °C", "c"], axis=1)
    return frame.mask(np.random.default_rng(0).random(frame.shape) < 0.1)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def european(frame):
    """Newest first, with a title, a column of text, a sentinel and a footer."""
    frame = frame.iloc[::-1].assign(remark="ok; fine")[["remark", *frame]]
    text = frame.to_csv(sep=";", decimal=",", na_rep="-999", date_format="%d.%m.%Y %H:%M", lineterminator="\r\n")
    return f"Plant 4\r\n\r\n{text}\r\n".encode("cp1252"), "-999", ["--day-first"]


def shuffled(frame):
    frame = pd.concat([frame, frame.iloc[:3]]).sample(frac=1, random_state=0)
    return frame.tz_localize("Europe/Rome").to_csv(na_rep="NA").encode("utf-8-sig"), "NA", []


def spaced(frame):
    return frame.set_axis([*"abc"], axis=1).to_string(index=False).encode(), "NaN", []


def tabs(frame):
    return frame.to_csv(sep="\t", na_rep="n/a").encode("utf-16"), "n/a", ["--time-zone", "Asia/Tokyo"]


@pytest.mark.parametrize("write", [european, shuffled, spaced, tabs])
def test_only_the_missing_cells_of_a_text_change(write, given, tmp_path, capsys):
    content, marker, flags = write(given)
    (tmp_path / "in.csv").write_bytes(content)
    assert main(["fill", "in.csv", "--output", "out.csv", *flags]) == 0
    encoding = "utf-16" if write is tabs else "latin-1"
    pattern = r"\d+(?:[.,]\d\d?)?".join(map(re.escape, content.decode(encoding).split(marker)))
    assert re.fullmatch(pattern, (tmp_path / "out.csv").read_bytes().decode(encoding))
    assert "character for character" in capsys.readouterr().err


def test_the_file_the_mask_and_the_intervals_agree_with_the_library(given, tmp_path, capsysbinary):
    short_rows = re.sub(r"(?m),$", "", given.to_csv(lineterminator="\n"))
    (tmp_path / "in.csv.gz").write_bytes(gzip.compress(short_rows.encode()))
    beside = ["--mask", "mask.csv", "--intervals", "cells.xlsx", "--check", "check.csv", "--level", "0.5"]
    assert main(["fill", "in.csv.gz", *beside]) == 0
    report, printed = rdfa.fill_report(given, level=0.5), capsysbinary.readouterr()
    assert np.array_equal(rdfa.read_table(printed.out).frame, report.filled)
    assert printed.err.decode().startswith(report.headline) and b"character for character" in printed.err
    assert np.array_equal(pd.read_csv("mask.csv", index_col=0), given.isna())
    assert pd.read_excel("cells.xlsx", engine="openpyxl")["upper"].tolist() == report.cells["upper"].tolist()
    assert pd.read_csv("check.csv")["error"].to_numpy() == pytest.approx(report.check["error"])


def test_a_workbook_keeps_its_order_and_its_text(given):
    given.iloc[::-1].assign(site="north", id="007").to_excel("in.xlsx", engine="xlsxwriter")
    assert main(["fill", "in.xlsx", "--output", "out.xlsx"]) == 0
    found, expected = (
        pd.read_excel("out.xlsx", index_col=0, engine="openpyxl", dtype={"id": str}),
        rdfa.fill_gaps(given).iloc[::-1],
    )
    assert found.index.tolist() == expected.index.tolist() and (found.pop("site") + found.pop("id") == "north007").all()
    assert np.array_equal(found, expected)


def test_a_long_file_comes_back_wide_and_says_so(given, capsys):
    given.rename_axis(columns="sensor").stack().dropna().rename("value").to_csv("in.csv")
    rdfa.analyze(given, n=0, p=1, draws=5).model(1).save("model.json")
    assert main(["fill", "in.csv", "--model", "model.json", "--output", "out.csv"]) == 0
    expected = rdfa.fill_gaps(rdfa.read_table("in.csv"), model=rdfa.load_model("model.json"))
    assert rdfa.read_table("out.csv").frame.equals(expected) and "as it was read" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--output", "in.csv"], "replace an input"),
        (["--output", "a.csv", "--mask", "a.csv"], "same name"),
        (["--output", "a.parquet"], "Name it .csv or .xlsx"),
        (["--level", "90"], "between 0 and 1"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(flags, words, given, tmp_path, capsys):
    given.to_csv("in.csv")
    assert main(["fill", "in.csv", *flags]) == 2
    assert words in capsys.readouterr().err and [path.name for path in tmp_path.iterdir()] == ["in.csv"]


@pytest.mark.parametrize("output", ["out.xlsx", "out.csv"])
def test_a_row_without_a_time_keeps_its_values(output, given):
    table = given.rename_axis("time").reset_index().astype({given.columns[-1]: object})
    table.iloc[20] = [pd.NaT, *[1.5] * (given.shape[1] - 1), "off"]
    table.to_excel("in.xlsx", index=False, engine="xlsxwriter")
    assert main(["fill", "in.xlsx", "--output", output]) == 0
    found = pd.read_csv(output) if output == "out.csv" else pd.read_excel(output, engine="openpyxl")
    assert found.iloc[20, 1:].tolist() == table.iloc[20, 1:].tolist() and found.iloc[:, 1:].notna().all().all()


def test_a_gap_that_stays_in_a_repeated_row_is_told_of(given, capsys):
    again = given.dropna()[:1].copy()
    again.iloc[0, 0] = np.nan
    pd.concat([given, again]).to_csv("in.csv")
    assert main(["fill", "in.csv", "--output", "out.csv"]) == 0
    assert pd.read_csv("out.csv").isna().sum().sum() == 1 and "a gap in one stays" in capsys.readouterr().err


def constant_report(table):
    """Fills every gap with one number, so that each written cell can be told."""
    frame, mask = table.frame.fillna(FILL), table.frame.isna()
    check = pd.DataFrame({"missing": mask.sum(), "filled": mask.sum(), "hidden": 5, "error": 0.5})
    return FillReport(frame, mask, frame.where(mask) - 1, frame.where(mask) + 1, check, [], [])


def fill(content, *, as_workbook=None, **options):
    content = content.encode() if isinstance(content, str) else content
    table = rdfa.read_table(content, **options)
    report = without_readings(constant_report(table), table)
    return filled_file(File("in.csv", content), table, report, workbook=as_workbook), report


def cells_of(result, separator=","):
    if result.name.endswith(".xlsx"):
        sheet = openpyxl.load_workbook(io.BytesIO(result.content)).active
        return [["" if cell is None else str(cell) for cell in row] for row in sheet.values]
    return list(csv.reader(io.StringIO(result.content.decode("utf-8-sig"), newline=""), delimiter=separator))


GAPS, READINGS = ["", "NA", "-999", "broken"], ["<0.5", ">40", "trace"]


@st.composite
def tables(draw):
    """Rows of text in any layout and order, and the options to read them."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    times = pd.date_range("2024-10-26 20:00", periods=14, freq="h", tz="Europe/Berlin").strftime("%Y-%m-%d %H:%M")
    cells = (20.01 + rng.integers(1, 90, (14, 3)) / 10).round(2).astype(str).astype(object)
    odd = rng.random(cells.shape) < 0.25
    odd[[0, 1, 2, -1]] = False
    cells[odd] = rng.choice(GAPS + READINGS, odd.sum())
    layout, names = draw(st.sampled_from(["wide", "long", "rows"])), ["north", "south", "east"]
    remarks = rng.choice(["ok", "a, b; c", 'the "new" pump', "two\nlines"], 14)
    if layout == "rows":
        rows = [["name", *times], *([name, *column] for name, column in zip(names, cells.T, strict=True))]
    elif layout == "long":
        rows = [["time", "name", "value"]]
        rows += [[time, name, cells[i, j]] for i, time in enumerate(times) for j, name in enumerate(names)]
    else:
        body = [[time, remark, *row] for time, remark, row in zip(times, remarks, cells, strict=True)]
        body += [body[k] for k in draw(st.lists(st.sampled_from([3, 4, 10]), max_size=2))]
        body.insert(5, ["never", "ok", "21.5", "", "22.5"])
        rows = [["time", "remark", *names], *body[:: draw(st.sampled_from([1, -1]))]]
    zone = draw(st.sampled_from([None, "Europe/Berlin"]))
    return rows, {"missing": "broken", "sentinel": -999, "time_zone": zone}


@pytest.mark.slow
@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given_that(tables(), st.sampled_from([",", ";", "\t", "sheet"]), st.sampled_from(["\n", "\r\n"]), st.booleans())
def test_only_gaps_change_and_the_report_tells_of_those(table, separator, ending, as_workbook):
    rows, options = table
    if separator == "sheet":
        content, separator = workbook(Data=rows), ","
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator=ending).writerows(rows)
        content = text.getvalue()
    result, report = fill(content, as_workbook=as_workbook, **options)
    written = 0
    for old_row, new_row in zip(rows, cells_of(result, separator), strict=True):
        for old, new in zip(old_row, new_row, strict=True):
            if new == str(FILL):
                assert old in GAPS and old_row[0] != "never"
                written += 1
            else:
                assert new in (old, f"{old}:00")  # A workbook shows the seconds of a time.
    again = rdfa.read_table(result.content, **options).frame
    pd.testing.assert_frame_equal(again, report.filled)
    assert report.mask.equals(again == FILL) and report.check["filled"].sum() == len(report.cells) <= written


@pytest.mark.parametrize("flags", [[], ["--time-zone", "Europe/Berlin"]])
@pytest.mark.parametrize(("name", "gaps"), [("autumn_hour_twice.csv", 2), ("censored_readings.csv", 1)])
def test_the_command_changes_and_claims_the_empty_cells_alone(name, gaps, flags, tmp_path, capsys):
    source = EXPORTS.with_name("gaps") / name
    assert main(["fill", str(source), "--output", "o.csv", "--mask", "m.csv", "--intervals", "i.csv", *flags]) == 0
    old, new = (re.split("[,\n]", path.read_text()) for path in (source, tmp_path / "o.csv"))
    assert [a for a, b in zip(old, new, strict=True) if a != b] == [""] * gaps
    assert pd.read_csv("m.csv", index_col=0).sum().sum() == len(pd.read_csv("i.csv")) == gaps
    assert capsys.readouterr().err.startswith(f"Filled {gaps} ")


def days(*cells, header="date,a,b"):
    return "".join(f"{line}\n" for line in [header, *(f"2024-01-{13 + k},{cell}" for k, cell in enumerate(cells))])


@pytest.mark.parametrize(
    "text",
    [
        days("1.5,2", "@,3", "4,5,6,7", "5.5,1", "6,2"),  # a row with too many cells
        days("1.5,2", "@,3", "ND,5", "<0.5,1", "6,2"),  # not detected
        days("1.5,2", "@,3", "off,5", "3,1", "6,2"),
        "Year,Jan,Feb,Mar,Apr\n2020,1.5,@,3,4\n2021,2,<1,3,@\n2022,1,2,3,4\n",
        "date,0:00,6:00,12:00,18:00\n2024-01-13,1.5,@,3,4\n2024-01-14,@,@,@,@\n2024-01-15,1,>9,3,4\n",
        "Site A\n" + days("1.5,2", "@,3", "4,5") + "\nSite B\n" + days("2.5,<1", "7,3", "4,@"),
    ],
)
def test_a_cell_that_says_something_stays(text):
    result, report = fill(text.replace("@", ""))
    assert result.content.decode() == text.replace("@", str(FILL))
    assert len(report.cells) == text.count("@") and "unchanged" in report.doubts[0]


def test_a_channel_in_which_nothing_is_written_has_no_score():
    check = fill(days("1.5,2", ",3", "4,>40", "5,1"))[1].check
    assert check["hidden"].tolist() == [5, 0] and check["error"].isna().tolist() == [False, True]


def test_a_fill_carries_the_unit_of_its_column():
    result, _ = fill(days("970 W,2", ",3", "1.08 kW,5", "990 W,1"))
    assert f"2024-01-14,{FILL} W,3" in result.content.decode()


def test_a_gap_beside_another_unit_is_not_written():
    text = days("p,970,W", "p,,kW", "p,1.08,kW", "p,,W", "p,990,W", header="date,name,value,unit")
    assert fill(text)[0].content.decode() == text.replace(",,W", f",{FILL},W")


def test_a_weather_file_comes_back_as_one():
    header = "LOCATION,Town\nDATA PERIODS,1\n"
    rows = [f"2001,1,1,{hour},0,?,{99.9 if hour == 3 else hour},{','.join(['5'] * 28)}\n" for hour in range(1, 9)]
    assert fill(header + "".join(rows))[0].content.decode() == header + "".join(rows).replace("99.9", str(FILL))


@pytest.mark.parametrize("pack", [lambda data: zipped({"a.csv": data}), gzip.compress])
def test_a_packed_text_keeps_its_byte_order(pack):
    text = "\ufeff" + days("1.5,2", "@,3", "4,5")
    result, _ = fill(pack(text.replace("@", "").encode("utf-16-be")))
    assert result.content == text.replace("@", str(FILL)).encode("utf-16-be")


def test_a_typed_file_keeps_its_rows_and_its_text():
    frame = pd.read_csv(io.StringIO(days("1.5,2,x", ",<3,y", "4,5,x", "1,6,x", header="date,a,b,c")), parse_dates=[0])
    rows = cells_of(fill(saved(frame[::-1].to_parquet, index=False))[0])
    assert rows[0] == [*frame] and rows[3] == ["2024-01-14 00:00:00", str(FILL), "<3", "y"]


@pytest.mark.parametrize("as_workbook", [False, True])
def test_the_table_as_read_keeps_censored_cells_and_local_times(as_workbook):
    rows = [(13, "a", 1.5), (13, "b", 2), (14, "a", "<0.5"), (15, "a", 3), (15, "b", 4), (16, "a", 1), (16, "b", 5)]
    text = "time,name,value\n" + "".join(f"2024-01-{day} 08:00,{name},{value}\n" for day, name, value in rows)
    result, report = fill(text, as_workbook=as_workbook, time_zone="Asia/Tokyo")
    assert cells_of(result)[2] == ["2024-01-14 08:00:00", "<0.5", str(FILL)] and len(report.cells) == 1


def test_joined_files_keep_censored_cells():
    table = rdfa.read_table([days("1,2", "<0.5,", "3,4").encode(), days(7, 8, ">40", header="date,c").encode()])
    rows = cells_of(filled_file(None, table, constant_report(table)))
    assert rows[2][1:3] == ["<0.5", str(FILL)] and rows[3][3] == ">40"


def test_a_map_that_leads_to_a_measured_cell_is_not_followed():
    table = rdfa.read_table(days("1.5,2", ",3", "4,5").encode())
    other = File("in.csv", days("1.5,2", "9,3", "4,5").encode())
    assert "as it was read" in filled_file(other, table, constant_report(table)).note
