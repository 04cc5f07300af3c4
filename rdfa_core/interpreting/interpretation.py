"""A model's factors, rotated and measured so that they can be read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.signal import periodogram

from rdfa_core.analysis.pipeline import Analysis
from rdfa_core.errors import RdfaError
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.interpreting import measuring, misfit, ordering
from rdfa_core.interpreting.cards import Card, cycle_of, percent
from rdfa_core.interpreting.effects import MOVED, Effects, corrected_responses, effects_of, period_quartiles
from rdfa_core.interpreting.measuring import MeasuredRows
from rdfa_core.interpreting.names import complete, renamed
from rdfa_core.models import structure
from rdfa_core.preparing.frames import Data
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.options import checked
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.text import count, quote

IDENTIFIABILITY = (
    "The data fixes the common and own part of each channel. It does not fix single factors: any rotation of them "
    "fits and predicts equally well, so a factor is a description and not a cause. Nor does it fix when a factor "
    "moves, only which channels move before others. With nearly half as many factors as channels, even the split "
    "into common and own is uncertain. A series is estimated from the channels, so where they are few it holds some "
    "of their noise, and they correlate more with it than with the true factor."
)


@dataclass(frozen=True, eq=False)
class Measured:
    """The factors in the rows of ``sample``: their series, and channels by factors."""

    sample: MeasuredRows
    series: FloatArray
    loadings: FloatArray
    shares: FloatArray
    doubts: list[str]


@dataclass(frozen=True, eq=False)
class Interpretation:
    """What the factors are. Get one from ``interpret``.

    With data, the loadings and shares are measured in it. All else is what the model implies, with shrinkage undone.

    Attributes:
        model: the model with its factors rotated as they are described here. It predicts as before.
        names: of the factors, the general ones with the largest share first, and then the blocks.
    """

    model: FactorModel = field(repr=False)
    varimax: bool
    names: tuple[str, ...]
    effects: Effects = field(repr=False)
    measured: Measured | None = field(default=None, repr=False)

    @property
    def series(self) -> pd.DataFrame:
        """``model.factors(data).estimate``, under these names."""
        measured = self._require_data()
        return pd.DataFrame(measured.series, measured.sample.prepared.index, list(self.names))

    @property
    def prepared(self) -> pd.DataFrame:
        """The channels as the model sees them: less their mean, trend and cycles, in logarithms or as changes."""
        return self._require_data().sample.prepared.copy()

    @property
    def loadings(self) -> pd.DataFrame:
        """Channels by factors: the correlation of the channel, at its delay, with the factor."""
        return self._table((self.measured or self.effects).loadings)

    @property
    def shares(self) -> pd.DataFrame:
        """Channels by factors: the share of the channel's variance that the factor carries."""
        return self._table((self.measured or self.effects).shares)

    @property
    def common_share(self) -> pd.Series:
        """The share of each channel's variance that all factors carry."""
        return self.shares.sum(axis=1).rename("common share")

    @property
    def split(self) -> pd.DataFrame:
        """By channel, the shares of its variance that are ``general``, of its ``block``, and its ``own``."""
        general, block = (
            self.shares.iloc[:, : self.model.r].sum(axis=1),
            self.shares.iloc[:, self.model.r :].sum(axis=1),
        )
        return pd.DataFrame({"general": general, "block": block, "own": (1 - general - block).clip(lower=0)})

    @property
    def delays(self) -> pd.DataFrame:
        """Channels by factors: the steps by which the channel follows the factor's series; negative if it leads."""
        return self._table(self.effects.delays)

    @property
    def groups(self) -> pd.Series:
        """The channels in an order that shows their groups, each with the number from 0 of its factor, or r."""
        return ordering.groups(self.loadings, self.shares)

    @property
    def cards(self) -> list[Card]:
        tables, clock, cards = (self.loadings, self.shares, self.delays), self.model.transform.clock, []
        for j, name in enumerate(self.names):
            order = np.argsort(-tables[0][name].abs().to_numpy(), kind="stable")
            loadings, shares, delays = (table[name].iloc[order] for table in tables)
            periods, cycle = self.effects.periods[:, j], None
            if self.measured:
                series = self.measured.series[:, j]
                periods, cycle = period_quartiles(periodogram(series)[1]), cycle_of(series)
            cards.append(Card(name, loadings, shares, delays, tuple(periods.tolist()), clock, cycle))
        return cards

    @property
    def lines(self) -> list[str]:
        """A sentence for each factor."""
        return [f"{card.name} {card.line}." for card in self.cards]

    @property
    def headline(self) -> str:
        r, first = self.model.r, self.cards[:1]
        if not first:
            return "With r = 0 there are no factors to describe."
        if r == 0:
            return f"With r = 0 there are only the blocks. {self.lines[0]}"
        noun = "general factor" if self.model.blocks else "factor"
        subject = f"the only {noun}" if r == 1 else f"the {'larger' if r == 2 else 'largest'} of {count(r, noun)}"
        if first[0].name == self.model.factor_names[0]:
            return f"{subject.capitalize()} {first[0].line}."
        return f"{quote(first[0].name)}, {subject}, {first[0].line}."

    @property
    def remarks(self) -> list[str]:
        """How to read these numbers."""
        model, remarks = self.model, []
        if len(self.names) > 1:
            remarks.append(f"Together the factors carry {percent(self.common_share.mean())} of the variance.")
        if (differenced := model.transform.differences > 0).any():
            remarks.append(f"{'Each channel' if differenced.all() else 'A differenced channel'} counts by its changes.")
        if model.transform.frequencies.size:
            remarks.append("The removed cycles are left out.")
        if self.measured and model.reach:
            remarks.append(f"The factors act over several steps, so a share counts {model.reach} before and after too.")
        return remarks

    @property
    def doubts(self) -> list[str]:
        """Where the model does not describe the data, each with its remedy."""
        if not self.names:
            return []
        found = self.measured.doubts if self.measured else misfit.of_the_model(self.model, self.effects)
        unsettled = Message("The fit did not settle, so read these factors with care.", "not converged", Remedy.LOWER_R)
        return [*found, *misfit.of_the_cards(self.model, self.cards), *[unsettled] * (not self.model.converged)]

    @property
    def notes(self) -> list[str]:
        """All that a reader must know of these numbers."""
        return [*self.remarks, *self.doubts]

    def named(self, names: Sequence[str | None]) -> "Interpretation":
        """With these names, in order. A factor whose name is blank or left out keeps its number."""
        return replace(self, names=complete(names, self.model))

    def by_delay(self, factor: int) -> pd.DataFrame:
        """Channels by the delays −n … n: when the factor with this number, from 0, shows in each.

        Only the channels that can be timed are in it, first the leaders, then the followers, then those in step.
        """
        found, n = self.effects, len(self.model.loadings) - 1
        table = pd.DataFrame(found.by_lag[:, :, factor].T, self._channels, pd.RangeIndex(-n, n + 1, name="delay"))
        order = np.lexsort((-found.shares[:, factor], found.delays[:, factor], found.delays[:, factor] == 0))
        return table.iloc[order[found.shares[order, factor] >= MOVED**2]]

    def impulse_response(self, steps: int = 24) -> pd.DataFrame:
        """As the model's, corrected for shrinkage and under these names."""
        return renamed(corrected_responses(self.model, self.effects, steps), self.names)

    def common_share_by_period(self) -> pd.DataFrame:
        """As the model's, corrected for shrinkage."""
        return (self.model.common_share_by_period() * self.effects.correction**2).clip(upper=1)

    def _require_data(self) -> Measured:
        if self.measured is None:
            raise RdfaError("The series and the prepared table need data: call interpret(model, data=train).")
        return self.measured

    @property
    def _channels(self) -> pd.Index:
        return pd.Index(self.model.channels, name="channel")

    def _table(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self._channels, list(self.names))


