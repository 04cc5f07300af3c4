"""How the reader's notes and errors name an option: as an argument and a flag, or as a control."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from rdfa_core.support.text import quote

# Each thread has its own value, so a read for the dashboard changes no other read.
_LABELS: ContextVar[Mapping[str, str] | None] = ContextVar("labels", default=None)


@contextmanager
def naming_controls(labels: Mapping[str, str]) -> Iterator[None]:
    """Within this, messages name each option by the label of its control."""
    token = _LABELS.set(labels)
    try:
        yield
    finally:
        _LABELS.reset(token)


def setting(option: str, value: str | int | bool | None = None) -> str:
    """``day_first=True (--day-first)``, or ``“Day first” to yes``. With a value, it follows the word "set"."""
    if labels := _LABELS.get():
        return _as_control(labels[option], value)
    flag = option.replace("_", "-")
    if value is None:
        return f"{option} (--{flag})"
    if isinstance(value, bool):
        return f"{option}={value} (--{'' if value else 'no-'}{flag})"
    joint = "=" if str(value).startswith("-") else " "
    return f"{option}={value!r} (--{flag}{joint}{shlex.quote(str(value))})"


def _as_control(label: str, value: str | int | bool | None) -> str:
    if value is None:
        return quote(label)
    if isinstance(value, bool):
        return f"{quote(label)} to {'yes' if value else 'no'}"
    return f"{quote(label)} to {quote(value)}"
