"""The times of a caller's DataFrame, found as the reader finds those of a file."""

import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.reading import AmbiguousFileError, ReadOptions, collapse
from rdfa_core.reading.containers.arrays import frame_columns
from rdfa_core.reading.context import Context
from rdfa_core.reading.layout.long_layout import find_name_columns
from rdfa_core.reading.table import TIME_ZONE
from rdfa_core.reading.times.row_times import read_time
from rdfa_core.reading.times.zones import local_zone
from rdfa_core.support.text import listing, moment, quote

# A column of numbers that names the site of each row stands among the first or the last so many.
_OUTER_COLUMNS = 25
# Numbers without a name may be times from this size on: 202401, 20240131 or an epoch.
_LEAST_PACKED_TIME = 180_001
_ADVICE = "Convert them with pandas.to_datetime and make them the index, or read the file with read_table."


def with_times(frame: pd.DataFrame) -> pd.DataFrame:
    """The same rows and columns under a ``DatetimeIndex``, if the index or a column that holds no numbers has times.

    Raises:
        RdfaError: if the times cannot be read, or the rows are those of several series, one below the other.
    """
    typed = _typed_times(frame.index)
    index, zone = _read_times(frame) if typed is None else (typed, None)
    if index is None:
        if isinstance(frame.index, pd.MultiIndex):
            raise RdfaError("The rows have several levels of labels, but no times. Give each time one row.")
        if frame.index.dtype.kind == "m" and not frame.index.is_monotonic_increasing:
            raise RdfaError("The elapsed times of the rows do not rise. Sort the rows by them.")
        return frame
    if index.hasnans:
        label = frame.index[index.isna()][0]
        raise RdfaError(f"Some rows have no time, first that labelled {quote(label)}. Remove them, or give them one.")
    _require_wide(frame, index)
    # Dates that many rows share, such as that of a batch, tell no more than the order in which the rows stand.
    repeats = int(index.duplicated().sum()) if typed is None and index.is_monotonic_increasing else 0
    if collapse.loses_too_much(repeats, len(index)):
        return frame.reset_index(drop=True) if isinstance(frame.index, pd.MultiIndex) else frame
    timed = frame.set_axis(index)
    if zone:
        timed.attrs[TIME_ZONE] = zone
    return timed


def holds_numbers(column: pd.Series) -> bool:
    return (column.infer_objects() if column.dtype.kind == "O" else column).dtype.kind in "biuf"


def _typed_times(index: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index
    return pd.DatetimeIndex(index) if index.dtype.kind == "M" else None  # Arrow's dates and timestamps


def _read_times(frame: pd.DataFrame) -> tuple[pd.DatetimeIndex | None, str | None]:
    """With the local zone of times that were written with offsets."""
    labels = _labels(frame)
    if labels.empty:
        return None, None
    context = Context(ReadOptions())
    columns = frame_columns(labels, context)
    try:
        chosen, stamps = read_time(columns, context)
    except AmbiguousFileError as error:
        raise RdfaError(f"{error.problem} {_ADVICE}") from error
    except RdfaError as error:
        raise RdfaError(f"The rows seem to have times, but not all can be read. {_ADVICE}") from error
    form = context.used.get("time_format") or "text"
    if stamps is None or form == "number":
        return None, None
    # Rising years or seconds serve as row numbers, and results keep them. 20240131 and 20240201 do not.
    is_numbered = frame.index.dtype.kind in "iu" and frame.index.is_monotonic_increasing
    if is_numbered and chosen == columns.items[:1] and form != "text" and not form.startswith("yy"):
        return None, None
    index = pd.DatetimeIndex(stamps.values, name=chosen[0].name if chosen[0].named else None)
    return (index.tz_localize("UTC"), local_zone(context)) if stamps.zoned else (index, None)


def _labels(frame: pd.DataFrame) -> pd.DataFrame:
    """The levels of the index, unless they merely number the rows; and the columns that hold no numbers."""
    labels = frame.iloc[:, [place for place in _not_numeric(frame) if not holds_numbers(frame.iloc[:, place].dropna())]]
    index = frame.index
    is_bare = index.dtype.kind in "iuf" and index.name is None
    is_numbering = isinstance(index, pd.RangeIndex) or (is_bare and not index.min() >= _LEAST_PACKED_TIME)
    names = [name or "" for name in index.names]
    return labels.reset_index(drop=is_numbering, names=names, allow_duplicates=True)


def _not_numeric(frame: pd.DataFrame) -> list[int]:
    return [place for place, kind in enumerate(frame.dtypes) if kind.kind not in "biuf"]


def _require_wide(frame: pd.DataFrame, times: pd.DatetimeIndex) -> None:
    """Rows of several sites would be averaged or joined as if they were one series."""
    others, places = _not_numeric(frame), range(frame.shape[1])
    if times.is_unique and not others and frame.index.nlevels == 1:
        return
    labels = frame.iloc[:, sorted({*others, *places[:_OUTER_COLUMNS], *places[-_OUTER_COLUMNS:]})]
    labels = labels.reset_index(drop=frame.index.nlevels == 1, allow_duplicates=True)
    context = Context(ReadOptions())
    columns = frame_columns(labels.select_dtypes(exclude=["datetime", "datetimetz", "complex"]), context)
    if names := find_name_columns(columns, columns.items, times.tz_localize(None).to_numpy(), context):
        raise RdfaError(
            f"This table is long: {listing(column.name for column in names)} tells several series apart. Give each "
            "its own columns, with pivot or unstack, or read the file with read_table."
        )
    if times.is_unique or times.is_monotonic_increasing or times.is_monotonic_decreasing:
        return
    rows = pd.util.hash_pandas_object(frame.set_axis(times).select_dtypes("number"))
    differing = times.duplicated() & ~rows.duplicated().to_numpy()
    if collapse.loses_too_much(int(differing.sum()), len(times)):
        raise RdfaError(
            f"The times start again with other values, first at {moment(times[differing][0])}, as if several series "
            "stood one below the other. Give each its own columns."
        )
