"""A header whose columns are the times of a day, above a row for each date."""

import re
from collections.abc import Collection
from itertools import pairwise

import numpy as np
import pyarrow as pa

from rdfa_core.reading.columns import Column
from rdfa_core.reading.layout.cells import Kind, filled_length, kind_of
from rdfa_core.reading.times.date_text import is_clock, parse_clock
from rdfa_core.reading.times.day_times import SLOTS_IN_A_DAY
from rdfa_core.reading.times.microseconds import MINUTE
from rdfa_core.reading.times.numeric_times import is_compact_date
from rdfa_core.reading.times.time_columns import as_numbers, calendar_parts, has_clock, holds_dates, mostly
from rdfa_core.reading.vocabulary import DATE_WORDS, SLOT_WORDS, has_word
from rdfa_core.support.arrays import runs

_MINUTES_IN_A_DAY = 1440
# Fewer times than this are more likely the names of channels, such as readings at 9:00 and 15:00.
_FEWEST_TIMES = 4
# Columns that are only numbered are one series if neighbours differ by less than the first multiple of what columns
# half a day apart do, and the step across midnight is within the second multiple of that between neighbours.
_SMOOTH, _ACROSS_MIDNIGHT = 0.8, 2
_CLOCK = re.compile(
    r"(?P<before>\D*?)(?P<clock>\d\d?(?:[:h]\d\d(?::\d\d)?|\.\d\d(?![\d.]))?(?: ?[ap]m)?)(?P<after>.*)", re.I
)
_SLOT = re.compile(r"\D*(?P<number>\d{1,4})(?:-\d\d?)?\D*")


def times_of_day(names: list[str], below: list[list[str]], is_forced: bool) -> dict[int, tuple[str, str]]:
    """By position, the time of day that a name stands for and the rest of the name. Empty if the names are none."""
    return _written_times(names) or _numbered_times(names, below, is_forced)


def unnamed_times(rows: list[list[str]], is_forced: bool) -> dict[int, tuple[str, str]]:
    """Without a header: the columns of a run of values as long as a day has slots, if they are one series."""
    is_value = [kind_of(cell) in (Kind.NUMBER, Kind.MISSING, Kind.EMPTY) for cell in rows[0]]
    is_value[0] &= not is_compact_date(Column("", _cells(rows, 0)))
    width = max(map(filled_length, rows))
    for start, stop in zip(*runs(np.array(is_value[:width], dtype=bool)), strict=True):
        if stop - start in SLOTS_IN_A_DAY:
            return _numbered_times([""] * start + [str(slot) for slot in range(stop - start)], rows, is_forced)
    return {}


def date_places(names: list[str], below: list[list[str]], times: Collection[int]) -> tuple[int, ...]:
    """The column beside the times that holds the date of each row; or those of its year, month and day."""
    places = {Column(name, _cells(below, j)): j for j, name in enumerate(names) if j not in times}
    dated = [
        c for c in places if (holds_dates(c) or is_compact_date(c) or c.name.lower() in DATE_WORDS) and not has_clock(c)
    ]
    if dated:
        return (places[max(dated, key=lambda column: column.codes().max())],)
    parts = calendar_parts(list(places), has_date=False)
    return tuple(map(places.__getitem__, parts.values())) if list(parts) == ["year", "month", "day"] else ()


def clock_place(below: list[list[str]], first_date: int) -> tuple[int, ...]:
    """Where the dates run across the page instead, the column before them that holds the time of day of each row."""
    return tuple(j for j in range(first_date) if mostly(Column("", _cells(below, j)), is_clock))[:1]


def _cells(rows: list[list[str]], j: int) -> pa.Array:
    return pa.array([row[j].strip() if j < len(row) else "" for row in rows], pa.string())


def _holds_words(rows: list[list[str]], j: int) -> bool:
    return all(j < len(row) and row[j].strip().isalpha() and kind_of(row[j]) is not Kind.MISSING for row in rows)


