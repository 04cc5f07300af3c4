"""Number styles, missing markers, sentinels and columns that are no channels."""

import pytest

from rdfa_core.errors import RdfaError
from rdfa_core.reading import AmbiguousFileError, read_table

from .helpers import noted, read, values


def column(*cells, separator="\t"):
    """A table whose column x holds the cells."""
    rows = (f"2024-01-{day:02}{separator}{cell}\n" for day, cell in enumerate(cells, 1))
    return f"date{separator}x\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["0.1", "1e-320", "+3", ".5", "0.30000000000000004"], [0.1, 1e-320, 3, 0.5, 0.30000000000000004]),
        (["1,234.5", "2,000", "7"], [1234.5, 2000, 7]),
        (["1.234,5", "2.000", "7"], [1234.5, 2000, 7]),
        (["1\u202f234,5", "2 000", "1,5E-3"], [1234.5, 2000, 0.0015]),
        (["1'234.5", "12,34,567.5"], [1234.5, 1234567.5]),
        (["1.234", "2.345"], [1.234, 2.345]),
        (["−1.5", "(2.5)", "3.5-", "１２", "1.5D+02"], [-1.5, -2.5, -3.5, 12, 150]),
        (["$1,200.50", "-$3.00", "4"], [1200.5, -3, 4]),
        (["21.5 °C", "22 °C"], [21.5, 22]),
        (["1.5", "2,5", "3.5"], [1.5, 2.5, 3.5]),
        (["1", "NA", "ND", "#N/A", "unavailable", ".", ""], [1, *[None] * 6]),
        (["on", "OFF", "unknown", "true"], [1, 0, None, 1]),
    ],
)
def test_number_styles(cells, expected):
    assert values(read(column(*cells))) == {"x": expected}


@pytest.mark.parametrize("cell", ["<0.5", "1.2k", "10²", "off", "1.2.3", "0x10", "1_000", "12,34,5"])
def test_stray_text_is_counted_and_quoted(cell):
    table = read(column("1.5", cell, "2.5", cell, "3.5"))
    assert values(table) == {"x": [1.5, None, 2.5, None, 3.5]}
    assert noted(table, "2 cells", cell, "row 3")


def test_unit_in_the_cells():
    assert read(column("5%", "7.5%")).units == {"x": "%"}


@pytest.mark.parametrize(("cell", "separator", "decimal"), [("1,234", "\t", ","), ("1.234", ";", ".")])
def test_a_mark_that_may_be_either_is_asked_about(cell, separator, decimal):
    text = column(cell, "950", separator=separator)
    with pytest.raises(AmbiguousFileError, match=cell) as caught:
        read_table(text.encode())
    assert caught.value.option == "decimal"
    assert values(read(text, decimal=decimal)) == {"x": [1.234, 950]}
    assert values(read(text, thousands=decimal)) == {"x": [1234, 950]}


def test_other_columns_settle_the_mark():
    assert values(read("a;b\n1.234;0,5\n2.000;1,5\n"))["a"] == [1234, 2000]
    assert values(read('a,b\n"1,234",0.5\n"2,000",1.5\n'))["a"] == [1234, 2000]
    assert noted(read("a;b\n1,046;0,5\n955;1,5\n"), "Check “a”")


def test_more_missing_markers():
    table = read(column("1.5", "Err", "0", "Err", "Err"), missing="err, 0")
    assert values(table) == {"x": [1.5, None, None, None, None]}


@pytest.mark.parametrize("cell", ["inf", "-Infinity", "1e999"])
def test_infinities(cell):
    text = column("1.5", cell, "2.5")
    with pytest.raises(RdfaError, match=r"“x” is infinite in row 3.*--missing inf"):
        read_table(text.encode())
    assert values(read(text, missing="inf")) == {"x": [1.5, None, 2.5]}


@pytest.mark.parametrize("sentinel", ["-200", "-99.99", "-9999", "9999", "1e+20"])
def test_sentinels(sentinel):
    text = column("-1.5", sentinel, "7.5", sentinel, "3")
    table = read(text)
    assert values(table) == {"x": [-1.5, None, 7.5, None, 3]}
    assert table.options.sentinel == sentinel and noted(table, sentinel, "2 cells")
    assert values(read(text, sentinel="none"))["x"][1] == float(sentinel)


