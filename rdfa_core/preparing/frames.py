"""What callers pass as data, as a checked frame of floats."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.preparing.frame_times import holds_numbers, with_times
from rdfa_core.reading import Table
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import listing

Data: TypeAlias = pd.DataFrame | Table | np.ndarray

# The square of a larger value overflows.
_LARGEST = 1e150


def labelled(data: Data) -> pd.DataFrame:
    """``data`` as a frame with the caller's own labels."""
    if isinstance(data, Table):
        return data.frame
    try:
        return data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise RdfaError("Pass a table with a row per time and a column per channel.") from error


def channel_names(frame: pd.DataFrame) -> list[str]:
    """The label of each column as text. Its levels are joined as the header rows of a file are."""
    if isinstance(frame.columns, pd.MultiIndex):
        return [" ".join(str(part) for part in label if pd.notna(part) and part != "") for label in frame.columns]
    return [str(label) for label in frame.columns]


def named(frame: pd.DataFrame) -> pd.DataFrame:
    """Under the names by which a model knows its channels."""
    return frame.set_axis(pd.Index(channel_names(frame), dtype=str, name=frame.columns.name), axis=1)


def as_frame(data: Data, channels: Sequence[str] | None = None) -> pd.DataFrame:
    """The ``channels`` of ``data`` (all by default) as finite floats or NaN, under names that are text.

    If the rows have times in any form, the index is a ``DatetimeIndex``.
    """
    frame = with_times(named(labelled(data)))
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise RdfaError(f"Several channels are named {listing(repeated)}. Give each its own name.")
    if channels is not None:
        if absent := [name for name in channels if name not in frame.columns]:
            raise RdfaError(
                Message(
                    f"The data has no channel named {listing(absent)}. Channels are matched by name, and "
                    f"this data has {listing(frame.columns)}. Rename them, or leave them out of the analysis.",
                    "absent channels",
                    Remedy.CLOSE_SAVED_MODEL,
                    Remedy.CHOOSE_DATA,
                    channels=absent,
                )
            )
        frame = frame[list(dict.fromkeys(channels))]
    if text := [name for name, column in frame.items() if not holds_numbers(column)]:
        raise RdfaError(f"{listing(text)} must hold real numbers. Make times the index, and drop text.")
    if frame.empty:
        raise RdfaError("The data is empty. It needs a row per time and a column per channel.")
    frame = frame.astype(float)
    if (infinite := (frame.abs() > _LARGEST).any()).any():
        raise RdfaError(
            f"There are infinite or overflowing values in {listing(frame.columns[infinite])}. "
            "Replace them with NaN to treat them as missing."
        )
    return frame
