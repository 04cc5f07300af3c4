"""Several tables or series in one file."""

import json

import pandas as pd
import pytest

from rdfa_core.errors import RdfaError
from rdfa_core.reading import read_table
from tests.reading.helpers import assert_same, noted, read, sample_frame, workbook

FRAME = sample_frame()
PAIRS = pd.concat({"Ulm": FRAME[["north", "south"]], "Bad Ems": (FRAME[["north", "south"]] + 1).round(2)}, axis=1)
PAIRS.columns = list(map(" ".join, PAIRS.columns))


def table(frame, **style):
    return frame.to_csv(index_label="date", lineterminator="\n", **style)


def one(name, header="value", rows=slice(None), **style):
    return table(FRAME[name].iloc[rows], header=header and [header], **style)


@pytest.mark.parametrize(
    "style",
    [{}, {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}, {"sep": "\t", "date_format": "%Y%m%d"}],
)
@pytest.mark.parametrize("title", ["Station {}\n", "\n# Messstelle: {}\n# Höhe: 400 m\n", "\n{}\n\n"])
def test_titles_name_the_blocks(title, style):
    assert_same(read("".join(title.format(name) + one(name, **style) for name in FRAME)), FRAME)


def test_blocks_of_several_channels_in_a_sheet():
    rows = []
    for place in ("Ulm", "Bad Ems"):
        rows += [
            [f"Station {place}"],
            ["date", "north", "south"],
            *map(list, PAIRS.filter(like=place).itertuples()),
            [],
        ]
    assert_same(read(workbook(Data=rows)), PAIRS)


def test_titles_alone_part_the_blocks_below_one_header():
    assert_same(read("date,value\n" + "".join(f"Site {name}\n" + one(name, False) for name in FRAME)), FRAME)


def test_a_column_of_labels_names_the_blocks():
    frames = (FRAME[[name]].set_axis([f"{k}_60"], axis=1).assign(site_no=f"0{k}7") for k, name in enumerate(FRAME))
    assert_same(read("\n".join(map(table, frames))), FRAME.set_axis(["007", "017", "027"], axis=1))


def test_blocks_with_names_of_their_own_need_no_title():
    assert_same(read("\n".join(table(FRAME[names]) for names in (["north"], ["south", "east"]))), FRAME)


def test_ragged_ends():
    spans = {"north": slice(5, 25), "south": slice(0, 20), "east": slice(10, 30)}
    expected = pd.concat([FRAME[name].iloc[rows] for name, rows in spans.items()], axis=1, sort=True)
    assert_same(read("".join(f"Site {name}\n" + one(name, rows=rows) for name, rows in spans.items())), expected)


@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize("empty", ["date,value\n", "No data\n", table(FRAME["east"] * float("nan"), header=["value"])])
def test_an_empty_block_is_left_out(empty, place):
    blocks = [f"Site {name}\n" + one(name) for name in FRAME]
    blocks.insert(place, f"Site west\n{empty}")
    result = read("\n".join(blocks))
    assert_same(result, FRAME)
    assert noted(result, "west")


def test_a_summary_below_the_blocks_is_left_out():
    result = read(
        "".join(f"Site {name}\n" + one(name) for name in FRAME) + "\nsite,mean,peak\nnorth,20,31\neast,19,40\n"
    )
    assert_same(result, FRAME)
    assert noted(result, "another table", "row 98")


def test_overlapping_exports_are_one_table():
    parts = table(FRAME[:20]), table(FRAME[5:])
    assert_same(read("\n".join(parts)), FRAME)
    assert_same(read([part.encode() for part in parts]), FRAME)


@pytest.mark.parametrize("empty", [[], None])
@pytest.mark.parametrize(
    "point", [lambda time, value: {"t": str(time), "v": value}, lambda time, value: [str(time), value]]
)
def test_json_series_without_points_are_left_out(point, empty):
    tags = [{"key": "kind", "v": "river"}, {"key": "basin", "v": "7"}]
    series = [{"name": name, "tags": tags, "points": [point(*item) for item in FRAME[name].items()]} for name in FRAME]
    series.insert(0, {"name": "west", "tags": tags, "points": empty})
    result = read(json.dumps({"series": series}))
    assert_same(result, FRAME)
    assert noted(result, "1 series with no points")


def test_json_points_may_give_the_value_before_the_time():
    series = [{"target": name, "points": [[v, int(t.timestamp())] for t, v in FRAME[name].items()]} for name in FRAME]
    assert_same(read(json.dumps([{"target": "west", "points": []}, *series])), FRAME.tz_localize("UTC"))


def test_records_of_several_types_are_refused():
    rows = [f"101,{k},1.5,2.5,3.5,4.5\n" + "102,12.1\n" * (k % 6 == 5) for k in range(30)]
    with pytest.raises(RdfaError, match="records of several types"):
        read_table("".join(rows).encode())


def test_settings_above_each_block_name_it():
    blocks = (f"Station:;{name}\nHöhe:;{k}00\n" + one(name, "Pegel", sep=";") for k, name in enumerate(FRAME, 1))
    assert_same(read("\n".join(blocks)), FRAME)


def test_blocks_under_one_title_are_put_end_to_end():
    halves = slice(0, 15), slice(15, 30)
    assert_same(read("".join(f"[{name}]\n" + one(name, rows=rows) for rows in halves for name in FRAME)), FRAME)


def test_a_report_of_several_statistics_gives_its_first_table():
    titles = "Mean flow of each river, by day", "Number of gauges that sent a report"
    result = read("".join(f"{title}\n{table(FRAME + k)}\n" for k, title in enumerate(titles)))
    assert_same(result, FRAME)
    assert noted(result, "another table")
