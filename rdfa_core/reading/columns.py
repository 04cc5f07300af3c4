"""Named columns of cells: what every format is read into, before any cell is interpreted."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rdfa_core.errors import RdfaError
from rdfa_core.reading.options import NONE
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import listing, quote

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
# Where a column lies in its file: its position from 0 in each row. Or, if the table was turned, the file's row and
# column from 0 for each of its cells, and -1 where the file has none.
Address = int | Integers


@dataclass(frozen=True, eq=False)
class Column:
    """One column. Its cells are strings without nulls, float64 or timestamps."""

    name: str
    cells: pa.Array
    named: bool = True
    unit: str = ""
    metadata: dict[str, str] = field(default_factory=dict)

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.cells.type))

    def codes(self) -> Integers:
        """A number from 0 for each cell, the same for equal cells, in the order of first appearance."""
        encoded = self.cells.dictionary_encode(null_encoding="encode")
        codes = np.asarray(encoded.indices, dtype=np.int64)
        if not self.is_text:
            return codes
        return np.asarray(as_text(encoded.dictionary).dictionary_encode().indices, dtype=np.int64)[codes]

    def sample(self, size: int = 100) -> list[str]:
        """Some filled cells from all along the column, as text."""
        cells = self.cells
        if self.is_text and pc.equal(cells[:: max(1, len(cells) // size)], "").true_count > size / 2:
            cells = cells.filter(pc.not_equal(cells, ""))
        cells = cells[:: max(1, len(cells) // size)]
        texts = (str(cell).strip() for cell in cells.cast(pa.string()).drop_null().to_pylist())
        return [text for text in texts if text]


@dataclass(frozen=True)
class Columns:
    """The columns of a table, and the number in the file of each of its rows.

    Attributes:
        addresses: by name, where each column lies in the file. Without them, the columns are the file's own.
        damaged_rows: the numbers of the rows whose cells do not match the columns, and were blanked.
        further: the tables of the same kind below this one.
        label: what tells the table from those.
    """

    items: list[Column]
    rows: Integers
    addresses: dict[str, Address] | None = None
    damaged_rows: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    further: list["Columns"] = field(default_factory=list)
    label: str = ""

    def address(self, name: str) -> Address:
        return [column.name for column in self.items].index(name) if self.addresses is None else self.addresses[name]

    def filter(self, keep: Mask) -> "Columns":
        """Only the rows marked in ``keep``."""
        mask = pa.array(keep)
        items = [replace(column, cells=column.cells.filter(mask)) for column in self.items]
        return replace(self, items=items, rows=self.rows[keep])

    def select(self, option: str, wanted: str) -> list[Column]:
        """The columns that an option lists by name or position. Names may hold commas."""
        by_name = {str(position): column for position, column in enumerate(self.items, 1)}
        by_name |= {column.name: column for column in self.items}
        if wanted == NONE or not wanted.strip():
            return []
        parts, found = wanted.split(","), []
        while parts:
            ends = [end for end in range(len(parts), 0, -1) if ",".join(parts[:end]).strip() in by_name]
            if not ends:
                raise RdfaError(
                    f"{setting(option)} names {quote(parts[0].strip())}, which is no column of the file. "
                    f"Its columns are {listing((column.name for column in self.items), 12)}."
                )
            found.append(by_name[",".join(parts[: ends[0]]).strip()])
            parts = parts[ends[0] :]
        return list(dict.fromkeys(found))


def listed(columns: Sequence[Column]) -> str:
    """The option value that selects these columns."""
    return ",".join(column.name for column in columns) or NONE


def packed(codes: Sequence[Integers]) -> Integers:
    """One number for each row, the same for rows that agree in all codes."""
    keys, size = np.zeros(len(codes[0]), dtype=np.int64), 1
    for part in codes:
        kinds = int(part.max(initial=0)) + 1
        if size * kinds > np.iinfo(np.int64).max:
            keys, size = pd.factorize(keys)[0], len(keys)
        keys, size = keys * kinds + part, size * kinds
    return keys


def combined(codes: Sequence[Integers]) -> Integers:
    """As ``packed``, but numbered from 0 in the order of first appearance."""
    return np.asarray(pd.factorize(packed(codes))[0])


def as_mask(flags: pa.Array) -> Mask:
    """An Arrow boolean array as a writable NumPy one, with nulls false."""
    return np.array(pc.fill_null(flags, False).to_numpy(zero_copy_only=False), dtype=bool)


def as_text(cells: pa.Array) -> pa.Array:
    """Cells of any type as trimmed strings, blank for null."""
    return pc.utf8_trim_whitespace(pc.fill_null(cells.cast(pa.string()), ""))


def clean_name(text: str) -> str:
    """A name on one line, without control characters and in one Unicode form."""
    text = re.sub(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff\ud800-\udfff]", "", text)
    return unicodedata.normalize("NFC", re.sub(r"\s*[\t\r\n]\s*", " ", text).strip())


def unique_names(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Number the repeats of a name. Returns all names, and those that changed."""
    taken, seen, result, changed = set(names), set(), [], []
    for name in names:
        if name in seen:
            name = next(new for n in range(2, len(names) + 2) if (new := f"{name} ({n})") not in taken)
            taken.add(name)
            changed.append(name)
        seen.add(name)
        result.append(name)
    return result, changed
