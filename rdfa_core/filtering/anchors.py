"""Exact diffuse initialisation: the values that fix the unknown level and slope of a differenced channel."""

from typing import NamedTuple

import numpy as np

from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.support.arrays import FloatArray


class Anchor(NamedTuple):
    """One of the first d values of a channel that is differenced d times.

    It fixes the unknown level, or with ``level_row`` the unknown slope, and says nothing about anything else.
    This is the exact diffuse start of Durbin and Koopman, for a diffuse part that lies in one channel.
    """

    row: int
    channel: int
    level_row: int | None

    @property
    def degree(self) -> int:
        """0 for the level, and 1 for the slope."""
        return int(self.level_row is not None)

    def path(self, rows: FloatArray) -> FloatArray:
        """How the channel moves with this value, if its other anchor stays."""
        if self.level_row is None:
            return np.ones(len(rows))
        return (rows - self.level_row) / (self.row - self.level_row)

    def gain(self, system: StateSpace) -> FloatArray:
        """How the next row's state moves with this value."""
        ahead = self.row + 1.0 + np.arange(len(system.feedback) // system.channels)
        return system.state_of_path(self.channel, self.path(ahead))


def anchors_by_row(system: StateSpace, series: FloatArray) -> dict[int, list[Anchor]]:
    found: dict[int, list[Anchor]] = {}
    for channel in np.flatnonzero(system.differences):
        rows = np.flatnonzero(~np.isnan(series[:, channel]))[: system.differences[channel]].tolist()
        for row in rows:
            found.setdefault(row, []).append(Anchor(row, int(channel), rows[0] if row > rows[0] else None))
    return found
