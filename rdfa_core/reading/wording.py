"""Small pieces of notes and messages."""

import shlex
from collections.abc import Iterable


def quote(text: object, limit: int = 60) -> str:
    """Text from a file, shortened and in quotes."""
    shown = str(text)
    return repr(shown if len(shown) <= limit else shown[: limit - 1] + "…")


def quote_some(texts: Iterable[object], limit: int = 5) -> str:
    """The first few of some texts, in quotes."""
    items = list(texts)
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(map(quote, items[:limit])) + more


def setting(option: str, value: str | int | bool | None = None) -> str:
    """An option as an argument and as a flag: ``day_first=True (--day-first)``."""
    flag = option.replace("_", "-")
    if value is None:
        return f"{option} (--{flag})"
    if isinstance(value, bool):
        return f"{option}={value} (--{'' if value else 'no-'}{flag})"
    joint = "=" if str(value).startswith("-") else " "
    return f"{option}={value!r} (--{flag}{joint}{shlex.quote(str(value))})"
