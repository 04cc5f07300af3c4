"""The result of reading a file."""

from dataclasses import dataclass, field

import pandas as pd

from rdfa_core.reading.cell_map import CellMap
from rdfa_core.reading.options import ReadOptions

TRANSFORM_CODES = "transform codes"
TIME_ZONE = "time zone"


@dataclass(frozen=True, eq=False)
class Table:
    """Channels read from a file, and how they were read.

    Attributes:
        frame: float64 channels with unique names, in time order, NaN for missing. The index is a unique
            ``DatetimeIndex`` (in UTC if the times have a zone), or a ``RangeIndex`` without times.
            ``frame.attrs["transform codes"]`` holds a FRED-MD ``Transform`` row, if there is one, as JSON.
            ``frame.attrs["time zone"]`` names the local zone of times in UTC, if it is known, for ``tz_convert``.
        notes: every guess and repair, in plain words.
        name: the name of the file.
        units: by channel, its unit, where the file states one.
        metadata: by the label of a row that describes the columns, its cell for each channel.
        options: the values used. Passing them back to ``read_table`` gives the same frame.
        choices: by option, the values that this file offers for it, such as sheet names.

    Example:
        >>> import rdfa_core as rdfa
        >>> table = rdfa.read_table(b"time;flow;head\\n;l/s;m\\n2024-01-01;1,5;7\\n2024-01-02;2,5;9\\n")
        >>> table.frame.shape, table.units, table.options.decimal
        ((2, 2), {'flow': 'l/s', 'head': 'm'}, ',')
    """

    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    name: str = ""
    units: dict[str, str] = field(default_factory=dict)
    metadata: dict[str, dict[str, str]] = field(default_factory=dict)
    options: ReadOptions = field(default_factory=ReadOptions)
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # Set by the reader alone, so that a copy with another frame does not inherit it.
    _cell_map: CellMap | None = field(default=None, init=False, repr=False)


def cell_map_of(table: Table) -> CellMap:
    """Where the table's values lie in its file. The map is empty if the table was not read from one."""
    return table._cell_map or CellMap([])  # noqa: SLF001
