"""What every solver returns."""

from dataclasses import dataclass

import numpy as np

from rdfa_core.spectra import lowrank
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.lazy import cached_property


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A spectrum ``Φ_L + Φ_D`` inside the ball, with a certificate of how near the least trace it is.

    Attributes:
        loadings: ``(n + 1, m, k)``, a polynomial with ``Φ_L = W W*``. k is not the number of factors.
        noise_lags: ``(n + 1, m)``, the lags of the diagonal of ``Φ_D``.
        lower_bound: no point of the ball has a smaller objective.
        divergence: of this spectrum from the centre, as the solver's problem measures it.
        multiplier: the paper's λ.
        converged: whether the solver met its stopping rule.
    """

    solver: str
    loadings: FloatArray
    noise_lags: FloatArray
    lower_bound: float
    divergence: float
    multiplier: float
    converged: bool

    @property
    def objective(self) -> float:
        """``∫tr Φ_L``, the objective of (5), which is ``tr L`` in (11)."""
        return float(np.square(self.loadings).sum())

    @property
    def gap(self) -> float:
        """The share of the objective by which it may exceed the optimum."""
        return max(0.0, 1 - self.lower_bound / self.objective) if self.objective else 0.0

    @cached_property
    def singular_values(self) -> FloatArray:
        """The paper's ``s_1 … s_m``, of Section VII-A."""
        return lowrank.singular_values(self.loadings)
