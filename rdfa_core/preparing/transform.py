"""The invertible map from the user's units to the centred, scaled series of the model."""

from dataclasses import dataclass, replace

import numpy as np

from rdfa_core.errors import RdfaError
from rdfa_core.preparing.clock import Clock
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray
from rdfa_core.support.text import listing

_MOST_HARMONICS = 12


@dataclass(frozen=True, eq=False)
class Transform:
    """``level = (log?(y) - basis(tick) @ regression) / scale``, all learnt from the training rows.

    Differencing is not applied here. It becomes part of the model's AR polynomial, so that predictions
    come out as levels and a gap loses no information.

    Attributes:
        frequencies: of the removed cycles, in turns per step.
        regression: ``(2 + 2 × len(frequencies), m)``: constant, slope per step, cosines, sines.
        reference: the tick at which the slope term is zero.
        outlier_limits: the distance from its neighbours past which a value is missing; 0 for never.
    """

    channels: tuple[str, ...]
    clock: Clock
    log: BoolArray
    differences: IntArray
    frequencies: FloatArray
    reference: int
    regression: FloatArray
    scale: FloatArray
    outlier_limits: FloatArray

    def to_levels(self, logged: FloatArray, ticks: IntArray) -> FloatArray:
        return (logged - self.deterministic(ticks)) / self.scale

    def to_units(self, levels: FloatArray, ticks: IntArray) -> FloatArray:
        values = levels * self.scale + self.deterministic(ticks)
        values[:, self.log] = np.exp(values[:, self.log].clip(max=700))
        return values

    def deterministic(self, ticks: IntArray) -> FloatArray:
        return _basis(ticks - self.reference, self.frequencies) @ self.regression

    def differenced(self, levels: FloatArray) -> FloatArray:
        result = levels.copy()
        for order in range(self.differences.max()):
            chosen = self.differences > order
            result[:, chosen] = np.diff(result[:, chosen], axis=0, prepend=np.nan)
        return result

    def keep(self, kept: BoolArray) -> "Transform":
        return replace(
            self,
            channels=tuple(name for name, stays in zip(self.channels, kept, strict=True) if stays),
            log=self.log[kept],
            differences=self.differences[kept],
            regression=self.regression[:, kept],
            scale=self.scale[kept],
            outlier_limits=self.outlier_limits[kept],
        )


def take_logs(values: FloatArray, log: BoolArray, channels: tuple[str, ...]) -> FloatArray:
    """A copy of ``values`` with the chosen channels in logarithms."""
    if (bad := log & (values <= 0).any(axis=0)).any():
        raise RdfaError(
            f"There are zero or negative values in {listing(np.array(channels)[bad])}, so no logarithm "
            "can be taken. Turn the logarithm off for them."
        )
    logged = np.array(values, order="C")
    logged[:, log] = np.log(logged[:, log])
    return logged


def harmonics(periods: list[float]) -> FloatArray:
    """The frequencies that describe cycles of these lengths in steps."""
    each = [np.arange(1, min(int(period // 2), _MOST_HARMONICS) + 1) / period for period in periods]
    frequencies = np.concatenate([np.zeros(0), *each])
    return frequencies[np.unique(frequencies.round(12), return_index=True)[1]]


def fit_regression(
    logged: FloatArray, differences: IntArray, frequencies: FloatArray, *, detrend: bool
) -> tuple[FloatArray, FloatArray]:
    """The deterministic part of each channel, with row 0 as the reference, and the scale of what is left.

    It is fitted to the differenced series. One difference implies a slope: the mean step.
    """
    basis = _basis(np.arange(len(logged)), frequencies)
    regression, scale = np.zeros((basis.shape[1], logged.shape[1])), np.ones(logged.shape[1])
    for order in np.unique(differences):
        terms = np.ones(basis.shape[1], dtype=bool)
        terms[:2] = order == 0, order == 1 or (order == 0 and detrend)
        design = np.diff(basis[:, terms], order, axis=0)
        norms = np.linalg.norm(design, axis=0)
        design = design / np.where(norms > 1e-6, norms, np.inf)  # the sine at half a turn per step is zero
        gram = design.T @ design
        for channel in np.flatnonzero(differences == order):
            target = np.diff(logged[:, channel], order)
            gap = np.isnan(target)
            if gap.all():
                continue
            own = gram - design[gap].T @ design[gap]
            weights = np.linalg.pinv(own, rcond=1e-10, hermitian=True) @ (np.nan_to_num(target) @ design)
            regression[terms, channel] = weights / np.maximum(norms, 1e-6)
            left, whole = float(np.nanstd(target - design @ weights)), float(np.nanstd(logged[:, channel]))
            scale[channel] = left if left > 1e-10 * whole else max(whole, 1e-300)
            if order:
                regression[0, channel] = np.nanmean(logged[:, channel] - basis @ regression[:, channel])
    return regression, scale


def _basis(steps: IntArray, frequencies: FloatArray) -> FloatArray:
    angles = 2 * np.pi * (np.outer(steps, frequencies) % 1)
    return np.column_stack([np.ones(len(steps)), steps, np.cos(angles), np.sin(angles)])
