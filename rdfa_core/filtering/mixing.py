"""The part of a transition that changes from row to row."""

from typing import NamedTuple

from rdfa_core.support.arrays import FloatArray


class Mixing(NamedTuple):
    """A matrix M that adds ``added @ y`` to the last channels of y, the first block of a state, and leaves the rest.

    Each method works in place, on the rows of its argument.
    """

    added: FloatArray

    def forward(self, states: FloatArray) -> None:
        """``M states``."""
        count, channels = self.added.shape
        states[channels - count : channels] += self.added @ states[:channels]

    def backward(self, adjoints: FloatArray) -> None:
        """``M' adjoints``."""
        count, channels = self.added.shape
        adjoints[:channels] += self.added.T @ adjoints[channels - count : channels]

    def moved(self, mean: FloatArray, covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
        """``M mean`` and ``M covariance M'``."""
        self.forward(mean)
        self.forward(covariance)
        self.forward(covariance.T)
        return mean, covariance