def test_plausible_values_are_no_sentinels():
    assert values(read(column("-150", "-200", "40", "-200")))["x"] == [-150, -200, 40, -200]
    table = read("a,b\n1,-300\n-200,-200\n3,100\n")
    assert values(table) == {"a": [1, None, 3], "b": [-300, -200, 100]}
    assert noted(table, "Kept -200", "“b”")
    assert values(read(column("1", "-1", "3"), sentinel="-1"))["x"] == [1, None, 3]


def test_ids_and_text_are_left_out_and_constants_stay():
    text = "n,station_id,a,flat,sky\n" + "".join(f"{k},7,{k % 5}.5,1,clear\n" for k in range(20))
    table = read(text)
    assert list(table.frame) == ["a", "flat"]
    assert noted(table, "“n” and “station_id”") and noted(table, "“sky”", "“clear”")
    assert list(read(text, id_columns="none").frame) == ["n", "station_id", "a", "flat"]


@pytest.mark.parametrize("mark", ["MM", ":", ": c", "M", "Bad Input", "x", "[x]", "(D)"])
@pytest.mark.parametrize("time", ["", "2024-01-{:02},", "2024,1,{},"])
def test_marks_in_most_cells_and_in_leading_rows(mark, time):
    head = {"": "", "2024-01-{:02},": "date,"}.get(time, "year,month,day,") + "a,b,c\n"
    cells = [None] * 20 + [1.5, None, 2.5, 0.5]
    table = read(
        head + "".join(time.format(k) + ",".join([str(cell or mark)] * 3) + "\n" for k, cell in enumerate(cells, 1))
    )
    assert values(table) == dict.fromkeys("abc", cells) and noted(table, mark, "missing")


@pytest.mark.parametrize(
    ("cells", "expected", "unit"),
    [
        (["5.3 p", "5.4 ep", "5.5", "5.6b", "-1 s"], [5.3, 5.4, 5.5, 5.6, -1], None),
        (["5,3 e", "5,4 e"], [5.3, 5.4], None),
        (["5.3*", "1,200.5 (r)", "7 [p]", "8"], [5.3, 1200.5, 7, 8], None),
        (["1.08 kW", "2.5 MW"], [1080, 2.5e6], "W"),
        (["0", "970 mV", "-1.2 V"], [0, 0.97, -1.2], "V"),
        (["512 B", "1.5 KiB"], [512, 1536], "B"),
        (["250 ms", "1.5 s", "2 min"], [0.25, 1.5, 120], "s"),
        (["950", "1.2 K", "870"], [950, 1200, 870], None),
        (["950.5K", "1.25M"], [950_500, 1_250_000], None),
        (["970", "980", "1.2 kW"], [970, 980, None], None),
    ],
)
def test_flags_and_multiples(cells, expected, unit):
    table = read(column(*cells))
    assert values(table) == {"x": expected} and table.units.get("x") == unit


@pytest.mark.parametrize("cells", [("20 °C", "70 °F"), ("1 m²", "2 km²"), ("5 W", "7 V")])
def test_unlike_units_are_not_mixed(cells):
    with pytest.raises(RdfaError, match="no column of numbers"):
        read_table(column(*cells).encode())


def test_units_in_the_cells_of_a_table_without_times():
    assert values(read("a,b\n900 W,1 V\n1.2 kW,2 V\n800 W,4 V\n700 W,3 V\n")) == {
        "a": [900, 1200, 800, 700],
        "b": [1, 2, 4, 3],
    }


def test_a_sentinel_holds_for_siblings_that_could_not_have_measured_it():
    wind, pressure = [3.5, 999.9, 4.5, 999.9] * 5, [round(999.5 + k / 10, 1) for k in range(20)]
    load = [999.9 if k % 3 == 0 else 150.5 * k for k in range(20)]
    table = read(
        "wind,pressure,load\n" + "".join(f"{a},{b},{c}\n" for a, b, c in zip(wind, pressure, load, strict=True))
    )
    assert table.frame.isna().sum().tolist() == [10, 0, 7]


@pytest.mark.parametrize("sentinel", [0, 0.0, "0", [0, -1]])
def test_a_sentinel_may_be_given_as_a_number(sentinel):
    assert values(read("a,b\n1.5,0\n0.0,3\n2.5,7\n", sentinel=sentinel)) == {"a": [1.5, None, 2.5], "b": [None, 3, 7]}
