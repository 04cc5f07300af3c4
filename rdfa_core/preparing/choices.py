"""What the user asks of the data before any estimate: channels, period, step and transforms."""

import json
from collections import Counter
from dataclasses import dataclass

import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.preparing.clock import on_clock, plain_steps
from rdfa_core.preparing.clock_inference import infer_clock
from rdfa_core.preparing.frames import Data, as_frame, labelled
from rdfa_core.reading.table import TRANSFORM_CODES, Table
from rdfa_core.support import options
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.options import option
from rdfa_core.support.text import listing, moment, quote

ALL = "*"
# The field of a preparation that names the slow channels of each kind, and of each stamp.
SLOW_KINDS = {"last": "slow_last", "mean": "slow_mean", "sum": "slow_sum", "growth": "slow_growth"}
SLOW_STAMPS = {"start": "stamped_at_start", "end": "stamped_at_end"}
SLOW_FIELDS = (*SLOW_KINDS.values(), *SLOW_STAMPS.values(), "not_slow")
# Each side of a split needs two rows to have a step.
_FEWEST_TO_SPLIT = 4
# In steps: twice the rows that a file can hold. The search for scheduled spikes takes memory for each step of a cycle.
_LONGEST_CYCLE = 10_000_000


@dataclass(frozen=True, kw_only=True)
class Preparation:
    """How to prepare a table. docs/preparing.md describes each field. In a list of channels, ``"*"`` means all.

    Example:
        >>> import rdfa_core as rdfa
        >>> walks = rdfa.simulate(rdfa.Scenario(m=6, r=1, samples=800)).frame.cumsum()
        >>> preparation = rdfa.Preparation(difference="*", start="100")
        >>> rdfa.analyze(walks, p=1, preparation=preparation).r
        1
    """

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
    without_cycles: tuple[str, ...] = option(
        (), tuple, "Except in", "Channels from which no cycle is removed, as they have none that helps."
    )
    shrink: bool = option(
        False, bool, "Shrink cycles and drifts",
        "Fit cycles in fine detail, and keep of them and of each drift only what stands out from the noise.",
    )  # fmt: skip
    drop_outliers: bool | None = option(
        None, bool, "Treat outliers as missing",
        "By default, spikes and outlying rows steer no estimate and no prediction, but are still scored. "
        "Yes also takes them out of new data. No keeps every value.",
    )  # fmt: skip
    max_gap: int = option(
        0, int, "Longest gap to interpolate",
        "Gaps up to this many steps are bridged by a line, for estimation only. The model does better, so 0 is best.",
        limits=(0, 100),
    )  # fmt: skip
    slow_last: tuple[str, ...] = option(
        (), tuple, "Last value", "Slow channels that give the value at the end of each period, such as a stock."
    )
    slow_mean: tuple[str, ...] = option((), tuple, "Mean", "Slow channels that give the mean over each period.")
    slow_sum: tuple[str, ...] = option((), tuple, "Sum", "Slow channels that give the total of each period.")
    slow_growth: tuple[str, ...] = option(
        (), tuple, "Growth rate", "Slow channels that give the growth from one period's mean or total to the next."
    )
    stamped_at_start: tuple[str, ...] = option(
        (), tuple, "Stamped at the start", "Slow channels whose value lies in the first row of its period."
    )
    stamped_at_end: tuple[str, ...] = option(
        (), tuple, "Stamped at the end", "Slow channels whose value lies in the last row of its period."
    )
    not_slow: tuple[str, ...] = option(
        (), tuple, "Not slow", "Channels to treat as ordinary ones with gaps, though they report at a slower step."
    )

    def __post_init__(self) -> None:
        options.check(self)
        for text in self.cycles:
            if (plain_steps(text) or 0) > _LONGEST_CYCLE:
                raise RdfaError(
                    Message(
                        f"A cycle of {quote(text)} steps is too long. To be removed it must span at least 2 steps, and "
                        "fit twice into the rows that train.",
                        "cycle out of range",
                        Remedy.NO_CYCLES,
                    )
                )
        for what, names in (("kind", SLOW_KINDS.values()), ("stamp", SLOW_STAMPS.values())):
            named = Counter(name for field in (*names, "not_slow") for name in set(getattr(self, field)))
            if twice := [name for name, times in named.items() if times > 1]:
                raise RdfaError(
                    Message(
                        f"A slow channel has one {what}, but the choices for {listing(twice)} conflict.",
                        "conflicting slow choices",
                        Remedy.GUESS_SLOW_CHANNELS,
                        channels=twice,
                    )
                )


