"""The table in a JSON document, or in lines of JSON."""

import json
import re
from typing import Any

import numpy as np
import pyarrow as pa

from rdfa_core.reading import limits
from rdfa_core.reading.columns import Column, Columns, clean_name
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import NoTableError, decoding
from rdfa_core.reading.layout.cell_grid import ListGrid
from rdfa_core.reading.layout.cells import Kind, kind_of
from rdfa_core.reading.layout.header import final_names
from rdfa_core.reading.layout.transposed import read_oriented
from rdfa_core.reading.vocabulary import is_id_name, is_time_name
from rdfa_core.support.text import listing

Record = dict[str, str]
_NEXT_DOCUMENT = re.compile(r"\S")
# Seconds or milliseconds from 1970, between 2001 and 2033.
_EPOCH = re.compile(r"1\d{9}(\d{3})?")
# The keys of this many entries show whether an object is indexed by time.
_PROBED_KEYS = 5


def is_json(text: bytes) -> bool:
    """Whether a text starts as an object, or as a list of objects or lists."""
    return bool(re.match(rb'\s*(\{\s*"|\[\s*[{\[])', text[:1000]))


def read_json(text: bytes, context: Context) -> Columns:
    """A column for each field of the records. Nested fields are named like ``outer.inner``."""
    limits.check_sheet_cells(text.count(b",") + text.count(b"\n"))
    left_out: dict[str, None] = {}
    with decoding("JSON"):
        documents = _documents(text.decode())
        root = documents if len(documents) > 1 else documents[0]
    if isinstance(root, list) and all(isinstance(row, list) and all(map(_is_cell, row)) for row in root):
        table = read_oriented(ListGrid([list(map(_cell, row)) for row in root]), context)
        if table.further:
            context.container = None
            return table
        return Columns(table.items, np.arange(1, len(table.rows) + 1, dtype=np.int64))
    with decoding("JSON"):
        records = _records(root, left_out, is_outermost=True)
        fields = list(dict.fromkeys(field for record in records for field in record))
        if not fields:
            raise NoTableError("The JSON holds no records. Export a list of objects, one for each time.")
        limits.check_shape(len(records), len(fields))
        limits.check_sheet_cells(len(records) * len(fields))
        labels = ["" if field.startswith("\0") else clean_name(field) for field in fields]
        if "\x001" in fields and not any(map(is_time_name, labels)) and _is_time_after_value(records):
            labels[fields.index("\x001")] = "time"
        items = [
            Column(name, pa.array([record.get(field, "") for record in records], pa.string()), named=bool(label))
            for field, label, name in zip(fields, labels, final_names(labels, context), strict=True)
        ]
    if left_out:
        context.note(f"Left out the parts of the JSON beside its table: {listing(left_out)}.")
    return Columns(items, np.arange(1, len(records) + 1, dtype=np.int64))


