"""The quasi-Newton search behind the spectral solver, the ladder and the likelihood refit.

SciPy's L-BFGS-B does not serve: these problems need a memory of a hundred steps or more, at which its
cost per step dominates, and a line search that backs away from points where a spectrum is singular.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsv

from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray

Objective = Callable[[FloatArray], tuple[float, FloatArray]]

_WINDOW = 8  # steps over which progress is judged, since single steps of L-BFGS can gain almost nothing
_ARMIJO = 1e-4  # the customary share of the promised gain that a step must deliver


class Minimum(NamedTuple):
    point: FloatArray
    value: float
    settled: bool


def minimise(
    objective: Objective, start: FloatArray, *, tolerance: float, max_steps: int, window: int = _WINDOW
) -> Minimum:
    """Descend until ``window`` steps in a row gain less than ``tolerance`` between them."""
    values: list[float] = []
    for point, value in islice(descend(objective, start), max_steps + 1):
        values.append(value)
        if len(values) > window and values[-window - 1] - value < tolerance:
            return Minimum(point, value, settled=True)
    return Minimum(point, value, settled=len(values) <= max_steps)


def descend(objective: Objective, point: FloatArray) -> Iterator[tuple[FloatArray, float]]:
    """L-BFGS: the start and each later point with its value, until no step gains anything.

    ``objective`` gives a value and a gradient, in variables scaled so that the Hessian is near ``2I``.
    It may raise ``LinAlgError`` outside its domain.
    """
    _keep_freed_memory()
    memory = _Memory(len(point))
    value, gradient = objective(point)
    while True:
        yield point, value
        progress.pulse()
        direction = memory.direction(gradient)
        slope, length = float(gradient @ direction), 1.0
        while True:
            if not -slope * length > 1e-15 * (1 + abs(value)):
                return
            trial = point + length * direction
            try:
                trial_value, trial_gradient = objective(trial)
            except np.linalg.LinAlgError:
                trial_value = np.inf
            if trial_value <= value + _ARMIJO * length * slope:
                break
            parabola = -slope * length / (2 * (trial_value - value - slope * length))
            length *= min(0.5, max(0.1, parabola))
        memory.add(length * direction, trial_gradient - gradient)
        point, value, gradient = trial, trial_value, trial_gradient


@cache
def _keep_freed_memory() -> None:
    """Spare each step the page faults of fresh arrays, which can double its time.

    glibc returns freed memory to the system above a limit that follows the largest block freed so far, up to 32 MB.
    """
    np.empty(30_000_000, dtype=np.uint8)


class _Memory:
    """Past steps and changes of the gradient, with the two-loop recursion as triangular solves."""

    def __init__(self, size: int) -> None:
        capacity = int(np.clip(300_000 // max(size, 1), 16, 200))
        self.steps, self.changes = np.empty((2, capacity, size))
        self.products = np.zeros((capacity, capacity))
        self.count, self.scale = 0, 0.5

    def add(self, step: FloatArray, change: FloatArray) -> None:
        step_size, change_size = np.linalg.norm(step), np.linalg.norm(change)
        if not step @ change > 1e-8 * step_size * change_size:
            return
        if self.count == len(self.steps):
            drop = self.count // 4
            self.count -= drop
            self.steps[: self.count], self.changes[: self.count] = self.steps[drop:], self.changes[drop:]
            self.products[: self.count, : self.count] = self.products[drop:, drop:]
        last = self.count
        self.steps[last], self.changes[last] = step, change
        self.products[: last + 1, last] = self.steps[: last + 1] @ change
        self.count, self.scale = last + 1, float(step @ change / change_size**2)

    def direction(self, gradient: FloatArray) -> FloatArray:
        if self.count == 0:
            return -gradient * min(self.scale, 0.5 / (float(np.linalg.norm(gradient)) + 1e-300))
        steps, changes = self.steps[: self.count], self.changes[: self.count]
        products = np.asfortranarray(self.products[: self.count, : self.count])
        first = dtrsv(products, steps @ gradient)
        middle = self.scale * (gradient - first @ changes)
        second = dtrsv(products, products.diagonal() * first - changes @ middle, trans=1)
        return -(middle + second @ steps)