@one_blas_thread()
def interpret(
    model: FactorModel, *, data: Data | Analysis | None = None, varimax: bool = True, names: Sequence[str | None] = ()
) -> Interpretation:
    """Say what each factor is: the channels that it moves, its share, its periods, and which channels lead.

    Args:
        model: a fitted or a loaded model.
        data: the rows in which to measure the loadings and shares, usually those that trained the model, or their
            ``Analysis``. Without them, these are what the model implies, which near a unit root can be far off.
        varimax: rotate the factors so that each moves its own group of channels (Kaiser 1958). Otherwise they are
            the principal axes: the first carries as much variance as one factor can, and so on.
        names: for the factors, the largest share first.

    Example:
        >>> import rdfa_core as rdfa
        >>> drawn = rdfa.simulate(rdfa.Scenario(m=4, r=1, n=0, p=0, samples=2000))
        >>> frame = drawn.frame.add(3 * drawn.frame.std().max() * drawn.factors[:, 0], axis=0)
        >>> frame["Channel 2"] = frame["Channel 2"].shift(-1)
        >>> train = frame.dropna()
        >>> factors = rdfa.interpret(rdfa.analyze(train, p=1).model(1), data=train, names=["Tide"])
        >>> factors.delays["Tide"].tolist(), factors.cards[0].timing
        ([0, -1, 0, 0], 'Channel 2 leads by 1 row.')
        >>> measured = factors.prepared["Channel 1"].corr(factors.series["Tide"])
        >>> bool(abs(factors.loadings.at["Channel 1", "Tide"] - measured) < 1e-9)
        True
    """
    if not isinstance(model, FactorModel):
        raise RdfaError(f"interpret needs a FactorModel, such as analysis.model(), not {type(model).__name__}.")
    varimax, model = checked("varimax", varimax, bool), replace(model, whitening=None)
    named = complete(names, model)
    if isinstance(data, Analysis):
        data = data.prepared.source
    if data is not None:
        model, effects, measured = _as_measured(model, MeasuredRows.of(model, data), varimax)
        return Interpretation(model, varimax, named, effects, measured)
    model = model.varimax() if varimax else model.rotated(structure.share_axes(model.described, model.r))
    implied = effects_of(model)
    model = model.rotated(_largest_first(implied.loadings, implied.shares, model.r))
    return Interpretation(model, varimax, named, effects_of(model))


