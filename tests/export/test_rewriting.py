"""``rdfa fill`` gives the user's own file back."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.cli import main
from tests.helpers.common import hourly, sample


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
