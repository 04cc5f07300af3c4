"""Fill with the imputer's VAR, specified and estimated for this table. No factor model plays a part."""

import numpy as np

from rdfa_core.filling.checking import UNTESTED, Fills, FillTest, to_hide
from rdfa_core.filling.grid import Placement
from rdfa_core.filling.limits import Estimates, like_measured, reconciled
from rdfa_core.imputation import choice, em
from rdfa_core.imputation.hiding import hide
from rdfa_core.imputation.start import initial_imputation
from rdfa_core.models.observed import gaussian_width
from rdfa_core.preparing import outliers
from rdfa_core.preparing.cycles import candidate_cycles
from rdfa_core.preparing.gaps import interpolated
from rdfa_core.preparing.mixes import find_mixes, recover_sources
from rdfa_core.preparing.schedule import find_schedule
from rdfa_core.preparing.screening import FEWEST_VALUES
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, runs
from rdfa_core.support.text import count, listing

# This share of the values is hidden to choose the model. More would leave too little to fill them from.
_CHOOSING_SHARE = 0.1
# Fewer hidden values than this cannot tell models apart, nor say how wide an interval should be.
_FEWEST_TO_CHOOSE = 30
# A channel is interpolated if that wins more gaps than the model by this many standard errors, which is significant
# even among hundreds of channels. Its total error may be a little larger, as one gap across a step can decide that.
_STANDARD_ERRORS, _TOLERATED_LOSS = 3.0, 1.1
# A channel's own quantile of the errors counts as much as that of all channels once it has this many hidden gaps.
_POOLING = 30
# With fewer rows, the search for cycles has no periodogram to compare a line with.
_FEWEST_ROWS_FOR_CYCLES = 24


def fill_afresh(grid: Placement, level: float) -> Fills:
    """The values for the test are hidden first, so that they neither choose nor train the model that is tested."""
    rng, test = np.random.default_rng(0), None
    hidden = to_hide(grid.gaps, ~np.isnan(grid.values), rng)
    shown = np.where(hidden, np.nan, grid.values)
    model = _TableImputer(grid, shown, level, rng)
    if hidden.any():
        progress.report("Testing on known values")
        test = FillTest(hidden, model.fill(shown))
    progress.report("Filling the gaps")
    found = model.fill(grid.values)
    return Fills(found, test, model.notes, model.doubts if test else [*model.doubts, UNTESTED], model.mixes)


