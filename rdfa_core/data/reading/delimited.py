"""Delimited text: find the separator on a sample, then split all rows in bulk."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from rdfa_core.errors import RdfaError

from . import limits
from .cells import Kind, is_comment, kind_of
from .columns import as_mask
from .context import Context
from .encoding import FORMATS
from .errors import NoTableError, decoding
from .grid import HEAD_ROWS, Body, string_columns
from .options import NONE
from .wording import quote, setting

_NAMED_SEPARATORS = {"tab": "\t", "space": " ", NONE: "\x1f"}
# Commas and spaces also occur inside cells, so they have to explain more of a line to win.
_WEIGHTS = {"tab": 1.0, ";": 1.0, "|": 1.0, ",": 0.95, "space": 0.75, NONE: 0.7}
_DESCRIPTIONS = {"tab": "tabs", "space": "spaces", ";": "semicolons", "|": "vertical bars"}
_QUANTITY = re.compile(r"-?\d+([.,]\d+)? [^\s\d,;|]{1,5}")
_HEAD_BYTES = 2**22
_BLOCK_BYTES = 2**23


class TextGrid:
    """The cells of UTF-8 text with line feeds."""

    def __init__(self, data: bytes, context: Context) -> None:
        if re.match(rb'\s*(<[!?a-zA-Z]|\{\s*"|\[\s*[{\[])', data[:1000]):
            raise NoTableError(f"The file holds HTML, XML or JSON, not a table. Save it as {FORMATS}.")
        name = _separator_name(data, context)
        self.separator: str | None = _NAMED_SEPARATORS.get(name, name)
        self._mark = self.separator or ""
        self._data = _tidy(data, self._mark)
        self.head: list[list[str]] = []
        self._offsets = [0]
        stream = io.BytesIO(self._data)
        for row in itertools.islice(_split((line.decode() for line in stream), self._mark), HEAD_ROWS):
            self.head.append(row)
            self._offsets.append(stream.tell())
            if stream.tell() > _HEAD_BYTES and len(self.head) >= 20:
                break

    def rows(self) -> list[list[str]]:
        limits.check_sheet_cells(self._data.count(self._mark.encode()) + self._data.count(b"\n"))
        return list(_split((line.decode() for line in io.BytesIO(self._data)), self._mark))

    def body(self, start: int, length: int, width: int) -> Body:
        offset, size = self._offsets[start], max(length, width)
        lines = self._data.count(b"\n", offset)
        limits.check_shape(lines, size)
        cells, ragged = self._parse(offset, length)
        total = len(cells[0]) + len(ragged)
        cells += [pa.repeat("", len(cells[0]))] * (size - length)
        lengths, overlong = np.full(total, length, dtype=np.int64), np.zeros(total, dtype=bool)
        if ragged:
            places = np.fromiter(ragged, dtype=np.int64)
            rows = [next(_split([text], self._mark), []) for text in ragged.values()]
            lengths[places] = [len(row) if len(row) > 1 or "".join(row).strip() else 0 for row in rows]
            overlong[places] = [len(row) > length and bool("".join(row[width:]).strip()) for row in rows]
            order = np.argsort(np.concatenate([np.delete(np.arange(total), places), places]), kind="stable")
            for j, extra in enumerate(string_columns(rows, size)):
                cells[j] = pa.concat_arrays([cells[j], extra]).take(order)
        if total < lines:
            self._refuse_open_quote(cells, start, length)
        return Body(cells, lengths, overlong)

    def _parse(self, offset: int, length: int) -> tuple[list[pa.Array], dict[int, str]]:
        """The columns of the rows with ``length`` cells, and the text of the others by position."""
        ragged: dict[int, str] = {}

        def set_aside(row: arrow_csv.InvalidRow) -> str:
            ragged[row.number - 1] = row.text
            return "skip"

        names = [str(j) for j in range(length)]
        with decoding("delimited text"):
            columns = arrow_csv.read_csv(
                pa.BufferReader(pa.py_buffer(self._data).slice(offset)),
                arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK_BYTES),
                arrow_csv.ParseOptions(
                    delimiter=self._mark,
                    newlines_in_values=b'"' in self._data,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            ).columns
        for j, column in enumerate(columns):
            columns[j] = column.combine_chunks()
        return columns, ragged

    def _refuse_open_quote(self, cells: list[pa.Array], start: int, length: int) -> None:
        """A quote that is never closed swallows the rows below it into one cell."""
        for column in cells:
            swallowed = as_mask(pc.match_substring_regex(column, r"\n[^\n]*\d"))
            if swallowed.any():
                swallowed &= as_mask(pc.greater_equal(pc.count_substring(column, self._mark), length - 1))
            if swallowed.any():
                place = int(swallowed.argmax())
                raise RdfaError(
                    f"Row {start + place + 1:,} opens a quote that it does not close, at "
                    f"{quote(column[place].as_py(), 30)}. Close or remove the quote."
                )


def _split(lines: Iterable[str], mark: str) -> Iterator[list[str]]:
    try:
        yield from csv.reader(lines, delimiter=mark)
    except csv.Error as error:
        raise NoTableError(
            f"The text cannot be split into cells ({error}). Look for a quote that is not closed, "
            f"or set {setting('separator')}."
        ) from error


def _tidy(data: bytes, mark: str) -> bytes:
    """Remove the padding that a bulk parser would take for cells."""
    if mark == " ":
        data = data.replace(b"\t", b" ")
        while b"  " in data:
            data = data.replace(b"    ", b" ").replace(b"  ", b" ")
        data = data.replace(b" \n", b"\n").replace(b"\n ", b"\n").strip(b" ")
    elif b'"' in data and re.search(re.escape(mark).encode() + rb' +"[^\s",;]', data[: 2**16]):
        data = re.sub(re.escape(mark).encode() + rb' +"(?=[^\s,;])', lambda _: mark.encode() + b'"', data)
    # The parser gives an empty line a full row of cells; a line of one space stays distinct.
    if b"\n\n" in data:
        data = data.replace(b"\n\n", b"\n \n").replace(b"\n\n", b"\n \n")
    return data if data.endswith(b"\n") else data + b"\n"


def _separator_name(data: bytes, context: Context) -> str:
    name = context.options.separator
    if name is None:
        declared = re.match(rb'"?sep=([,;|\t])', data, re.IGNORECASE)
        name = declared[1].decode() if declared else _guess_separator(data)
    name = {"\t": "tab", "\\t": "tab", " ": "space"}.get(name, name)
    if name not in _NAMED_SEPARATORS and not re.fullmatch(r"[!#-/:-@\[-`{-~]", name):
        raise RdfaError(f"{setting('separator')} must be one sign such as ';', or tab, space or none.")
    if context.options.separator is None and name in _DESCRIPTIONS:
        context.note(f"Cells are separated by {_DESCRIPTIONS[name]}.")
    context.used["separator"] = name
    return name


def _guess_separator(data: bytes) -> str:
    """The separator that turns most of a sample into numbers and times."""
    lines = [
        line[:600] for line in data[:_HEAD_BYTES].decode(errors="ignore").split("\n", HEAD_ROWS)[:HEAD_ROWS]
    ]
    lines = [line for line in lines if line.strip() and not is_comment([line])]
    sample = lines[:15] + lines[15 :: max(1, len(lines) // 25)]
    is_one_column = (
        len(sample) > 2 and kind_of(sample[0]) is Kind.TEXT and not re.search("[,;|\t]", sample[0])
    )
    if is_one_column and all(re.fullmatch(r"-?\d+(,\d+)?", line.strip()) for line in sample[1:]):
        return NONE
    scores = {name: weight * _explained(sample, name) for name, weight in _WEIGHTS.items()}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","


def _explained(lines: list[str], name: str) -> int:
    """How many characters end up in cells that are values."""
    mark, total = _NAMED_SEPARATORS.get(name, name), 0
    for line in lines:
        line = " ".join(line.split()) if mark == " " else line
        row = next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
        if len(row) > 1 or name == NONE:
            total += sum(len(cell.strip()) + 1 for cell in row if _is_value(cell))
    return total


def _is_value(cell: str) -> bool:
    return kind_of(cell) not in (Kind.TEXT, Kind.EMPTY) or bool(_QUANTITY.fullmatch(cell.strip()))
