"""The parts of one written date or time of day."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro jänner januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_YEAR, _PART, _SHORT = r"(?P<y>[12]\d{3})", r"\d{1,2}", r"(?P<y>[12]\d{3}|\d\d)"
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_JOINT = r"[-/:.,_ ]{0,3}['’]?"
_ROMAN = ("i", "ii", "iii", "iv")
_QUARTER_WORD = r"(?:q|qtr|quarter|quartal|t|trim|trimestre|k|kv|kw)\.?"
_QUARTER = (
    rf"(?:{_QUARTER_WORD} ?0?(?P<q>[1-4])|(?P<ordinal>[1-4])(?:st|nd|rd|th|er|e|\.)? ?{_QUARTER_WORD}"
    r"|q?(?P<roman>i{1,3}|iv))"
)
_DATE_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}(?:[-/._ ]|[年년]) ?(?P<m>{_PART})(?:[-/._ ]|[月월]) ?(?P<d>{_PART})[日일.]?",
        rf"(?P<first>{_PART})(?P<mark>[-/.]) ?(?P<second>{_PART})(?P=mark) ?{_SHORT}\.?",
        rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)",
        rf"{_YEAR}(?:[-/_:年]|{_JOINT}mm?)(?P<m>{_PART})月?",
        rf"(?:m|(?=\d\d?[-/]))(?P<m>{_PART})[-/ ]{_YEAR}",
        rf"{_YEAR}{_JOINT}{_QUARTER}",
        rf"(?P<y>\d\d){_JOINT}q(?P<q>[1-4])",
        rf"{_QUARTER}{_JOINT}{_SHORT}",
        rf"{_YEAR}{_JOINT}[hs](?P<half>[12])",
        rf"[hs](?P<half>[12]){_JOINT}{_YEAR}",
        rf"{_YEAR}{_JOINT}w(?P<week>{_PART})",
        rf"{_YEAR}-(?P<yearday>[0-3]\d\d)",
        rf"(?P<d>{_PART})(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}[-/, ]*{_SHORT}",
        rf"{_NAME}[-/ ](?P<d>{_PART})(?:st|nd|rd|th)?[-/, ]+{_SHORT}",
        rf"{_YEAR}{_JOINT}{_NAME}(?:[-/ ]?(?P<d>{_PART}))?",
        rf"{_NAME}(?: ?[-–] ?(?P<last>[^\W\d_]{{3,10}}))?{_JOINT}{_YEAR}",
        rf"{_NAME}(?:[-/]| ?['’]| ?)(?P<y>\d\d)",
    )
]
_YEARLESS_FORMS = [
    re.compile(form)
    for form in (
        rf"(?P<first>{_PART})(?P<mark>[-/.])(?P<second>{_PART})\.?",
        rf"{_NAME}[-/ ](?P<d>{_PART})",
        rf"(?P<d>{_PART})\.?[-/ ]?{_NAME}",
    )
]
# The year of a date that is written without one. It is not -1, which marks a text that is no date.
NO_YEAR = -2
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_CLOCK = re.compile(
    r"(?P<h>\d{1,2})(?:[:.](?P<m>\d\d)(?:[:.](?P<s>\d\d)(?:[.,:](?P<fraction>\d{1,9}))?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[-+])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?"
    r"(?: ?[\[(][\w/ ]+[\])]| [a-z]{3,4})?"
    r"(?: [-–] [-\d./: ]+)?"
)
# These patterns are also run by Arrow, so they keep to the syntax of RE2.
DATE_AND_CLOCK = (
    r"^(?P<date>.*?)(?:(?:^|[Tt ,_:-] *)(?P<clock>\d{1,2}:\d\d.*)"
    r"|[Tt ] *(?P<other>\d{1,2}\.\d\d(?:\.\d\d)?|\d{1,2} ?[AaPp][Mm]|\d{6}Z?))?$"
)
# Rewrites that bring a stamp to a date and then a time of day with colons.
_WHOLE_DATE = r"^(\d{8}|\d{4}[-/._]\d\d[-/._]\d\d|\d\d?[/.]\d\d?[/.]\d{4})[-Tt_: ]"
STAMP_REWRITES = (
    (r"^(.*[A-Za-z] +\d{1,2}) (\d\d:\d\d:\d\d(?: [A-Z]{3,4})?) (\d{4})$", r"\1 \3 \2"),
    (_WHOLE_DATE + r"(\d\d)[-_]?(\d\d)[-_]?(\d\d)((?:[.Z+-][\d:.Z+-]*)?)$", r"\1 \2:\3:\4\5"),
    (_WHOLE_DATE + r"(\d\d)[-_h]?(\d\d)(Z?)$", r"\1 \2:\3\4"),
    (_WHOLE_DATE + r"(\d\d)(Z?)$", r"\1 \2:00\3"),
    (r"^(\d{8})(\d\d:\d\d)", r"\1 \2"),
)
# The most usual form is tried first, since a thousand rows are probed in every file.
_PLAIN_STAMP = re.compile(r"[12]\d{3}-(0[1-9]|1[012])-\d\d([ T]([01]\d|2[0-3])(:[0-5]\d){1,2}Z?)?")
# No date with a time of day, and no time of day alone, is this long, so the patterns need not be tried.
_LONGEST_DATE, _LONGEST_CLOCK = 70, 40


class DateParts(NamedTuple):
    """A date. If ``mark`` is set, it stood between two numbers that may be month and day in either order.

    ``months`` is the length of a month, a quarter or a half-year, and 0 for a day.
    """

    year: int
    month: int
    day: int
    mark: str = ""
    months: int = 0


class TimeOfDay(NamedTuple):
    """Microseconds since midnight, and the zone's lead on UTC in minutes if one is stated."""

    microseconds: int
    offset: int | None


