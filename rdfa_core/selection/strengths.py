"""How significant each factor is, how much variance it adds, and how many of them matter.

A factor's strength is its eigenvalue's excess over the largest of pure noise, and ``chance`` is the significance
threshold for that. A fall is the ratio of successive strengths, as in the test of Ahn and Horenstein (2013).
"""

from dataclasses import dataclass

import numpy as np

from rdfa_core.selection.band_factors import BandFit, extract_factors
from rdfa_core.selection.bands import Bands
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
# The significance threshold is this many standard errors, and this much for the error of the formula.
_STANDARD_ERRORS, _SLACK = 2.0, 0.01
# A factor that counts by its size alone must be this many times above that threshold.
_WELL_ABOVE_CHANCE = 1.5
# Loadings that turn within a band, and neighbours that share a little noise, give false strengths of up to this
# share of the first. It is added to every strength before two are compared.
_LEAKAGE = 0.03
# A smaller ratio of one strength to the next is part of a gradual decline.
_SHARP = 2.5
# A fall onto chance leaves nothing unexplained, so its ratio is raised to this power.
_POWER_OF_THE_LAST_FALL = 1.5
# With enough rows the tiniest factor is significant, and a fall follows it. Below this share, a fall counts for less.
_SMALL = 0.03


@dataclass(frozen=True, eq=False)
class Strengths:
    """Entry k of each array is of factor k + 1. The last factor is there only to show the fall before it.

    Attributes:
        excess: by how much the factor's eigenvalue exceeds the largest of pure noise, as a share of that.
        standard_error: the standard error of ``excess`` where there is no factor.
        channel_shares: ``(factors, m)``, the share of each channel's variance that the factor adds.
        relative: the factors' eigenvalues over the first, averaged over frequency, like the paper's s_j.
    """

    excess: FloatArray
    standard_error: FloatArray
    channel_shares: FloatArray
    relative: FloatArray

    @property
    def chance(self) -> FloatArray:
        return _chance(self.standard_error)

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
        """How many factors in a row are significant."""
        return _leading((self.excess > self.chance)[:-1])

    @property
    def falls(self) -> FloatArray:
        """For each significant factor, the ratio of its strength to the next."""
        lifted = self.excess.clip(min=0) + self.standard_error[0] + _SLACK + self.leakage
        falls = (lifted[:-1] / lifted[1:])[: self.real]
        if self.real and self.excess[self.real] <= self.chance[self.real]:
            falls[-1] **= _POWER_OF_THE_LAST_FALL
        return falls ** np.minimum(self.shares[: self.real] / _SMALL, 1)

    def before_the_fall(self) -> int:
        """The factors before the sharpest fall, or 0 if no fall is sharp."""
        r = int(np.argmax(self.falls)) + 1 if self.real else 0
        return r if r and self.falls_after(r) else 0

    def falls_after(self, r: int) -> bool:
        """Whether factor r, which is significant, is followed by a sharp fall."""
        return bool(self.falls[r - 1] >= _SHARP)

    def large(self, margin: FloatArray | float = 0.0) -> int:
        """The significant factors that matter by their size, if ``margin`` is added to each share."""
        return _leading(((self.shares + margin >= MATTERS) & (self.excess > _WELL_ABOVE_CHANCE * self.chance))[:-1])

    def count(self, margin: FloatArray | float = 0.0) -> int:
        """r: every factor that is large, or that comes before the sharpest fall."""
        return max(self.before_the_fall(), self.large(margin))


def band_fits(bands: Bands, most: int | None, *, at_least: int = 0) -> list[BandFit]:
    """Add factors until one is not significant, or is one more than ``most``; but try ``at_least`` if allowed."""
    ceiling, fits = most or min(bands.channels // 2, _DEFAULT_CEILING), list[BandFit]()
    for fit in extract_factors(bands):
        fits.append(fit)
        excess, standard_error = _over_bands(fits)
        faded = most is None and len(fits) > _USUAL_MOST and excess[-1] < _STILL_LARGE * excess.max()
        spent = (excess <= _chance(standard_error)).any() and len(fits) > max(at_least, 1)
        if len(fits) > ceiling or faded or spent:
            break
    return fits


def strengths_of(fits: list[BandFit], pair_share: float) -> Strengths:
    """Where gaps were imputed, only the ``pair_share`` of the pairs of values is evidence."""
    excess, standard_error = _over_bands(fits)
    standard_error = standard_error / pair_share
    shares = fits[_leading((excess > _chance(standard_error))[:-1])].shares()
    padded = np.pad(shares, ((0, len(fits) - len(shares)), (0, 0)))
    return Strengths(excess, standard_error, padded, fits[-1].relative_sizes())


def _over_bands(fits: list[BandFit]) -> tuple[FloatArray, FloatArray]:
    """The weighted mean of each fit's excess, and its standard error."""
    weights = fits[0].excess.clip(min=0) + _LEAST_WEIGHT
    weights /= weights.sum()
    overlap = len(weights) / fits[0].bands.independent
    standard_error = np.array([fit.standard_error for fit in fits]) * np.sqrt(overlap * (weights @ weights))
    return np.array([fit.excess for fit in fits]) @ weights, standard_error


def _chance(standard_error: FloatArray) -> FloatArray:
    return _STANDARD_ERRORS * standard_error + _SLACK


def _leading(holds: np.ndarray) -> int:
    """The length of the run of true values at the start."""
    return int(np.cumprod(holds).sum())
