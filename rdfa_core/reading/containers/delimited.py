"""Delimited text: its first rows one by one, and all of them in bulk."""

import copy
import csv
import io
import itertools
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from rdfa_core.errors import RdfaError
from rdfa_core.reading import limits
from rdfa_core.reading.columns import as_mask
from rdfa_core.reading.containers.encoding import FORMATS
from rdfa_core.reading.containers.separators import find_separator
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import NoTableError, decoding
from rdfa_core.reading.layout.cell_grid import HEAD_BYTES, HEAD_ROWS, Body, string_columns
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import quote

# However wide the rows are, this many are needed to tell the header from the samples.
_FEWEST_HEAD_ROWS = 20


class TextGrid:
    """The cells of UTF-8 text with line feeds."""

    def __init__(self, data: bytes, context: Context) -> None:
        if re.match(rb"\s*(<[!?a-zA-Z])", data[:1000]):
            raise NoTableError(f"The file holds HTML or XML, not a table. Save it as {FORMATS}.")
        self._mark = find_separator(data, context)
        self.separator: str | None = self._mark
        self._take(_tidy(data, self._mark))

    def _take(self, data: bytes) -> None:
        self._data = data
        self.head: list[list[str]] = []
        self._offsets = [0]
        stream = io.BytesIO(self._data)
        for row in itertools.islice(_split((line.decode() for line in stream), self._mark), HEAD_ROWS):
            self.head.append(row)
            self._offsets.append(stream.tell())
            if stream.tell() > HEAD_BYTES and len(self.head) >= _FEWEST_HEAD_ROWS:
                break

    def rows(self) -> list[list[str]]:
        limits.check_sheet_cells(self._data.count(self._mark.encode()) + self._data.count(b"\n"))
        return list(self.each_row())

    def each_row(self) -> Iterator[list[str]]:
        """Every row, without holding them all."""
        return _split((line.decode() for line in io.BytesIO(self._data)), self._mark)

    def height(self) -> int:
        return self._data.count(b"\n")

    def parts(self, starts: list[int]) -> Iterator["TextGrid"]:
        stream = io.BytesIO(self._data)
        rows = _split((line.decode() for line in stream), self._mark)
        offsets = []
        for size in np.diff([0, *starts]).tolist():
            deque(itertools.islice(rows, size), maxlen=0)
            offsets.append(stream.tell())
        for begin, end in itertools.pairwise([*offsets, len(self._data)]):
            part = copy.copy(self)
            part._take(self._data[begin:end])  # noqa: SLF001
            yield part

    def body(self, start: int, length: int, width: int, floats: list[int]) -> Body:
        offset, size = self._offsets[start], max(length, width)
        lines = self._data.count(b"\n", offset)
        limits.check_shape(lines, size)
        cells, ragged = self._parse_clean(offset, length, floats), dict[int, str]()
        if cells is None:
            cells, ragged = self._parse_any(offset, length)
        total = len(cells[0]) + len(ragged)
        cells += [pa.repeat("", len(cells[0]))] * (size - length)
        lengths, overlong = np.full(total, length, dtype=np.int64), np.zeros(total, dtype=bool)
        if ragged:
            places = np.fromiter(ragged, dtype=np.int64)
            rows = [
                next(_split([text], self._mark)) if '"' in text else text.split(self._mark) for text in ragged.values()
            ]
            lengths[places] = [len(row) if len(row) > 1 or "".join(row).strip() else 0 for row in rows]
            overlong[places] = [len(row) > length and bool("".join(row[width:]).strip()) for row in rows]
            order = np.argsort(np.concatenate([np.delete(np.arange(total), places), places]), kind="stable")
            for j, extra in enumerate(string_columns(rows, size)):
                cells[j] = pa.concat_arrays([cells[j], extra]).take(order)
        if total < lines:
            self._refuse_open_quote(cells, start, length)
        return Body(cells, lengths, overlong)

    def _parse_clean(self, offset: int, length: int, floats: list[int]) -> list[pa.Array] | None:
        """The quick way, straight to floats. ``None`` if any row or cell, however deep, does not fit."""
        if not floats:
            return None
        types = dict.fromkeys(range(length), pa.string()) | dict.fromkeys(floats, pa.float64())
        try:
            cells = self._parse(pa.py_buffer(self._data).slice(offset), list(types.values()), None)
        except pa.ArrowException:
            return None
        may_have_empty_lines = all(cells[j].null_count for j in floats)
        return None if may_have_empty_lines and self._data.find(b"\n\n", offset) >= 0 else cells

    def _parse_any(self, offset: int, length: int) -> tuple[list[pa.Array], dict[int, str]]:
        """The columns of the rows with ``length`` cells, and the text of the others by position."""
        ragged: dict[int, str] = {}

        def set_aside(row: arrow_csv.InvalidRow) -> str:
            ragged[row.number - 1] = row.text
            return "skip"

        text = pa.py_buffer(self._data).slice(offset)
        if self._data.find(b"\n\n", offset) >= 0:
            # The parser gives an empty line a full row of cells; a line of one space stays distinct.
            text = pa.py_buffer(self._data[offset:].replace(b"\n\n", b"\n \n").replace(b"\n\n", b"\n \n"))
        with decoding("delimited text"):
            return self._parse(text, [pa.string()] * length, set_aside), ragged

    def _parse(
        self,
        text: pa.Buffer,
        types: list[pa.DataType],
        on_ragged: Callable[[arrow_csv.InvalidRow], str] | None,
    ) -> list[pa.Array]:
        named = {str(j): kind for j, kind in enumerate(types)}
        columns = arrow_csv.read_csv(
            pa.BufferReader(text),
            # Only a single thread knows the number of a ragged row.
            arrow_csv.ReadOptions(
                column_names=list(named),
                use_threads=on_ragged is None,
                block_size=max(2**20, 2**13 * len(types)),
            ),
            arrow_csv.ParseOptions(
                delimiter=self._mark,
                newlines_in_values=b'"' in self._data,
                ignore_empty_lines=False,
                invalid_row_handler=on_ragged,
            ),
            arrow_csv.ConvertOptions(column_types=named, null_values=[""], check_utf8=False),
        ).columns
        for j, column in enumerate(columns):
            columns[j] = column.combine_chunks()
        return list(columns)

    def _refuse_open_quote(self, cells: list[pa.Array], start: int, length: int) -> None:
        """A quote that is never closed swallows the rows below it into one cell."""
        for column in (column for column in cells if pa.types.is_string(column.type)):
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
    return data if data.endswith(b"\n") and not data.endswith(b"\n\n") else data.rstrip(b"\n") + b"\n"
