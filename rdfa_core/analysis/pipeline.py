"""The pipeline from a table to an Analysis."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rdfa_core.analysis import summary
from rdfa_core.analysis.ball import Ball, build_ball
from rdfa_core.analysis.identification import Identification, check_size, identify
from rdfa_core.analysis.modelling import Modeller, completed
from rdfa_core.analysis.training import prepare_training
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.models.observed import own_columns
from rdfa_core.preparing.choices import Preparation
from rdfa_core.preparing.frames import Data, as_frame
from rdfa_core.preparing.series import Prepared
from rdfa_core.selection import suggestion
from rdfa_core.selection.counting import count_factors
from rdfa_core.selection.ladder import Ladder
from rdfa_core.selection.suggestion import Suggestion
from rdfa_core.settings import Settings
from rdfa_core.solvers.result import Decomposition
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.blocks import as_blocks
from rdfa_core.support.lazy import on_first_use
from rdfa_core.support.options import from_keywords
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.timing import Stopwatch


@dataclass(frozen=True, eq=False)
class Analysis:
    """How many factors the data has, and a model for any number of them. Get one from ``analyze``.

    r and the models do not need the paper's ball, so it is worked out when it is first asked for.

    Example:
        >>> import rdfa_core as rdfa
        >>> analysis = rdfa.analyze(rdfa.simulate(rdfa.Scenario(m=10, r=2, samples=2000)).frame, p=1)
        >>> analysis.r, analysis.suggestion.verdict, analysis.warnings
        (2, 'clear', [])
    """

    settings: Settings
    ball: Ball = field(repr=False)
    _stopwatch: Stopwatch = field(default_factory=Stopwatch, repr=False)

    @property
    def prepared(self) -> Prepared:
        """The training series, and how it was made."""
        return self.ball.prepared

    @property
    def identification(self) -> Identification:
        """The AR step, the centre of the ball and the fits for each r."""
        return self.ball.identification

    @property
    def ladder(self) -> Ladder | None:
        return self.identification.ladder

    @property
    def r(self) -> int:
        """The suggested number of factors. With blocks, it is that of the general ones."""
        return max((self._knee.r if self._knee else self.ball.count.r) - self.ball.counted_blocks, 0)

    @property
    def first_suggestion(self) -> Suggestion:
        """``suggestion``, before the ball has been searched. Only the paper's rule needs that."""
        found, blocks = self._knee or self.ball.count.suggestion, self.ball.counted_blocks
        return replace(found, r=self.r, low=max(found.low - blocks, 0), high=max(found.high - blocks, self.r))

    @on_first_use
    def suggestion(self) -> Suggestion:
        """r, its verdict and its range. It is never clear while a search of the analysis has not converged."""
        found = self.first_suggestion
        searches = (self.decomposition, self.ladder) if found.verdict == "clear" else ()
        return found if all(each.converged for each in searches if each) else replace(found, verdict="ambiguous")

    @property
    def reads_the_knee(self) -> bool:
        """Whether r comes from the paper's rule, and not from the count."""
        return self._knee is not None

    @on_first_use
    def _knee(self) -> Suggestion | None:
        by_paper = self.settings.resolved().estimator == "periodogram" and not self.identification.is_short
        return suggestion.from_knee(self.singular_values) if by_paper and self.singular_values.any() else None

    @property
    def shares(self) -> pd.Series:
        """The share of the channels' variance that each factor adds beyond chance. A link counts as one channel."""
        shares = self.ball.count.strengths.shares[:-1]
        return pd.Series(shares, pd.RangeIndex(1, len(shares) + 1, name="factor"), name="share")

    @property
    def links(self) -> list[tuple[str, ...]]:
        """The twin sensors and small groups that share noise of their own, the tightest first. r leaves them out."""
        return [tuple(self.channels[each] for each in sorted(link.channels)) for link in self.ball.count.links]

    @on_first_use
    def decomposition(self) -> Decomposition | None:
        """The least-trace solution in the ball; ``None`` if there are too few rows for a ball."""
        if np.isnan(self.delta):
            return None
        with self._stopwatch.stage("Least-trace decomposition"):
            return self.ball.decomposition(self.settings.alpha, str(self.settings.resolved().solver))

    @property
    def seconds(self) -> dict[str, float]:
        """The time of each stage, with those of the ball."""
        return self.solved().identification.stopwatch.seconds | self._stopwatch.seconds

    def solved(self) -> "Analysis":
        """This analysis, with all that it would work out on first use."""
        _ = self.ladder, self.decomposition, self.delta_max, self.suggestion, self.ball.count.suggestion
        return self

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
        about_ball = summary.about_the_ball(self.ball, self.settings.resolved(), self.decomposition, self.r)
        return [*summary.about_the_count(self.ball), *about_ball]

    @property
    def headline(self) -> str:
        """The answer in a sentence or two."""
        return self.in_words(self.suggestion)

    def in_words(self, found: Suggestion) -> str:
        """The paper's knee counts links as factors, so with it they are not said to come on top."""
        links = [] if self.reads_the_knee else self.links
        return summary.headline(found, len(self.channels), links, len(self.settings.blocks))

    @property
    def knee(self) -> tuple[FloatArray, bool]:
        """The s_j and True; or, where they are all zero, the same measure of the fitted factors and False."""
        from_ball = bool(self.singular_values.any())
        return self.singular_values if from_ball else self.ball.count.strengths.relative, from_ball

    def with_alpha(self, alpha: float) -> "Analysis":
        """The analysis at another α, without resampling again.

        Example:
            >>> import rdfa_core as rdfa
            >>> analysis = rdfa.analyze(rdfa.simulate(rdfa.Scenario(m=6, r=2, samples=800)).frame, p=1)
            >>> analysis.with_alpha(0.9).delta > analysis.delta
            True
        """
        return Analysis(replace(self.settings, alpha=alpha), self.ball)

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
        settings: chiefly the orders ``n=2``, ``p=2`` and ``q=0``, ``alpha=0.5``, ``seed=0``,
            ``blocks={name: channels}`` for a further factor in each of some groups of channels, and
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
    prepared = prepare_training(data, preparation or Preparation(), ignore_outliers=chosen.ignores_outliers)
    return Analysis(chosen, build_ball(prepared, chosen.resolved()))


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
    frame = as_frame(frame, [*frame.columns, *model.slow_channels])  # an error, if a slow channel is absent
    for name, floor in zip(transform.channels, transform.log_floor, strict=True):
        if floor:  # as in a prediction, so that rows that can be predicted can be fitted
            frame[name] = frame[name].mask(frame[name] <= 0, floor)
    preparation = replace(model.preparation, channels=tuple(frame.columns), not_slow=transform.channels)
    # A channel that was set aside is not among these rows.
    blocks = [(name, [each for each in listed if each in model.channels]) for name, listed in model.settings.blocks]
    refitted = fit_model(frame, preparation, replace(model.settings, blocks=as_blocks(blocks)), model.r)
    return replace(refitted, preparation=model.preparation, settings=model.settings)


@one_blas_thread()
def fit_model(data: Data, preparation: Preparation, settings: Settings, r: int) -> FactorModel:
    """The same as ``analyze(...).model(r)``, without the ball, which a model does not need."""
    resolved = settings.resolved()
    prepared = completed(prepare_training(data, preparation, ignore_outliers=settings.ignores_outliers), resolved)
    check_size(prepared.series, resolved.n, resolved.p)
    found = None
    if Modeller.needs_identification(resolved):
        found = identify(prepared.series, prepared.transform.scale, resolved)
    is_linked = resolved.noise == "linked"
    count = count_factors(prepared.series, resolved.max_factors, prepared.pair_share) if is_linked else None
    return replace(Modeller(prepared, resolved, found, count).model(r), settings=settings)
