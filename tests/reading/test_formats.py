"""Sources, binary formats, options and limits."""

import bz2
import dataclasses
import gzip
import io
import json
import lzma
import pickle
from datetime import date, time

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from rdfa_core.errors import RdfaError
from rdfa_core.reading import AmbiguousFileError, ReadOptions, limits, read_table

from .helpers import (
    EXPORTS,
    assert_same,
    noted,
    read,
    sample_frame,
    saved,
    spreadsheet,
    stamps,
    values,
    workbook,
    zipped,
)

FRAME = sample_frame()
CSV = FRAME.to_csv().encode()
ROWS = [["date", *FRAME], *map(list, FRAME.itertuples())]


def test_sources_and_names(tmp_path):
    path = tmp_path / "really csv.xlsx"
    path.write_bytes(CSV)
    with path.open("rb") as file:
        for source in (path, [str(path)], file):
            table = read(source)
            assert_same(table, FRAME)
            assert table.name == path.name
    assert read_table(io.BytesIO(CSV), name="upload").name == "upload"


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"d/a": data})])
def test_compression(pack):
    assert_same(read(pack(CSV)), FRAME)


def test_sheets():
    book = workbook(Notes=[["Version", 2]], Data=[["Title"], [], *ROWS], Other=[["p", "q"], [1, 2]])
    table = read(book)
    assert_same(table, FRAME)
    assert table.choices["sheet"] == ("Notes", "Data", "Other") and noted(table, "“Data”")
    assert values(read(book, sheet="Other")) == {"p": [1], "q": [2]}
    with pytest.raises(RdfaError, match=r"no sheet “x”.*“Notes”"):
        read_table(book, sheet="x")


def test_typed_cells_beside_text():
    rows = [
        [date(2024, 1, 5), time(hour), cell, hour > 1] for hour, cell in enumerate([1.234, "2,5", "1.000,5", "#N/A"])
    ]
    table = read(workbook(Data=[["day", "clock", 2020, "pump"], *rows]))
    assert values(table) == {"2020": [1.234, 2.5, 1000.5, None], "pump": [0, 0, 1, 1]}
    assert stamps(table)[1] == "2024-01-05 01:00:00" and noted(table, "errors")


def test_parquet():
    assert_same(read(FRAME.to_parquet()), FRAME)
    assert_same(read(FRAME.to_period().to_parquet()), FRAME)
    assert_same(read(FRAME.tz_localize("UTC").tz_convert("Asia/Tokyo").to_parquet()), FRAME.tz_localize("UTC"))
    long = FRAME.reset_index().melt("index").astype({"variable": "category"})
    assert_same(read(long.to_parquet()), FRAME)
    mixed = pd.DataFrame({"d": [date(2024, 1, 1), date(2024, 1, 2)], "n": pd.array([4, None]), "l": [[1], [2]]})
    assert values(read(mixed.to_parquet())) == {"n": [4, None]}


def test_npy():
    matrix = FRAME.to_numpy()
    for array in (matrix, matrix.T, matrix.astype(">f8"), np.ascontiguousarray(matrix)):
        assert (read(saved(np.save, array)).frame.to_numpy() == matrix).all()
    assert read(saved(np.save, matrix.T), layout="wide").frame.shape == (3, 30)
    assert_same(read(saved(np.save, FRAME.to_records())), FRAME)


@pytest.mark.slow
def test_mat():
    days = 739_256.0 + np.arange(30)
    data = saved(savemat, {"run": {"y": FRAME.to_numpy(), "t": days}, "gain": np.eye(2)}, do_compression=True)
    with pytest.raises(AmbiguousFileError) as caught:
        read_table(data)
    assert list(caught.value.choices.values()) == ["run.y", "gain"]
    assert_same(read_table(data, sheet="run.y"), FRAME.set_axis([f"Column {k}" for k in "123"], axis=1))
    vectors = saved(savemat, {"time": days, **{name: column.to_numpy() for name, column in FRAME.items()}})
    assert_same(read_table(vectors), FRAME)
    with pytest.raises(RdfaError, match="damaged"):
        read_table(vectors[:176] + b"\xff" * 8 + vectors[184:300])


