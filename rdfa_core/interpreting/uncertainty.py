"""Intervals for the loadings, shares and impulse responses of a model."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from rdfa_core.analysis.pipeline import Analysis
from rdfa_core.errors import RdfaError
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.interpreting import matching, measuring
from rdfa_core.interpreting.effects import Effects, corrected_responses, effects_of
from rdfa_core.interpreting.refits import PERTURBATION, Refits, refit_in_blocks
from rdfa_core.models.factor import FittedModel
from rdfa_core.models.observed import Interval, gaussian_width
from rdfa_core.preparing.frames import Data
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, IntArray
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.text import count, listing

ABOUT_INTERVALS = "The intervals take r, the orders and this rotation as given."
# Correlations stay this far from ±1, where Fisher's z is infinite.
_HIGHEST = 1 - 1e-6
# A channel with more of its values missing is named, since its interval rests on a rule and not on refits alone.
_MANY_GAPS = 0.2


class _Replicated(NamedTuple):
    """Channels by factors: the ``centre`` of the intervals, and the same in each refit. ``widening`` is for gaps."""

    centre: FloatArray
    refitted: FloatArray
    widening: FloatArray


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Intervals for the factors of ``model``, in its rotation.

    If ``interpret`` has measured the factors in data, those of loadings and shares surround the measured numbers.
    All others surround a refit that does not draw lagged effects towards zero, and have shrinkage undone.

    Get one from ``uncertainty``. Each method gives an ``Interval`` with the nominal coverage ``level``.

    Attributes:
        notes: every reason to doubt the intervals.
    """

    model: FactorModel = field(repr=False)
    notes: list[str]
    # The fit with equal weights comes first.
    _fits: list[FittedModel] = field(repr=False)
    _effects: list[Effects] = field(repr=False)
    _widening: FloatArray = field(repr=False)
    _loadings: _Replicated = field(repr=False)
    _shares: _Replicated = field(repr=False)

    def loadings(self, level: float = 0.9) -> Interval:
        """Channels by factors: the correlations of ``Interpretation.loadings``."""
        centre, refitted, widening = self._loadings
        z, half = _fisher(centre), self._half_width(_fisher(refitted), level) * widening[:, None]
        return self._interval(np.tanh([z, z - half, z + half]), self.model.channels, self.model.factor_names)

    def common_share(self, level: float = 0.9) -> Interval:
        """A row for each channel."""
        centre, refitted, widening = self._shares
        parts = self._share(centre.sum(axis=1), refitted.sum(axis=2), level, widening)
        return self._interval(parts, self.model.channels, ["common share"])

    def factor_share(self, level: float = 0.9) -> Interval:
        """A row for each factor: the share that it carries, as a mean over the channels."""
        centre, refitted, widening = self._shares
        parts = self._share(centre.mean(axis=0), refitted.mean(axis=1), level, widening.mean())
        return self._interval(parts, self.model.factor_names, ["share"])

    def impulse_response(self, steps: int = 24, level: float = 0.9) -> Interval:
        """Steps by (factor, channel), as ``FactorModel.impulse_response``. Each step has its own interval."""
        total, squares, centre = 0.0, 0.0, self._response(0, steps)
        # Summed as they come, since all refits' responses at once could exhaust memory.
        for number in range(1, len(self._fits)):
            progress.pulse()
            change = self._response(number, steps).to_numpy() - centre.to_numpy()
            total, squares = total + change, squares + change**2
        fits = len(self._fits)
        spread = np.sqrt(np.maximum(squares - total**2 / fits, 0) / (fits - 1))
        half = self._multiplier(level) * spread * np.tile(self._widening, len(self.model.factor_names))
        return Interval(centre, centre - half, centre + half)

    def _response(self, number: int, steps: int) -> pd.DataFrame:
        return corrected_responses(self._fits[number], self._effects[number], steps)

    def _share(
        self, centre: FloatArray, refitted: FloatArray, level: float, widening: FloatArray | float
    ) -> FloatArray:
        if self.model.whitening is None:
            # An implied share is a sum of squares, which errors inflate. The replicates add PERTURBATION² of that bias.
            bias = (refitted[1:].mean(axis=0) - centre) / PERTURBATION**2
            # At most half way to 1, since there Fisher's z would shrink any interval to a point.
            centre = (centre - bias).clip(0, (1 + centre) / 2)
        z, half = _fisher(np.sqrt(centre)), self._half_width(_fisher(np.sqrt(refitted)), level) * widening
        return np.tanh([z, np.maximum(z - half, 0), z + half]) ** 2

    def _half_width(self, values: FloatArray, level: float) -> FloatArray:
        return self._multiplier(level) * values.std(axis=0, ddof=1)

    def _multiplier(self, level: float) -> float:
        """From the standard deviation over all fits to half an interval. There is one block fewer than fits."""
        return float(stdtrit(len(self._fits) - 2, ndtr(gaussian_width(level)))) / PERTURBATION

    @staticmethod
    def _interval(parts: FloatArray, rows: tuple[str, ...] | list[str], columns: list[str]) -> Interval:
        return Interval(*(pd.DataFrame(part, list(rows), columns) for part in parts))


