"""The regular time grid behind a table, whose own stamps may jitter, skip or follow the calendar."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.support.arrays import FloatArray, IntArray
from rdfa_core.support.durations import DAY, MONTH, parse_duration
from rdfa_core.support.text import count, quote

Unit = Literal["rows", "seconds", "business days", "months"]

_MONDAY = np.datetime64("1970-01-05")
_SECONDS = {"day": DAY, "hour": 3600.0, "minute": 60.0, "second": 1.0, "millisecond": 1e-3}
# This is 1.6 GB of floats, too much to spend on a grid that is mostly empty.
_MAX_CELLS = 200_000_000
# A mean spacing within this share of a round step is that step, on a logger that jitters or drifts.
STEP_TOLERANCE = 0.005
# No month is this short, so a longer spacing may be whole months.
_BELOW_A_MONTH = 27 * DAY
# Months run from 28 to 31 days, which is within this share of their mean.
_MONTH_TOLERANCE = 0.1
# Daily stamps stray by this share of a day when the clocks change by an hour.
_DAY_TOLERANCE = 0.05
# More daily rows than two working weeks cannot miss every weekend by chance.
_TWO_WORKING_WEEKS = 10
# Stamps are regular if this share of their spacings lies within this much of a whole number of steps.
_REGULAR_SHARE, _JITTER = 0.9, 0.25
# A grid with more than this many ticks for each row, and this many to spare, comes from a stray stamp.
_MOST_TICKS_PER_ROW, _SPARE_TICKS = 50, 10**6
# About this many channels are enough to find the typical spacing.
_SAMPLED_CHANNELS = 50


@dataclass(frozen=True)
class Clock:
    """Tick k lies ``origin + k × step`` units after the start of 1970, or after row 0.

    With ``average``, a tick stands for all rows from it to the next; otherwise for the row nearest to it.
    """

    unit: Unit = "rows"
    step: float = 1.0
    origin: float = 0.0
    average: bool = False

    def ticks(self, index: pd.Index) -> IntArray:
        """The tick of each row."""
        if (self.unit == "rows") == isinstance(index, pd.DatetimeIndex):
            if self.unit != "rows":
                raise RdfaError(f"The model expects times, one every {self.describe()}. This data has none.")
            index = pd.RangeIndex(len(index))
        places = (_readings(index, self.unit) - self.origin) / self.step
        if self.average:
            return np.floor(places + 1e-6).astype(np.int64)
        # Counting steps from row to row follows a logger whose clock drifts.
        steps = np.diff(places)
        if _is_regular(steps):
            return np.concatenate([[round(places[0])], steps.round()]).astype(np.int64).cumsum()
        return np.floor(places + 0.5).astype(np.int64)

    def times(self, ticks: IntArray, like: pd.Index) -> pd.Index:
        """The nominal stamps of ``ticks``, in the zone and style of ``like``."""
        readings = self.origin + self.step * ticks
        if self.unit == "rows":
            return pd.Index(readings.round().astype(np.int64), name=like.name)
        if self.unit == "seconds":
            stamps = pd.DatetimeIndex((readings * 1e6).round().astype("datetime64[us]"), name=like.name)
            return stamps.tz_localize("UTC").tz_convert(like.tz) if like.tz else stamps
        whole = readings.round().astype(np.int64)
        if self.unit == "business days":
            days = np.busday_offset(_MONDAY, whole)
        elif like.is_month_end.all() and not self.average:
            days = (whole + 1).astype("datetime64[M]").astype("datetime64[D]") - 1
        else:
            days = whole.astype("datetime64[M]").astype("datetime64[D]")
        stamps = pd.DatetimeIndex(days.astype("datetime64[us]"), name=like.name)
        return stamps.tz_localize(like.tz, ambiguous=True, nonexistent="shift_forward")

    def steps_in(self, span: str) -> float:
        """The length of ``span`` (such as ``1D``, ``1 year`` or a number of steps) in steps."""
        if re.fullmatch(r"\d+(\.\d+)?", span.strip()):
            return float(span)
        duration = parse_duration(span)
        if self.unit == "rows":
            raise RdfaError(f"This data has no times, so give {quote(span)} as a number of rows.")
        one = {"seconds": 1.0, "business days": DAY * 7 / 5, "months": MONTH}[self.unit]
        return duration.seconds / one / self.step

    def scale(self, steps: float = 1) -> tuple[float, str]:
        """The length of one step, in the unit that suits a span of ``steps`` steps."""
        if self.unit == "seconds":
            name = next((n for n, size in _SECONDS.items() if steps * self.step >= size), "millisecond")
            return self.step / _SECONDS[name], name
        return self.step, self.unit.removesuffix("s")

    def describe(self, steps: float = 1) -> str:
        """``15 minutes``, ``1 business day``."""
        length, name = self.scale(steps)
        return f"{length * steps:.4g} {name}{'' if length * steps == 1 else 's'}"


@dataclass(frozen=True, eq=False)
class Regular:
    """A table on its clock: one row a tick, from ``first``. ``rows`` places each row of the input."""

    frame: pd.DataFrame
    first: int
    rows: IntArray
    notes: list[str]

    @property
    def ticks(self) -> IntArray:
        return self.first + np.arange(len(self.frame))


def infer_clock(frame: pd.DataFrame, step: str | None = None) -> Clock:
    """The clock at which the typical channel reports, or one that averages over ``step``."""
    index = frame.index
    if not isinstance(index, pd.DatetimeIndex):
        if step is not None and not (step.strip().isdecimal() and int(step) > 0):
            raise RdfaError(f"This data has no times, so give the step {quote(step)} as a number of rows.")
        readings = _readings(index, "rows")
        if step is not None:
            return Clock("rows", float(step), 0.0, average=True)
        return Clock("rows", float(np.diff(readings).min()) if len(index) > 1 else 1.0, float(readings[0]))
    if step is not None:
        unit, length = parse_duration(step)
        weekly = unit == "seconds" and length % (7 * DAY) == 0
        return Clock(unit, length, 4 * DAY if weekly else 0.0, average=True)

    frame = frame.sort_index()
    index, seconds = frame.index, _readings(frame.index, "seconds")
    spacing, months = _typical_spacing(frame, seconds), 0
    if spacing > _BELOW_A_MONTH and not (spacing % (7 * DAY) == 0 and (np.diff(seconds) % spacing == 0).all()):
        months = round(spacing / MONTH)
    if months and abs(spacing / MONTH - months) < _MONTH_TOLERANCE:
        return Clock("months", float(months), float(_readings(index[:1], "months")[0]))
    is_daily = abs(spacing / DAY - 1) < _DAY_TOLERANCE
    if is_daily and len(index) > _TWO_WORKING_WEEKS and (_local(index).day_of_week < 5).all():
        return Clock("business days", 1.0, float(_readings(index[:1], "business days")[0]))
    return Clock("seconds", _round_step(spacing), float(seconds[0]))


def on_clock(frame: pd.DataFrame, clock: Clock) -> Regular:
    """Average the rows that share a tick, and add an empty row for each tick that has none."""
    ticks = clock.ticks(frame.index)
    first, length = int(ticks.min()), int(np.ptp(ticks)) + 1
    too_large = length * frame.shape[1] > _MAX_CELLS or length > _MOST_TICKS_PER_ROW * len(frame) + _SPARE_TICKS
    if length > 2 * len(frame) and too_large:
        order = np.argsort(ticks)
        after = frame.index[order[np.diff(ticks[order]).argmax()]]
        raise RdfaError(
            f"At one row every {clock.describe()} this data spans {length:,} rows, nearly all empty. The "
            f"longest gap follows {after}. Choose a period without it, or resample to a longer step."
        )
    rows, notes = ticks - first, list[str]()
    if length == len(frame) and (np.diff(rows) == 1).all() and not clock.average:
        return Regular(frame, first, rows, notes)
    means = frame.groupby(rows).mean()
    if len(means) < len(frame):
        notes.append(f"{len(frame):,} rows were averaged into {len(means):,}, one every {clock.describe()}.")
    if absent := length - len(means):
        notes.append(f"Counted as missing, at one row every {clock.describe()}: {count(absent, 'absent row')}.")
    dated = isinstance(frame.index, pd.DatetimeIndex) and clock.unit != "rows"
    index = clock.times(first + np.arange(length), frame.index if dated else pd.RangeIndex(0))
    return Regular(means.reindex(range(length)).set_axis(index), first, rows, notes)


def _local(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Wall-clock times. Local midnights written in UTC are moved to the date that they mean."""
    if index.tz is None:
        return index
    local = index.tz_localize(None)
    return local.round("D") if str(index.tz) == "UTC" and (local.hour > 12).all() else local


