"""How far each factor stands above chance, how much variance it adds, and how many of them matter."""

from dataclasses import dataclass

import numpy as np

from rdfa_core.selection.bands import Bands
from rdfa_core.selection.peeling import Layer, peel
from rdfa_core.support.arrays import FloatArray

# The thresholds were chosen on simulated panels with seeds below 1,000, but for this one, which is a convention:
# a factor matters if it adds this share of the channels' variance.
MATTERS = 0.05

# Few panels have more factors than the first. The search goes on, up to the second, while the strengths stay above
# this share of the largest.
_USUAL_MOST, _DEFAULT_CEILING, _STILL_LARGE = 8, 20, 0.25
# Bands count in proportion to the strength of their first factor, and at least this much. A slow factor would
# otherwise be drowned by the bands in which there is nothing.
_LEAST_WEIGHT = 0.02
# Chance is this many standard errors, and this much for the error of the formula.
_STANDARD_ERRORS, _SLACK = 2.0, 0.01
# A factor that counts by its size alone must be this many times above chance.
_WELL_ABOVE_CHANCE = 1.5
# Loadings that turn within a band, and neighbours that share a little noise, give false strengths of up to this
# share of the first. It is added to every strength before two are compared.
_LEAKAGE = 0.03
# A smaller ratio of one strength to the next is part of a gradual decline.
_SHARP = 2.5
# A fall onto chance leaves nothing unexplained, so its ratio is raised to this power.
_POWER_OF_THE_LAST_FALL = 1.5
# With enough rows the tiniest factor is real, and is followed by a fall. Below this share, a fall counts for less.
_SMALL = 0.03


@dataclass(frozen=True, eq=False)
class Strengths:
    """Entry k of each array is of factor k + 1. The last factor is there only to show the fall before it.

    Attributes:
        excess: by how much the factor's eigenvalue exceeds the largest of pure noise, as a share of that.
        luck: the standard error of ``excess`` where there is no factor.
        channel_shares: ``(factors, m)``, the share of each channel's variance that the factor adds.
        relative: the factors' eigenvalues over the first, averaged over frequency, like the paper's s_j.
    """

    excess: FloatArray
    luck: FloatArray
    channel_shares: FloatArray
    relative: FloatArray

    @property
    def chance(self) -> FloatArray:
        return _chance(self.luck)

    @property
    def shares(self) -> FloatArray:
        return self.channel_shares.mean(axis=1)

    @property
    def leakage(self) -> float:
        return _LEAKAGE * max(float(self.excess[0]), 0)

    def ends_after(self, r: int) -> bool:
        """Whether r factors leave nothing but chance and leakage."""
        return r < len(self.excess) and bool(self.excess[r] <= self.chance[r] + self.leakage)

    @property
    def real(self) -> int:
        """How many factors in a row beat chance."""
        return _leading((self.excess > self.chance)[:-1])

    @property
    def falls(self) -> FloatArray:
        """For each real factor, the ratio of its strength to the next."""
        lifted = self.excess.clip(min=0) + self.luck[0] + _SLACK + self.leakage
        falls = (lifted[:-1] / lifted[1:])[: self.real]
        if self.real and self.excess[self.real] <= self.chance[self.real]:
            falls[-1] **= _POWER_OF_THE_LAST_FALL
        return falls ** np.minimum(self.shares[: self.real] / _SMALL, 1)

    def before_the_fall(self) -> int:
        """The factors before the sharpest fall, or 0 if no fall is sharp."""
        r = int(np.argmax(self.falls)) + 1 if self.real else 0
        return r if r and self.falls_after(r) else 0

    def falls_after(self, r: int) -> bool:
        """Whether factor r, which is real, is followed by a sharp fall."""
        return bool(self.falls[r - 1] >= _SHARP)

    def large(self, doubt: FloatArray | float = 0.0) -> int:
        """The real factors that matter by their size, if ``doubt`` is added to each share."""
        return _leading(((self.shares + doubt >= MATTERS) & (self.excess > _WELL_ABOVE_CHANCE * self.chance))[:-1])

    def count(self, doubt: FloatArray | float = 0.0) -> int:
        """r: every factor that is large, or that comes before the sharpest fall."""
        return max(self.before_the_fall(), self.large(doubt))


def layers_of(bands: Bands, most: int | None, *, at_least: int = 0) -> list[Layer]:
    """Peel until a factor is within chance, or is one more than ``most``; but try ``at_least`` factors if allowed."""
    ceiling, layers = most or min(bands.channels // 2, _DEFAULT_CEILING), list[Layer]()
    for layer in peel(bands):
        layers.append(layer)
        excess, luck = _over_bands(layers)
        faded = most is None and len(layers) > _USUAL_MOST and excess[-1] < _STILL_LARGE * excess.max()
        spent = (excess <= _chance(luck)).any() and len(layers) > max(at_least, 1)
        if len(layers) > ceiling or faded or spent:
            break
    return layers


def strengths_of(layers: list[Layer], pair_share: float) -> Strengths:
    """Where gaps were drawn from a model, only the ``pair_share`` of the pairs of values is evidence."""
    excess, luck = _over_bands(layers)
    luck = luck / pair_share
    shares = layers[_leading((excess > _chance(luck))[:-1])].shares()
    padded = np.pad(shares, ((0, len(layers) - len(shares)), (0, 0)))
    return Strengths(excess, luck, padded, layers[-1].relative_sizes())


def _over_bands(layers: list[Layer]) -> tuple[FloatArray, FloatArray]:
    """The weighted mean of each layer's excess, and its standard error."""
    weights = layers[0].excess.clip(min=0) + _LEAST_WEIGHT
    weights /= weights.sum()
    overlap = len(weights) / layers[0].bands.independent
    luck = np.array([layer.luck for layer in layers]) * np.sqrt(overlap * (weights @ weights))
    return np.array([layer.excess for layer in layers]) @ weights, luck


def _chance(luck: FloatArray) -> FloatArray:
    return _STANDARD_ERRORS * luck + _SLACK


def _leading(holds: np.ndarray) -> int:
    """The length of the run of true values at the start."""
    return int(np.cumprod(holds).sum())