def test_no_pickle_is_loaded(tmp_path):
    class Trace:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    for data in (
        pickle.dumps(Trace()),
        saved(np.save, np.array([Trace()])),
        saved(np.savez, np.array([Trace()])),
    ):
        with pytest.raises(RdfaError, match="could run code"):
            read_table(data)
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        (b"", "empty"),
        (b"a,b\n", "no rows of numbers"),
        (b"date,sky\n2024-01-01,clear\n", "no column of numbers"),
        (bytes(range(256)), "binary"),
        (b"<!DOCTYPE html><p>404", "HTML"),
        (gzip.compress(CSV)[:-20], "damaged"),
        (saved(np.save, np.zeros((2, 2, 2))), "shape"),
        (saved(np.save, np.zeros((3, 2), complex)), "complex"),
        ("no such file.csv", "No such file"),
        (io.StringIO("a\n1\n"), "binary mode"),
        (42, "not a int"),
        ([], "No file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table(source, problem):
    with pytest.raises(RdfaError, match=problem):
        read_table(source)


@pytest.mark.parametrize(
    "overrides",
    [
        {"colour": "red"},
        {"decimal": ";"},
        {"decimal": ",", "thousands": ","},
        {"day_first": "yes"},
        {"header_row": True},
        {"header_row": -1},
        {"header_row": 99},
        {"encoding": "rot13"},
        {"separator": "ab"},
        {"time_format": "soon"},
        {"time_format": "%Q"},
        {"time_columns": "absent"},
        {"time_zone": "Mars/Olympus"},
        {"sentinel": "low"},
        {"layout": "long"},
        {"align_step": "often"},
    ],
    ids=str,
)
def test_invalid_options(overrides):
    with pytest.raises(RdfaError):
        read_table(CSV, **overrides)


def test_options_are_plain_and_described():
    options = read_table(CSV).options
    assert hash(ReadOptions(**json.loads(json.dumps(dataclasses.asdict(options))))) == hash(options)
    for field in dataclasses.fields(ReadOptions):
        assert field.default is None and field.metadata["label"] and field.metadata["help"]
        assert field.metadata["type"] in (str, int, bool)


@pytest.mark.parametrize(
    ("limit", "size", "data"),
    [
        ("MAX_FILE_BYTES", 100, CSV),
        ("MAX_UNPACKED_BYTES", 100, gzip.compress(CSV)),
        ("MAX_UNPACKED_BYTES", 100, zipped({"a.csv": CSV})),
        ("MAX_UNPACKED_BYTES", 100, FRAME.to_parquet()),
        ("MAX_UNPACKED_BYTES", 100, saved(savemat, {"a": np.zeros((99, 2))}, do_compression=True)),
        ("MAX_ROWS", 10, CSV),
        ("MAX_ROWS", 10, FRAME.to_parquet()),
        ("MAX_ROWS", 10, saved(FRAME.to_stata)),
        ("MAX_SHEET_CELLS", 50, FRAME.to_json(date_format="iso").encode()),
        ("MAX_SHEET_CELLS", 50, spreadsheet(ROWS)),
        ("MAX_CHANNELS", 2, CSV),
        ("MAX_CELLS", 50, CSV),
        ("MAX_SHEET_CELLS", 1000, workbook(Data=[*ROWS, {"XFD": 1}])),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(monkeypatch, limit, size, data):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(RdfaError, match="limit"):
        read_table(data)


@pytest.mark.slow
def test_ods():
    assert_same(read(spreadsheet([["Title"], *ROWS])), FRAME)
    with pytest.raises(RdfaError, match=r"limit|damaged"):
        read_table(spreadsheet([[1.5] * 50], repeats=10**6))


def test_a_damaged_xls():
    data = (EXPORTS / "old_excel.xls").read_bytes()
    with pytest.raises(RdfaError, match="damaged"):
        read_table(data[:1500])


def test_a_refusal_names_the_sheet():
    book = workbook(Words=[["no", "numbers"]], Days=[["date", "sky"], ["2024-01-01", "clear"]])
    with pytest.raises(RdfaError, match=r"In “Days”.*--sheet.*“Words”"):
        read_table(book)
    with pytest.raises(RdfaError, match=r"numbers on “Words”.*--sheet.*“Days”"):
        read_table(book, sheet="Words")


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_panel_with_value_labels(version):
    frame = sample_frame(12, "QS")
    rows = frame.reset_index(names="t").melt("t", var_name="land", value_name="gdp").astype({"land": "category"})
    assert_same(read(saved(rows.to_stata, write_index=False, convert_dates={"t": "tq"}, version=version)), frame)


def test_mat_with_names_units_and_written_dates():
    labels = {"units": np.array(["W", "V", "A"], dtype=object), "cols": np.array(list(FRAME))}
    days = np.array(FRAME.index.strftime("%d-%b-%Y"), dtype=object)
    table = read_table(saved(savemat, {"run": {"y": FRAME.to_numpy().T, "dates": days, **labels}}))
    assert_same(table, FRAME)
    assert table.units == {"north": "W", "south": "V", "east": "A"}


RECORDS = json.loads(FRAME.reset_index(names="time").to_json(orient="records", date_format="iso"))
POINTS = {name: [[row["time"], row[name]] for row in RECORDS] for name in FRAME}
DOCUMENTS = {
    "records": RECORDS,
    "wrapped": {"count": 30, "links": [{"rel": "next"}], "result": {"rows": RECORDS}},
    "after a description": [{"page": 1}, RECORDS],
    "lists": {"latitude": 4.5, "hourly": {key: [row[key] for row in RECORDS] for key in RECORDS[0]}},
    "rows under names": [list(RECORDS[0]), *(list(row.values()) for row in RECORDS)],
    "series with points": [{"target": name, "size": 30, "points": POINTS[name]} for name in FRAME],
    "points by name": POINTS,
    "histories": [[{"entity_id": name, "state": str(v), "last_changed": t} for t, v in POINTS[name]] for name in FRAME],
} | {form: json.loads(FRAME.to_json(orient=form, date_format="iso")) for form in ("columns", "index", "split", "table")}


@pytest.mark.parametrize("form", DOCUMENTS)
def test_json(form):
    assert_same(read(json.dumps(DOCUMENTS[form], indent=1)), FRAME)


def test_json_lines_with_nested_and_absent_fields():
    lines = (
        '{"ts": 1700000000, "air": {"t": 1.234, "ok": true}, "v": [1, 2]}\n\n{"ts": 1700000060, "air": {"t": null}}\n'
    )
    assert values(read(lines)) == {"air.t": [1.234, None], "air.ok": [1, None], "v.1": [1, None], "v.2": [2, None]}
    for broken in (lines[:-5], "[" * 100_000):
        with pytest.raises(RdfaError, match="looks like JSON"):
            read_table(broken.encode())
