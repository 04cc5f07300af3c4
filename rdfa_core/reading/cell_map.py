"""The map from a table's rows and channels back to the cells of its file, recorded while the file is read."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from rdfa_core.reading.columns import Address, Column, Columns, Integers, Mask, as_text
from rdfa_core.reading.context import Container

LEFT_OUT = -1


@dataclass(frozen=True, eq=False)
class ChannelCells:
    """The cells of one column that belong to one channel.

    Attributes:
        file_rows: for each cell, the number of its row, as in ``Columns.rows``.
        table_rows: for each cell, the row of the table that it went into, or ``LEFT_OUT``. Several may share one.
        occupied: the positions of the cells that gave no number and yet are no gap, such as ``<0.5``.
        texts: what each of those holds; blank where its row could not be split into cells.
        unit: the unit that the channel's numbers carry in their cells.
    """

    channel: str
    address: Address
    file_rows: Integers
    table_rows: Integers
    occupied: Integers
    texts: pa.Array
    unit: str

    def locate(self, wanted: Mask) -> tuple[Integers, Integers, Integers]:
        """For each cell of the wanted rows: its row in the table, and its row and column in the file from 0."""
        chosen = (self.table_rows != LEFT_OUT) & wanted[self.table_rows]
        table_rows, rows = self.table_rows[chosen], self.file_rows[chosen] - 1
        if isinstance(self.address, int):
            return table_rows, rows, np.full(len(rows), self.address)
        rows, columns = self.address[rows].T
        return table_rows[rows >= 0], rows[rows >= 0], columns[rows >= 0]


@dataclass(frozen=True, eq=False)
class CellMap:
    """Where the values of a table came from.

    Attributes:
        container: what kind of cells the addresses point to; ``None`` for a table from several files.
        sentinels: the numbers that stood for gaps.
        states_zone: whether the times were written with a zone.
    """

    channels: list[ChannelCells]
    container: Container | None = None
    sentinels: frozenset[float] = frozenset()
    states_zone: bool = False

    def occupied(self, frame: pd.DataFrame) -> dict[tuple[int, int], str]:
        """By row and column, the empty cells of the table whose cell in the file holds something."""
        found, is_empty = {}, frame.isna().to_numpy()
        for cells in self.channels:
            column = frame.columns.get_loc(cells.channel)
            for row, text in zip(cells.table_rows[cells.occupied].tolist(), cells.texts.to_pylist(), strict=True):
                if row != LEFT_OUT and is_empty[row, column]:
                    found[row, column] = text
        return found


def record(
    channel: str,
    columns: Columns,
    column: Column,
    rows: Integers | slice,
    table_rows: Integers,
    is_occupied: Mask | None,
    unit: str,
) -> ChannelCells:
    """The cells in some ``rows`` of a column. ``is_occupied`` has a flag for each of these rows, if any is set."""
    file_rows = columns.rows[rows]
    occupied = np.empty(0, dtype=np.int64) if is_occupied is None else np.flatnonzero(is_occupied)
    if len(columns.damaged_rows):
        occupied = np.union1d(occupied, np.flatnonzero(np.isin(file_rows, columns.damaged_rows)))
    texts = as_text(column.cells.take(occupied if isinstance(rows, slice) else rows[occupied]))
    return ChannelCells(channel, columns.address(column.name), file_rows, table_rows, occupied, texts, unit)


def followed(rows: Integers, moves: Integers) -> Integers:
    """Where rows end up, if row k of their table moves to ``moves[k]``."""
    return np.where(rows == LEFT_OUT, LEFT_OUT, moves[rows])


def moved(channels: Iterable[ChannelCells], moves: Integers) -> list[ChannelCells]:
    """The same cells after the rows of their table have moved. Channels that share their rows go on sharing them."""
    channels = list(channels)
    distinct = {id(cells.table_rows): cells.table_rows for cells in channels}
    rows = {key: followed(before, moves) for key, before in distinct.items()}
    return [replace(cells, table_rows=rows[id(cells.table_rows)]) for cells in channels]
