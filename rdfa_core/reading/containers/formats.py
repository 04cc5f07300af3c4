"""Tell the format of a file from its content, and read its columns."""

import re
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from rdfa_core.errors import RdfaError
from rdfa_core.reading.columns import Column, Columns
from rdfa_core.reading.containers.arrays import is_stata, read_npy, read_parquet, read_stata
from rdfa_core.reading.containers.delimited import TextGrid
from rdfa_core.reading.containers.encoding import FORMATS, to_utf8
from rdfa_core.reading.containers.epw import is_epw, read_epw
from rdfa_core.reading.containers.json_tables import is_json, read_json
from rdfa_core.reading.containers.matlab import is_matlab, read_matlab
from rdfa_core.reading.containers.sources import open_zip
from rdfa_core.reading.containers.workbook import is_workbook, read_workbook, sheet_cells
from rdfa_core.reading.context import Container, Context
from rdfa_core.reading.errors import NoTableError
from rdfa_core.reading.layout.transposed import read_oriented
from rdfa_core.reading.options import ReadOptions

Row = list[Any]
_UNSUPPORTED = {
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded because it could run code",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"SQLite format 3": "an SQLite database",
    rb"ARROW1\x00": "a Feather file",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|(?s:.{257})ustar[\x00 ]": "an archive other than zip or gzip",
}


def read_columns(data: bytes, context: Context) -> Columns:
    """The columns of one uncompressed file."""
    if not data or data.isspace():
        raise NoTableError("The file is empty. Check that the export or download finished.")
    context.container = "columns"
    if (archive := open_zip(data)) is not None:
        if not is_workbook(archive):
            raise NoTableError("The archive holds another archive. Unpack it first.")
        return read_workbook(data, archive, context)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return read_workbook(data, None, context)
    if is_stata(data):
        return read_stata(data, context)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:1000]):
        return read_parquet(data, context)
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data, context)
    if is_matlab(data):
        return read_matlab(data, context)
    for magic, kind in _UNSUPPORTED.items():
        if re.match(magic, data):
            raise RdfaError(f"The file is {kind}. Save the data as {FORMATS}.")
    text = to_utf8(data, context)
    if is_json(text):
        return read_json(text, context)
    context.container = "text"
    grid = TextGrid(text, context)
    return read_epw(grid, context) if is_epw(grid) else read_oriented(grid, context)


def read_cells(data: bytes, container: Container | None, options: ReadOptions) -> tuple[Row, Iterable[Row]]:
    """The uninterpreted rows that the addresses of a reading with these options point to.

    Before them come the names of the columns, if the format keeps those apart from its rows.
    """
    context = Context(options)
    if container == "text":
        return [], TextGrid(to_utf8(data, context), context).each_row()
    if container == "sheet":
        return [], sheet_cells(data, str(options.sheet))
    items = read_columns(data, context).items
    names = [column.name if column.named else "" for column in items]
    return names if any(names) else [], map(list, zip(*map(_as_objects, items), strict=True))


def _as_objects(column: Column) -> Row:
    cells = column.cells.to_pylist()
    if pa.types.is_timestamp(column.cells.type):
        return ["" if cell is None else str(cell) for cell in cells]
    return ["" if cell is None or cell != cell else cell for cell in cells]
