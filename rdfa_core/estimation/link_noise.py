"""The noise of links in the Whittle likelihood, at a cost that does not grow with their number.

A link is a factor like any other, but links have no channel in common. So ``N = D + Σ l l*`` has a block for each, and
by the formula of Sherman and Morrison ``N⁻¹ = D⁻¹ − c u u*`` there, with ``u = D⁻¹ l`` and ``c = 1 / (1 + l* u)``.
The other letters are those of ``whittle.loss``.
"""

import numpy as np

from rdfa_core.spectra.periodogram import Periodogram
from rdfa_core.support.arrays import BoolArray, ComplexArray, FloatArray


class LinkPattern:
    """Which ``channels`` are linked, and the periodogram within each link. ``members`` is channels by links."""

    def __init__(self, data: Periodogram, members: BoolArray) -> None:
        self.count = members.shape[1]
        self.link_of, self.channels = np.nonzero(members.T)
        self._starts = np.searchsorted(self.link_of, np.arange(self.count))
        rows, self._columns = np.nonzero(self.link_of[:, None] == self.link_of)
        self._row_starts = np.searchsorted(rows, np.arange(len(self.channels)))
        self._entries = data.entries(self.channels[rows], self.channels[self._columns])

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Along the last axis, the sum over each link."""
        return np.add.reduceat(values, self._starts, axis=-1)

    def within(self, values: np.ndarray) -> np.ndarray:
        """The same sums, repeated for each channel of the link."""
        return self.totals(values)[..., self.link_of]

    def periodogram_times(self, vectors: ComplexArray) -> ComplexArray:
        return np.add.reduceat(self._entries * vectors[:, self._columns], self._row_starts, axis=1)


class LinkNoise:
    """At one point of the search. Arrays are bands by linked channels.

    Attributes:
        loadings: l, with all links side by side.
        log_det: ``log|N| − log|D|``.
    """

    def __init__(
        self, pattern: LinkPattern, loadings: ComplexArray, precision: FloatArray, ratio: ComplexArray
    ) -> None:
        self.pattern, self.loadings = pattern, loadings
        self._precision, ratio = precision[:, pattern.channels], ratio[:, pattern.channels]
        self._u = self._precision * loadings
        sizes = 1 + pattern.totals((self._u * loadings.conj()).real)
        self._c, self.log_det = 1 / sizes[:, pattern.link_of], np.log(sizes).sum(axis=1)
        self._j_u = ratio * pattern.periodogram_times(ratio.conj() * self._u)

    def on_the_diagonal(self, scaled: ComplexArray, explained: ComplexArray, transposed: ComplexArray) -> ComplexArray:
        """What the links add to the diagonal of S J. ``scaled`` is complete, and ``explained`` is not yet."""
        linked = self.pattern.channels
        further = scaled[:, :, linked].conj() / self._precision[:, None] - transposed[:, :, linked]
        return np.asarray(-self._c * self._u * self._j_u.conj() - (further * explained[:, :, linked]).sum(axis=1))

    def complete(self, rows: ComplexArray) -> None:
        """Turn ``X D⁻¹`` into ``X N⁻¹``, in place."""
        rows[:, :, self.pattern.channels] -= self._times_loadings(rows) * (self._c * self._u.conj())[:, None]

    def along_loadings(
        self, scaled: ComplexArray, explained: ComplexArray, along_general: ComplexArray
    ) -> ComplexArray:
        """``G l``, from ``G = N⁻¹ − N⁻¹ J N⁻¹ − scaled* along_general + explained* scaled``."""
        c, u, linked = self._c, self._u, self.pattern.channels
        solved = self._precision * self._j_u - c * u * self.pattern.within(u.conj() * self._j_u)
        of_factors = explained[:, :, linked].conj() * self._times_loadings(scaled)
        of_factors -= scaled[:, :, linked].conj() * self._times_loadings(along_general)
        return np.asarray(c * (u - solved) + of_factors.sum(axis=1))

    def _times_loadings(self, rows: ComplexArray) -> ComplexArray:
        return self.pattern.within(rows[:, :, self.pattern.channels] * self.loadings[:, None])
