"""The hold-out set for imputation: known values to hide, so that they are as hard to fill as the real gaps.

The file's own gaps are moved in time, all by the same distance. So they keep their lengths, their channels, and the
way in which channels fail together. A gap at a channel's start or end, with values on one side only, is repeated there.
"""

import numpy as np

from rdfa_core.preparing.screening import FEWEST_VALUES
from rdfa_core.support.arrays import BoolArray, IntArray, runs

# No channel loses more than this share, so a longer gap is copied only in part.
_MOST_OF_A_CHANNEL = 0.15
# A gap is copied at most this often, which is enough for a file with only one.
_MOST_SHIFTS = 30
# Gaps that start in the same one of this many stretches of time are copied together, or not at all.
_STRETCHES = 300


def hide(pattern: BoolArray, known: BoolArray, share: float, rng: np.random.Generator) -> BoolArray:
    """About ``share`` of the ``known`` cells of the channels with gaps, in the shapes that ``pattern`` marks."""
    rows, hidden = len(known), np.zeros_like(known)
    counts = known.sum(axis=0)
    room = np.minimum((_MOST_OF_A_CHANNEL * counts).astype(int), (counts - FEWEST_VALUES).clip(min=0))
    inner: list[list[tuple[int, int, int]]] = [[] for _ in range(_STRETCHES)]
    for channel, column in enumerate(pattern.T):
        own, allowed = np.flatnonzero(known[:, channel]), room[channel]
        for start, stop in zip(*runs(column), strict=True):
            if start > 0 and stop < rows:
                inner[start * _STRETCHES // rows].append((channel, start, stop - start))
                continue
            # An end gets its share of the channel's gaps, so that it neither swamps nor misses the channel's error.
            length = min(stop - start, int(np.ceil(allowed * (stop - start) / column.sum())), room[channel])
            hidden[own[:length] if start == 0 else own[len(own) - length :], channel] = True
            room[channel] -= length

    wanted = share * counts[sorted({gap[0] for stretch in inner for gap in stretch})].sum()
    if rows < 2:  # there is nowhere to move a gap to
        return hidden
    for shift in rng.integers(1, rows, _MOST_SHIFTS):
        for stretch in rng.permutation(_STRETCHES):
            if wanted <= 0:
                return hidden
            wanted -= _copy(inner[stretch], int(shift), known, hidden, room)
    return hidden


def _copy(gaps: list[tuple[int, int, int]], shift: int, known: BoolArray, hidden: BoolArray, room: IntArray) -> int:
    """Mark these gaps in ``hidden``, as far as each channel has ``room``. Returns the number of new cells."""
    before = int(room.sum())
    for channel, start, length in gaps:
        first = (start + shift) % len(known)
        cells = slice(first, first + length)
        new = first + np.flatnonzero(known[cells, channel] & ~hidden[cells, channel])[: room[channel]]
        hidden[new, channel] = True
        room[channel] -= len(new)
    return before - int(room.sum())