def _documents(text: str) -> list[Any]:
    """Numbers stay as they are written, for the parser that all formats share."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    documents, place = [], 0
    while start := _NEXT_DOCUMENT.search(text, place):
        document, place = decoder.raw_decode(text, start.start())
        documents.append(document)
    return documents


def _is_cell(node: Any) -> bool:
    return not isinstance(node, dict | list)


def _cell(node: Any) -> str:
    return "" if node is None else str(node)


def _records(node: Any, left_out: dict[str, None], is_outermost: bool = False) -> list[Record]:
    """The rows of any part of a document. Fields without a name get one that starts with NUL."""
    if _is_cell(node):
        return [{"value": _cell(node)}]
    if isinstance(node, list):
        if all(map(_is_cell, node)):
            return [{f"\0{j}": _cell(cell) for j, cell in enumerate(node)}] if node else []
        has_lists = any(isinstance(item, list) for item in node)
        # An object beside a list of records describes it.
        left_out.update({key: None for item in node if has_lists and isinstance(item, dict) for key in item})
        parts = [_records(item, left_out) for item in node if isinstance(item, list) or not has_lists]
        return [row for part in _with_points(parts, left_out) for row in part]
    if _is_indexed(node):
        label = "\0" if next(iter(node)).isdecimal() and len(next(iter(node))) == 1 else "time"
        return [{label: key} | row for key, item in node.items() for row in _records(item, left_out)]
    return _from_object(_flattened(node), left_out, is_outermost)


def _with_points(parts: list[list[Record]], left_out: dict[str, None]) -> list[list[Record]]:
    """Of a list of series, those that have times. An empty one yields only its labels, or another list of its own."""
    first, *others = max(parts, key=len) or [{}]
    for field, cell in first.items() if others else ():
        is_time = field == "\x000" or is_time_name(field.rpartition(".")[2]) or kind_of(cell) is Kind.TIME
        if is_time and others[-1].get(field, cell) != cell:
            filled = [part for part in parts if any(field in row for row in part)]
            if len(filled) < len(parts):
                left_out[f"{len(parts) - len(filled):,} series with no points"] = None
            return filled
    return parts


def _is_time_after_value(records: list[Record]) -> bool:
    """Whether the points are pairs of a value and an epoch, in that order."""
    firsts, seconds = ([record.get(f"\0{j}", "") for record in records] for j in (0, 1))
    if any(map(_EPOCH.fullmatch, firsts)) or not all(map(_EPOCH.fullmatch, seconds)):
        return False
    return not any(kind_of(cell) is Kind.TIME for cell in firsts[:_PROBED_KEYS])


def _is_indexed(node: dict[str, Any]) -> bool:
    """Whether the keys of an object are times or row numbers."""
    keys = [key for key, _ in zip(node, range(_PROBED_KEYS), strict=False)]
    are_counts = all(key.isdecimal() for key in keys) and (keys[:1] == ["0"] or all(len(key) > 3 for key in keys))
    return len(keys) > 1 and (are_counts or all(key[:1].isdigit() and kind_of(key) is Kind.TIME for key in keys))


def _flattened(node: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, item in node.items():
        if isinstance(item, dict) and not _is_indexed(item):
            flat |= _flattened(item, f"{prefix}{key}.")
        else:
            flat[prefix + key] = item
    return flat


def _from_object(node: dict[str, Any], left_out: dict[str, None], is_outermost: bool) -> list[Record]:
    """One record, or the largest table in an object, with the object's own words as labels of each row."""
    cells = {key: _cell(item) for key, item in node.items() if _is_cell(item)}
    if len(cells) == len(node):
        return [cells]
    vectors = {key: item for key, item in node.items() if isinstance(item, list) and all(map(_is_cell, item))}
    tables = {key: _records(item, left_out) for key, item in node.items() if key not in cells and key not in vectors}
    longest = max(map(len, vectors.values()), default=0)
    columns = {key: item for key, item in vectors.items() if len(item) == longest}
    largest = max(tables.values(), key=lambda table: sum(map(len, table)), default=[])
    if not is_outermost and not largest and len(columns) < 2:
        return [cells | {f"{key}.{j}": _cell(cell) for key, item in vectors.items() for j, cell in enumerate(item, 1)}]
    if sum(map(len, largest)) < longest * len(columns):
        rows, used = _side_by_side(columns), list(columns)
    else:
        used = [key for key, table in tables.items() if table and largest and table[0].keys() == largest[0].keys()]
        rows = [{"name": key} | row for key in used for row in tables[key]] if len(used) > 1 else largest
        if len(used) > 1 and all(
            isinstance(node[key], dict) and all(map(_is_cell, node[key].values())) for key in used
        ):
            rows = _records(_by_index({key: node[key] for key in used}), left_out)
        # As pandas splits a frame: rows without names, beside the names and the index.
        if len(names := vectors.get("columns", [])) == len(rows[0] if rows else ()) > 0:
            rows = [dict(zip(map(_cell, names), row.values(), strict=False)) for row in rows]
            used.append("columns")
        if rows and len(index := vectors.get("index", [])) == len(rows):
            label = "\0" if _cell(index[0]) == "0" else "time"
            rows = [{label: _cell(key)} | row for key, row in zip(index, rows, strict=True)]
            used.append("index")
    labels = {
        key: cell
        for key, cell in cells.items()
        if kind_of(cell) is not Kind.NUMBER or is_id_name(key) or is_time_name(key)
    }
    labels = {} if is_outermost else labels
    left_out.update(dict.fromkeys(key for key in node if key not in used and key not in labels))
    return [labels | row for row in rows]


def _by_index(columns: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Values by column and then by index, turned the other way."""
    rows: dict[str, dict[str, Any]] = {}
    for name, cells in columns.items():
        for key, cell in cells.items():
            rows.setdefault(key, {})[name] = cell
    return rows


def _side_by_side(columns: dict[str, list[Any]]) -> list[Record]:
    """Lists of one length as columns, without the start of the name that all share."""
    outer = {key.rpartition(".")[0] for key in columns}
    names = [key.rpartition(".")[2] if len(outer) == 1 else key for key in columns]
    return [dict(zip(names, map(_cell, row), strict=True)) for row in zip(*columns.values(), strict=True)]