@one_blas_thread()
def uncertainty(model: FactorModel, data: Data | Analysis) -> Uncertainty:
    """How far the loadings, shares and impulse responses would differ in another sample. It takes up to 32 fits.

    The rotation is not identified, so an interval is for the true factors after their Procrustes rotation to those of
    ``model``. It takes r and the orders as right.

    Args:
        model: a fitted or a loaded model. Give ``interpret(model, data=data).model`` for the numbers of ``interpret``.
        data: the rows that it was fitted to, or the ``Analysis`` of them, which is quicker if they have gaps.

    Raises:
        RdfaError: without factors, with fewer than 64 rows, or if the data does not suit the model.

    Example:
        >>> import rdfa_core as rdfa
        >>> frame = rdfa.simulate(rdfa.Scenario(m=4, r=1, n=1, samples=500)).frame
        >>> found = rdfa.uncertainty(rdfa.analyze(frame, n=1, p=1).model(1), frame)
        >>> wide, narrow = found.common_share(0.99), found.common_share(0.5)
        >>> bool((wide.lower < narrow.lower).all().all()), found.impulse_response(10).upper["Factor 1"].shape
        (True, (10, 4))
    """
    if not isinstance(model, FactorModel):
        raise RdfaError(f"uncertainty needs a FactorModel, such as analysis.model(), not {type(model).__name__}.")
    return from_refits(model, refit_in_blocks(model, data))


def from_refits(model: FactorModel, refits: Refits) -> Uncertainty:
    """``refits`` may come from the same model in another rotation."""
    progress.report("Comparing the refits")
    implied = replace(model, whitening=None)
    centre, congruence = matching.rotated_to(implied.with_parameters(refits.centre), matching.profile(model))
    target, delays = matching.profile(centre), effects_of(model).delays
    fits = [centre, *(matching.rotated_to(implied.with_parameters(fit), target)[0] for fit in refits.replicates)]
    effects = [effects_of(fit, at_delays=delays) for fit in fits]
    # With the share s missing, the measured values give 1 / (1 − s) times the variance that the refits see, since
    # they take imputed values for measured ones. Using a single draw adds s / (1 − s²).
    missing = refits.imputed
    widening = np.sqrt(1 / (1 - missing) + missing / (1 - missing**2))
    if model.whitening is None:
        parts = (np.array([each.loadings for each in effects]), np.array([each.shares for each in effects]))
        loadings, shares = (_Replicated(part[0], part, widening) for part in parts)
    else:
        loadings, shares = _measured_again(model, delays, fits, refits)
    return Uncertainty(model, _notes(model, refits, congruence), fits, effects, widening, loadings, shares)


def _measured_again(
    model: FactorModel, delays: IntArray, fits: list[FittedModel], refits: Refits
) -> tuple[_Replicated, _Replicated]:
    """The loadings and shares of each refit's own series, measured with that refit's weights on the rows."""
    sample, groups = measuring.MeasuredRows.of(model, refits.rows), model.confinement.described(model.r)
    shown, present = sample.series, sample.row_weights
    block_of_row = ((present.cumsum() - 1).clip(min=0) * refits.weights.shape[1] // present.sum()).astype(int)
    replicates = []
    for done, (fit, pattern) in enumerate(zip(fits, [np.ones(refits.weights.shape[1]), *refits.weights], strict=True)):
        progress.report("Measuring the refits", done / len(fits))
        weights, series = present * pattern[block_of_row], sample.series_of(fit)
        series = (series - series.mean(axis=0)) @ measuring.whitening(series, groups, weights)
        series = series @ matching.closest_rotation(series * weights[:, None], shown, groups)
        replicates.append(measuring.measure(model, sample, series, delays, weights))
    centres, unwidened = measuring.measure(model, sample, shown, delays), np.ones(len(model.channels))
    loadings, shares = (_Replicated(centres[k], np.array([each[k] for each in replicates]), unwidened) for k in (0, 1))
    return loadings, shares


def _notes(model: FactorModel, refits: Refits, congruence: FloatArray) -> list[str]:
    notes = []
    if refits.unconverged:
        notes.append(f"{count(refits.unconverged, 'refit')} did not settle, so the intervals may be too narrow.")
    if changed := [str(j + 1) for j in np.flatnonzero(congruence < matching.SAME_FACTOR)]:
        notes.append(
            f"In the refit, factor number {' and '.join(changed)} acts on the channels differently, so its intervals "
            "may not suit this model. Try a lower r, or check that these rows trained the model."
        )
    if gappy := [name for name, share in zip(model.channels, refits.imputed, strict=True) if share > _MANY_GAPS]:
        notes.append(f"Many values are missing of {listing(gappy)}, so the intervals for them are rough.")
    return notes


def _fisher(correlations: FloatArray) -> FloatArray:
    return np.arctanh(correlations.clip(-_HIGHEST, _HIGHEST))
