"""What the user asks of the data before any estimate: channels, period, step and transforms."""

from dataclasses import dataclass

import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.preparing.clock import infer_clock, on_clock
from rdfa_core.preparing.frames import Data, as_frame
from rdfa_core.reading import Table
from rdfa_core.support import options
from rdfa_core.support.options import option

ALL = "*"


@dataclass(frozen=True, kw_only=True)
class Preparation:
    """How to prepare a table. In ``log``, ``difference`` and ``difference_twice``, ``"*"`` means all."""

    channels: tuple[str, ...] | None = option(None, tuple, "Channels", "The channels to use; all by default.")
    start: str | None = option(None, str, "From", "The first time, or row number from 0, to use.")
    end: str | None = option(None, str, "To", "The last time, or row number from 0, to use.")
    step: str | None = option(
        None, str, "Resample to", "Average over this step: 15min, 1h, 1D, 1 month, or a number of rows."
    )
    log: tuple[str, ...] = option((), tuple, "Logarithm", "Model the logarithm: for growth and skewed values.")
    difference: tuple[str, ...] = option(
        (), tuple, "Difference", "Model the change per step: for levels that wander, such as prices."
    )
    difference_twice: tuple[str, ...] = option(
        (), tuple, "Difference twice", "Model the change of the change: for rates that wander."
    )
    detrend: bool = option(False, bool, "Remove a trend", "Subtract a straight line from each channel.")
    cycles: tuple[str, ...] = option(
        (), tuple, "Remove cycles", "Subtract the mean pattern over 1D, 1 week, 1 year or a number of steps."
    )
    drop_outliers: bool = option(
        False, bool, "Treat outliers as missing", "Ignore single values far from their neighbours."
    )
    max_gap: int = option(
        3, int, "Longest gap to fill", "Gaps up to this many steps are interpolated, for estimation only.",
        limits=(0, 100),
    )  # fmt: skip

    def __post_init__(self) -> None:
        options.check(self)


def select(data: Data, preparation: Preparation) -> pd.DataFrame:
    """The chosen channels and period."""
    frame = as_frame(data, preparation.channels)
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.sort_index(kind="stable")
    elif not (frame.index.dtype.kind in "iu" and frame.index.is_monotonic_increasing):
        frame = frame.reset_index(drop=True)
    start, end = preparation.start, preparation.end
    if start is None and end is None:
        return frame
    dated = isinstance(frame.index, pd.DatetimeIndex)
    try:
        chosen = frame.loc[slice(*(text if dated or text is None else int(text) for text in (start, end)))]
    except (KeyError, TypeError, ValueError) as error:
        example = "times such as 2024-01-31 or 2024-01-31 18:00" if dated else "row numbers"
        raise RdfaError(f"The start and end of the period must be {example}.") from error
    if chosen.empty:
        raise RdfaError(f"No row lies in that period. The data runs from {frame.index[0]} to {frame.index[-1]}.")
    return chosen


def hold_out(
    data: Data, share: float = 0.2, *, preparation: Preparation | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Split the chosen channels and period in time: rows to train on, and the final ``share`` to validate."""
    if not 0 < share < 1:
        raise RdfaError(f"The validation share must be between 0 and 1, not {share}.")
    preparation = preparation or Preparation()
    frame = select(data, preparation)
    if len(frame) < 4:
        raise RdfaError(f"There are too few rows: {len(frame)} cannot be split into training and validation.")
    # Rows that will be averaged into one step must fall on one side.
    rows = on_clock(frame.iloc[:, :1], infer_clock(frame, preparation.step)).rows
    cut = int((rows < rows[min(round(len(frame) * (1 - share)), len(frame) - 1)]).sum())
    if cut == 0:
        raise RdfaError("No rows are left to train on. Lower the validation share, or shorten the step.")
    return frame.iloc[:cut], frame.iloc[cut:]


def transforms_from_codes(table: Table) -> dict[str, tuple[str, ...]]:
    """Fields of ``Preparation`` from a row of FRED-MD's transform codes; empty if the file has none.

    Code 7, the change of a growth rate, becomes a second difference.
    """
    codes = {name: cell.partition(".")[0] for name, cell in table.metadata.get("Transform", {}).items()}
    wanted = {"log": ("4", "5", "6"), "difference": ("2", "5"), "difference_twice": ("3", "6", "7")}
    chosen = {key: tuple(name for name in table.frame if codes.get(name) in values) for key, values in wanted.items()}
    return chosen if any(chosen.values()) else {}
