"""Tables with a row per time, name and value."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from rdfa_core.errors import RdfaError
from rdfa_core.reading import limits
from rdfa_core.reading.columns import Column, Columns, Integers, as_text, clean_name
from rdfa_core.reading.context import Context
from rdfa_core.reading.layout.cells import Kind, kind_of
from rdfa_core.reading.vocabulary import NAME_WORDS, UNIT_WORDS, VALUE_WORDS, is_id_name, words_of
from rdfa_core.reading.wording import setting

# Names explain repeated stamps if they leave no more than this share of the repeats.
_UNEXPLAINED = 0.2
_DAY = 86_400 * 10**6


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
        found = [] if stamps is None else _guess_names(rest, stamps, is_forced)
    if (found or is_forced) and stamps is None:
        raise RdfaError(f"The long layout needs a time in each row. Set {setting('time_columns')}.")
    if is_forced and not found:
        raise RdfaError(f"Found no column that names the channels. Set {setting('name_columns')}.")
    return found


def find_value_columns(columns: Columns, rest: list[Column], context: Context) -> list[Column]:
    """The columns given or named as values; none if any numeric column may be one."""
    if context.options.value_columns is not None:
        return columns.select("value_columns", context.options.value_columns)
    named = [column for column in rest if _has_word(column, VALUE_WORDS) and not _has_word(column, UNIT_WORDS)]
    exact = [column for column in named if words_of(column.name) == ["value"]]
    return (exact or named) if len(exact or named) == 1 else []


def unit_column(rest: list[Column]) -> Column | None:
    """The column that gives the unit of each row."""
    return next((column for column in rest if column.is_text and _has_word(column, UNIT_WORDS)), None)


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


def _has_word(column: Column, words: frozenset[str]) -> bool:
    return bool(words.intersection(words_of(column.name)))


def _is_words(column: Column) -> bool:
    sample = column.sample(30) if column.is_text else []
    words = [cell for cell in sample if kind_of(cell) is Kind.TEXT and not re.match(r"[-+]?[\d.,]+ ?\D{0,4}$", cell)]
    return 2 * len(words) > len(sample)


def _guess_names(rest: list[Column], stamps: np.ndarray, is_forced: bool) -> list[Column]:
    others = [column for column in rest if not _has_word(column, VALUE_WORDS | UNIT_WORDS)]
    words = [column for column in others if _is_words(column)]
    words.sort(key=lambda column: not _has_word(column, NAME_WORDS))
    codes = [
        column
        for column in others
        if column not in words and (is_id_name(column.name) or column.name.lower() in NAME_WORDS)
    ]
    keys = pd.factorize(stamps)[0] if words or codes else np.arange(len(stamps))
    repeats = left = len(keys) - int(keys.max(initial=-1)) - 1
    found = []
    labels = {column: column.cells.dictionary_encode(null_encoding="encode") for column in words + codes}
    labels = {column: label for column, label in labels.items() if 2 * len(label.dictionary) <= len(stamps)}
    for column, label in labels.items():
        finer = pd.factorize(keys * len(label.dictionary) + label.indices.to_numpy())[0]
        still = len(finer) - int(finer.max()) - 1
        if 50 * left > repeats and still < 0.9 * left:
            found.append(column)
            keys, left = finer, still
    if found and left <= _UNEXPLAINED * repeats and 5 * repeats >= len(stamps):
        return found
    measured = [column for column in rest if column not in words + codes and not _has_word(column, UNIT_WORDS)]
    for column, label in labels.items():
        is_only_choice = len(measured) == 1 and column in words
        if is_forced or _names_events(column, label.indices.to_numpy(), stamps, rest, is_only_choice):
            return [column]
    return (words + codes)[:1] if is_forced else []


def _names_events(
    column: Column, labels: Integers, stamps: np.ndarray, rest: list[Column], is_only_choice: bool
) -> bool:
    """Whether a column names the channels of a log in which each row has a time of its own."""
    steps, moves = np.diff(stamps).astype(np.int64), np.diff(labels) != 0
    is_named = _has_word(column, NAME_WORDS)
    if moves.mean() > 0.5:
        # Weekdays and wind directions also change from row to row, but on a daily or an even grid.
        is_uneven = np.mean(steps == np.median(steps)) < 0.5
        return bool(np.median(abs(steps)) < _DAY and (is_named or (is_only_choice and is_uneven)))
    time_restarts = moves.any() and (steps[moves] * np.median(steps) < 0).all()
    has_values = any(_has_word(other, VALUE_WORDS) for other in rest)
    return bool((is_named and has_values) or (time_restarts and (is_named or is_only_choice)))
