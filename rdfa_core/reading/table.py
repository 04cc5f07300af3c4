"""The result of reading a file."""

from dataclasses import dataclass, field

import pandas as pd

from rdfa_core.reading.options import ReadOptions


@dataclass(frozen=True, eq=False)
class Table:
    """Channels read from a file, and how they were read.

    Attributes
    ----------
    frame
        float64 channels with unique names, in time order, NaN for missing. The index is a unique
        ``DatetimeIndex`` (in UTC if the times have a zone), or a ``RangeIndex`` without times.
    notes
        Every guess and repair, in plain words.
    name
        The name of the file.
    units
        Channel to unit, where the file states one.
    metadata
        Label of a metadata row to channel to cell.
    options
        The values used. Passing them back to ``read_table`` gives the same frame.
    choices
        Option name to the values that this file offers for it, such as sheet names.
    """

    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    name: str = ""
    units: dict[str, str] = field(default_factory=dict)
    metadata: dict[str, dict[str, str]] = field(default_factory=dict)
    options: ReadOptions = field(default_factory=ReadOptions)
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)
