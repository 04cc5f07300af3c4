"""What a single cell looks like. Used on samples only; whole columns are parsed in bulk."""

import re
from enum import Enum
from functools import lru_cache

from rdfa_core.reading.times.date_text import is_clock, is_date
from rdfa_core.reading.vocabulary import SWITCH_STATES, is_missing

SPACES = " \u00a0\u202f\u2009"
GROUP_MARKS = {",": ",", ".": ".", "space": SPACES, "'": "'’"}
# No number or date is longer than this, so the patterns need not be tried.
_LONGEST_VALUE = 70


class Kind(Enum):
    EMPTY = "empty"
    MISSING = "missing"
    NUMBER = "number"
    SWITCH = "switch"
    TIME = "time"
    TEXT = "text"


def number_pattern(decimal: str, groups: str) -> str:
    """An unsigned number with this decimal mark and any of these group marks, for ``re`` and RE2."""
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{2,3}})*[{groups}]\d{{3}})" if groups else r"\d+"
    return rf"(?:{whole}(?:[{decimal}]\d*)?|(?:\d*[{decimal}]\d+|\d+[{decimal}]?)(?:[eE][-+]?\d+)?)"


_EITHER_STYLE = "|".join(number_pattern(mark, other + SPACES + "'’") for mark, other in (".,", ",."))
_NUMBER = re.compile(rf"[-+−–(]?[$€£¥]? ?-?(?:{_EITHER_STYLE}|(?i:inf|infinity))(?:[dD][-+]\d+)?[-)]? ?[%€]?")


# The same few hundred cells are classified by each guess in turn.
@lru_cache(maxsize=4096)
def _kind_of_short(cell: str) -> Kind:
    if _NUMBER.fullmatch(cell):
        return Kind.NUMBER
    if is_missing(cell):
        return Kind.MISSING
    if cell.lower() in SWITCH_STATES and cell != "NO":
        return Kind.SWITCH
    if re.search(r"\d\d|\d\D\d", cell) and (is_date(cell) or is_clock(cell)):
        return Kind.TIME
    return Kind.TEXT


def kind_of(cell: str) -> Kind:
    """Classify one cell."""
    cell = cell.strip()
    if not cell:
        return Kind.EMPTY
    if len(cell) > _LONGEST_VALUE:
        return Kind.TEXT
    return _kind_of_short(cell)


def is_comment(row: list[str]) -> bool:
    """Whether a row starts with a comment sign, and not with an error such as ``#N/A``."""
    return bool(row) and row[0].lstrip().startswith(("#", "%", "//")) and not is_missing(row[0])


def row_text(row: list[str]) -> str:
    """The filled cells of a row, to quote in a note."""
    return " ".join(cell.strip() for cell in row[:20] if cell.strip())


def filled_length(row: list[str]) -> int:
    """The length of a row without its trailing blanks."""
    return next((j + 1 for j in range(len(row) - 1, -1, -1) if row[j].strip()), 0)


def differing_words(lines: list[str]) -> list[str]:
    """Each line without the words that all of them have."""
    words = [line.split() for line in lines]
    shared = set.intersection(*map(set, words))
    return [" ".join(word for word in own if word not in shared).strip(" ,;:[]") for own in words]
