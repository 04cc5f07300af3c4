"""From the columns of one file to its channels."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.reading import limits
from rdfa_core.reading.cell_map import ChannelCells, followed, record
from rdfa_core.reading.columns import Column, Columns, Floats, Mask, as_mask, as_text, listed, unique_names
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import NoTableError
from rdfa_core.reading.layout import long_layout
from rdfa_core.reading.options import NONE
from rdfa_core.reading.times.alignment import align, hold_in_wide
from rdfa_core.reading.times.mixed_periods import of_the_usual_length
from rdfa_core.reading.times.numeric_times import is_compact_date, repeats_the_time
from rdfa_core.reading.times.ordering import put_in_order
from rdfa_core.reading.times.row_times import read_time
from rdfa_core.reading.values.numeric_columns import Values, parse_values
from rdfa_core.reading.values.sentinels import remove_sentinels
from rdfa_core.reading.values.suffixes import common_unit, is_unit, scaled
from rdfa_core.reading.vocabulary import (
    COUNTER_WORDS,
    MISSING_MARKERS,
    has_word,
    is_id_name,
    is_missing,
    is_time_name,
    words_of,
)
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import count, listing, quote

# In fewer rows, a named channel may count 1, 2, 3 by chance.
_RUNNING_ROWS = 12
# A note describes this many columns, and counts the rest, so that it stays one line or two.
_EXAMPLES = 5
# Ids are whole numbers that fit in 64 bits.
_LARGEST_ID = 1e19
# The share of steps of one that marks a counter, which restarts and skips a little. Without a name to go by,
# more is needed.
_COUNTS_IF_NAMED, _COUNTS = 0.9, 0.95


@dataclass
class Channels:
    """A frame in time order, and what the file says about its channels."""

    frame: pd.DataFrame
    units: dict[str, str] = field(default_factory=dict)
    metadata: dict[str, dict[str, str]] = field(default_factory=dict)
    cells: list[ChannelCells] = field(default_factory=list)


def build_channels(columns: Columns, context: Context) -> Channels:
    """Find the time and the layout, and read the values."""
    if not len(columns.rows) or not columns.items:
        raise NoTableError("The file holds no rows of numbers.")
    timing, stamps = read_time(columns, context)
    index = None
    if stamps is not None:
        timed = ~np.isnat(stamps.values)
        index = pd.DatetimeIndex(stamps.values[timed]).tz_localize("UTC" if stamps.zoned else None)
        if not timed.all():
            columns, timing = _only_rows(timed, columns, timing)
    rest = [column for column in columns.items if column not in timing]
    for option in ("id_columns", "name_columns", "value_columns"):
        context.choices[option] = tuple(column.name for column in rest)
    names = long_layout.find_name_columns(
        columns, rest, None if index is None else index.tz_localize(None).to_numpy(), context
    )
    if names and index is not None:
        return _from_long(columns, [column for column in rest if column not in names], names, index, context)
    context.used.setdefault("layout", "wide")
    if index is not None and len(timing) == 1 and not (keep := of_the_usual_length(timing[0], context)).all():
        columns, rest = _only_rows(keep, columns, rest)
        index = index[keep]
    return _from_wide(columns, rest, index, context)


def _only_rows(keep: Mask, columns: Columns, some: list[Column]) -> tuple[Columns, list[Column]]:
    """The table without some rows, and the same selection of its columns."""
    shorter = columns.filter(keep)
    return shorter, [shorter.items[columns.items.index(column)] for column in some]


def _from_wide(columns: Columns, rest: list[Column], index: pd.DatetimeIndex | None, context: Context) -> Channels:
    found = _numeric_columns(columns, rest, index, context)
    values, rows = found.floats, np.arange(len(columns.rows))
    frame = _frame(remove_sentinels({column.name: floats for column, floats in values.items()}, context), index)
    if index is not None:
        frame, rows = put_in_order([frame], context)[0]
        frame, moves = hold_in_wide(frame, context)
        rows = followed(rows, moves)
    metadata: dict[str, dict[str, str]] = {}
    for column in values:
        for label, cell in column.metadata.items():
            metadata.setdefault(label, {})[column.name] = cell
    units = {column.name: unit for column in values if (unit := column.unit or found.units.get(column))}
    cells = [
        record(c.name, columns, c, slice(None), rows, found.occupied.get(c), found.units.get(c, "")) for c in values
    ]
    return Channels(frame, units, metadata, cells)


def _from_long(
    columns: Columns, rest: list[Column], names: list[Column], index: pd.DatetimeIndex, context: Context
) -> Channels:
    context.used |= {"layout": "long", "name_columns": listed(names)}
    unit_column = long_layout.unit_column(rest)
    if (key := long_layout.unit_column(names)) and any(map(is_unit, key.sample())):  # A unit may be a machine.
        unit_column = key
    chosen = long_layout.find_value_columns(columns, rest, context)
    unused = [column.name for column in rest if column not in chosen and column is not unit_column]
    if units_in_cells := len(chosen) == 1 and unit_column is None:
        chosen[0], unit_column = long_layout.split_units(chosen[0])
    if chosen:
        found = parse_values(chosen, columns.rows, context, is_long=True)
    else:
        found = _numeric_columns(columns, [c for c in rest if c is not unit_column], index, context)
    values = found.floats
    context.used["value_columns"] = listed(list(values))
    context.note(
        f"Read the long layout, with the channel's name in {listing(column.name for column in names)} and "
        f"its values in {listing(column.name for column in values)}."
    )
    if chosen and unused:
        context.note(f"Left out the other columns: {listing(unused)}.")

    groups = long_layout.group_rows(names)
    limits.check_channels(len(groups) * len(values))
    pairs = [(label, column) for label in groups for column in values]
    titles, _ = unique_names([f"{label} {column.name}" if len(values) > 1 else label for label, column in pairs])
    series = {title: values[column][groups[label]] for title, (label, column) in zip(titles, pairs, strict=True)}
    series = remove_sentinels(series, context)
    frames, result_units, empty, cells = [], {}, [], []
    for title, (label, column) in zip(titles, pairs, strict=True):
        if np.isnan(series[title]).all():
            empty.append(title)
            continue
        rows, floats, unit = groups[label], series[title], ""
        is_occupied = found.occupied[column][rows] if column in found.occupied else np.zeros(len(rows), dtype=bool)
        if unit_column:
            stated = as_text(unit_column.cells.take(rows))
            floats, unit = _in_one_unit(title, floats, stated, context)
            # A number that lacks its unit is no gap. Nor could a gap beside another unit take the channel's number.
            is_occupied |= np.isnan(floats) & ~np.isnan(series[title])
            if unit and not units_in_cells:
                is_occupied |= np.isnan(floats) & ~as_mask(pc.is_in(stated, pa.array([unit, *MISSING_MARKERS])))
        frames.append(pd.DataFrame({title: floats}, index=index[rows]))
        written_unit = (unit if units_in_cells else "") or found.units.get(column, "")
        cells.append(record(title, columns, column, rows, rows, is_occupied, written_unit))
        if unit := unit or ("" if chosen else column.unit) or found.units.get(column, ""):
            result_units[title] = unit
    if not frames:
        raise NoTableError(f"The value column holds no numbers. Set {setting('value_columns')}.")
    if empty:
        context.note(f"Left out {count(len(empty), 'channel')} with no numbers: {listing(empty)}.")
    ordered = put_in_order(frames, context)
    table, moves = align([frame for frame, _ in ordered], context)
    for k, (_, rows) in enumerate(ordered):
        cells[k] = replace(cells[k], table_rows=followed(rows, moves[k]))
    return Channels(table, result_units, cells=cells)


def _in_one_unit(title: str, values: Floats, cells: pa.Array, context: Context) -> tuple[Floats, str]:
    """The values of a channel whose rows each state a unit, and the unit of all."""
    encoded = cells.dictionary_encode()
    written = encoded.dictionary.to_pylist()
    stated = [unit for unit in written if not is_missing(unit)]
    if len(stated) < 2:
        return values, "".join(stated)
    multiples = common_unit(stated)
    if multiples is None:
        context.note(f"{quote(title)} comes in several units ({listing(stated)}); nothing was converted.")
        return values, ""
    context.note(f"{quote(title)} comes in {listing(stated)}, and was converted to {quote(multiples.unit)}.")
    factors = np.array([multiples.factors.get(unit, np.nan) for unit in written])[encoded.indices.to_numpy()]
    if lost := int((np.isnan(factors) & ~np.isnan(values)).sum()):
        context.note(
            f"In {quote(title)}, {count(lost, 'value')} without a unit cannot be converted and count as missing."
        )
    return scaled(values, factors), multiples.unit


def _numeric_columns(columns: Columns, rest: list[Column], index: pd.DatetimeIndex | None, context: Context) -> Values:
    """The columns that are channels. All others are named in a note."""
    option = context.options.id_columns
    ids = columns.select("id_columns", option or NONE)
    found = parse_values([column for column in rest if column not in ids], columns.rows, context)
    values = found.floats
    if words := [column for column in rest if column not in values and column not in ids]:
        shown = ", ".join(
            f"{quote(c.name)} (such as {quote(next(iter(c.sample(5)), ''), 25)})" for c in words[:_EXAMPLES]
        )
        more = f" and {len(words) - _EXAMPLES} more" if len(words) > _EXAMPLES else ""
        context.note(f"Left out {count(len(words), 'column')} of text or dates: {shown}{more}.")
    if empty := [column for column, floats in values.items() if np.isnan(floats).all()]:
        context.note(f"Left out {count(len(empty), 'empty column')}: {listing(c.name for c in empty)}.")
    if option is None:
        has_header = any(column.named for column in columns.items)
        stamps = None if index is None else index.tz_localize(None).to_numpy()
        ids = [
            column
            for column, floats in values.items()
            if column not in empty
            and (
                _is_further_time(column, floats, stamps)
                or _is_id(column, floats, has_header and column is columns.items[0])
            )
        ]
        if ids:
            context.note(
                f"Left out {listing(column.name for column in ids)} as a row number, id or further time. "
                f"To keep it, set {setting('id_columns', NONE)}."
            )
    context.used["id_columns"] = listed(ids)
    values = {column: floats for column, floats in values.items() if column not in ids and column not in empty}
    if not values:
        others = listing(column.name for column in columns.items)
        raise NoTableError(
            f"The file has no column of numbers to analyse. Its columns are {others}. "
            f"Check {setting('separator')}, {setting('time_columns')} and {setting('id_columns')}."
        )
    limits.check_channels(len(values))
    return replace(found, floats=values)


def _is_further_time(column: Column, values: Floats, stamps: np.ndarray | None) -> bool:
    if is_compact_date(column) or (stamps is not None and repeats_the_time(values, stamps)):
        return True
    ordered = pd.Index(values)
    return is_time_name(column.name) and (ordered.is_monotonic_increasing or ordered.is_monotonic_decreasing)


def _is_id(column: Column, values: Floats, leads_header: bool) -> bool:
    """Whether a column counts the rows or, by its name, identifies them."""
    if not np.array_equal(values[:50], np.floor(values[:50]), equal_nan=True):
        return False
    known = values[~np.isnan(values)]
    if not ((known == np.floor(known)) & (abs(known) < _LARGEST_ID)).all():
        return False
    steps = np.diff(known)
    if is_id_name(column.name) and words_of(column.name) not in (["index"], ["no"], ["obs"], ["sample"]):
        return True
    wraps = (steps < 0) & (known[1:] == known.min())
    counts = len(steps) > 0 and bool(np.mean((abs(steps) == 1) | wraps) > _COUNTS_IF_NAMED)
    if is_id_name(column.name) or (leads_header and not column.named):
        return len(np.unique(known)) == len(known) or counts
    if has_word(column.name, COUNTER_WORDS) and len(known) >= _RUNNING_ROWS:
        return bool(np.mean((steps == 1) | wraps) > _COUNTS_IF_NAMED)
    return len(known) >= _RUNNING_ROWS and bool(max(np.mean(steps == 1), np.mean(steps == -1)) > _COUNTS)


def _frame(channels: dict[str, Floats], index: pd.DatetimeIndex | None) -> pd.DataFrame:
    return pd.DataFrame(np.stack(list(channels.values())).T, index=index, columns=list(channels), copy=False)
