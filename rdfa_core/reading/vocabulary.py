"""The words by which columns, rows and cells are recognised."""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.replace("\n", " ").split())


MISSING_MARKERS = _words(
    """na n/a n.a. n.a nan -nan nat nd n.d. n/d #n/a #na <na> null none nil missing unavailable unknown
    undefined - -- --- – — . .. ... … : ? * ** *** \\n #value! #div/0! #ref! #num! #name? #null! #nv
    1.#qnan -1.#ind"""
) | {"", "no data", "not available", "#n/a n/a"}
SWITCH_STATES = {
    **dict.fromkeys(("on", "true", "yes", "open"), 1.0),
    **dict.fromkeys(("off", "false", "no", "closed"), 0.0),
}

DATE_WORDS = _words("date dates datum fecha data dato sasdate datenum дата 日期 日付 날짜")
TIME_WORDS = (DATE_WORDS - {"data"}) | _words(
    """time times timestamp datetime stamp ts epoch unix unixtime utc period yyyymm yyyymmdd yearmonth yyyyddd
    zeit uhrzeit zeitstempel temps heure tiempo hora tempo ora tijd время 时间 時間 時刻 시간"""
)
# Beside these, "time" is still the clock; beside others, as in "response time", it is a measurement.
TIME_QUALIFIERS = _words(
    """local gmt start end of the observation obs sample sampling record recorded log event elapsed
    measurement reading relative rel in s sec secs second seconds ms us ns min minutes h hours days
    posix decimal open trade series ref reference"""
)
END_WORDS = _words("end ende to bis until stop fin fine hasta tot")
CALENDAR_PARTS = {
    "year": _words("year yr yyyy yy jahr année annee año anno ano год 年"),
    "quarter": _words("quarter qtr quartal trimestre"),
    "month": _words("month mo mon mm monat mois mes mese месяц 月"),
    "day": _words("day dy dd tag jour día dia giorno день 日"),
    "yearday": _words("doy yday jday dayofyear julian julianday dayofyr"),
    "hour": _words("hour hr hh stunde heure hora час"),
    "minute": _words("minute min mn mi mm"),
    "second": _words("second sec ss"),
}
CLOCK_WORDS = _words("time hhmm hhmmss hrmn hm hour hours hr he lst lt utc gmt cet est cst mst pst zeit uhrzeit")
# What the numbered parts of a day are called.
SLOT_WORDS = CALENDAR_PARTS["hour"] | _words("h he hours uur ora godzina period periode sp slot interval intervall qh")
ID_WORDS = _words("id index idx no nr row rowid rownames record recno obs sample seq sequence # №")
COUNTER_WORDS = _words("index idx sample seq sequence counter count cnt packet frame scan record")
NAME_WORDS = _words(
    """name entity tag tagname sensor channel variable series signal metric parameter measurement field
    item key symbol ticker device point topic indicator statistic"""
)
PLACE_WORDS = _words(
    "site station location loc room zone floor building plant host node meter geo country region area city"
)
# A column with such a name, or with such cells, says how good a value is and not whose it is.
REMARK_WORDS = _words(
    """flag flags status quality qc qualifier comment comments note notes footnote footnotes remark remarks conf
    confidentiality good bad ok uncertain questionable valid invalid provisional preliminary final estimated revised"""
)
# What a logger did to the samples of an interval, or an office to the seasons. A row of these is no row of units.
STATISTIC_WORDS = _words("avg average mean smp sample min max tot total sum std wvc inst sa nsa saar")
VALUE_WORDS = _words("value values val state reading wert valeur valor valore значение")
UNIT_WORDS = _words("unit units uom einheit einheiten unité unités unidad unità")

SUMMARY = re.compile(
    r"(grand |sub)?(totals?|totale|sum|summe|gesamt|mean|average|avg|median|min(imum)?|max(imum)?|std|count"
    r"|итого|合计|合計):?",
    re.IGNORECASE,
)
UNIT = re.compile(
    r"[\[(].*[\])]|.*[°%‰℃].*|(deg(rees?)? ?[cfkt]?|percent|pp[mbt]|lux|lx|psi|rpm|pcs|db|units?|count"
    r"|(met(er|re)|volt|watt|amp(ere)?|second|minute|hour|knot|lit(er|re))s?(/\w+)?|celsius|fahrenheit|kelvin"
    r"|eur|usd|ts|rn|[-1$€£]|[kmµμunchdg]?(w|wh|va|var|v|a|g|m|l|s|pa|bar|hz|j|n|k|c|f|h|t|min|mol)[²³23]?(/\w{1,4})*)",
    re.IGNORECASE,
)


def words_of(name: str) -> list[str]:
    """The lower-case words of a column name, without digits and bracketed parts."""
    name = re.sub(r"[\[(].*[\])]", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]))
    return re.findall(r"[^\W\d_]+|[#№]", name.lower())


def is_time_name(name: str) -> bool:
    """Whether a name says that its column holds the time of each row."""
    words = set(words_of(name))
    # LabVIEW calls its elapsed time X_Value.
    return (bool(words & TIME_WORDS) and words <= TIME_WORDS | TIME_QUALIFIERS) or name.startswith("X_Value")


def has_word(name: str, words: frozenset[str]) -> bool:
    """Whether a name holds any of some words."""
    return not words.isdisjoint(words_of(name))


def is_id_name(name: str) -> bool:
    """Whether a name says that its column numbers or identifies the rows."""
    words = words_of(name)
    if name.startswith("Unnamed: ") or words[-1:] == ["id"]:
        return True
    # NO and NO2 are gases, and "sample 3" is one of several channels.
    is_plain = name != "NO" and not re.search(r"\d|[\[(]", name)
    return is_plain and bool(words) and words[0] in ID_WORDS and set(words) <= ID_WORDS | {"number", "num"}


def is_missing(cell: str) -> bool:
    """Whether a cell is blank or a usual way to write "no value"."""
    return cell.strip().lower() in MISSING_MARKERS
