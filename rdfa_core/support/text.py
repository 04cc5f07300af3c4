"""Small helpers for messages."""

from collections.abc import Iterable

import pandas as pd

# A cell can hold a whole paragraph, which would bury the message around it.
_LONGEST_QUOTE = 80


def quote(text: object, longest: int = _LONGEST_QUOTE) -> str:
    """``“a”``: a name or a cell, shortened, with escapes for line ends and other characters that do not show."""
    shown = str(text)
    if len(shown) > longest:
        shown = shown[: longest - 1] + "…"
    return f"“{''.join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in shown)}”"


def listing(names: Iterable[object], most: int = 6) -> str:
    """``“a”, “b” and 3 more``."""
    quoted = [quote(name) for name in names]
    if len(quoted) > most:
        quoted[most:] = [f"{len(quoted) - most:,} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))


def count(number: int, noun: str) -> str:
    """``1 factor``, ``1,200 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def moment(label: object) -> str:
    """``row 160``, ``2024-03-01`` or ``2024-03-01 12:30``."""
    if not isinstance(label, pd.Timestamp):
        return f"row {label}"
    return str(label.tz_localize(None)).removesuffix(":00").removesuffix(" 00:00")