class _TableImputer:
    """All choices are made from ``values``, which has the shape of the grid's. ``fill`` then estimates on any such."""

    def __init__(self, grid: Placement, values: FloatArray, level: float, rng: np.random.Generator) -> None:
        self.grid, self.rng = grid, rng
        self.lead = grid.clock.lead(grid.clock.ticks(grid.frame.index))
        enough = (~np.isnan(values)).sum(axis=0) >= FEWEST_VALUES
        self.constant = enough & ~_varies(values)
        varying = enough & ~self.constant
        self.cycles = self._cycles(values[:, varying])
        self.spikes = np.zeros(values.shape, dtype=bool)
        self.mixes = find_mixes(values[:, varying], np.array(grid.names)[varying].tolist()) if varying.any() else []
        self.modelled = varying & ~np.isin(grid.names, [mix.name for mix in self.mixes])

        channels = int(self.modelled.sum())
        self.imputation: em.Imputation | None = None
        self.interpolates, self.widths = np.zeros(channels, dtype=bool), np.full(channels, gaussian_width(level))
        if not channels:
            return
        clean = self._without_outliers(recover_sources(self.mixes, values, grid.names))
        self.spec = choice.default_specification(clean, self.lead)
        hidden = hide(grid.gaps[:, self.modelled], ~np.isnan(clean), _CHOOSING_SHARE, rng)
        if hidden.sum() >= _FEWEST_TO_CHOOSE:
            progress.report("Learning from the measured values")
            self.spec, imputation = choice.choose(clean, hidden, list(self.cycles), self.lead, rng)
            self.imputation = em.converged(np.where(hidden, np.nan, clean), self.spec, imputation, rng)
            self._calibrate(clean, hidden, self.imputation, level)

    def fill(self, values: FloatArray) -> Estimates:
        """The values, with an estimate and its bounds in each gap of a channel that has enough to learn from."""
        known = recover_sources(self.mixes, values, self.grid.names)
        known[:, self.constant] = interpolated(known[:, self.constant])
        parts = np.array([known] * 3)
        if np.isnan(own := known[:, self.modelled]).any():
            clean = self._without_outliers(known)
            start = self.imputation or initial_imputation(clean, self.rng)
            self.imputation = imputation = em.converged(clean, self.spec, start, self.rng)
            powers, estimate = em.powers_for(clean, self.spec), self._estimate(clean, imputation)
            centre, half = em.raised(estimate, powers), self.widths * imputation.standard_errors
            ends = [em.raised(end, 1 / powers) for end in (centre - half, centre + half)]
            # The way to a power and back may move an end past the estimate, by rounding.
            found = [estimate, np.minimum(ends[0], estimate), np.maximum(ends[1], estimate)]
            parts[:, :, self.modelled] = np.where(np.isnan(own), found, own)
        return like_measured(reconciled(Estimates(*parts), values, self.mixes, self.grid.names), values)

    @property
    def notes(self) -> list[str]:
        """After ``fill``: how the values were found, and what was left out."""
        names, gappy = np.array(self.grid.names), self.grid.gaps.any(axis=0)
        notes = [self._description()] if self.imputation else []
        if self.interpolates.any():
            chosen = names[self.modelled][self.interpolates]
            notes.append(f"Interpolated, as that did better in most hidden gaps: {listing(chosen)}.")
        if (self.constant & gappy).any():
            notes.append(f"Constant, and filled with that value: {listing(names[self.constant & gappy])}.")
        if self.mixes:
            mixed = listing(mix.name for mix in self.mixes)
            notes.append(f"Exact copies or mixes of other channels, and filled to agree with them: {mixed}.")
        if self.spikes.any():
            where = f"{count(int(self.spikes.sum()), 'outlier')} in {listing(names[self.spikes.any(axis=0)])}"
            notes.append(f"Kept as measured, but not used to fill: {where}.")
        return notes

    @property
    def doubts(self) -> list[str]:
        """After ``fill``: the reasons to trust it less than its test says."""
        frame, clock, doubts = self.grid.frame, self.grid.clock, []
        ticks, gappy = clock.ticks(frame.index), frame.columns[self.modelled & self.grid.gaps.any(axis=0)]
        if slow := [name for name in gappy if find_schedule(ticks[frame[name].notna()], clock, frame.index)]:
            doubts.append(
                f"Measured at a slower step than the rows: {listing(slow)}. The rows between are filled too, "
                "as if a value had been due there, which no known value can test."
            )
        if self.imputation and self.imputation.is_unconverged:
            doubts.append("The model had not settled when learning ended, so a better one may exist.")
        return doubts

    def _cycles(self, values: FloatArray) -> dict[float, str]:
        if not values.size or len(values) < _FEWEST_ROWS_FOR_CYCLES:
            return {}
        clock = self.grid.clock
        return {clock.steps_in(text): text for text in candidate_cycles(values, clock)}

    def _without_outliers(self, values: FloatArray) -> FloatArray:
        """The channels that are modelled, without the spikes that would spread into their neighbours' gaps."""
        own = values[:, self.modelled]
        spikes = outliers.without_scheduled(outliers.find_outliers(own), ~np.isnan(own), list(self.cycles), self.lead)
        self.spikes[:, self.modelled] = spikes = spikes & ((~np.isnan(own) & ~spikes).sum(axis=0) >= FEWEST_VALUES)
        return np.where(spikes, np.nan, own)

    def _estimate(self, values: FloatArray, imputation: em.Imputation) -> FloatArray:
        return np.where(self.interpolates, interpolated(values), imputation.estimate)

    def _calibrate(self, values: FloatArray, hidden: BoolArray, imputation: em.Imputation, level: float) -> None:
        """From the hold-out errors: which channels to interpolate, and the intervals' width in standard errors."""
        shown, gaps = np.where(hidden, np.nan, values), np.array([len(runs(column)[0]) for column in hidden.T])
        line, model = (np.abs(each - values) for each in (interpolated(shown), imputation.estimate))
        self.interpolates = np.array([_wins_sign_test(*each) for each in zip(line.T, model.T, hidden.T, strict=True)])

        powers = em.powers_for(shown, self.spec)
        errors = np.abs(em.raised(self._estimate(shown, imputation), powers) - em.raised(values, powers))
        sizes = errors / np.where(hidden, imputation.standard_errors, 1)
        pooled = _shrunk_quantile(sizes[hidden], gaps.sum(), gaussian_width(level), level)
        self.widths = np.array(
            [
                _shrunk_quantile(own[rows], n, pooled, level)
                for own, rows, n in zip(sizes.T, hidden.T, gaps, strict=True)
            ]
        )

    def _description(self) -> str:
        spec, clock = self.spec, self.grid.clock
        reach = max([spec.order, *(last for _, last in spec.memory)])
        parts = [f"The model links all channels, and remembers {count(reach, 'step')} of {clock.describe()}."]
        if spec.periods:
            lengths = (self.cycles[period] for period in spec.periods)
            shown = [text if " " in text else f"{float(text):.4g} steps" for text in lengths]
            parts.append(f"It follows a cycle of {' and one of '.join(shown)}.")
        if any(spec.differences):
            parts.append("Channels that wander are modelled by their changes.")
        if spec.power < 1:
            parts.append("Skewed channels are modelled by a root, so their fills are medians.")
        return " ".join(parts)


def _varies(values: FloatArray) -> BoolArray:
    return np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0)


def _wins_sign_test(errors: FloatArray, rival: FloatArray, hidden: BoolArray) -> bool:
    """Whether one channel's ``errors`` are clearly the smaller. Each hidden gap is one observation."""
    gains = np.array([(rival[a:b] - errors[a:b]).sum() for a, b in zip(*runs(hidden), strict=True)])
    is_sure = np.sign(gains).sum() > _STANDARD_ERRORS * np.sqrt(len(gains))
    return bool(is_sure and errors[hidden].sum() < _TOLERATED_LOSS * rival[hidden].sum())


def _shrunk_quantile(sizes: FloatArray, gaps: int, towards: float, level: float) -> float:
    """The quantile of ``sizes``, shrunk ``towards`` another by as much as they come from few separate gaps."""
    weight = gaps / (gaps + _POOLING)
    return weight * float(np.quantile(sizes, level)) + (1 - weight) * towards if gaps else towards
