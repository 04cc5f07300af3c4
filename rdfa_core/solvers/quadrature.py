"""``∫log|Φ|`` and its gradient on a coarse grid, corrected to be exact at one spectrum."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rdfa_core.spectra.grid import Grid
from rdfa_core.spectra.spectrum import Spectrum, invert_on_grid, mean_trace
from rdfa_core.spectra.toeplitz import block_toeplitz
from rdfa_core.support.arrays import FloatArray

# A spectrum with a zero on the unit circle never settles, so refining stops at this many frequencies.
_FINEST_GRID = 4096


class Integrals(NamedTuple):
    lags: FloatArray
    inverse_lags: FloatArray
    log_det: float

    def divergence(self, centre: Spectrum) -> float:
        return centre.log_det - self.log_det + mean_trace(centre.inverse_lags, self.lags) - centre.channels


@dataclass(frozen=True, eq=False)
class Quadrature:
    """A grid sum plus the linear function that makes up its error, in value and slope, at an anchor.

    Near the anchor the error is then of second order, so a search can stay on a third of the grid points.
    """

    grid: Grid
    slope: FloatArray
    offset: float

    @classmethod
    def anchored(cls, centre: Spectrum, grid: Grid, anchor: Integrals) -> "Quadrature":
        """On ``grid``, or on a finer one if the correction would leave the divergence unbounded below."""
        while True:
            inverse_lags, log_det = invert_on_grid(anchor.lags, grid)
            slope = anchor.inverse_lags - inverse_lags
            try:
                np.linalg.cholesky(block_toeplitz(centre.inverse_lags - slope))
            except np.linalg.LinAlgError:
                if len(grid) < _FINEST_GRID:
                    grid = finer(grid)
                    continue
                slope = np.zeros_like(slope)
            return cls(grid, slope, anchor.log_det - log_det - mean_trace(slope, anchor.lags))

    def __call__(self, lags: FloatArray) -> Integrals:
        inverse_lags, log_det = invert_on_grid(lags, self.grid)
        return Integrals(lags, inverse_lags + self.slope, log_det + mean_trace(self.slope, lags) + self.offset)


def settled(lags: FloatArray, grid: Grid, allowed: float) -> tuple[Integrals, float]:
    """The integrals on finer and finer grids until ``∫log|Φ|`` changes by at most ``allowed``, and that change."""
    previous = np.inf
    while True:
        grid = finer(grid)
        integrals = Integrals(lags, *invert_on_grid(lags, grid))
        if (change := abs(integrals.log_det - previous)) <= allowed or (len(grid) > _FINEST_GRID and change < np.inf):
            return integrals, change
        previous = integrals.log_det


def finer(grid: Grid) -> Grid:
    return Grid.uniform(3 * len(grid) // 2, grid.degree)
