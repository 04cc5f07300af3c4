"""Checks of the values in a saved model. Each raises a ValueError, which the reader reports as damage."""

from typing import Any

import numpy as np

_LARGEST_NUMBER = 1e152  # a larger one would overflow when squared
_LARGEST_TICK = 2**62  # leaves room to add rows to it in 64 bits


def read_array(section: dict[str, Any], key: str, shape: tuple[int | None, ...]) -> np.ndarray:
    try:
        array = np.array(section[key], dtype=float)
    except ValueError:
        raise ValueError(f"'{key}' is not a table of numbers") from None
    if array.size == 0 and 0 in shape:  # JSON cannot tell the later sizes of an empty array
        return np.zeros([size or 0 for size in shape])
    fits = array.ndim == len(shape) and all(want in (None, got) for want, got in zip(shape, array.shape, strict=True))
    require(
        fits and (np.abs(array) < _LARGEST_NUMBER).all(), f"'{key}' has the wrong shape or a value that is no number"
    )
    return array


def is_text(values: Any) -> bool:
    return isinstance(values, list) and all(isinstance(value, str) for value in values)


def is_tick(value: Any) -> bool:
    return type(value) is int and abs(value) < _LARGEST_TICK


def require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