def _readings(index: pd.Index, unit: Unit) -> FloatArray:
    if unit == "rows":
        numbered = index.dtype.kind in "iu" and index.is_monotonic_increasing and index.is_unique
        return np.asarray(index if numbered else np.arange(len(index)), dtype=float)
    if unit == "seconds":
        return index.as_unit("us").asi8 / 1e6
    local = _local(index).to_numpy()
    if unit == "months":
        return local.astype("datetime64[M]").astype(float)
    return np.busday_count(_MONDAY, local.astype("datetime64[D]")).astype(float)


def _is_regular(steps: FloatArray) -> bool:
    if len(steps) == 0 or steps.min() <= 0.5:  # two rows would round to one tick
        return False
    return float(np.mean(np.abs(steps - steps.round()) < _JITTER)) > _REGULAR_SHARE


def _typical_spacing(frame: pd.DataFrame, seconds: FloatArray) -> float:
    spacings = []
    for column in frame.iloc[:, :: max(1, frame.shape[1] // _SAMPLED_CHANNELS)].notna().to_numpy().T:
        steps = np.diff(seconds[column])
        if len(steps := steps[steps > 0]):
            middle = np.quantile(steps, 0.5, method="lower")
            spacings.append(steps[np.abs(steps - middle) < middle / 2].mean() if middle < DAY / 2 else middle)
    if not spacings:
        raise RdfaError("No channel has values at two different times. Check the time column and the period.")
    return float(np.quantile(spacings, 0.5, method="lower"))


def _round_step(seconds: float) -> float:
    """The round step that jittering stamps aim at, if there is one."""
    for size in (DAY, 3600.0, 60.0, 1.0, 0.1, 0.01, 1e-3):
        if abs(round(seconds / size) * size - seconds) < STEP_TOLERANCE * seconds and seconds < size / STEP_TOLERANCE:
            return round(seconds / size) * size
    return seconds
