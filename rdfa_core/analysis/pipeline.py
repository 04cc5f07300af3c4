"""The pipeline from a table to an Analysis."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from rdfa_core.analysis import summary
from rdfa_core.analysis.ball import Ball, build_ball
from rdfa_core.analysis.identification import Identification
from rdfa_core.errors import RdfaError
from rdfa_core.estimation import whittle
from rdfa_core.models import structure
from rdfa_core.models.factor import FactorModel
from rdfa_core.preparing.choices import Preparation
from rdfa_core.preparing.frames import Data
from rdfa_core.preparing.series import Prepared, prepare
from rdfa_core.selection import suggestion
from rdfa_core.selection.ladder import Ladder
from rdfa_core.selection.suggestion import Suggestion
from rdfa_core.settings import MOST_FACTORS, Settings
from rdfa_core.solvers.result import Decomposition
from rdfa_core.spectra.polynomials import minimum_phase
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.options import whole_number
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.timing import Stopwatch


@dataclass(frozen=True, eq=False)
class Analysis:
    """How many factors the data has, and a model for any number of them. Get one from ``analyze``.

    Attributes:
        decomposition: the least-trace solution in the ball; ``None`` if there are too few rows for a ball.
        seconds: the time that each stage took.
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
        """The analysis at another α, without resampling again."""
        return solve_in_ball(self.ball, replace(self.settings, alpha=alpha))

    @one_blas_thread()
    def model(self, r: int | None = None) -> FactorModel:
        """The maximum-likelihood model with r factors, by default the suggested number. α plays no part."""
        found, prepared = self.identification, self.prepared
        fit = found.fit(self.r if r is None else whole_number("r", r, 0, min(len(self.channels), MOST_FACTORS)))
        noise = minimum_phase(whittle.noise_lags(found.periodogram, fit.parameters))
        loadings = structure.rotate(fit.parameters.loadings, noise, varimax=False)
        # One memory layout, so that a saved and reloaded model rounds exactly alike.
        ar, loadings, noise = map(np.ascontiguousarray, (fit.parameters.ar, loadings, noise))
        return FactorModel(
            prepared.transform,
            ar,
            loadings,
            noise,
            fit.pooled,
            fit.converged,
            self.settings,
            prepared.preparation,
        )


@one_blas_thread()
def analyze(data: Data, *, preparation: Preparation | None = None, **settings: Any) -> Analysis:
    """Estimate how many factors drive ``data``: a frame, array or Table with a row per time.

    Args:
        preparation: the channels, period, step and transforms.
        settings: the fields of ``Settings``, chiefly ``n=2``, ``p=2``, ``alpha=0.5``, ``seed=0``, and
            ``method="paper"`` for the paper's pipeline.
    """
    known = [item.name for item in fields(Settings)]
    if unknown := sorted(set(settings) - set(known)):
        raise RdfaError(f"{unknown[0]!r} is not a setting. The settings are {', '.join(known)}.")
    chosen = Settings(**settings)
    return solve_in_ball(build_ball(prepare(data, preparation or Preparation()), chosen.resolved()), chosen)


@one_blas_thread()
def solve_in_ball(ball: Ball, settings: Settings) -> Analysis:
    """The last stage, and the only one that α and the solver change."""
    stopwatch = Stopwatch(dict(ball.seconds))
    with stopwatch.stage("Least-trace decomposition"):
        decomposition = ball.decomposition(settings.alpha, str(settings.resolved().solver))
    return Analysis(settings, decomposition, stopwatch.seconds, ball)