# A date recurs in every row of its day.
@lru_cache(maxsize=4096)
def parse_date(text: str, yearless: bool = False) -> DateParts | None:
    """The parts of a date, week, month, quarter or half-year. A year below 100 lacks its century.

    With ``yearless``, a day and a month alone are a date too, in ``NO_YEAR``.
    """
    text = _WEEKDAY.sub("", " ".join(text.lower().split()).rstrip(","))
    matches = (form.fullmatch(text) for form in (_YEARLESS_FORMS + _DATE_FORMS if yearless else _DATE_FORMS))
    return next(filter(None, map(_parts, filter(None, matches))), None)


def _parts(match: re.Match[str]) -> DateParts | None:
    parts = {key: value for key, value in match.groupdict().items() if value}
    year, day = int(parts.get("y", NO_YEAR)), int(parts.get("d", 1))
    if "mark" in parts:
        return DateParts(year, int(parts["first"]), int(parts["second"]), parts["mark"])
    if "roman" in parts:
        return DateParts(year, 3 * _ROMAN.index(parts["roman"]) + 1, 1, months=3)
    if quarter := parts.get("q") or parts.get("ordinal"):
        return DateParts(year, 3 * int(quarter) - 2, 1, months=3)
    if "half" in parts:
        return DateParts(year, 6 * int(parts["half"]) - 5, 1, months=6)
    if "yearday" in parts:
        found = date(year, 1, 1) + timedelta(int(parts["yearday"]) - 1)
        return DateParts(year, found.month, found.day) if found.year == year else None
    if "week" in parts:
        try:
            return DateParts(*date.fromisocalendar(year, int(parts["week"]), 1).timetuple()[:3])
        except ValueError:
            return None
    ends_in_a_month = "last" not in parts or parts["last"] in MONTHS
    month = MONTHS.get(parts["name"], 0) if "name" in parts else int(parts["m"])
    return DateParts(year, month, day, months=int("d" not in parts)) if 1 <= month <= 12 and ends_in_a_month else None


def parse_clock(text: str) -> TimeOfDay | None:
    """A time of day such as ``18:00``, ``18.00.00``, ``6 PM`` or ``18:00:00.5+01:00``.

    Of an interval such as ``18:00 - 19:00``, it is the start.
    """
    text = re.sub(r"^(\d\d)(\d\d)(\d\d)(z?)$", r"\1:\2:\3\4", " ".join(text.lower().split()))
    match = _CLOCK.fullmatch(text)
    if not match or not (match["m"] or match["half"]) or match["zone"] not in (None, *_ZONE_HOURS):
        return None
    hour, minute, second = int(match["h"]), int(match["m"] or 0), int(match["s"] or 0)
    if hour > (12 if match["half"] else 24) or minute > 59 or second > 60:
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    offset = 60 * _ZONE_HOURS[match["zone"]] if match["zone"] else None
    if match["sign"]:
        offset = int(match["sign"] + "1") * (60 * int(match["zh"]) + int(match["zm"] or 0))
    fraction = int((match["fraction"] or "").ljust(6, "0")[:6])
    return TimeOfDay(((hour * 60 + minute) * 60 + second) * 10**6 + fraction, offset)


def _split(text: str) -> tuple[str, str]:
    if len(text) >= _LONGEST_DATE:
        return "", ""
    for pattern, replacement in STAMP_REWRITES:
        text = re.sub(pattern, replacement, text)
    match = re.match(DATE_AND_CLOCK, text)
    return (match["date"], match["clock"] or match["other"] or "") if match else ("", "")


def is_date(text: str) -> bool:
    """Whether a text is a date, with or without a time of day."""
    if _PLAIN_STAMP.fullmatch(text):
        return True
    day, clock = _split(text)
    return parse_date(day, yearless=bool(clock)) is not None and (not clock or parse_clock(clock) is not None)


def months_in(text: str) -> int:
    """The length in months of a written year, half-year, quarter or month; 0 for anything else."""
    if re.fullmatch(_YEAR, text.strip()):
        return 12
    parts = parse_date(text)
    return parts.months if parts else 0


def is_calendar_word(text: str) -> bool:
    """Whether a text in lower case names a month or a weekday."""
    return text in MONTHS or bool(re.fullmatch(r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?", text))


def has_time_of_day(text: str) -> bool:
    """Whether a date is followed by a time other than midnight."""
    clock = parse_clock(_split(text)[1])
    return clock is not None and clock.microseconds > 0


def is_clock(text: str) -> bool:
    """Whether a text is a time of day alone, and not a decimal number such as 18.30."""
    return len(text) < _LONGEST_CLOCK and (":" in text or text.count(".") == 2) and parse_clock(text) is not None
