"""Eigenvalue clipping (Laloux, Cizeau, Bouchaud and Potters 1999): a covariance without its chance correlations.

EM copies into the gaps every correlation that its model has, and so amplifies those that are only sampling noise. The
count of factors would take them for real. Linear shrinkage cannot prevent that without also weakening the true factors.
"""

from typing import NamedTuple

import numpy as np

from rdfa_core.support.arrays import FloatArray

# Each component that is kept needs this many rows. The eigenvalues of a real panel may decline without ever levelling.
_ROWS_PER_COMPONENT = 20


class Signal(NamedTuple):
    """The principal components that stand out from noise. A row's scores are ``row @ weights``; both are ``(m, k)``."""

    weights: FloatArray
    loadings: FloatArray

    @classmethod
    def of(cls, covariance: FloatArray, shrunk: FloatArray, rows: int) -> "Signal":
        """Those whose eigenvalues are above the Marchenko-Pastur edge.

        Each channel is measured in units of what the others leave of it, as in image factor analysis, so that noise
        has about the same size in all. That is read from the ``shrunk`` covariance, which has an inverse.
        """
        units = np.linalg.inv(shrunk).diagonal()[:, None] ** -0.5
        values, vectors = np.linalg.eigh(covariance / units / units.T)
        # Each eigenvalue is compared with the largest that noise would give, if it and all smaller ones were noise.
        counts = np.arange(1, len(values) + 1)
        edges = (1 + np.sqrt(counts / rows)) ** 2 * values.cumsum() / counts
        noise = max(counts[values <= edges].max(initial=1), len(values) - max(rows // _ROWS_PER_COMPONENT, 1))
        return cls(vectors[:, noise:] / units, vectors[:, noise:] * units)

    def part_of(self, rows: FloatArray) -> FloatArray:
        return rows @ self.weights @ self.loadings.T

    def clipped(self, covariance: FloatArray) -> FloatArray:
        """Unchanged within the components; and outside them, that of independent noise in each channel."""
        rest = np.eye(len(covariance)) - self.weights @ self.loadings.T
        noise = (covariance @ rest * rest).sum(axis=0) / rest.diagonal().clip(min=np.finfo(float).eps)
        return self.part_of(self.part_of(covariance).T) + rest.T @ (noise[:, None] * rest)
