"""Small tables and files for the tests of the reader."""

import io
import zipfile
from dataclasses import asdict
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import pandas as pd

from rdfa_core.reading import read_table

EXPORTS = Path(__file__).with_name("exports")


def read(content, **overrides):
    """Read text or any source, and check that the reported options give the same frame again."""
    source = content.encode() if isinstance(content, str) else content
    table = read_table(source, **overrides)
    pd.testing.assert_frame_equal(read_table(source, **asdict(table.options)).frame, table.frame, check_exact=True)
    return table


def noted(table, *pieces):
    """Whether one note holds all the pieces."""
    return any(all(piece in note for piece in pieces) for note in table.notes)


def stamps(table):
    return [str(stamp).removesuffix(" 00:00:00") for stamp in table.frame.index]


def values(table):
    """The columns as lists, with None for missing."""
    return {name: [None if np.isnan(v) else v for v in column] for name, column in table.frame.items()}


def sample_frame(rows=30, freq="D"):
    numbers = np.random.default_rng(0).normal(20, 9, (rows, 3)).round(2)
    return pd.DataFrame(
        numbers, pd.date_range("2024-01-05", periods=rows, freq=freq, unit="us"), ["north", "south", "east"]
    )


def assert_same(table, frame):
    pd.testing.assert_frame_equal(table.frame, frame, check_exact=True, check_freq=False, check_names=False)


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def workbook(**sheets):
    """An xlsx file from lists of rows. A row may be a dict from column letter to cell."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def spreadsheet(rows, repeats=1):
    """An ods file of one sheet, with each row written ``repeats`` times."""

    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
        if isinstance(value, pd.Timestamp):
            return f'<table:table-cell office:value-type="date" office:date-value="{value.isoformat()}"/>'
        filled = "" if np.isnan(value) else f'office:value-type="float" office:value="{value!r}"'
        return f"<table:table-cell {filled}/>"

    start = f'<table:table-row table:number-rows-repeated="{repeats}">'
    body = "".join(f"{start}{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = (
        "<office:document-content><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": content})


def saved(write, *arguments, **keywords):
    """The bytes that a function writes to the file it is given."""
    stream = io.BytesIO()
    write(stream, *arguments, **keywords)
    return stream.getvalue()
