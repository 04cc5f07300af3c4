"""Lengths of time as people write them: 15min, 1.5d, 1 week, quarter."""

import re
from typing import Literal, NamedTuple

import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.support.text import quote

HOUR, DAY = 3600.0, 86400.0
MONTH = 30.436875 * DAY  # the mean of the Gregorian calendar
# "MS" and "ME" are pandas' names for the start and the end of a month.
_MONTHS = {"month": 1, "mo": 1, "ms": 1, "me": 1, "quarter": 3, "q": 3, "year": 12, "y": 12}
# Times are kept in microseconds, and their years have four digits.
_SHORTEST, _LONGEST = 1e-6, 10_000 * 12 * MONTH


class Duration(NamedTuple):
    """Months are counted apart, since they differ in length."""

    unit: Literal["seconds", "months"]
    size: float

    @property
    def seconds(self) -> float:
        """The length, on average if it is in months."""
        return self.size * MONTH if self.unit == "months" else self.size


def parse_duration(text: str) -> Duration:
    """A whole number of months, quarters, years or weeks, or whatever pandas reads as a ``Timedelta`` with a unit."""
    try:
        duration = _parse(text.strip())
    except (ValueError, OverflowError):
        duration = None
    if duration is None or not _SHORTEST <= duration.seconds <= _LONGEST:
        raise RdfaError(f"{quote(text)} is not a length of time. Write it like 15min, 2h, 1D, 1 week or 1 month.")
    return duration


def _parse(text: str) -> Duration | None:
    if (match := re.fullmatch(r"(\d*)\s*([A-Za-z]+)", text)) and match[2] != "ms":
        number, word = int(match[1] or 1), match[2].lower()
        if months := _MONTHS.get(word) or _MONTHS.get(word.removesuffix("s")):
            return Duration("months", float(number * months))
        if word.removesuffix("s") in ("w", "week"):
            return Duration("seconds", number * 7 * DAY)
        text = f"{number}{match[2]}"
    if not re.search("[A-Za-z]", text):  # pandas would read a bare number as nanoseconds
        return None
    text = re.sub(r"(?<=[\d ])[dw]\b", lambda unit: unit[0].upper(), text)  # pandas wants these two in capitals
    length = pd.Timedelta(text)
    return None if length is pd.NaT else Duration("seconds", length / pd.Timedelta(seconds=1))
