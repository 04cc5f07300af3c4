"""The series in the rows below a header of periods."""

from collections import Counter
from typing import TypeVar

import numpy as np
import pyarrow as pa

from rdfa_core.errors import RdfaError
from rdfa_core.reading import limits
from rdfa_core.reading.columns import Address, Column, Columns, clean_name
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import NoTableError
from rdfa_core.reading.layout.cells import Kind, filled_length, is_comment, kind_of, row_text
from rdfa_core.reading.layout.header import final_names
from rdfa_core.reading.layout.keys import needed
from rdfa_core.reading.layout.long_layout import unit_column
from rdfa_core.reading.layout.period_header import PeriodHeader
from rdfa_core.reading.vocabulary import has_word, is_missing
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import count, listing

Item = TypeVar("Item")
_CODE_WORDS = frozenset({"code", "id", "iso"})


def note_skipped(rows: list[list[str]], context: Context) -> None:
    """Quote the rows that are no channels."""
    if texts := list(filter(None, map(row_text, rows))):
        context.note(f"Skipped {count(len(texts), 'row')} around the data: {listing(texts, 3)}.")


def check_size(channels: int, times: int) -> None:
    """Refuse too many rows as channels."""
    if channels > limits.MAX_COLUMNS:
        limits.check_channels(channels, "Check that each row is a channel, and export fewer.")
    limits.check_sheet_cells(channels * times)


def read_series(rows: list[list[str]], header: PeriodHeader, context: Context) -> Columns:
    """A column of times, and a column for each series below a header of periods."""
    top, numbered = rows[header.row], _rows_of_values(rows, header, context)
    table = list(numbered.values())
    names, units = _series_names(table, top, header, context)
    variables = _variables(table, header)
    used = {j for places in (*variables.values(), header.label_places(len(top))) for j in places}
    others = [j for j in range(len(top)) if j not in used and any(row[j].strip() for row in table)]
    if others:
        unused = listing(top[j] or f"Column {j + 1}" for j in others)
        context.note(f"Left out {count(len(others), 'column')} beside the periods: {unused}.")

    years = ["" if header.year_column is None else row[header.year_column].strip() for row in table]
    keys = _numbered(list(zip(names, years, strict=True)))
    check_size(len({(name, repeat) for (name, _), repeat in keys}) * len(variables), 1)
    series: dict[tuple[str, int], dict[tuple[str, int], tuple[int, int]]] = {}
    unit_of = {}
    for variable, places in variables.items():
        periods = _numbered([header.periods[j][0] for j in places])
        for i, unit, ((name, year), repeat) in zip(numbered, units, keys, strict=True):
            key = (f"{name} {variable}".strip() or "value", repeat)
            times = [(f"{year} {period}", k) for period, k in periods] if year else periods
            series.setdefault(key, {}).update(zip(times, ((i, j) for j in places), strict=True))
            unit_of[key] = unit
    times = list(dict.fromkeys(time for cells in series.values() for time in cells))
    check_size(len(series), len(times))
    titles = final_names(["time", *(name for name, _ in series)], context)
    items = [Column(titles[0], pa.array([time for time, _ in times], pa.string()))]
    addresses: dict[str, Address] = {}
    for title, (key, cells) in zip(titles[1:], series.items(), strict=True):
        found = [cells.get(time, (-1, -1)) for time in times]
        texts = [numbered[i][j] if i >= 0 else "" for i, j in found]
        items.append(Column(title, pa.array(texts, pa.string()), unit=unit_of[key]))
        addresses[title] = np.array(found, dtype=np.int64)
    return Columns(items, np.arange(1, len(times) + 1, dtype=np.int64), addresses)


