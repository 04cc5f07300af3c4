"""Rows of text cells, from a text file or a sheet, before the table in them is found."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np
import pyarrow as pa

from rdfa_core.reading import limits
from rdfa_core.reading.columns import Integers, Mask

# The layout is guessed from this much of the start, which holds any preamble and costs the same for any file.
HEAD_ROWS = 1000
HEAD_BYTES = 2**21


@dataclass(frozen=True)
class Body:
    """All rows from the first sample on, as columns of strings or of floats.

    ``lengths`` is the number of cells that each row had, 0 for an empty line.
    ``overlong`` marks the rows whose cells run past the table.
    """

    cells: list[pa.Array]
    lengths: Integers
    overlong: Mask


class CellGrid(Protocol):
    """``head`` holds the first rows. ``separator`` is ``None`` where cells cannot slip, as in a sheet."""

    head: list[list[str]]
    separator: str | None

    def body(self, start: int, length: int, width: int, floats: list[int]) -> Body:
        """The rows from ``start`` on. Most have ``length`` cells, and the table has ``width`` columns.

        The columns in ``floats`` may come as floats, if the whole table is clean.
        """

    def rows(self) -> list[list[str]]:
        """Every row."""

    def height(self) -> int:
        """How many rows there are."""

    def parts(self, starts: list[int]) -> Iterator["CellGrid"]:
        """The rows from each of these positions up to the next."""


class ListGrid:
    """A grid that is held cell by cell."""

    separator: str | None = None

    def __init__(self, rows: list[list[str]]) -> None:
        self._rows = rows
        self.head = rows[:HEAD_ROWS]

    def body(self, start: int, length: int, width: int, floats: list[int]) -> Body:
        rows, width = self._rows[start:], max(length, width)
        limits.check_shape(len(rows), width)
        lengths = np.array([width if any(row) else 0 for row in rows], dtype=np.int64)
        return Body(string_columns(rows, width), lengths, np.zeros(len(rows), dtype=bool))

    def rows(self) -> list[list[str]]:
        return self._rows

    def height(self) -> int:
        return len(self._rows)

    def parts(self, starts: list[int]) -> Iterator["ListGrid"]:
        return (ListGrid(self._rows[start:end]) for start, end in pairwise([*starts, len(self._rows)]))


def string_columns(rows: list[list[str]], width: int) -> list[pa.Array]:
    """Rows of any length as ``width`` columns."""
    return [pa.array([row[j] if j < len(row) else "" for row in rows], pa.string()) for j in range(width)]
