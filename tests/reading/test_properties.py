"""Tables survive every form, and no bytes raise anything but RdfaError."""

import csv
import gzip
import io
import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rdfa_core.errors import RdfaError
from rdfa_core.reading import read_table

from .helpers import EXPORTS, assert_same, read, sample_frame, saved, spreadsheet, workbook, zipped

pytestmark = pytest.mark.slow
seeded = settings(derandomize=True, database=None, deadline=None)
NAMES = ["north", "Température", "温度", "a, b", 'say "x"', "flow; total", "p (bar)", "Влажность", "PM2.5"]
STYLES = [(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("|", "."), (",", ","), (" ", ".")]
PATTERNS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d %b %Y %H:%M",
    "%Y%m%d%H%M",
    "%Y%m%d_%H%M",
    "%Y-%m-%d_%H-%M-%S",
    "%Y-%j %H:%M",
]


@st.composite
def frames(draw):
    """Tables with gaps, on a grid that includes a 13th day."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=5, unique=True))
    numbers = rng.normal(size=(draw(st.integers(4, 40)), len(names))) * 10.0 ** rng.integers(-8, 9, len(names))
    numbers[1:][rng.random(numbers[1:].shape) < draw(st.sampled_from([0, 0.3]))] = np.nan
    start = pd.Timestamp(draw(st.integers(1950, 2040)), draw(st.integers(1, 12)), 13)
    freq = draw(st.sampled_from(["min", "h", "D", "7D"]))
    return pd.DataFrame(numbers, pd.date_range(start, periods=len(numbers), freq=freq, unit="us"), names)


@settings(seeded, max_examples=80)
@given(frames(), st.data())
def test_text_round_trip(frame, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    (separator, decimal), pattern, marker = pick(*STYLES), pick(*PATTERNS), pick("NA", "#N/A", "NaN", ":", "")
    marker = marker or ("NA" if separator == " " else "")
    rows = [
        [f"{time:{pattern}}", *(marker if np.isnan(v) else repr(v).replace(".", decimal) for v in row)]
        for time, *row in frame.itertuples()
    ]
    text = io.StringIO()
    ending, quoting = pick("\n", "\r\n", "\r"), pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(
        [
            *pick([], [["Export"], []], [["# note"]]),
            ["time", *frame],
            *rows[:: pick(1, -1)],
            *pick([], [[], ["End"]]),
        ]
    )
    content = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16"))
    assert_same(read(pick(bytes, gzip.compress)(content)), frame)


@settings(seeded, max_examples=80)
@given(frames(), st.sampled_from(["parquet", "long", "rows", "xlsx", "ods", "json", "json lines", "stata"]))
def test_layout_round_trip(frame, form):
    if form == "xlsx":
        frame = frame.map(lambda value: float(f"{value:.15g}"))
        content = saved(frame.to_excel, engine="openpyxl")
    elif form == "ods":
        content = spreadsheet([["time", *frame], *map(list, frame.itertuples())])
    elif form.startswith("json"):
        records = [{"time": str(time), **row.dropna()} for time, row in frame.iterrows()]
        content = json.dumps({"data": records}) if form == "json" else "\n".join(map(json.dumps, records))
    elif form == "stata":
        frame = frame.set_axis([f"v{k}" for k in range(frame.shape[1])], axis=1)
        content = saved(frame.to_stata)
    elif form == "long":
        content = frame.rename_axis("time").reset_index().melt("time").to_csv(index=False)
    else:
        content = frame.to_parquet() if form == "parquet" else frame.T.to_csv()
    assert_same(read(content), frame)


@st.composite
def figures(draw, index, channels=None):
    """Rounded values with gaps, and cells for them with marks and flags, as a statistics office writes them."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    frame = pd.DataFrame(rng.normal(50, 30, (len(index), channels or draw(st.integers(2, 5)))).round(2), index)
    frame.iloc[:-4] = frame.iloc[:-4].mask(rng.random(frame[:-4].shape) < draw(st.sampled_from([0, 0.3, 0.8])))
    mark = draw(st.sampled_from(["", ":", "..", "MM", ": c", "x"]))
    flags = draw(st.sampled_from([[""], ["", " p", " e"], ["", "*"], [" p", " be"]]))
    return frame, frame.map(lambda value: mark if np.isnan(value) else f"{value}{rng.choice(flags)}")