def _rows_of_values(rows: list[list[str]], header: PeriodHeader, context: Context) -> dict[int, list[str]]:
    """By position, the rows that hold a number. Titles, footnotes and empty series are quoted in a note."""
    top, skipped = rows[header.row], rows[: header.row]
    limits.check_sheet_cells(len(top) * len(rows))
    table = {}
    for number, row in enumerate(rows[header.row + 1 :], header.row + 2):
        if filled_length(row) > len(top) and _is_value(row[len(top)]):
            raise RdfaError(
                f"Row {number:,} has {filled_length(row)} cells under {len(top)} names, so its values cannot be "
                "matched to their periods. Put quotes around labels that hold the separator."
            )
        row = row + [""] * (len(top) - len(row))
        has_year = header.year_column is None or row[header.year_column].strip().isdecimal()
        is_header = all(row[j] == top[j] for j in header.periods)
        is_series = has_year and not (is_header or is_comment(row)) and any(_is_value(row[j]) for j in header.periods)
        if is_series:
            table[number - 1] = row
        else:
            skipped.append(row)
    if not table:
        raise NoTableError("The file holds no rows of numbers.")
    note_skipped(skipped, context)
    return table


def _is_value(cell: str) -> bool:
    return kind_of(cell) in (Kind.NUMBER, Kind.SWITCH) or (
        kind_of(cell) is Kind.TEXT and cell.strip(" -")[:1].isdigit()
    )


def _numbered(items: list[Item]) -> list[tuple[Item, int]]:
    """Each item with the number of its earlier occurrences, so that none hides another."""
    seen: Counter[Item] = Counter()
    result = []
    for item in items:
        result.append((item, seen[item]))
        seen[item] += 1
    return result


def _variables(table: list[list[str]], header: PeriodHeader) -> dict[str, list[int]]:
    """The columns of each variable. Where periods recur, the rest of the name tells gdp_2020 from pop_2020."""
    if len({period for period, _ in header.periods.values()}) == len(header.periods):
        return {"": list(header.periods)}
    found: dict[str, list[int]] = {}
    for j, (_, rest) in header.periods.items():
        found.setdefault(rest, []).append(j)
    found = {rest: places for rest, places in found.items() if any(_is_value(row[j]) for row in table for j in places)}
    return found if len(found) > 1 else {"": next(iter(found.values()))}


def _series_names(
    table: list[list[str]], top: list[str], header: PeriodHeader, context: Context
) -> tuple[list[str], list[str]]:
    """The name and the unit of each row. The name is the fewest labels that tell the rows apart, words before codes."""
    every = {
        j: Column(clean_name(top[j]) or f"Column {j + 1}", pa.array([row[j] for row in table], pa.string()))
        for j in header.label_places(len(top))
    }
    labels = [column for j, column in every.items() if j != header.year_column]
    unit = unit_column(labels)
    if context.options.name_columns is not None:
        chosen = Columns(list(every.values()), np.arange(len(table))).select(
            "name_columns", context.options.name_columns
        )
    else:
        ranked = sorted(
            labels, key=lambda column: (not _is_wordy(column), column is unit, has_word(column.name, _CODE_WORDS))
        )
        base = np.zeros(len(table), dtype=np.int64) if header.year_column is None else every[header.year_column].codes()
        chosen = (
            sorted(needed({column: column.codes() for column in ranked}, base), key=labels.index)
            or list(filter(_is_wordy, ranked))[:1]
        )
    if others := [column.name for column in labels if column not in chosen and column is not unit]:
        context.note(
            f"Left out the labels in {listing(others)}. To name channels by them, set {setting('name_columns')}."
        )
    parts = [column.cells.to_pylist() for column in chosen]
    names = [clean_name(" ".join(part[i].strip() for part in parts)) for i in range(len(table))]
    units = [clean_name(cell) for cell in unit.cells.to_pylist()] if unit else [""] * len(table)
    return names, ["" if is_missing(cell) else cell for cell in units]


def _is_wordy(column: Column) -> bool:
    sample = column.sample()
    return 2 * sum(kind_of(cell) is Kind.TEXT for cell in sample) > len(sample) > 0
