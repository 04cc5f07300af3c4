"""Dataclass fields that describe themselves, so that flags, widgets and checks come from one place."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import field, fields
from numbers import Integral, Real
from typing import Any, TypeVar, cast

from rdfa_core.errors import RdfaError
from rdfa_core.support.text import quote

Options = TypeVar("Options")


def option(
    default: Any,
    kind: type,
    label: str,
    text: str,
    *,
    choices: tuple[Any, ...] = (),
    limits: tuple[float, float] | None = None,
    parse: Callable[[Any], Any] | None = None,
) -> Any:
    """A field of type ``kind``; ``tuple`` means several names. ``parse`` takes the place of the usual checks."""
    metadata = {"label": label, "help": text, "type": kind, "choices": choices, "limits": limits, "parse": parse}
    return field(default=default, metadata=metadata)


def check(options: Any) -> None:
    """Turn the fields of a frozen dataclass into plain hashable values, or say what is wrong with one."""
    for item in fields(options):
        value, about = getattr(options, item.name), item.metadata
        if about["parse"]:
            object.__setattr__(options, item.name, about["parse"](value))
        elif value is not None or item.default is not None:
            value = checked(item.name, value, about["type"], choices=about["choices"], limits=about["limits"])
            object.__setattr__(options, item.name, value)


def checked(
    name: str, value: Any, kind: type, *, choices: tuple[Any, ...] = (), limits: tuple[float, float] | None = None
) -> Any:
    """One option as a plain value of type ``kind``, or an error that names it."""
    accepted, wanted = _KINDS[kind]
    if kind is tuple and isinstance(value, str):
        value = [value]
    # Python counts True as the number 1, but no one who writes it means that.
    if not isinstance(value, accepted) or (isinstance(value, bool) and kind is not bool):
        raise RdfaError(f"{name} must be {wanted}, not {value!r}.")
    value = tuple(map(str, value)) if kind is tuple else kind(value)
    if choices and value not in choices:
        raise RdfaError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    if limits and not limits[0] <= value <= limits[1]:
        raise RdfaError(f"{name} must be between {limits[0]} and {limits[1]}, not {value}.")
    return value


def from_keywords(options: type[Options], keywords: Mapping[str, Any], noun: str) -> Options:
    """The dataclass ``options`` from keyword arguments. An unknown one is said not to be a ``noun``."""
    known = [item.name for item in fields(cast(Any, options))]
    for name in keywords:
        if name not in known:
            raise RdfaError(f"{quote(name)} is not a {noun}. The {noun}s are {', '.join(known)}.")
    return options(**keywords)


def changed(options: Any) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    values = {item.name: (getattr(options, item.name), item.default) for item in fields(options)}
    return {name: value for name, (value, default) in values.items() if value != default}


def whole_number(name: str, value: Any, lowest: int, highest: int) -> int:
    if not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise RdfaError(f"{name} must be a whole number from {lowest} to {highest:,}, not {value!r}.")
    return int(value)


_KINDS: dict[type, tuple[Any, str]] = {
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    bool: (bool, "True or False"),
    str: (str, "text"),
    tuple: (Iterable, "a list of names"),
}
