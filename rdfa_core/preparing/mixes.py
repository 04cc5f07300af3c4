"""Channels that are exact copies or mixes of others. They add nothing to an analysis, and follow their sources."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rdfa_core.support.arrays import BoolArray, FloatArray, complete_rows, sums_where_measured
from rdfa_core.support.text import listing

_EXACT = 1e-10  # a share of the variance below this is rounding
_BROKEN = 1e-4  # a miss above this share of the terms of a mix is more than rounding
_CELLS_SEARCHED = 5_000_000  # a larger table is searched in evenly spaced rows, and each find is checked in all
# A relation counts only if it holds in many more rows than it has weights: this many more, and this many times.
_SPARE_ROWS, _ROWS_PER_WEIGHT = 10, 3
# A channel with less than this share of its variance in the rows at hand is constant there, and matches anything.
_STILL = 1e-6
# Rounding gives every channel a tiny weight in a mix, so sources above these shares of the largest are tried in turn.
_WEIGHT_SHARES = (1e-2, 1e-4, 1e-6)


@dataclass(frozen=True)
class Mix:
    """``name = offset + Σ weights × sources``, in the user's units or, with ``log``, in their logarithms.

    ``narrowing`` is the size of the mix's steps over the size that they would have if its sources were unrelated.
    """

    name: str
    sources: tuple[str, ...]
    weights: tuple[float, ...]
    offset: float
    log: bool
    narrowing: float

    @property
    def reason(self) -> str:
        return f"{'a copy' if len(self.sources) == 1 else 'an exact mix'} of {listing(self.sources, 4)}"

    def combine(self, estimate: FloatArray, lower: FloatArray, upper: FloatArray) -> list[FloatArray]:
        """The mix's estimate and bounds from those of its sources, which are the columns."""
        estimate, lower, upper = (
            np.log(part.clip(min=1e-300)) if self.log else part for part in (estimate, lower, upper)
        )
        ends = np.stack([lower - estimate, upper - estimate]) * self.weights
        # With one source estimated, as in a gap, no other error adds to it or cancels it.
        narrowing = np.where((ends[1] != 0).sum(axis=1) > 1, self.narrowing, 1.0)
        down, up = (narrowing * np.linalg.norm(side, axis=1) for side in (ends.min(axis=0), ends.max(axis=0)))
        centre = self.offset + estimate @ self.weights
        return [np.exp(part.clip(max=700)) if self.log else part for part in (centre, centre - down, centre + up)]

    def is_broken(self, own: FloatArray, sources: FloatArray, steps: FloatArray) -> BoolArray:
        """The rows in which the measured mix is not what its measured sources give, beyond rounding.

        A source may pass through zero, so each counts as at least its usual step, which ``steps`` gives.
        """
        expected = self.combine(sources, sources, sources)[0]
        size = expected if self.log else (np.abs(sources) + steps) @ np.abs(self.weights)
        return np.abs(own - expected) > _BROKEN * size

    def recover(self, own: FloatArray, sources: FloatArray) -> FloatArray:
        """``sources``, completed in the rows where the mix and all but one of them were measured."""
        mix, parts = (np.log(np.where(x > 0, x, np.nan)) if self.log else x for x in (own, sources))
        left = (mix - self.offset - np.nansum(parts * self.weights, axis=1))[:, None] / self.weights
        solved = np.where(np.isnan(parts).sum(axis=1, keepdims=True) == 1, left, np.nan)
        return np.where(np.isnan(sources), np.exp(solved) if self.log else solved, sources)


def recover_sources(mixes: Sequence[Mix], values: FloatArray, names: Sequence[str]) -> FloatArray:
    """A copy of ``values`` in which each gap that a mix pins down is filled. ``names`` includes the mixes."""
    values = values.copy()
    for mix in mixes:
        columns = [names.index(name) for name in mix.sources]
        values[:, columns] = mix.recover(values[:, names.index(mix.name)], values[:, columns])
    return values