def _as_clock(minutes: float) -> str:
    return f"{int(minutes) // 60:02}:{int(minutes) % 60:02}:{round(minutes % 1 * 60):02}"


def _written_times(names: list[str]) -> dict[int, tuple[str, str]]:
    found = {}
    for j, name in enumerate(names):
        # A sheet holds 24:00 as the first day of its calendar.
        match = _CLOCK.fullmatch(re.sub(r"^(1899-12-31|1900-01-01)( 00:00:00)?$", "24:00", name.strip()))
        if match and (clock := parse_clock(match["clock"].lower().replace("h", ":"))):
            rest = re.sub(r"^[:.\d]*( ?(-|–|to|bis) ?[\d:.h]+( ?[AaPp][Mm])?)?", "", match["after"])
            found[j] = clock.microseconds / MINUTE, f"{match['before']} {rest}".strip(" _-"), "." in match["clock"]
    minutes = sorted({time for time, _, _ in found.values()})
    # Depths and wavelengths look like 1.50 too, but do not span a day.
    if len(minutes) < _FEWEST_TIMES or (any(dotted for *_, dotted in found.values()) and not _fills_a_day(minutes)):
        return {}
    times, last = {}, dict[str, float]()
    for j, (time, rest, _) in found.items():
        is_next_midnight = time == 0 and last.get(rest, 0) > _MINUTES_IN_A_DAY / 2
        times[j], last[rest] = (_as_clock(_MINUTES_IN_A_DAY if is_next_midnight else time), rest), time
    return times


def _fills_a_day(minutes: list[float]) -> bool:
    steps = {b - a for a, b in pairwise(minutes)}
    return len(steps) == 1 and len(minutes) * steps.pop() == _MINUTES_IN_A_DAY


def _numbered_times(names: list[str], below: list[list[str]], is_forced: bool) -> dict[int, tuple[str, str]]:
    """Slots that are numbered from 0 or 1, each stamped with its start; or times written as HHMM."""
    matches = {j: match for j, name in enumerate(names) if (match := _SLOT.fullmatch(name.strip()))}
    # Each slot may have a numbered column of flags beside it.
    matches = {j: match for j, match in matches.items() if not _holds_words(below, j)}
    numbers = [int(match["number"]) for match in matches.values()]
    if len(numbers) < min(SLOTS_IN_A_DAY):
        return {}
    minutes: list[float] = [60 * (number // 100) + number % 100 for number in numbers]
    # The day on which the clocks go back may have columns of its own for a 25th hour.
    slots = next((size for size in SLOTS_IN_A_DAY if len(numbers) in (size, size * 25 // 24)), None)
    if slots and numbers[0] in (0, 1) and set(np.diff(numbers)) == {1}:
        matches = dict(list(matches.items())[:slots])
        minutes = [k * _MINUTES_IN_A_DAY / slots for k in range(slots)]
        is_sure = is_forced or all(has_word(names[j], SLOT_WORDS) for j in matches)
    elif _fills_a_day(minutes):
        is_sure = True
    else:
        return {}
    if not (is_sure or _runs_on(np.column_stack([as_numbers(Column("", _cells(below, j))) for j in matches]))):
        return {}
    return {j: (_as_clock(time), "") for j, time in zip(matches, minutes, strict=True)}


def _runs_on(values: np.ndarray) -> bool:
    """Whether the rows are pieces of one series: smooth along each row, and on from its end to the next row."""

    def size(steps: np.ndarray) -> float:
        known = abs(steps[np.isfinite(steps)])
        return float(known.mean()) if len(known) else np.nan

    half = values.shape[1] // 2
    with np.errstate(over="ignore", invalid="ignore"):
        neighbours, apart = size(np.diff(values)), size(values[:, half:] - values[:, :half])
        midnight = np.fmin(size(values[1:, 0] - values[:-1, -1]), size(values[:-1, 0] - values[1:, -1]))
    return bool(neighbours < _SMOOTH * apart and midnight <= _ACROSS_MIDNIGHT * neighbours)
