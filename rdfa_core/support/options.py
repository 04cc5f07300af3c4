"""Dataclass fields that describe themselves, so that flags, widgets and checks come from one place."""

from dataclasses import field, fields
from numbers import Integral, Real
from typing import Any

from rdfa_core.errors import RdfaError


def option(
    default: Any,
    kind: type,
    label: str,
    text: str,
    *,
    choices: tuple[Any, ...] = (),
    limits: tuple[float, float] | None = None,
) -> Any:
    """A field of type ``kind``; ``tuple`` means several names."""
    metadata = {"label": label, "help": text, "type": kind, "choices": choices, "limits": limits}
    return field(default=default, metadata=metadata)


def check(options: Any) -> None:
    """Turn the fields of a frozen dataclass into plain hashable values, or say what is wrong with one."""
    for item in fields(options):
        value, kind = getattr(options, item.name), item.metadata["type"]
        if value is None and item.default is None:
            continue
        accepted, wanted = _KINDS[kind]
        if kind is tuple and isinstance(value, str):
            value = [value]
        if not isinstance(value, accepted) and not (kind is tuple and hasattr(value, "__iter__")):
            raise RdfaError(f"{item.name} must be {wanted}, not {value!r}.")
        value = tuple(map(str, value)) if kind is tuple else kind(value)
        if (choices := item.metadata["choices"]) and value not in choices:
            raise RdfaError(f"{item.name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
        if (limits := item.metadata["limits"]) and not limits[0] <= value <= limits[1]:
            raise RdfaError(f"{item.name} must be between {limits[0]} and {limits[1]}, not {value}.")
        object.__setattr__(options, item.name, value)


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
    tuple: (tuple, "a list of names"),
}