def find_mixes(values: FloatArray, names: Sequence[str], *, log: bool = False) -> list[Mix]:
    """The channels that those before them give exactly, in every row where all were measured."""
    standard = (values[:: 1 + values.size // _CELLS_SEARCHED] - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0)
    copies = _copies(standard)
    mixes = {channel: _checked(values, names, channel, [source], log) for channel, source in copies.items()}
    for channel, weights in _sums(standard, [i for i in range(len(names)) if i not in copies]).items():
        if any(source == channel for source in copies.values()):
            continue  # it stays in the model, for its copy to follow
        choices = (np.flatnonzero(weights > share * weights.max()).tolist() for share in _WEIGHT_SHARES)
        mixes[channel] = next(filter(None, (_checked(values, names, channel, each, log) for each in choices)), None)
    return [mix for _, mix in sorted(mixes.items()) if mix]


def _copies(standard: FloatArray) -> dict[int, int]:
    """By the correlation of each pair over the rows that both have."""
    missing = np.isnan(standard)
    values = np.where(missing, 0, standard)
    pairs, sums, squares = (sums_where_measured(part, missing) for part in (~missing, values, np.square(values)))
    spread = squares - sums**2 / pairs.clip(min=1)
    shared = values.T @ values - sums * sums.T / pairs.clip(min=1)
    varying = np.minimum(spread, spread.T) > _STILL * pairs
    twins = (shared**2 > (1 - _EXACT) * spread * spread.T) & varying & (pairs > 2 + _SPARE_ROWS)
    found: dict[int, int] = {}
    for channel, earlier in zip(*np.nonzero(np.tril(twins, -1)), strict=True):
        if earlier not in found:
            found.setdefault(int(channel), int(earlier))
    return found


def _sums(standard: FloatArray, channels: list[int]) -> dict[int, FloatArray]:
    """The sizes of each mix's weights, by elimination in the complete rows.

    The patchiest channels sit out until there are enough of those.
    """
    missing = np.isnan(standard)
    open_cells = missing[:, channels].sum(axis=1)
    for patchy in sorted(channels, key=lambda channel: -missing[:, channel].sum()):
        if (open_cells == 0).sum() >= min(_ROWS_PER_WEIGHT * len(channels) + _SPARE_ROWS, len(standard) / 2):
            break
        open_cells, channels = open_cells - missing[:, patchy], [each for each in channels if each != patchy]
    complete = standard[open_cells == 0][:, channels]
    complete = complete - complete.mean(axis=0)
    covariance = complete.T @ complete / len(complete)
    left, kept, found = covariance.copy(), list[int](), dict[int, FloatArray]()
    for place, channel in enumerate(channels):
        if len(kept) + _SPARE_ROWS > len(complete):  # with so few rows, any channel is a mix of the others
            break
        if left[place, place] >= _EXACT:
            kept.append(place)
            left -= np.outer(left[place], left[place] / left[place, place])
        elif covariance[place, place] > _STILL:
            weights = np.linalg.solve(covariance[np.ix_(kept, kept)], covariance[kept, place])
            found[channel] = np.zeros(standard.shape[1])
            found[channel][np.array(channels)[kept]] = np.abs(weights)
    return found


def _checked(values: FloatArray, names: Sequence[str], channel: int, sources: list[int], log: bool) -> Mix | None:
    rows = values[:, [channel, *sources]]
    rows = rows[complete_rows(rows)]
    means, sizes = rows.mean(axis=0), rows.std(axis=0)
    if len(rows) < _ROWS_PER_WEIGHT * len(sources) or not sizes.all():
        return None
    standard = (rows - means) / sizes
    weights = np.linalg.lstsq(standard[:, 1:], standard[:, 0])[0]
    if np.mean((standard[:, 0] - standard[:, 1:] @ weights) ** 2) > _EXACT:
        return None
    steps = np.diff(standard, axis=0).std(axis=0)
    narrowing = steps[0] / max(np.linalg.norm(weights * steps[1:]), 1e-300)
    weights *= sizes[0] / sizes[1:]
    offset = means[0] - weights @ means[1:]
    return Mix(
        names[channel], tuple(names[i] for i in sources), tuple(weights.tolist()), float(offset), log, float(narrowing)
    )
