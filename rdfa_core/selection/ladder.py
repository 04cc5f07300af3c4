"""The ladder: the profile of the divergence from the centre against the number of factors.

A rung is the minimum-divergence model with k factors. N times the drop to the next is like a likelihood-ratio
statistic, and ``chance`` holds the significance thresholds of the drops.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rdfa_core.estimation.refit import chance_drop
from rdfa_core.estimation.whittle import Parameters
from rdfa_core.selection.nearest import MaPart, Nearest
from rdfa_core.spectra.estimate import Centre
from rdfa_core.support import progress, text
from rdfa_core.support.arrays import FloatArray

# Few panels have more factors than the first. The ladder goes on, up to the second, while its drops stay above
# this share of the largest.
_USUAL_MOST, _DEFAULT_CEILING, _STILL_LARGE = 8, 20, 0.25
_ROWS_PER_LOADING = 4  # with fewer for each loading of a channel, a rung fits the noise
_QUIET = 3  # the climb ends after this many factors in a row that gain no more than chance
# In judging which factor is weakest, no channel's noise counts as less than this share of its common part.
_LEAST_NOISE = 0.05
_PRECISION = 0.005  # of a rung, as a share of the drop that chance gives


class Rung(NamedTuple):
    value: float
    parameters: Parameters
    converged: bool


@dataclass(frozen=True, eq=False)
class Ladder:
    """``rungs[k]`` is the best model with k factors, and ``chance[k]`` the threshold for the gain of factor k + 1.

    A rung's value is its divergence from the centre.
    """

    rungs: list[Rung]
    chance: FloatArray

    @property
    def values(self) -> FloatArray:
        return np.array([rung.value for rung in self.rungs])

    @property
    def drops(self) -> FloatArray:
        """What factors 1, 2, … each gain."""
        return (-np.diff(self.values)).clip(min=0)

    @property
    def converged(self) -> bool:
        return all(rung.converged for rung in self.rungs)

    def fewest_inside(self, radius: float) -> int | None:
        """The fewest factors of any model in the ball, if the ladder reaches it."""
        inside = np.flatnonzero(self.values <= radius)
        return int(inside[0]) if len(inside) else None


def divergence_ladder(centre: Centre, ar: FloatArray, units: FloatArray, most: int | None) -> Ladder:
    """``min S_IS(Φ ‖ Φ̂)`` for each k. The centre describes the series filtered by ``ar``, times ``units``."""
    spectrum, units = centre.spectrum, units[:, None]
    nearest, samples = Nearest(spectrum), centre.samples - spectrum.channels * centre.var_order
    tolerance = _PRECISION * chance_drop(spectrum.channels, spectrum.order, samples, 0)

    def rung(factors: MaPart, value: float, converged: bool) -> Rung:
        return Rung(value, Parameters(ar, factors.loadings / units, factors.noise / units), converged)

    def settle(start: Parameters, grow: bool) -> Rung:
        factors = MaPart(start.loadings * units, start.noise * units)
        return rung(*nearest.settle(nearest.with_new_factor(factors) if grow else factors, tolerance))

    first = rung(nearest.without_factors(), spectrum.trivial_radius, True)
    return _climb(first, settle, samples, most)


def _climb(first: Rung, settle: Callable[[Parameters, bool], Rung], samples: float, most: int | None) -> Ladder:
    """Add factors until they gain no more than chance, or there is one more than ``most``.

    By default ``most`` is 8, and grows to 20 for as long as the drops stay above a quarter of the largest.
    """
    count, channels, _ = first.parameters.noise.shape
    ceiling = min(
        most or min(channels // 2, _DEFAULT_CEILING), channels - 1, max(1, int(samples / count / _ROWS_PER_LOADING))
    )
    rungs, chance, drops = [first], list[float](), list[float]()
    while len(drops) <= ceiling:
        progress.report(f"Trying a model with {text.count(len(rungs), 'factor')}")
        chance.append(chance_drop(channels, count - 1, samples, len(drops)))
        rungs.append(settle(rungs[-1].parameters, True))
        drops.append(rungs[-2].value - rungs[-1].value)
        if len(drops) >= _QUIET and (np.array(drops) <= chance)[-_QUIET:].all():
            break
        if most is None and len(drops) > _USUAL_MOST and drops[-1] < _STILL_LARGE * max(drops):
            break

    # A rung stuck in a local minimum lends part of its drop to the next, which then looks like a factor.
    # So come back down from the last real drop, for as long as that shows drops to be false.
    last = int(np.flatnonzero(np.array(drops) > chance).max(initial=0))
    for k in range(last if last < len(drops) - 1 else 0, 0, -1):
        retry = settle(_without_weakest(rungs[k + 1].parameters), False)
        rungs[k] = min(rungs[k], retry, key=lambda rung: rung.value)
        if rungs[k].value - rungs[k + 1].value > chance[k]:
            break
    return Ladder(rungs, np.array(chance))


def _without_weakest(parameters: Parameters) -> Parameters:
    noise = np.sqrt(np.square(parameters.noise).sum(axis=(0, 2)))
    weights = 1 / np.maximum(noise, _LEAST_NOISE * np.sqrt(np.square(parameters.loadings).sum(axis=(0, 2))))
    stacked = (parameters.loadings * weights[:, None]).reshape(-1, parameters.loadings.shape[2])
    return parameters._replace(loadings=parameters.loadings @ np.linalg.eigh(stacked.T @ stacked)[1][:, 1:])
