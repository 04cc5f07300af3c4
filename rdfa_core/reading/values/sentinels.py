"""Numbers such as -200 or -9999 that stand for "no value"."""

import math

import numpy as np

from rdfa_core.errors import RdfaError
from rdfa_core.reading.columns import Floats
from rdfa_core.reading.context import Context
from rdfa_core.reading.options import NONE
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import count, listing, quote

_NINES = [float("9" * whole + "." + "9" * decimals) for whole in range(2, 10) for decimals in range(5)]
_USUAL = np.array(
    [-200.0, -127.0, -888.0, -8888.0, -7999.0, -6999.0, -999.25, -32768.0, -32767.0, 32767.0, 65535.0]
    + [sign * fill for sign in (-1, 1) for fill in (1e20, 1e30, 1e35, 9.9e37, 9.96921e36, 9.969209968386869e36)]
    + [-nines for nines in _NINES]
    + [nines for nines in _NINES if nines >= 999]
)
# Files of single precision hold the nearest float32.
_CANDIDATES = np.union1d(_USUAL, _USUAL[abs(_USUAL) < 1e5].astype(np.float32))
# Distances from a channel's other values, in units of their range. Beyond the first a repeated value proves to be
# a sentinel, and beyond the second a single value, which might be a spike.
_FAR_IF_REPEATED, _FAR = 1, 3
# A real value is like this many distinct values around it: within this many times their spacing and their count.
_NEIGHBOURS, _ALIKE = 10, 3


def remove_sentinels(channels: dict[str, Floats], context: Context) -> dict[str, Floats]:
    """Turn the given or the detected sentinels into NaN."""
    option = context.options.sentinel
    found = _detect(channels) if option is None else {value: [*channels] for value in _parse(option)}
    context.sentinels.update(found)
    result, is_everywhere = dict(channels), True
    for value, names in found.items():
        hits = {name: int((values == value).sum()) for name, values in channels.items()}
        names = [name for name in names if hits[name]]
        for name in names:
            result[name] = np.where(result[name] == value, np.nan, result[name])
        if names:
            context.note(
                f"Read {_text(value)} as missing, in {count(sum(hits[name] for name in names), 'cell')} of "
                f"{count(len(names), 'channel')}. If it is a real value, set {setting('sentinel', NONE)}."
            )
        if kept := [name for name in channels if hits[name] and name not in names]:
            is_everywhere = False
            context.note(f"Kept {_text(value)} in {listing(kept)}, where it lies among the other values.")
    if is_everywhere:
        context.used["sentinel"] = ",".join(map(_text, found)) or NONE
    return result


def _text(value: float) -> str:
    return repr(value).removesuffix(".0")


def _parse(option: str) -> list[float]:
    try:
        values = [] if option == NONE else [float(part) for part in option.split(",")]
    except ValueError:
        values = [math.nan]
    if not all(map(math.isfinite, values)):
        raise RdfaError(f"{setting('sentinel')} must be a number such as -99.9, or none, not {quote(option)}.")
    return values


def _detect(channels: dict[str, Floats]) -> dict[float, list[str]]:
    """Usual sentinels that lie far outside some channel, with every channel in which they are no ordinary value."""
    certain: set[float] = set()
    for values in channels.values():
        ends = [np.fmin.reduce(values, initial=np.nan), np.fmax.reduce(values, initial=np.nan)]
        if not np.isin(ends, _CANDIDATES).any():
            continue
        suspect = np.isin(values, _CANDIDATES)
        others = values[~suspect & ~np.isnan(values)]
        low, high = (float(others.min()), float(others.max())) if len(others) else (0.0, 0.0)
        for candidate, times in zip(*np.unique(values[suspect], return_counts=True), strict=True):
            value = float(candidate)
            gap = max(low - value, value - high)
            is_wrong_sign = value < 0 <= low and len(others) > 0
            is_far = gap > (high - low) * (_FAR_IF_REPEATED if times > 1 else _FAR) and (high > low or is_wrong_sign)
            if is_far or (is_wrong_sign and times > 1):
                certain.add(value)
    return {
        value: [name for name, values in channels.items() if not _is_ordinary(value, values, certain)]
        for value in sorted(certain)
    }


def _is_ordinary(value: float, values: Floats, sentinels: set[float]) -> bool:
    """Whether a channel may have measured what is a sentinel elsewhere, as a barometer does 999.9."""
    times = int((values == value).sum())
    if not times or (value < 0 and value % 1):
        return False
    others, counts = np.unique(values[~np.isin(values, list(sentinels)) & ~np.isnan(values)], return_counts=True)
    if len(others) < 2 or value < 0 <= others[0]:
        return False
    with np.errstate(over="ignore"):
        nearest = np.sort(np.argsort(abs(others - value))[:_NEIGHBOURS])
        is_near = others[0] < value < others[-1] or (
            abs(others - value).min() <= np.median(np.diff(others[nearest])) * min(_ALIKE, len(others) / _NEIGHBOURS)
        )
    return bool(is_near and times < _ALIKE * counts[nearest].max())
