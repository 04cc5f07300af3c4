"""EnergyPlus weather files, whose columns have no header but fixed meanings."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.reading.columns import Column, Columns
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import NoTableError
from rdfa_core.reading.layout.cell_grid import CellGrid
from rdfa_core.reading.times.numeric_times import from_parts
from rdfa_core.reading.times.time_columns import as_numbers
from rdfa_core.support.text import count

# Year, month, day, hour, minute and the flags of the sources come before the values.
_LEADING = 6
# The header has eight rows, of which some writers leave out a few.
_HEADER_ROWS = 8
# The name of each field, its unit, and the value from which on it counts as missing. Two hold codes, not amounts.
_FIELDS = (
    ("Dry bulb temperature", "°C", 99.9),
    ("Dew point temperature", "°C", 99.9),
    ("Relative humidity", "%", 999),
    ("Station pressure", "Pa", 999_999),
    ("Extraterrestrial horizontal radiation", "Wh/m²", 9999),
    ("Extraterrestrial direct normal radiation", "Wh/m²", 9999),
    ("Horizontal infrared radiation", "Wh/m²", 9999),
    ("Global horizontal radiation", "Wh/m²", 9999),
    ("Direct normal radiation", "Wh/m²", 9999),
    ("Diffuse horizontal radiation", "Wh/m²", 9999),
    ("Global horizontal illuminance", "lx", 999_900),
    ("Direct normal illuminance", "lx", 999_900),
    ("Diffuse horizontal illuminance", "lx", 999_900),
    ("Zenith luminance", "cd/m²", 9999),
    ("Wind direction", "°", 999),
    ("Wind speed", "m/s", 999),
    ("Total sky cover", "tenths", 99),
    ("Opaque sky cover", "tenths", 99),
    ("Visibility", "km", 9999),
    ("Ceiling height", "m", 99_999),
    None,
    None,
    ("Precipitable water", "mm", 999),
    ("Aerosol optical depth", "", 0.999),
    ("Snow depth", "cm", 999),
    ("Days since last snowfall", "d", 99),
    ("Albedo", "", 999),
    ("Liquid precipitation depth", "mm", 999),
    ("Liquid precipitation quantity", "h", 99),
)
# Older files end before the albedo. With fewer fields still, their meanings are not sure.
_FEWEST_FIELDS = 26


def is_epw(grid: CellGrid) -> bool:
    """Whether a text has the header of a weather file."""
    return _labels(grid)[:1] == ["LOCATION"] and "DATA PERIODS" in _labels(grid)


def _labels(grid: CellGrid) -> list[str]:
    return ["".join(row[:1]).strip().upper() for row in grid.head[:_HEADER_ROWS]]


def read_epw(grid: CellGrid, context: Context) -> Columns:
    """The fields under their standard names. Each row is stamped with the start of its interval."""
    start = _labels(grid).index("DATA PERIODS") + 1
    length = len(grid.head[start]) if start < len(grid.head) else 0
    if length <= _LEADING:
        raise NoTableError("The weather file holds no rows of numbers.")
    body = grid.body(start, length, length, [])
    every = [Column(f"Column {j}", cells, named=False) for j, cells in enumerate(body.cells, 1)]
    year, month, day, hour, minute = map(as_numbers, every[:5])
    ends = np.unique(minute[~np.isnan(minute)])
    # Hour 1 ends at 01:00. An hourly file writes 0 or 60 for the minute, and a finer one the interval's last.
    minute = np.searchsorted(ends, minute) * 60 / max(1, len(ends))
    stamps = from_parts({"year": year, "month": month, "day": day, "hour": hour - 1, "minute": minute})
    context.note(
        f"Read a weather file (EPW) below its {count(start, 'header row')}. A time is the start of its interval."
    )
    values = dict(enumerate(every[_LEADING:], _LEADING))
    if len(values) >= _FEWEST_FIELDS:
        values = _named(values, context)
    items = [Column("time", pa.array(stamps.values)), *values.values()]
    rows = np.arange(len(year), dtype=np.int64) + start + 1
    return Columns(items, rows, {column.name: j for j, column in values.items()}).filter(body.lengths > 0)


def _named(values: dict[int, Column], context: Context) -> dict[int, Column]:
    named, missing = dict(values), 0
    for (j, column), field in zip(values.items(), _FIELDS, strict=False):
        if field is None:
            del named[j]
        else:
            name, unit, code = field
            numbers = as_numbers(column)
            is_missing = numbers >= code
            context.sentinels.update(numbers[is_missing].tolist())
            missing += int(is_missing.sum())
            named[j] = Column(name, pc.if_else(pa.array(is_missing), "", column.cells), unit=unit)
    context.note(
        f"Left out the two fields of weather codes, and read the format's marks as missing in {count(missing, 'cell')}."
    )
    return named