PERIODS = {"YS": ["{0:%Y}"], "QS": ["{0:%Y}-Q{0.quarter}", "Q{0.quarter} {0:%Y}"], "MS": ["{0:%YM%m}", "{0:%Y%b}"]}


@st.composite
def periods(draw):
    freq = draw(st.sampled_from(list(PERIODS)))
    index = pd.date_range(str(draw(st.integers(1900, 2020))), periods=draw(st.integers(8, 30)), freq=freq, unit="us")
    return index, list(map(draw(st.sampled_from(PERIODS[freq])).format, index))


@settings(seeded, max_examples=60)
@given(periods(), st.sampled_from(["{}", "X{}", "{} [YR]", "{}*"]), st.sampled_from(",;\t"), st.data())
def test_periods_across_the_page(times, decoration, separator, data):
    frame, cells = data.draw(figures(times[0]))
    names = NAMES[: frame.shape[1]]
    labels = {"Country": names, "Code": [f"C{k}" for k in frame], "Item": "Rate", "No": list(frame)}
    labels = pd.DataFrame(labels)[data.draw(st.permutations(list(labels)))]
    rows = labels.join(cells.T.set_axis([decoration.format(text) for text in times[1]], axis=1))
    assert_same(read(rows.to_csv(index=False, sep=separator)), frame.set_axis(names, axis=1))


@settings(seeded, max_examples=60)
@given(periods(), st.lists(st.integers(2, 3), min_size=1, max_size=3), st.data())
def test_long_tables_with_several_keys(times, sizes, data):
    series = list(
        itertools.product(*([f"{key}{k}" for k in range(size)] for key, size in zip("ABC", sizes, strict=False)))
    )
    frame, cells = data.draw(figures(times[0], len(series)))
    fixed = {"LAST UPDATE": "13/03/24 23:00:00", "indicator": "K1"}
    rows = pd.concat(
        pd.DataFrame(fixed | dict(zip("pqr", labels, strict=False)) | {"TIME_PERIOD": times[1], "OBS_VALUE": cells[k]})
        for k, labels in enumerate(series)
    )
    rows = rows.sort_index(kind="stable") if data.draw(st.booleans()) else rows
    assert_same(read(rows.to_csv(index=False)), frame.set_axis(list(map(" ".join, series)), axis=1))


LOGGER_TIMES = {
    "Date/Time": lambda t: f" {t - pd.Timedelta('1s'):%m/%d}  24:00:00" if t == t.normalize() else f" {t:%m/%d  %T}",
    "Year,DOY,LST": lambda t: f"{t:%Y,%j},{100 * t.hour + t.minute}",
    "stamp,time": lambda t: f"{t:%Y%m%d%H%M%S,%T}",
    "YY,MM,DD,hh,mm": lambda t: f"{t:%Y,%m,%d,%H,%M}",
}


@settings(seeded, max_examples=60)
@given(st.sampled_from(list(LOGGER_TIMES)), st.integers(1, 12), st.sampled_from(["10min", "30min", "h"]), st.data())
def test_logger_times_with_marks_and_multiples(names, month, freq, data):
    frame, cells = data.draw(figures(pd.date_range(f"2001-{month}-13 20:00", periods=40, freq=freq, unit="us")))
    frame["power"] = watts = data.draw(
        st.lists(st.integers(100, 998).map(lambda w: 10.0 * w), min_size=40, max_size=40)
    )
    frame.iloc[0, -1] = watts[0] = 500.0
    cells["power"] = [f"{w:g} W" if w < 1000 else f"{w / 1000:g} kW" for w in watts]
    frame = frame.rename(columns=lambda name: f"c {name}")
    lines = (f"{LOGGER_TIMES[names](time)},{','.join(row)}\n" for time, *row in cells.itertuples())
    assert_same(read(f"{names},{','.join(frame)}\n" + "".join(lines)), frame)