def _as_measured(model: FactorModel, sample: MeasuredRows, varimax: bool) -> tuple[FactorModel, Effects, Measured]:
    """The series are made uncorrelated in the sample, and rotated by their correlations with its channels."""
    r, reach, series = model.r, model.reach, sample.series
    whitening = measuring.whitening(series, model.confinement.described(r), sample.row_weights)
    model, series = replace(model, whitening=whitening), series @ whitening

    in_step = np.zeros((len(model.channels), r), dtype=np.int64)
    table = np.vstack([measuring.loadings_at(sample, series[:, :r], in_step + lag) for lag in range(-reach, reach + 1)])
    axes = structure.varimax_axes(table) if varimax else structure.principal_axes(table)
    rotation = block_diag(axes, np.eye(len(model.blocks)))
    model, series = model.rotated(rotation), series @ rotation

    rotation = _largest_first(*measuring.measure(model, sample, series, effects_of(model).delays), r)
    model, series = model.rotated(rotation), series @ rotation
    effects = effects_of(model)
    loadings, shares = measuring.measure(model, sample, series, effects.delays)
    doubts = misfit.in_the_data(model, effects, sample, pd.Series(shares.sum(axis=1), model.channels))
    return model, effects, Measured(sample, series, loadings, shares, doubts)


def _largest_first(loadings: FloatArray, shares: FloatArray, r: int) -> FloatArray:
    """The rotation that orders the general factors by share, and lets channels rise with each more than they fall."""
    order = np.r_[np.argsort(-shares[:, :r].sum(axis=0), kind="stable"), r : shares.shape[1]]
    return np.diag(structure.rising_signs(loadings))[:, order]
