"""Factors that are confined to some channels: the blocks of Bańbura and Modugno (2014), and the noise of a link.

They are the last columns of the loadings. Each is zero outside its channels, and is independent of all other factors.
"""

from dataclasses import dataclass

import numpy as np

from rdfa_core.support.arrays import BoolArray


@dataclass(frozen=True, eq=False)
class Confinement:
    """``members`` is channels by confined factors. The first ``blocks`` of them are blocks, and the others links."""

    members: BoolArray
    blocks: int = 0

    @classmethod
    def none(cls, channels: int) -> "Confinement":
        return cls(np.zeros((channels, 0), dtype=bool))

    @property
    def count(self) -> int:
        return self.members.shape[1]

    def of(self, kept: BoolArray) -> "Confinement":
        """For these channels alone. A group that is left with one channel needs no factor."""
        shared = self.members[kept].sum(axis=0) > 1
        return Confinement(self.members[kept][:, shared], int(shared[: self.blocks].sum()))

    def free_loadings(self, r: int) -> BoolArray:
        """Channels by factors, beside r general ones."""
        return np.pad(self.members, ((0, 0), (r, 0)), constant_values=True)

    def free_dynamics(self, r: int) -> BoolArray:
        """The general factors follow a VAR, and each block an AR of its own. A link's shocks are white."""
        free = np.diag(np.arange(r + self.count) < r + self.blocks)
        free[:r, :r] = True
        return free

    def described(self, r: int) -> list[slice]:
        """The columns that can be rotated or retimed together: the general factors, and each block. Links are noise."""
        return [slice(0, r)] * (r > 0) + [slice(r + block, r + block + 1) for block in range(self.blocks)]
