"""Guess whether a table is long, and which of its columns name the channel of each row."""

import re

import numpy as np
import pandas as pd

from rdfa_core.reading.collapse import loses_too_much
from rdfa_core.reading.columns import Column, Integers, combined
from rdfa_core.reading.layout.cells import Kind, kind_of
from rdfa_core.reading.layout.keys import needed, repeats_in, set_apart
from rdfa_core.reading.times.date_text import is_calendar_word
from rdfa_core.reading.times.microseconds import DAY, SECOND
from rdfa_core.reading.times.time_columns import as_numbers
from rdfa_core.reading.vocabulary import (
    COUNTER_WORDS,
    NAME_WORDS,
    PLACE_WORDS,
    REMARK_WORDS,
    UNIT_WORDS,
    VALUE_WORDS,
    has_word,
    is_id_name,
    is_missing,
)

Labels = dict[Column, Integers]
# Names explain repeated stamps if they leave no more than the first share of the repeats, and if at least the
# second share of the rows are repeats.
_UNEXPLAINED, _REPEATED = 0.2, 0.2
# A counter goes up by one or starts again in this share of its rows. The rest may be lost packets.
_COUNTING = 0.9
# Series take turns if the label changes in more than this share of the rows. States such as a mode last longer.
_TAKING_TURNS = 0.25
# Spliced series jump from one level to the other, so that apart they move less than this share as much.
_SMOOTHER = 0.5
# With fewer rows than this to a series, a label is a remark on single rows.
_ROWS_OF_A_SERIES = 3
# This many distinct cells show whether a column is words, or numbers with marks.
_PROBED_CELLS = 200
# Of columns that tell the same series apart, one of an earlier kind names them.
_NAMES, _OTHERS, _UNITS, _REMARKS = range(4)


def guess_names(rest: list[Column], stamps: np.ndarray, is_forced: bool) -> list[Column]:
    """The columns that explain repeated stamps or name the events of a log, and any that part their series further."""
    times = stamps.astype("datetime64[us]").astype(np.int64)
    others = [column for column in rest if not has_word(column.name, VALUE_WORDS) or _is_place(column, rest)]
    words = sorted(filter(_is_words, others), key=_preference)
    codes = [column for column in others if column not in words and _is_code(column)]
    moments = pd.factorize(times)[0]
    labels = _labels(words + codes, moments, times)
    found = _explaining(labels, moments)
    if loses_too_much(repeats_in([moments, *(labels[column] for column in found)]), len(times)):
        found = (
            _with_unnamed_codes(labels, [c for c in others if c not in words + codes], rest, moments, times) or found
        )
    measured = [c for c in rest if c not in words + codes + found and not has_word(c.name, UNIT_WORDS)]
    if not found:
        logs = (
            c for c in labels if _preference(c) < _UNITS and (is_forced or _names_events(c, labels[c], times, measured))
        )
        found = [*logs][:1] or _only_name(words + codes, measured, moments, is_forced)
    for column in labels if found else ():
        if column not in found and _parts_series(column, combined([c.codes() for c in found]), times, measured):
            found.append(column)
    return sorted(found, key=lambda column: (not has_word(column.name, NAME_WORDS), rest.index(column)))


def _preference(column: Column) -> int:
    if has_word(column.name, REMARK_WORDS):
        return _REMARKS
    if has_word(column.name, UNIT_WORDS):
        return _UNITS
    return _NAMES if has_word(column.name, NAME_WORDS) else _OTHERS


def _is_place(column: Column, rest: list[Column]) -> bool:
    """Whether "state" is a part of a country, and not the value of a switch."""
    has_values = any(other is not column and has_word(other.name, VALUE_WORDS) for other in rest)
    sample = column.sample(30) if column.name.lower() == "state" else []
    return bool(sample) and (has_values or all(kind_of(cell) in (Kind.TEXT, Kind.MISSING) for cell in sample))


def _is_key_name(column: Column) -> bool:
    return has_word(column.name, NAME_WORDS | PLACE_WORDS) and not has_word(column.name, COUNTER_WORDS)


def _is_code(column: Column) -> bool:
    return is_id_name(column.name) or column.name.lower() in NAME_WORDS | PLACE_WORDS


def _is_words(column: Column) -> bool:
    def mostly_words(cells: list[str]) -> bool:
        words = [cell for cell in cells if kind_of(cell) is Kind.TEXT and not re.match(r"[-+]?[\d.,]+ ?\D{0,4}$", cell)]
        return 2 * len(words) > len(cells)

    if not column.is_text or not mostly_words(column.sample(30)):
        return False
    return mostly_words([cell for cell in column.cells.unique()[:_PROBED_CELLS].to_pylist() if not is_missing(cell)])


def _labels(columns: list[Column], moments: Integers, times: Integers) -> Labels:
    """The codes of the columns that could name series: neither constant, nor new in most rows, nor counters."""
    coded = ((column, column.codes()) for column in columns)
    return {
        column: codes
        for column, codes in coded
        if 0 < codes.max() < len(codes) // 2 and not _is_counter(column, codes, moments, times)
    }


