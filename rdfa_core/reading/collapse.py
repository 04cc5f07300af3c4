"""The check that a reading keeps its rows.

When many rows with different values share a stamp, something was not understood. The reader then tries, in turn,
a time of day beside the date, more columns as names, and samples in packets. If none fits, it asks.
"""

import pandas as pd

from rdfa_core.reading.errors import AmbiguousFileError
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import moment

# Overlapping exports and corrections repeat some stamps. Two series that were taken for one lose up to half
# their rows, and a third if one covers half the period. A few rows show nothing either way.
_LOST_SHARE, _FEWEST_LOST = 1 / 3, 3


def loses_too_much(merged: int, rows: int) -> bool:
    """Whether merging so many of the rows into others points to a misreading."""
    return merged >= max(_FEWEST_LOST, _LOST_SHARE * rows)


def question(merged: int, rows: int, first: pd.Timestamp) -> AmbiguousFileError:
    """What to ask when no reading keeps the rows."""
    return AmbiguousFileError(
        f"{merged:,} of {rows:,} rows have the time of another row but other values, first at {moment(first)}. "
        f"If they are different series, set {setting('name_columns')}. If part of the time is missing, set "
        f"{setting('time_columns')}. Otherwise choose what to keep.",
        "repeats",
        {"their mean": "mean", "the first": "first", "the last": "last", "all, evenly spaced": "spread"},
    )
