"""Encodings, separators and the rows around the samples."""

import numpy as np
import pytest

from rdfa_core.errors import RdfaError
from rdfa_core.reading import read_table

from .helpers import assert_same, noted, read, sample_frame, stamps, values

FRAME = sample_frame()
CLEAN = FRAME.to_csv(index_label="date", lineterminator="\n")
HEADER, *LINES = CLEAN.splitlines(keepends=True)
BODY = "".join(LINES)
UNTIMED = FRAME.to_csv(index=False, lineterminator="\n")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("utf-8-sig", ["温度", "Fuß"]),
        ("utf-16", ["温度", "Fuß"]),
        ("utf-16-le", ["Température", "b"]),
        ("utf-16-be", ["Température", "b"]),
        ("utf-32", ["温度", "b"]),
        ("cp1252", ["Température °C", "Größe m³"]),
        ("cp1251", ["Температура воздуха", "Влажность"]),
        ("gbk", ["室内温度", "相对湿度"]),
        ("cp932", ["室内の温度", "センサー"]),
        ("cp949", ["실내 온도", "상대 습도"]),
    ],
)
def test_encodings(encoding, names):
    table = read(f"{','.join(names)}\n1.5,2\n2.5,7\n".encode(encoding))
    assert values(table) == {names[0]: [1.5, 2.5], names[1]: [2, 7]}


def test_encoding_can_be_set():
    assert list(read("Łódź,b\n1,2\n".encode("cp1250"), encoding="cp1250").frame) == ["Łódź", "b"]


SAME = {
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "double spaced": CLEAN.replace("\n", "\r\r\n"),
    "empty lines": CLEAN.replace("\n", "\n\n"),
    "bars": CLEAN.replace(",", "|"),
    "padded": CLEAN.replace(",", " , "),
    "aligned with spaces": "".join("".join(f"{c:>12}" for c in row.split(",")) + "\n" for row in CLEAN.split()),
    "quoted after a space": "".join(", ".join(f'"{c}"' for c in row.split(",")) + "\n" for row in CLEAN.split()),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Plant 4, hall B\n\n" + CLEAN,
    "padded title": "Plant 4,,,\n,,,\n" + CLEAN,
    "settings": "Exported,2024-03-01\nLatitude,47.3\nLongitude,8.5\nHeight,408\n\n" + CLEAN,
    "small table above": "lat,lon,height,zone\n47.3,8.5,408,1\n\n" + CLEAN,
    "long comment": "# about this file, at length\n" * 300 + CLEAN,
    "header as comment": "# station 12\n# " + CLEAN,
    "group row": ",inside,,outside\n" + CLEAN,
    "rule": HEADER + "----,----,----,----\n" + BODY,
    "row of aggregations": HEADER + "TS,Deg C,Deg C,Deg C\n,Avg,Avg,Avg\n" + BODY,
    "remark after the first row": HEADER + LINES[0] + "logger restarted\n" + "".join(LINES[1:]),
    "remark after a gap": HEADER + "".join(LINES[:15]) + "\nsensor swapped, recalibrated\n" + "".join(LINES[15:]),
    "repeated header": HEADER + "".join(LINES[:2]) + HEADER + "".join(LINES[2:]),
    "repeated header after a gap": HEADER + "".join(LINES[:15]) + "\n" + HEADER + "".join(LINES[15:]),
    "footer": CLEAN + "Total,1,2,3\n\nSource: the plant, 2024\n",
    "table below": CLEAN + "\nMaxima\ndate,x,y,z\n" + BODY.replace(".", "1."),
    "same header below": CLEAN + "\nRevised\n" + HEADER + BODY.replace(".", "1."),
    "narrow table below": CLEAN + "\nday,rain\n2024-01-05,3\n2024-01-06,4\n",
    "wide table below": CLEAN + "\nday,a,b,c,d,e\n" + "2024-01-05,3,4,5,6,7\n" * 200,
    "separator after each sample": HEADER + BODY.replace("\n", ",\n"),
    "row names": HEADER + "".join(f'"{k}",{line}' for k, line in enumerate(LINES)),
    "row numbers": "," + HEADER + "".join(f"{k},{line}" for k, line in enumerate(LINES)),
    "text with line breaks": HEADER.replace("\n", ",remark\n") + BODY.replace("\n", ',"one,\ntwo"\n'),
    "padding of NULs": CLEAN + "\0" * 40,
}


@pytest.mark.parametrize("form", SAME)
def test_forms_read_as_the_clean_file(form):
    assert_same(read(SAME[form]), FRAME)


@pytest.mark.parametrize(
    "text",
    [
        "Trial 3\n" + UNTIMED + "Total,1,2\n",
        UNTIMED + "\nx,y\n1,2\n3,4\n",
        UNTIMED + "\nAgain\n" + UNTIMED,
        UNTIMED.replace("\n", "\n-,-,-\n", 1),
        UNTIMED.replace("\n", "\n,-,-\n", 1),
        UNTIMED.replace("\n", "\nTransform:,5,2\n", 1),
        "A title of five words\n" + UNTIMED.replace(",", " ") + "end of file\n",
        "".join(f"{k if k else 'step'},{line}\n" for k, line in enumerate(UNTIMED.split())),
    ],
)
def test_forms_without_times(text):
    assert_same(read(text), FRAME.reset_index(drop=True))


