"""Tables with a row per time, name and value."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from rdfa_core.errors import RdfaError
from rdfa_core.reading import limits
from rdfa_core.reading.columns import Column, Columns, Integers, as_text, clean_name
from rdfa_core.reading.context import Context
from rdfa_core.reading.layout.name_columns import guess_names
from rdfa_core.reading.values.numbers import split_suffixes
from rdfa_core.reading.values.suffixes import is_unit
from rdfa_core.reading.vocabulary import REMARK_WORDS, UNIT_WORDS, VALUE_WORDS, has_word, words_of
from rdfa_core.reading.wording import setting


def find_name_columns(
    columns: Columns, rest: list[Column], stamps: np.ndarray | None, context: Context
) -> list[Column]:
    """The columns that name the channel of each row; none in a wide table."""
    options = context.options
    is_forced = options.layout == "long" or (options.layout is None and bool(options.value_columns))
    if options.layout in ("wide", "rows") or "layout" in context.used:
        return []
    if options.name_columns is not None:
        found = columns.select("name_columns", options.name_columns)
    else:
        found = [] if stamps is None else guess_names(rest, stamps, is_forced)
    if (found or is_forced) and stamps is None:
        raise RdfaError(f"The long layout needs a time in each row. Set {setting('time_columns')}.")
    if is_forced and not found:
        raise RdfaError(f"Found no column that names the channels. Set {setting('name_columns')}.")
    return found


def find_value_columns(columns: Columns, rest: list[Column], context: Context) -> list[Column]:
    """The columns given or named as values; none if any numeric column may be one."""
    if context.options.value_columns is not None:
        return columns.select("value_columns", context.options.value_columns)
    named = [
        column
        for column in rest
        if has_word(column.name, VALUE_WORDS) and not has_word(column.name, UNIT_WORDS | REMARK_WORDS)
    ]
    exact = [column for column in named if words_of(column.name) in (["value"], ["obs", "value"])]
    return (exact or named) if len(exact or named) == 1 else []


def unit_column(rest: list[Column]) -> Column | None:
    """The column that gives the unit of each row."""
    # A name with commas is that of several labels in one cell.
    named = (c for c in rest if c.is_text and has_word(c.name, UNIT_WORDS) and "," not in c.name)
    # UNIT_MULT and the like hold numbers.
    return next((column for column in named if not all(map(str.isdecimal, column.sample(10)))), None)


def split_units(column: Column) -> tuple[Column, Column | None]:
    """The numbers and the units of a value column whose cells hold several, as ``21 °C`` and ``40 %`` do."""
    if not column.is_text or not any(cell[:1].isdigit() and not cell[-1].isdigit() for cell in column.sample()):
        return column, None
    text = as_text(column.cells)
    numbers, suffixes = split_suffixes(text)
    found = [suffix for suffix in suffixes.unique().to_pylist() if suffix]
    if len(found) < 2 or not any(map(is_unit, found)):
        return column, None
    return replace(column, cells=pc.coalesce(numbers, text)), Column("unit", pc.fill_null(suffixes, ""))


def group_rows(names: list[Column]) -> dict[str, Integers]:
    """The rows of each channel, in the order of first appearance."""
    parts = (as_text(column.cells) for column in names)
    encoded = pc.binary_join_element_wise(*parts, " ").dictionary_encode()
    limits.check_channels(len(encoded.dictionary), f"Export fewer, or check {setting('name_columns')}.")
    labels = pd.Index([clean_name(label) or "(no name)" for label in encoded.dictionary.to_pylist()])
    merged, distinct = pd.factorize(labels)
    codes = merged[encoded.indices.to_numpy()]
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(distinct, rows, strict=True))