@settings(seeded, max_examples=30)
@given(st.integers(2, 12), st.integers(5, 30), st.sampled_from([1, 4, 100]), st.sampled_from([16, 256]))
def test_packets_keep_every_sample(size, packets, milliseconds, wrap):
    frame = sample_frame(size * packets, f"{milliseconds}ms").tz_localize("UTC")
    rows = frame.assign(Timestamp=np.repeat(frame.index[::size].as_unit("ms").asi8, size))
    assert_same(read(rows.set_axis(np.arange(len(rows)) % wrap).to_csv(index_label="Sample Index")), frame)


@settings(seeded, max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from([0.1, 0.5, 1]), st.sampled_from(["10s", "min", "15min"]))
def test_a_log_of_changes_gives_back_the_readings(seed, resolution, freq):
    moves = np.random.default_rng(seed).choice([-1, 0, 0, 1], (200, 3))
    moves[-1] = 1
    frame = sample_frame(200, freq) * 0 + (20 + resolution * moves.cumsum(axis=0)).round(1)
    log = frame.where(frame.diff() != 0).reset_index(names="time").melt("time", var_name="tag").dropna()
    assert_same(read(log.to_csv(index=False)), frame)


@settings(seeded, max_examples=60)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20), st.sampled_from(".,"))
def test_floats_are_exact(numbers, decimal):
    rows = (f"2024-01-{day:02};{repr(value).replace('.', decimal)}\n" for day, value in enumerate(numbers, 1))
    assert read("date;x\n" + "".join(rows), decimal=decimal, sentinel="none").frame["x"].tolist() == numbers


def assert_table_or_refusal(data):
    try:
        frame = read_table(data).frame
    except RdfaError as error:
        assert str(error)
    else:
        assert frame.size and (frame.dtypes == "float64").all() and not np.isinf(frame.to_numpy()).any()
        assert frame.columns.is_unique and frame.index.is_unique and frame.index.is_monotonic_increasing


FRAME = sample_frame(8, "36h")
SEEDS = [
    FRAME.to_csv().encode(),
    FRAME.to_csv(sep=";", decimal=",", date_format="%d.%m.%y;%H:%M", quoting=csv.QUOTE_NONE, escapechar=" ").encode(),
    FRAME.to_csv(sep=" ", index=False).encode("utf-16"),
    FRAME.reset_index().melt("index").to_csv(index=False).encode(),
    gzip.compress(FRAME.to_csv().encode(), mtime=0),
    zipped({name: FRAME[name].to_csv() for name in FRAME}),
    workbook(Data=[["date", *FRAME], *map(list, FRAME.itertuples())]),
    FRAME.to_parquet(compression=None),
    saved(np.save, FRAME.to_records()),
    saved(FRAME.to_stata, time_stamp=FRAME.index[0]),
    FRAME.to_json(orient="split", date_format="iso").encode(),
    *((EXPORTS / name).read_bytes() for name in ("worldbank.csv", "influx.csv", "packets.txt", "eurostat_flags.tsv")),
    *((EXPORTS / name).read_bytes() for name in ("weather.epw", "year_doy_hhmm.csv", "energyplus_no_year_24h.csv")),
]
PIECES = [
    *',;\t "#-.:e%',
    "\n",
    "\n",
    "1",
    "2.5",
    "1,234",
    "1e308",
    "NA",
    "on",
    "time",
    "name",
    "value",
    "year",
    "month",
    "2024-01-31",
    "1/2/03",
    "10:00",
    "Z",
    "202401",
    "é",
    "kW",
    "MM",
    "Q1",
    "2020",
    *"[]{}",
]


@settings(seeded, max_examples=200)
@given(st.binary(max_size=200) | st.lists(st.sampled_from(PIECES), max_size=60).map(lambda p: "".join(p).encode()))
def test_arbitrary_bytes(data):
    assert_table_or_refusal(data)


@settings(seeded, max_examples=200)
@given(
    st.integers(0, len(SEEDS) - 1),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 3),
            st.binary(max_size=3) | st.sampled_from(PIECES).map(str.encode),
        ),
        min_size=1,
        max_size=4,
    ),
)
def test_mutated_files(seed, edits):
    data = bytearray(SEEDS[seed])
    for where, removed, inserted in edits:
        place = int(where * len(data))
        data[place : place + removed] = inserted
    assert_table_or_refusal(bytes(data))