def test_what_is_left_out_is_reported():
    assert noted(read(SAME["title"]), "Plant 4")
    assert noted(read(SAME["footer"]), "Total")
    assert noted(read(SAME["table below"]), "another table", "31 rows")
    assert noted(read(SAME["row numbers"]), "row number")
    assert noted(read(SAME["text with line breaks"]), "“remark”")


def test_units_and_metadata():
    table = read("Site:,A,B,B\n" + HEADER + ",[°C],[kW],\n" + BODY)
    assert table.units == {"north": "°C", "south": "kW"}
    assert table.metadata == {"Site": {"north": "A", "south": "B", "east": "B"}}


@pytest.mark.parametrize(
    ("head", "names"),
    [
        ("date,a,a,\n", ["a", "a (2)", "Column 4"]),
        ("date,1,5,10\n", ["1", "5", "10"]),
        (",in,,out\ndate,T,RH,T\n", ["in T", "in RH", "out T"]),
        ("date,NO,NA,on\n", ["NO", "NA", "on"]),
        ("", ["Column 2", "Column 3", "Column 4"]),
    ],
)
def test_names(head, names):
    assert_same(read(head + BODY), FRAME.set_axis(names, axis=1))


def test_numbers_as_names_and_the_header_option():
    text = "0,1,2\n1.5,2.5,3.5\n4.5,5.5,6.5\n"
    assert list(read(text).frame) == ["0", "1", "2"]
    assert read(text, header_row=0).frame.shape == (3, 3)
    assert list(read(text, header_row=2).frame) == ["1.5", "2.5", "3.5"]


def test_gaps_keep_their_place_without_times():
    assert values(read("a,b\n1,2\n,\n5,7\n,\n")) == {"a": [1, None, 5], "b": [2, None, 7]}
    assert values(read("a,b\n,\nNA,NA\n5,7\n6,1\n"))["b"][-2:] == [7, 1]
    assert values(read("a\n1,5\n\n2,5\n3\n")) == {"a": [1.5, None, 2.5, 3]}


def test_stray_text_in_the_first_row_is_no_header():
    table = read("a,b\nerr,2.5\n1.5,3.5\n2.5,1.5\n4.5,1.5\n")
    assert values(table) == {"a": [None, 1.5, 2.5, 4.5], "b": [2.5, 3.5, 1.5, 1.5]}
    assert noted(table, "“err”")


def test_rows_with_the_wrong_number_of_cells():
    table = read(CLEAN + "2024-03-01,1,234,5,6\n2024-03-02,7\n")
    assert np.array_equal(table.frame.iloc[-2:], [[np.nan] * 3, [7, np.nan, np.nan]], equal_nan=True)
    assert noted(table, "row 32 has 5 cells") and noted(table, "too few", "row 33")
    with pytest.raises(RdfaError, match="do not match the columns"):
        read_table((CLEAN + "2024-03-01,1,234,5,6\n" * 9).encode())


def test_an_open_quote_swallows_no_rows_unseen():
    with pytest.raises(RdfaError, match=r"Row 32 opens a quote"):
        read_table((CLEAN + '2024-03-01,"1,2,3\n2024-03-02,1,2,3\n2024-03-03,1,2,3\n').encode())


def test_oddities_deep_in_a_file():
    frame = sample_frame(5000, "min")
    lines = frame.to_csv(index_label="time").splitlines()
    time = [line.split(",")[0] for line in lines]
    lines[3000], lines[4000] = f"{time[3000]},1,fault,3", f'{time[4000]},"1,234.5",−2,NA'
    lines.insert(4500, "# été")
    frame.iloc[2999], frame.iloc[3999] = [1, np.nan, 3], [1234.5, -2, np.nan]
    table = read("\n".join(lines).encode().replace("é".encode(), b"\xe9"))
    assert_same(table, frame)
    assert noted(table, "“south”", "1 cell", "“fault”", "row 3,001")


def test_channels_in_rows():
    assert_same(read("Report\n" + FRAME.T.to_csv()), FRAME)
    table = read("a,1,5,3\nb,4,2,6\n", layout="rows")
    assert values(table) == {"a": [1, 5, 3], "b": [4, 2, 6]}
    table = read("country,2001,2002,2003\nA,1.5,5.5,3.5\nB,4.5,2.5,6.5\n", layout="rows", time_columns="1")
    assert stamps(table) == ["2001-01-01", "2002-01-01", "2003-01-01"]


def test_commas_as_separators_and_decimal_marks_are_refused():
    with pytest.raises(RdfaError, match="7 cells under 4 names"):
        read_table(CLEAN.replace(".", ",").encode())


@pytest.mark.parametrize(
    "head",
    [
        "Price,Close,Close,Open,Open\nTicker,V,AAA,V,AAA\nDate,,,,\n",
        "date,Close,Close,Open,Open\n,V,AAA,V,AAA\n,USD,USD,USD,USD\n",
        ",Close,,Open,\ndate,V,AAA,V,AAA\n",
    ],
)
def test_a_second_row_of_names_tells_repeats_apart(head):
    frame = FRAME.assign(west=FRAME["east"] + 1).set_axis(["Close V", "Close AAA", "Open V", "Open AAA"], axis=1)
    assert_same(read(head + frame.to_csv(header=False)), frame)
