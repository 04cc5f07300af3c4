"""Small helpers for messages."""

from collections.abc import Iterable


def listing(names: Iterable[object], most: int = 6) -> str:
    """``“a”, “b” and 3 more``."""
    quoted = [f"“{name}”" for name in names]
    if len(quoted) > most:
        quoted[most:] = [f"{len(quoted) - most} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))


def count(number: int, noun: str) -> str:
    """``1 factor``, ``1,200 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
