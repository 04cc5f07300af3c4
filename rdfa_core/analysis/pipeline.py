"""The pipeline from a table to an Analysis."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rdfa_core.analysis import summary
from rdfa_core.analysis.ball import Ball, build_ball
from rdfa_core.analysis.identification import Identification, check_size, identify
from rdfa_core.analysis.modelling import Modeller, completed
from rdfa_core.models.factor import FactorModel
from rdfa_core.models.observed import own_columns
from rdfa_core.preparing.choices import Preparation
from rdfa_core.preparing.frames import Data
from rdfa_core.preparing.series import Prepared, prepare
from rdfa_core.selection import suggestion
from rdfa_core.selection.ladder import Ladder
from rdfa_core.selection.suggestion import Suggestion
from rdfa_core.settings import Settings
from rdfa_core.solvers.result import Decomposition
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.options import from_keywords
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.timing import Stopwatch


@dataclass(frozen=True, eq=False)
class Analysis:
    """How many factors the data has, and a model for any number of them. Get one from ``analyze``.

    Attributes:
        decomposition: the least-trace solution in the ball; ``None`` if there are too few rows for a ball.
        seconds: the time that each stage took.

    Example:
        >>> import rdfa_core as rdfa
        >>> analysis = rdfa.analyze(rdfa.simulate(rdfa.Scenario(m=10, r=2, samples=2000)).frame, p=1)
        >>> analysis.r, analysis.suggestion.verdict, analysis.warnings
        (2, 'clear', [])
    """

    settings: Settings
    decomposition: Decomposition | None
    seconds: dict[str, float]
    ball: Ball = field(repr=False)

    @property
    def prepared(self) -> Prepared:
        """The training series, and how it was made."""
        return self.ball.prepared

    @property
    def identification(self) -> Identification:
        """The AR step, the centre of the ball and the fits for each r."""
        return self.ball.identification

    @property
    def ladder(self) -> Ladder:
        return self.identification.ladder

    @property
    def r(self) -> int:
        """The suggested number of factors."""
        return self.suggestion.r

    @cached_property
    def suggestion(self) -> Suggestion:
        ladder, usable = self.ladder, self.singular_values.any()
        if self.settings.resolved().estimator == "periodogram" and usable and ladder.kind == "divergence":
            return suggestion.from_knee(self.singular_values)
        found = suggestion.from_ladder(ladder)
        unsure = self.identification.is_short and found.verdict != "clear"
        return replace(found, verdict="too little data") if unsure else found

    @property
    def singular_values(self) -> FloatArray:
        """The paper's ``s_1 … s_m``; all zero where the ball holds a model without factors."""
        return self.decomposition.singular_values if self.decomposition else np.zeros(len(self.channels))

    @property
    def delta(self) -> float:
        """The radius of the ball; NaN where there is none."""
        return self.ball.radius(self.settings.alpha)

    @property
    def delta_max(self) -> float:
        """The paper's bound on a useful radius; NaN where there is no ball."""
        return self.ball.max_radius

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that were analysed."""
        return self.prepared.transform.channels

    @property
    def preparation(self) -> Preparation:
        return self.prepared.preparation

    @property
    def warnings(self) -> list[str]:
        """All that was filled, set aside or left unconverged, and every reason for doubt."""
        return [*self.prepared.notes, *self.doubts]

    @property
    def doubts(self) -> list[str]:
        return summary.doubts(self.ball, self.settings.resolved(), self.decomposition, self.suggestion)

    def with_alpha(self, alpha: float) -> "Analysis":
        """The analysis at another α, without resampling again.

        Example:
            >>> import rdfa_core as rdfa
            >>> analysis = rdfa.analyze(rdfa.simulate(rdfa.Scenario(m=6, r=2, samples=800)).frame, p=1)
            >>> analysis.with_alpha(0.9).delta > analysis.delta
            True
        """
        return solve_in_ball(self.ball, replace(self.settings, alpha=alpha))

    @one_blas_thread()
    def model(self, r: int | None = None) -> FactorModel:
        """The model with r factors, by default the suggested number. α plays no part in its fit.

        Example:
            >>> import rdfa_core as rdfa
            >>> analysis = rdfa.analyze(rdfa.simulate(rdfa.Scenario(m=6, r=2, samples=800)).frame, p=1)
            >>> analysis.model().r, analysis.model(3).loadings.shape
            (2, (3, 6, 3))
        """
        return replace(self.ball.modeller.model(self.r if r is None else r), settings=self.settings)


@one_blas_thread()
def analyze(data: Data, *, preparation: Preparation | None = None, **settings: Any) -> Analysis:
    """Estimate how many factors drive ``data``, by the method of Falconi, Ferrante and Zorzi.

    Args:
        data: a frame, array or Table with a row per time and a column per channel. It may have gaps.
        preparation: the channels, period, step and transforms.
        settings: chiefly the orders ``n=2``, ``p=2`` and ``q=0``, ``alpha=0.5``, ``seed=0``, and
            ``method="paper"`` for the paper's pipeline. docs/api.md lists them all.

    Raises:
        RdfaError: for an unknown setting, or too few usable rows or channels.

    Example:
        >>> import rdfa_core as rdfa
        >>> frame = rdfa.simulate(rdfa.Scenario(m=10, r=2, n=1, p=1, samples=1000)).frame
        >>> rdfa.analyze(frame, n=1, p=1).r
        2
    """
    chosen = from_keywords(Settings, settings, "setting")
    prepared = prepare(data, preparation or Preparation(), ignore_outliers=chosen.ignores_outliers)
    return solve_in_ball(build_ball(prepared, chosen.resolved()), chosen)


def refit(model: FactorModel, data: Data) -> FactorModel:
    """A model with the same channels, settings, preparation and r, fitted to other rows: usually to all.

    Args:
        model: a fitted or a loaded model.
        data: the rows to fit, with all of the model's channels. The period of the model's preparation still applies.

    Example:
        >>> import rdfa_core as rdfa
        >>> frame = rdfa.simulate(rdfa.Scenario(m=6, r=2, samples=1000)).frame
        >>> train, validation = rdfa.hold_out(frame)
        >>> model = rdfa.analyze(train, p=1).model()
        >>> model.trained_on, rdfa.refit(model, frame).trained_on
        (('0', '799'), ('0', '999'))
    """
    transform = model.transform
    frame = own_columns(transform, data)[1]
    for name, floor in zip(transform.channels, transform.log_floor, strict=True):
        if floor:  # as in a prediction, so that rows that can be predicted can be fitted
            frame[name] = frame[name].mask(frame[name] <= 0, floor)
    preparation = replace(model.preparation, channels=tuple(frame.columns))
    return replace(fit_model(frame, preparation, model.settings, model.r), preparation=model.preparation)


@one_blas_thread()
def fit_model(data: Data, preparation: Preparation, settings: Settings, r: int) -> FactorModel:
    """The same as ``analyze(...).model(r)``, without the ball, which a model does not need."""
    resolved = settings.resolved()
    prepared = completed(prepare(data, preparation, ignore_outliers=settings.ignores_outliers), resolved)
    check_size(prepared.series, resolved.n, resolved.p)
    found = None
    if Modeller.needs_identification(resolved):
        found = identify(prepared.series, prepared.transform.scale, resolved)
    return replace(Modeller(prepared, resolved, found).model(r), settings=settings)


@one_blas_thread()
def solve_in_ball(ball: Ball, settings: Settings) -> Analysis:
    """The last stage, and the only one that α and the solver change."""
    stopwatch = Stopwatch(dict(ball.seconds))
    with stopwatch.stage("Least-trace decomposition"):
        decomposition = ball.decomposition(settings.alpha, str(settings.resolved().solver))
    return Analysis(settings, decomposition, stopwatch.seconds, ball)
