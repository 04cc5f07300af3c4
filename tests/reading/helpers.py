"""Small tables and files for the tests of the reader."""

import io
import zipfile
from dataclasses import asdict

import numpy as np
import openpyxl
import pandas as pd

from rdfa_core.reading import read_table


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


def saved(write, *arguments, **keywords):
    """The bytes that a function writes to the file it is given."""
    stream = io.BytesIO()
    write(stream, *arguments, **keywords)
    return stream.getvalue()