def _is_counter(column: Column, codes: Integers, moments: Integers, times: Integers) -> bool:
    """Whether a column counts samples and wraps around. Numbered stations do so too, but once at every stamp."""
    if _is_key_name(column) or not all(cell.isdecimal() for cell in column.sample(10)):
        return False
    values = as_numbers(column)
    with np.errstate(invalid="ignore", over="ignore"):
        if np.mean((np.diff(values) == 1) | (values[1:] == np.fmin.reduce(values))) < _COUNTING:
            return False
    is_fast = not is_id_name(column.name) and np.ptp(times) <= SECOND * moments.max()
    return bool(has_word(column.name, COUNTER_WORDS) or is_fast or not _is_dense(codes, moments))


def _is_dense(series: Integers, moments: Integers) -> bool:
    """Whether the series have a row at half of all stamps."""
    return bool((series.max() + 1) * (moments.max() + 1) <= 2 * len(series))


def _explaining(labels: Labels, moments: Integers) -> list[Column]:
    repeats = repeats_in([moments])
    if not labels or repeats < _REPEATED * len(moments):
        return []
    found = needed(labels, moments)
    return found if repeats_in([moments, *(labels[column] for column in found)]) <= _UNEXPLAINED * repeats else []


def _with_unnamed_codes(
    labels: Labels, numeric: list[Column], rest: list[Column], moments: Integers, times: Integers
) -> list[Column]:
    """Keys among numbers under any name, such as a depth. Measurements may be distinct too, but fill no grid."""
    tried = dict(labels)
    for column in numeric:
        if column is rest[-1] or not (more := _labels([column], moments, times)):
            continue
        if _is_dense(more[column], moments):
            tried |= more
            if not repeats_in([moments, *tried.values()]):
                found = needed(tried, moments)
                return found if _is_dense(combined([tried[key] for key in found]), moments) else []
    return []


def _only_name(columns: list[Column], measured: list[Column], moments: Integers, is_forced: bool) -> list[Column]:
    """The name of the one series in a log that has only one."""
    if is_forced:
        return columns[:1]
    if repeats_in([moments]) > _REPEATED * len(moments) or not any(has_word(c.name, VALUE_WORDS) for c in measured):
        return []
    return [column for column in columns if has_word(column.name, NAME_WORDS) and not column.codes().any()][:1]


def _names_events(column: Column, labels: Integers, times: Integers, measured: list[Column]) -> bool:
    """Whether a column names the channels of a log in which each row has a time of its own."""
    steps, moves = np.diff(times), np.diff(labels) != 0
    is_named, is_only_choice = _is_key_name(column), len(measured) == 1 and _is_words(column)
    if moves.mean() > _TAKING_TURNS and np.median(abs(steps)) < DAY:
        # Wind directions also change from row to row, but on an even grid.
        is_uneven, alternates = np.mean(steps == np.median(steps)) < 0.5, moves.mean() > 0.5
        if is_named:
            return bool(is_uneven or alternates)
        return bool(
            is_uneven and ((is_only_choice and alternates) or _is_smoother(0 * labels, labels, times, measured))
        )
    if moves.mean() > 0.5:  # Weekdays.
        return False
    time_restarts = (steps[moves] * np.sign(np.median(steps)) <= 0).all()
    has_values = any(has_word(other.name, VALUE_WORDS) for other in measured)
    is_stacked = is_only_choice and moves.sum() == labels.max()
    return bool((is_named and (has_values or is_stacked)) or (time_restarts and (is_named or is_only_choice)))


def _parts_series(column: Column, series: Integers, times: Integers, measured: list[Column]) -> bool:
    """Whether a column is a further key, although no stamps collide without it."""
    labels = column.codes()
    finer = combined([series, labels])
    is_remark = set_apart(series, labels) < _ROWS_OF_A_SERIES or finer.max() >= len(finer) / _ROWS_OF_A_SERIES
    if is_remark or _preference(column) >= _UNITS:
        return False
    if _is_key_name(column):
        return True
    cells = [str(cell).strip().lower() for cell in column.cells.unique()[:_PROBED_CELLS].to_pylist()]
    if any(is_missing(cell) or cell in REMARK_WORDS or is_calendar_word(cell) for cell in cells):
        return False
    order = np.lexsort((times, series))
    moves = (np.diff(labels[order]) != 0) & (np.diff(series[order]) == 0)
    # A single letter that changes once is a mark of quality, such as A and P for approved and provisional.
    if moves.sum() == finer.max() - series.max() and max(map(len, cells)) > 1:
        return any(has_word(other.name, VALUE_WORDS) for other in measured)
    is_stacked = np.count_nonzero(np.diff(finer)) == finer.max() < moves.sum()
    return bool(is_stacked or (moves.mean() > _TAKING_TURNS and _is_smoother(series, finer, times, measured)))


def _is_smoother(series: Integers, finer: Integers, times: Integers, measured: list[Column]) -> bool:
    """Whether the values move far less from row to row once the series are parted."""
    numeric = [column for column in measured if column.is_text or column.cells.type == "double"]
    if not numeric:
        return False
    values = as_numbers(min(numeric, key=lambda column: not has_word(column.name, VALUE_WORDS)))

    def roughness(groups: Integers) -> float:
        order = np.lexsort((times, groups))
        with np.errstate(invalid="ignore", over="ignore"):
            return float(np.nansum(abs(np.diff(values[order]))[np.diff(groups[order]) == 0]))

    return roughness(finer) < _SMOOTHER * roughness(series)
