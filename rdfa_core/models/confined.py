"""The fitted factors of blocks and links, which ``estimation.confined`` describes."""

from dataclasses import dataclass

import numpy as np

from rdfa_core.estimation.confined import Confinement
from rdfa_core.support.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class ConfinedFactors:
    """k factors beside the general ones.

    Attributes:
        blocks: the names of the first columns. The others are the shared noise of links.
        loadings: ``(n + 1, m, k)``, zero outside each factor's channels.
        dynamics: ``(q, k)``, each factor's own AR coefficients. A link's are zero.
    """

    blocks: tuple[str, ...]
    loadings: FloatArray
    dynamics: FloatArray

    @property
    def confinement(self) -> Confinement:
        return Confinement(np.asarray(self.loadings.any(axis=0)), len(self.blocks))

    @property
    def links(self) -> int:
        return self.loadings.shape[2] - len(self.blocks)

    @property
    def parameter_count(self) -> int:
        return int(self.confinement.members.sum()) * len(self.loadings) + len(self.dynamics) * len(self.blocks)

    def after(self, loadings: FloatArray, dynamics: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The loadings and dynamics of all factors, given those of the general ones."""
        r, total = loadings.shape[2], loadings.shape[2] + self.loadings.shape[2]
        joint, own = np.zeros((len(self.dynamics), total, total)), np.arange(r, total)
        joint[:, :r, :r], joint[:, own, own] = dynamics.reshape(len(joint), r, r), self.dynamics
        return np.concatenate([loadings, self.loadings], axis=2), joint
