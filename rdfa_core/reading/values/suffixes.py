"""What follows a number in its cell: a unit, a multiple of one, or a flag."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from rdfa_core.reading.columns import Floats
from rdfa_core.reading.vocabulary import UNIT

# This pattern is also run by Arrow, so it keeps to the syntax of RE2.
NUMBER_AND_SUFFIX = (
    r"^(?P<sign>[-+]?)(?P<before>[$€£¥]?)\s*(?P<number>-?[.,]?\d(?:[\d.,'’\pZ]*\d)?(?:[eE][-+]?\d+)?)"
    r"\pZ*(?P<after>(?:[\pL%‰°℃$€£¥*†‡#(\[][^\s]{0,9})?)$"
)
_PREFIXES = {"": 1.0, "n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "h": 1e2, "k": 1e3, "K": 1e3}
_PREFIXES |= {"M": 1e6, "G": 1e9, "T": 1e12, "Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30, "Ti": 2.0**40}
_DATA_UNIT = re.compile(r"(B|bit)(/s)?|b/s|bps")
_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "hour": 3600.0, "hours": 3600.0}
_MAGNITUDES = {"k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "B": 1e9, "Bil": 1e9}
_FLAG = re.compile(r"[A-Za-z]{1,3}|[*†‡#]{1,3}|[(\[]\w{1,4}[)\]]")
# Break, definition differs, estimated, provisional, revised, unreliable, and footnote signs: none of them is a unit.
_SURE_FLAG = re.compile(r"[bdepru]{1,3}|[EP]|[*†‡#]{1,3}|[(\[][a-z\d][)\]]")
# A unit is on nearly every number of its column. More bare numbers than this share make it a flag or a slip.
_BARE_SHARE = 0.1
# A display that writes 1.2 K for 1200 leaves numbers bare only below 1000. Beside far smaller ones, K is a slip.
_BARE_BESIDE_THOUSANDS = (100, 1000)


@dataclass(frozen=True)
class Suffixes:
    """The suffixes of a column that are understood, each with the factor that brings its numbers to ``unit``."""

    factors: dict[str, float]
    unit: str = ""
    are_flags: bool = False


def interpret(tally: dict[str, int], bare: int, typical_bare: float) -> Suffixes:
    """Tell what suffixes mean from their counts, and from the count and median size of the numbers without one."""
    is_everywhere = bare < _BARE_SHARE * (bare + sum(tally.values())) or typical_bare == 0
    only = next(iter(tally)) if len(tally) == 1 else ""
    if only and not _SURE_FLAG.fullmatch(only) and (is_everywhere or only in "$€£¥"):
        return Suffixes({only: 1.0}, only)
    if is_everywhere and (multiples := common_unit(tally)):
        return multiples
    low, high = _BARE_BESIDE_THOUSANDS
    if tally.keys() <= _MAGNITUDES.keys() and (len(tally) > 1 or (only in "kK" and low <= typical_bare < high)):
        return Suffixes({suffix: _MAGNITUDES[suffix] for suffix in tally})
    flags = [suffix for suffix in tally if _SURE_FLAG.fullmatch(suffix) or (bare and _may_be_flag(suffix))]
    return Suffixes(dict.fromkeys(flags, 1.0), are_flags=True)


def _may_be_flag(suffix: str) -> bool:
    return bool(_FLAG.fullmatch(suffix)) and suffix not in ("k", "K", "M") and not is_unit(suffix)


def is_unit(suffix: str) -> bool:
    """Whether a suffix is a unit and cannot be a flag, as a single letter can."""
    return bool(UNIT.fullmatch(suffix)) and not _SURE_FLAG.fullmatch(suffix) and not re.fullmatch("[A-Za-z]", suffix)


def common_unit(units: Collection[str]) -> Suffixes | None:
    """The unit of which several are multiples, as W is of kW and MW."""
    if len(units) < 2:
        return None
    shortest = min(units, key=len)
    for base in (shortest[k:] for k in range(min(3, len(shortest)))):
        factors = {unit: _PREFIXES.get(unit.removesuffix(base), 0.0) for unit in units if unit.endswith(base)}
        # The prefix of km² is squared too.
        is_linear = not re.match(r"[^/]*[²³23]", base) and (UNIT.fullmatch(base) or _DATA_UNIT.fullmatch(base))
        if is_linear and len(factors) == len(units) and all(factors.values()):
            return Suffixes(factors, base)
    if set(units) <= _SECONDS.keys():
        return Suffixes({unit: _SECONDS[unit] for unit in units}, "s")
    return None


def scaled(values: Floats, factors: Floats) -> Floats:
    """The products as they would be written: 1.08 kW is 1080 W, and not 1080.0000000000002."""
    result, where = values.copy(), factors != 1
    with np.errstate(over="ignore"):
        distinct, places = np.unique(values[where] * factors[where], return_inverse=True)
    result[where] = np.array([float(f"{value:.15g}") for value in distinct])[places]
    return result
