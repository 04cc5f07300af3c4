"""Tables survive every form, and no bytes raise anything but RdfaError."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from rdfa_core.errors import RdfaError
from rdfa_core.reading import read_table

from .helpers import assert_same, read, sample_frame, saved, workbook, zipped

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

    (separator, decimal), pattern, marker = pick(*STYLES), pick(*PATTERNS), pick("NA", "#N/A", "NaN", "")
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


@settings(seeded, max_examples=40)
@given(frames(), st.sampled_from(["parquet", "long", "rows", "xlsx"]))
def test_layout_round_trip(frame, form):
    if form == "xlsx":
        frame = frame.map(lambda value: float(f"{value:.15g}"))
        content = saved(frame.to_excel, engine="openpyxl")
    elif form == "long":
        content = frame.rename_axis("time").reset_index().melt("time").to_csv(index=False)
    else:
        content = frame.to_parquet() if form == "parquet" else frame.T.to_csv()
    assert_same(read(content), frame)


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
