"""From a prepared series to a FactorModel for any r."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rdfa_core.analysis import groups
from rdfa_core.analysis.fitting import FINAL_TOLERANCE, fit_parameters
from rdfa_core.analysis.identification import Identification, check_size
from rdfa_core.errors import RdfaError
from rdfa_core.estimation.confined import Confinement
from rdfa_core.estimation.fitter import Fitter
from rdfa_core.estimation.held_back import HeldBack
from rdfa_core.estimation.trials import TOLERANCE, Form, Trials, first_shrinkage
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.imputation import completion
from rdfa_core.mixed_frequency.guessing import SlowTraining
from rdfa_core.mixed_frequency.links import Links, fit_links
from rdfa_core.models.factor import parameters_of
from rdfa_core.monitoring.normal import Normal
from rdfa_core.preparing.series import Prepared
from rdfa_core.selection.counting import Count
from rdfa_core.settings import MOST_DIMENSIONS, MOST_FACTORS, Settings
from rdfa_core.support import progress
from rdfa_core.support.arrays import present_rows
from rdfa_core.support.lazy import cached_property
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.options import whole_number
from rdfa_core.support.text import count, listing

# With fewer rows than this for each lag, and ten lags more, none can be held out to validate the shrinkage.
_ROWS_TO_HOLD_OUT, _SPARE_LAGS = 5, 10
# A channel with less than this share of its variance in the early rows has not yet shown how it moves.
_DORMANT = 0.01
# The trials of a huge table use only its latest rows: at least this many, and this many cells.
# With so many, a model's errors are its own and no longer those of its estimate.
_AMPLE_ROWS, _AMPLE_CELLS = 15_000, 4_000_000


def completed(prepared: Prepared, settings: Settings) -> Prepared:
    """With the gaps of ``series`` drawn from their conditional law. Of the settings, only the seed affects them.

    The draws are not made again while an earlier result for the same series is held anywhere.
    """
    levels, channels = prepared.levels, np.array(prepared.transform.channels)
    if len(channels) > MOST_DIMENSIONS:  # no model could be fitted, and the draws alone might exhaust memory
        check_size(levels, settings.n, settings.p)
    found = completion.complete(levels, prepared.transform.differences, settings.seed)
    used, notes = present_rows(found.series), list(prepared.notes)
    if drawn := int(np.isnan(levels[used]).sum()):
        notes.append(
            f"Drawn from a model for estimation, and never scored: {count(drawn, 'missing value')}, "
            f"{drawn / levels[used].size:.2%} of all."
        )
    if empty := int((np.isnan(levels).all(axis=1) & ~used).sum()):
        notes.append(f"Left out of estimation, as nothing was measured in them: {empty:,} of {len(levels):,} rows.")
    if found.sparse.any():
        notes.append(
            f"Few values were measured of {listing(channels[found.sparse])}, "
            "so the model may understate the links to other channels."
        )
    return replace(prepared, series=found.series, pair_share=found.pair_share, notes=notes)


def trials_for(
    prepared: Prepared, p: int, *, pooled: bool, robust: bool, confined: Confinement | None = None
) -> Trials | None:
    """For a completed series; ``None`` if its early rows are too few, or too still, to fit a model to."""
    series, differences = prepared.series, prepared.transform.differences
    present, ample = np.flatnonzero(present_rows(series)), max(_AMPLE_ROWS, _AMPLE_CELLS // series.shape[1])
    latest = slice(present[-ample] if len(present) > ample else 0, None)
    series = series[latest]
    measured = ~np.isnan(prepared.levels[latest]) & ~np.isnan(series)
    early = series[: HeldBack(series, measured, differences).cut]
    if present_rows(early).sum() < _ROWS_TO_HOLD_OUT * (p + _SPARE_LAGS):
        return None
    # A channel that starts to move late, such as a valve, would have huge hold-out errors, and decide everything.
    active = np.nanvar(early, axis=0) > _DORMANT * np.nanvar(series, axis=0)
    if active.sum() < 2:
        return None
    if not active.all():
        series, measured, differences = series[:, active], measured[:, active], differences[active]
        confined = confined.of(active) if confined else None
    held_back = HeldBack(series, measured, differences)
    fitter = Fitter(series[: held_back.cut], p, TOLERANCE, pooled=pooled, robust=robust, confined=confined)
    return Trials(fitter, held_back)


class Modeller:
    """Fits each r once. ``settings`` are resolved, and ``prepared`` is completed.

    ``identification`` is needed only to choose the kind of AR part, and for the paper's unshrunk model.
    The links of the ``count`` share noise, unless the settings say otherwise.
    """

    def __init__(
        self, prepared: Prepared, settings: Settings, identification: Identification | None, count: Count | None
    ) -> None:
        self.prepared, self.settings, self.identification, self._count = prepared, settings, identification, count
        self._blocks = groups.block_members(prepared, settings.blocks)
        self._fitters: dict[int, Fitter] = {}  # by the number of confined factors, as are the trials
        self._trials: dict[int, Trials | None] = {}
        self.pooled = identification.without_factors.pooled if identification else False
        self._models: dict[int, FactorModel] = {}

    @staticmethod
    def needs_identification(settings: Settings) -> bool:
        return settings.ar != "channel" or settings.shrinkage == 0

    def model(self, r: int) -> FactorModel:
        channels, q = len(self.prepared.transform.channels), self.settings.q
        r = whole_number("r", r, 0, min(channels, MOST_FACTORS))
        confined = groups.confinement(self._blocks, self._count if self.settings.noise == "linked" else None, r)
        total = r + confined.count
        if total and (channels + total) * (q + 1) > MOST_DIMENSIONS:
            raise RdfaError(
                Message(
                    f"{channels} channels with r = {r} and q = {q} would exhaust memory: (m + r) × (q + 1) can be "
                    f"at most {MOST_DIMENSIONS:,}. Lower q, or choose fewer channels.",
                    "q too large",
                    Remedy.LOWER_Q,
                    Remedy.CHOOSE_DATA,
                )
            )
        if r not in self._models:
            self._models[r] = self._build(r, confined)
        return self._models[r]

    def without_factors(self) -> FactorModel:
        """With neither general factors nor blocks. Links keep their shared noise."""
        return self._without_blocks.model(0)

    def unrelated(self) -> FactorModel:
        """Each channel alone."""
        return self._with(blocks=(), noise="diagonal").model(0)

    @cached_property
    def _without_blocks(self) -> "Modeller":
        return self._with(blocks=())

    def _with(self, **changes: Any) -> "Modeller":
        settings = replace(self.settings, **changes)
        return (
            self if settings == self.settings else Modeller(self.prepared, settings, self.identification, self._count)
        )

    def _build(self, r: int, confined: Confinement) -> FactorModel:
        settings, prepared = self.settings, self.prepared
        shrinkage = self._shrinkage(r, confined) if settings.shrinkage is None else settings.shrinkage
        progress.report(f"Fitting the model with r = {r}")
        fitter = partial(self._fitter, confined)
        estimate, converged = fit_parameters(r, shrinkage, settings, confined, self.identification, fitter)
        model = FactorModel(
            transform=prepared.transform,
            **parameters_of(estimate, r, tuple(block.name for block in settings.blocks)),
            pooled=self.pooled,
            converged=converged,
            shrinkage=shrinkage,
            trained_on=(str(prepared.index[0]), str(prepared.index[-1])),
            settings=settings,
            preparation=prepared.preparation,
        )
        if prepared.transform.slow:
            model = replace(model, links=self._bridges(model))
        if settings.intervals == "calibrated":
            model = model.calibrated(prepared.levels)
        return replace(model, normal=Normal.of_training(model, prepared))

    def _bridges(self, model: FactorModel) -> Links:
        """The bridge equations: low-frequency series regressed on the others, whose gaps the smoother fills."""
        prepared, levels = self.prepared, self.prepared.levels
        if np.isnan(levels).any():
            levels = run_smoother(model.state_space(), levels, variances=False).mean
        return fit_links(SlowTraining.of(prepared.slow, levels, prepared.transform, prepared.preparation))

    def _shrinkage(self, r: int, confined: Confinement) -> float:
        """Chosen by hold-out validation."""
        first = first_shrinkage(self.settings.n, r, self.prepared.samples)
        if r + confined.count == 0:  # there is little to shrink
            return first
        if confined.count not in self._trials:
            self._trials[confined.count] = trials_for(self.prepared, self.settings.p, **self._kind(confined))
        if (shared := self._trials[confined.count]) is None:
            return first
        # Trials start from their earlier fits. Each r gets its own, so that no result depends on the order of calls.
        trials = Trials(shared.fitter, shared.held_back)
        form = Form(self.settings.n, self.settings.q, min(r, trials.channels), first)
        with progress.as_step(f"Choosing the shrinkage for r = {r}", 0.3):
            return trials.best_shrinkage(form).shrinkage

    def _fitter(self, confined: Confinement) -> Fitter:
        if confined.count not in self._fitters:
            series, p = self.prepared.series, self.settings.p
            self._fitters[confined.count] = Fitter(series, p, FINAL_TOLERANCE, **self._kind(confined))
        return self._fitters[confined.count]

    def _kind(self, confined: Confinement) -> dict[str, Any]:
        return {"pooled": self.pooled, "robust": self.settings.loss == "huber", "confined": confined}
