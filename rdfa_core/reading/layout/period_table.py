"""The series in the rows below a header of periods."""

import re
from collections import Counter
from typing import TypeVar

import numpy as np
import pyarrow as pa

from rdfa_core.errors import RdfaError
from rdfa_core.reading import limits
from rdfa_core.reading.columns import Address, Column, Columns, clean_name, combined
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import NoTableError
from rdfa_core.reading.layout.cells import Kind, differing_words, filled_length, is_comment, kind_of, row_text
from rdfa_core.reading.layout.header import final_names
from rdfa_core.reading.layout.keys import needed
from rdfa_core.reading.layout.long_layout import unit_column
from rdfa_core.reading.layout.period_header import PeriodHeader
from rdfa_core.reading.times.date_text import is_clock, is_date
from rdfa_core.reading.times.numeric_times import to_stamps
from rdfa_core.reading.vocabulary import NAME_WORDS, PLACE_WORDS, REMARK_WORDS, has_word, is_missing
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
    top, numbered = header.names_in(rows), _rows_of_values(rows, header, context)
    table = list(numbered.values())
    names, units = _series_names(table, top, header, _block_titles(rows, numbered, header), context)
    variables = _variables(table, header)
    used = {j for places in (*variables.values(), header.label_places(len(top))) for j in places}
    others = [j for j in range(len(top)) if j not in used and any(row[j].strip() for row in table)]
    if others:
        unused = listing(top[j] or f"Column {j + 1}" for j in others)
        context.note(f"Left out {count(len(others), 'column')} beside the periods: {unused}.")

    keys = _numbered([(name, _date_of(row, header)) for name, row in zip(names, table, strict=True)])
    check_size(len({(name, repeat) for (name, _), repeat in keys}) * len(variables), 1)
    series: dict[tuple[str, int], dict[tuple[str, int], tuple[int, int]]] = {}
    unit_of = {}
    for variable, places in variables.items():
        periods = _numbered([header.periods[j][0] for j in places])
        for i, unit, ((name, date), repeat) in zip(numbered, units, keys, strict=True):
            key = (f"{name} {variable}".strip() or "value", repeat)
            times = [(_joined(date, period), k) for period, k in periods] if date else periods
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
    top, first = header.names_in(rows), 0 if header.row is None else header.row + 1
    skipped = rows[: header.row or 0]
    limits.check_sheet_cells(len(top) * len(rows))
    table = {}
    for number, row in enumerate(rows[first:], first + 1):
        if filled_length(row) > len(top) and _is_value(row[len(top)]):
            raise RdfaError(
                f"Row {number:,} has {filled_length(row)} cells under {len(top)} names, so its values cannot be "
                "matched to their periods. Put quotes around labels that hold the separator."
            )
        row = row + [""] * (len(top) - len(row))
        date = _date_of(row, header)
        # A date with no values is a gap in its series. A series with no values is nothing.
        has_values = (
            date.isdecimal() or is_date(date) or is_clock(date)
            if header.date_places
            else any(_is_value(row[j]) for j in header.periods)
        )
        is_header = header.row is not None and all(row[j] == top[j] for j in header.periods)
        if has_values and not (is_header or is_comment(row)):
            table[number - 1] = row
        else:
            skipped.append(row)
    if not table:
        raise NoTableError("The file holds no rows of numbers.")
    note_skipped(skipped, context)
    return table


def _date_of(row: list[str], header: PeriodHeader) -> str:
    """The year or the date of a row, if it has its own."""
    return "-".join(row[j].strip() for j in header.date_places)


def _joined(of_row: str, of_column: str) -> str:
    """A year and its part, or a date and a time of day, whichever way round the table has them."""
    whole, part = (of_column, of_row) if _is_time_of_day(of_row) else (of_row, of_column)
    if re.fullmatch(r"\d{5}", whole):
        whole = str(to_stamps(np.array([float(whole)]), "excel").values[0].astype("datetime64[D]"))
    return f"{re.sub(r'[ T]00:00(:00)?$', '', whole)} {part}"


def _is_time_of_day(cell: str) -> bool:
    return ":" in cell and is_clock(cell)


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


def _block_titles(rows: list[list[str]], table: dict[int, list[str]], header: PeriodHeader) -> list[str]:
    """For each dated row, what tells the title of its block from the others', or else the number of the block."""
    if not header.date_places:
        return []
    top, lines, blocks, previous = header.names_in(rows), list[str](), [], -1
    for i in table:
        if (between := [row for row in rows[previous + 1 : i] if row_text(row)]) or not lines:
            lines.append(next((row_text(row) for row in reversed(between) if row != top), ""))
        blocks.append(len(lines) - 1)
        previous = i
    labels = differing_words(lines)
    return [labels[block] or f"Table {block + 1}" for block in blocks]


def _series_names(
    table: list[list[str]], top: list[str], header: PeriodHeader, titles: list[str], context: Context
) -> tuple[list[str], list[str]]:
    """The name and the unit of each row. The name is the fewest labels that tell the rows apart, words before codes."""
    every = {
        j: Column(clean_name(top[j]) or f"Column {j + 1}", pa.array([row[j] for row in table], pa.string()))
        for j in header.label_places(len(top))
    }
    labels = [column for j, column in every.items() if j not in header.date_places]
    unit = unit_column(labels)
    if context.options.name_columns is not None:
        chosen = Columns(list(every.values()), np.arange(len(table))).select(
            "name_columns", context.options.name_columns
        )
    else:
        ranked = sorted(
            labels, key=lambda column: (not _is_wordy(column), column is unit, has_word(column.name, _CODE_WORDS))
        )
        if len(set(titles)) > 1:
            ranked.insert(sum(map(_is_wordy, ranked)), Column("", pa.array(titles)))
        base = combined([np.zeros(len(table), dtype=np.int64), *(every[j].codes() for j in header.date_places)])
        chosen = (
            sorted(
                needed({column: column.codes() for column in ranked}, base),
                key=lambda column: labels.index(column) if column in labels else -1,
            )
            or [column for column in ranked if _is_wordy(column) and _may_name(column, header)][:1]
        )
    if others := [column.name for column in labels if column not in chosen and column is not unit]:
        context.note(
            f"Left out the labels in {listing(others)}. To name channels by them, set {setting('name_columns')}."
        )
    parts = [column.cells.to_pylist() for column in chosen]
    names = [clean_name(" ".join(part[i].strip() for part in parts)) for i in range(len(table))]
    units = [clean_name(cell) for cell in unit.cells.to_pylist()] if unit else [""] * len(table)
    return names, ["" if is_missing(cell) else cell for cell in units]


def _may_name(column: Column, header: PeriodHeader) -> bool:
    """Beside dates that are all distinct, a label that changes is a weekday or a flag, or names series in turn."""
    if not header.date_places or has_word(column.name, PLACE_WORDS | NAME_WORDS - {"tag"}):  # Tag is German for day.
        return True
    return not column.codes().any() and not has_word(column.name, REMARK_WORDS)


def _is_wordy(column: Column) -> bool:
    sample = column.sample()
    return 2 * sum(kind_of(cell) is Kind.TEXT for cell in sample) > len(sample) > 0
