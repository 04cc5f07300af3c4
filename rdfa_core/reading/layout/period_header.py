"""A header whose columns are periods: years, quarters, months or days, however they are decorated."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from rdfa_core.reading.layout.cells import Kind, filled_length, kind_of
from rdfa_core.reading.layout.day_header import clock_place, date_places, times_of_day, unnamed_times
from rdfa_core.reading.times.date_text import MONTHS, is_date
from rdfa_core.reading.vocabulary import CALENDAR_PARTS, is_time_name

# Titles and notes above a table across the page take fewer rows than this.
_PROBED_ROWS = 40
# Fewer periods than this are more likely the names of channels.
_FEWEST_PERIODS = 4
# A row of periods starts within this many columns of labels.
_MOST_LABELS = 80
# A longer cell is a sentence, and a date has no more words than day, month and year.
_LONGEST_CELL, _WORDS_OF_A_DATE = 100, 3
# Four digits outside these years are a wavelength, a depth or a serial number.
_YEAR = r"(?:1[789]|20)\d\d|2100"
# Text without digits before a period, and after it a bracket, a footnote sign or a word.
_DECORATED = re.compile(
    rf"(?P<before>\D*?)(?P<period>(?:{_YEAR})(?:[-_./ ]?[MQmq]?\d\d?){{0,2}}|\d\d?[-_./]\d\d?[-_./](?:\d\d){{1,2}})"
    r"(?P<after>\s*[\[(].*[\])]|\D*)"
)
_PART_OF_YEAR = re.compile(r"(?i)q[1-4]|[1-4]q|i{1,3}|iv|m\d\d")


@dataclass(frozen=True)
class PeriodHeader:
    """The header's row, and for each column of values its period and the rest of its name.

    With ``date_places``, these columns give each row its own year or date, and the periods are its parts: months,
    quarters or times of day. Or the periods are dates, and that column holds the time of day.
    ``row`` is ``None`` for rows of a day that have no header.
    """

    row: int | None
    periods: dict[int, tuple[str, str]]
    date_places: tuple[int, ...] = ()

    def names_in(self, rows: list[list[str]]) -> list[str]:
        return [""] * max(map(len, rows)) if self.row is None else rows[self.row]

    def label_places(self, width: int) -> list[int]:
        """The columns that may hold labels: those before the periods, and those after."""
        return [*range(min(self.periods)), *range(max(self.periods) + 1, width)]


def find_period_header(head: list[list[str]], is_forced: bool) -> PeriodHeader | None:
    """The first row that is mostly periods, if values follow it and no time runs down a column."""
    for i, row in enumerate(head[:_PROBED_ROWS]):
        if len(row) < _FEWEST_PERIODS:
            continue
        below = list(islice((other for other in head[i + 1 :] if filled_length(other) > 2), _PROBED_ROWS))
        if not below:
            return None
        if (times := times_of_day(row, below, is_forced)) and (places := date_places(row, below, times)):
            return PeriodHeader(i, times, places)
        header = _parts_of_years(head, i, below) or _whole_periods(row, i)
        if header and not header.date_places and all(is_date(period) for period, _ in header.periods.values()):
            header = replace(header, date_places=clock_place(below, min(header.periods)))
        if header and i and _is_first_sample(header, row, head[i - 1]):
            return None
        if header and not _holds_parts_of_years(head[i + 1]) and _heads_values(header, row, below):
            return header
        probe = row[:_MOST_LABELS]
        if not header and 2 * sum(kind_of(cell) is Kind.NUMBER for cell in probe) > len(probe):
            return None  # The samples have started.
    return None


def find_unnamed_day(head: list[list[str]], is_forced: bool) -> PeriodHeader | None:
    """For a file that starts at once with its rows, each a date and the values of that day."""
    rows = head[:_PROBED_ROWS]
    if not rows or len(rows[0]) < _FEWEST_PERIODS or not (times := unnamed_times(rows, is_forced)):
        return None
    places = date_places([""] * len(rows[0]), rows, times)
    is_sample = places and ((date := rows[0][places[0]].strip()).isdecimal() or is_date(date))
    return PeriodHeader(None, times, places) if is_sample else None


def period_in(cell: str) -> tuple[str, str] | None:
    """The period that a header cell names, and the rest of the cell."""
    cell = re.sub(r" \d[)/]$", "", cell.strip())  # The number of a footnote is no month.
    if kind_of(cell) is Kind.TIME:
        return cell, ""
    if len(cell) > _LONGEST_CELL or not re.search(r"\d\d", cell):
        return None
    words = re.sub(r"^X(?=\d|Q\d)|\s*([\[(].*[\])]|[*†]+)$", "", cell).split()
    for size in range(min(len(words), _WORDS_OF_A_DATE), 0, -1):
        for start in {0, len(words) - size}:
            if is_date(text := " ".join(words[start : start + size])):
                return text, " ".join(words[:start] + words[start + size :])
    match = _DECORATED.fullmatch(re.sub(r"^(\d{4})\.0$", r"\1", cell))
    if match is None or (kind_of(cell) is Kind.NUMBER and not re.fullmatch(r"\d{4}(\.\d\d?)?|\d{6}|\d{8}", cell)):
        return None
    period = match["period"].replace("_", "-")
    if match["before"]:  # R writes 2020-01 as X2020.01.
        period = re.sub(r"^(\d{4})\.(\d\d)$", r"\1-\2", period)
    if not (is_date(period) or re.fullmatch(r"\d{4}((0\d|1[012])|\.\d\d?)?", period)):
        return None
    return period, " ".join(filter(None, (match["before"].strip(" _-."), match["after"].strip(" _-."))))


def _whole_periods(row: list[str], i: int) -> PeriodHeader | None:
    if not any(map(period_in, row[:_MOST_LABELS])):
        return None
    periods = {j: period for j, cell in enumerate(row) if (period := period_in(cell))}
    distinct = list(dict.fromkeys(period for period, _ in periods.values()))
    among = sum(bool(cell.strip()) for cell in row[min(periods) :])
    if len(distinct) < _FEWEST_PERIODS or 2 * len(periods) <= among:
        return None
    if all(kind_of(period) is Kind.NUMBER for period in distinct):
        # Measurements can lie between 1700 and 2100 too, but do not move in one direction by mostly one step.
        steps = [round(float(b) - float(a), 2) for a, b in pairwise(distinct)]
        is_even = 2 * max(Counter(steps).values()) > len(steps)
        are_chosen_years = i == 0 and min(periods) > 0 and all(map(str.isdecimal, distinct))
        if min(steps) <= 0 <= max(steps) or not (is_even or are_chosen_years):
            return None
    return PeriodHeader(i, periods)


def _is_part_of_year(cell: str) -> bool:
    return cell.strip().lower().rstrip(".") in MONTHS or bool(_PART_OF_YEAR.fullmatch(cell.strip()))


def _year_of(cell: str) -> str | None:
    period = period_in(cell)
    return period[0] if period and re.fullmatch(_YEAR, period[0]) else None


def _is_first_sample(header: PeriodHeader, row: list[str], above: list[str]) -> bool:
    """Whether what looks like years is numbers below a name for each."""
    names = {above[j] for j in header.periods if j < len(above) and kind_of(above[j]) is Kind.TEXT}
    return len(names) == len(header.periods) and all(kind_of(row[j]) is Kind.NUMBER for j in header.periods)


def _holds_parts_of_years(row: list[str]) -> bool:
    return sum(map(_is_part_of_year, row)) >= _FEWEST_PERIODS


def _parts_of_years(head: list[list[str]], i: int, below: list[list[str]]) -> PeriodHeader | None:
    """Months or quarters, under a row of years or beside a column of them."""
    parts = {j: cell.strip() for j, cell in enumerate(head[i]) if _is_part_of_year(cell)}
    if len(parts) < _FEWEST_PERIODS:
        return None
    above = head[i - 1] if i else []
    year, periods = None, {}
    for j in range(max(parts) + 1):
        year = (_year_of(above[j]) if j < len(above) else None) or year
        if year and j in parts:
            periods[j] = (f"{year} {parts[j]}", "")
    if len(periods) == len(parts):
        return PeriodHeader(i, periods)
    for j in range(min(parts)):
        is_yearly = 2 * sum(j < len(row) and bool(re.fullmatch(_YEAR, row[j].strip())) for row in below) > len(below)
        # I to IV beside a year may as well number four channels.
        if is_yearly and len(set(parts.values())) == len(parts) and "II" not in parts.values():
            return PeriodHeader(i, {k: (part, "") for k, part in parts.items()}, (j,))
    return None


def _heads_values(header: PeriodHeader, row: list[str], below: list[list[str]]) -> bool:
    """Whether the rows below are series, and not the samples of channels that are named like years."""
    places = list(header.periods)
    places = places[:: 1 + len(places) // _MOST_LABELS]
    if any(kind_of(below[0][j]) is Kind.TIME for j in places if j < len(below[0])):
        return False
    has_labels = tells_rows_apart = False
    for j in header.label_places(len(row))[:_MOST_LABELS]:
        cells = [other[j].strip() for other in below if j < len(other) and other[j].strip()]
        words = [cell for cell in cells if kind_of(cell) is Kind.TEXT]
        is_named = is_time_name(row[j]) or row[j].strip().lower() in CALENDAR_PARTS["year"]
        times = {cell for cell in cells if kind_of(cell) in (Kind.TIME, Kind.NUMBER if is_named else Kind.TIME)}
        # A date after the name of each row, such as that of its last update, is one more label.
        if j not in header.date_places and (is_named or not tells_rows_apart) and 2 * len(times) > max(2, len(cells)):
            return False
        has_labels |= 2 * len(words) > len(cells)
        tells_rows_apart |= 2 * len(set(words)) > len(cells)
    are_dates = all(kind_of(row[j]) is Kind.TIME for j in places)
    are_bare = places[0] > 0 and kind_of(row[0]) is Kind.TEXT and all(row[j].strip().isdecimal() for j in places)
    return has_labels or are_dates or are_bare or bool(header.date_places) or _is_part_of_year(row[places[0]])