def is_named(chosen: tuple[str, ...], name: str) -> bool:
    """Whether a list of channels in a preparation includes this one."""
    return ALL in chosen or name in chosen


def select(data: Data, preparation: Preparation) -> pd.DataFrame:
    """The chosen channels and period."""
    frame = as_frame(data, preparation.channels)
    if codes := _codes(data):
        frame.attrs[TRANSFORM_CODES] = codes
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
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        example = "times such as 2024-01-31 or 2024-01-31 18:00" if dated else "row numbers"
        raise RdfaError(
            Message(
                f"The start and end of the period must be {example}.",
                "unreadable period",
                Remedy.WHOLE_PERIOD,
                Remedy.CHOOSE_DATA,
            )
        ) from error
    if chosen.empty:
        first, last = moment(frame.index[0]), moment(frame.index[-1])
        raise RdfaError(
            Message(
                f"No row lies in that period. The data runs from {first} to {last}.",
                "empty period",
                Remedy.WHOLE_PERIOD,
                Remedy.CHOOSE_DATA,
            )
        )
    return chosen


def hold_out(
    data: Data, share: float = 0.2, *, preparation: Preparation | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Split the chosen channels and period in time: rows to train on, and the final ``share`` to validate.

    Args:
        data: a frame, array or Table with a row per time.
        share: of the rows, between 0 and 1.
        preparation: its channels and period apply, and no step of its resampling straddles the split.

    Example:
        >>> import rdfa_core as rdfa
        >>> train, validation = rdfa.hold_out(rdfa.simulate(rdfa.Scenario(samples=1000)).frame)
        >>> len(train), len(validation)
        (800, 200)
    """
    if not 0 < share < 1:
        raise RdfaError(f"The validation share must be between 0 and 1, not {share}.")
    preparation = preparation or Preparation()
    frame = select(data, preparation)
    if len(frame) < _FEWEST_TO_SPLIT:
        raise RdfaError(f"There are too few rows: {len(frame)} cannot be split into training and validation.")
    # Rows that will be averaged into one step must fall on one side.
    rows = on_clock(frame.iloc[:, :1], infer_clock(frame, preparation.step)).rows
    cut = int((rows < rows[min(round(len(frame) * (1 - share)), len(frame) - 1)]).sum())
    if cut == 0:
        raise RdfaError(
            Message(
                "No rows are left to train on. Lower the validation share, or shorten the step.",
                "no training rows",
                Remedy.OWN_STEP,
                Remedy.CHOOSE_DATA,
            )
        )
    return frame.iloc[:cut], frame.iloc[cut:]


def transforms_from_codes(data: Data) -> dict[str, tuple[str, ...]]:
    """Fields of ``Preparation`` from a row of FRED-MD's transform codes; empty if the file has none.

    Code 7, the change of a growth rate, becomes a second difference.
    """
    codes = {name: cell.partition(".")[0] for name, cell in json.loads(_codes(data) or "{}").items()}
    wanted = {"log": ("4", "5", "6"), "difference": ("2", "5"), "difference_twice": ("3", "6", "7")}
    names = labelled(data).columns
    chosen = {key: tuple(name for name in names if codes.get(name) in values) for key, values in wanted.items()}
    return chosen if any(chosen.values()) else {}


def _codes(data: Data) -> str | None:
    """As JSON, since pandas copies the ``attrs`` of a frame in every operation, and text costs nothing to copy."""
    if isinstance(data, Table) and "Transform" in data.metadata:
        return json.dumps(data.metadata["Transform"])
    return labelled(data).attrs.get(TRANSFORM_CODES)
