"""A model's factors, rotated and measured so that they can be read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve

from rdfa_core.errors import RdfaError
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.interpreting import ordering
from rdfa_core.interpreting.cards import Card, percent
from rdfa_core.interpreting.effects import MOVED, Effects, effects_of
from rdfa_core.interpreting.names import complete, renamed
from rdfa_core.models import structure
from rdfa_core.preparing.frames import Data, labelled
from rdfa_core.support.options import checked
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.text import quote

IDENTIFIABILITY = (
    "The data fixes the common and own part of each channel, and so the common shares. It does not fix single "
    "factors: any rotation of them fits and predicts equally well, so a factor is a description and not a cause. "
    "Nor does it fix when a factor moves, only which channels move before others. With nearly half as many factors "
    "as channels, even the split into common and own is uncertain. To hold on new data, a model weakens the links "
    "between channels by its shrinkage. The correlations, shares and responses here have that undone. It also draws "
    "lagged effects towards zero, which only the refit behind the intervals undoes."
)
# Past this multiple of the training variance, a share of a half can be off by ten points.
_TOO_MUCH_VARIANCE = 1.25
_ROWS_ON_A_CARD = 3000  # several to a pixel; more would only take longer to smooth


@dataclass(frozen=True, eq=False)
class Interpretation:
    """What the factors are. Get one from ``interpret``. All is corrected for the attenuation by shrinkage.

    Attributes:
        model: the model with its factors rotated as they are described here. It predicts as before.
        names: of the factors, the largest share first.
    """

    model: FactorModel = field(repr=False)
    varimax: bool
    names: tuple[str, ...]
    effects: Effects = field(repr=False)

    @property
    def loadings(self) -> pd.DataFrame:
        """Channels by factors: the correlation of the channel, at its delay, with the factor."""
        return self._table(self.effects.loadings)

    @property
    def shares(self) -> pd.DataFrame:
        """Channels by factors: the share of the channel's variance that the factor carries."""
        return self._table(self.effects.shares)

    @property
    def common_share(self) -> pd.Series:
        """The share of each channel's variance that all factors carry."""
        return self.shares.sum(axis=1).rename("common share")

    @property
    def delays(self) -> pd.DataFrame:
        """Channels by factors: the steps by which the channel follows the bulk of the others; negative if it leads."""
        return self._table(self.effects.delays)

    @property
    def groups(self) -> pd.Series:
        """The channels in an order that shows their groups, each with the number from 0 of its factor, or r."""
        return ordering.groups(self.loadings, self.shares)

    @property
    def cards(self) -> list[Card]:
        tables, clock, cards = (self.loadings, self.shares, self.delays), self.model.transform.clock, []
        for j, name in enumerate(self.names):
            order = np.argsort(-np.abs(self.effects.loadings[:, j]), kind="stable")
            loadings, shares, delays = (table[name].iloc[order] for table in tables)
            cards.append(Card(name, loadings, shares, delays, tuple(self.effects.periods[:, j].tolist()), clock))
        return cards

    @property
    def lines(self) -> list[str]:
        """A sentence for each factor."""
        return [f"{card.name} {card.line}." for card in self.cards]

    @property
    def headline(self) -> str:
        if not self.names:
            return "With r = 0 there are no factors: each channel follows only its own past."
        first, r = self.cards[0], len(self.names)
        subject = "the only factor" if r == 1 else f"the {'larger' if r == 2 else 'largest'} of {r} factors"
        if first.name == self.model.factor_names[0]:
            return f"{subject.capitalize()} {first.line}."
        return f"{quote(first.name)}, {subject}, {first.line}."

    @property
    def notes(self) -> list[str]:
        """What a reader must know of these numbers."""
        model = self.model
        notes = []
        if model.r > 1:
            notes.append(f"Together the factors carry {percent(self.common_share.mean())} of the variance.")
        if (differenced := model.transform.differences > 0).any():
            which = "Each channel" if differenced.all() else "A differenced channel"
            notes.append(f"{which} counts by its changes.")
        if model.transform.frequencies.size:
            notes.append("The removed cycles are left out.")
        if (variance := float(np.median(self.effects.variance))) > _TOO_MUCH_VARIANCE:
            notes.append(
                f"The model expects {variance:.1f} times the variance that the rows show, from swings too slow to be "
                "seen in them, so shares and their intervals may be well off."
            )
        if not model.converged:
            notes.append("The fit did not settle, so read these factors with care.")
        return notes

    def named(self, names: Sequence[str | None]) -> "Interpretation":
        """With these names, in order. A factor whose name is blank or left out keeps its number."""
        return replace(self, names=complete(names, self.model))

    @one_blas_thread()
    def recent_series(self, data: Data) -> pd.DataFrame:
        """What the loadings correlate with, standardised, over the latest rows of ``data`` that a small chart can show.

        It is each factor's smoothed shocks, passed through its common filter.
        """
        observed, r = self.model.observe(labelled(data).tail(_ROWS_ON_A_CARD)), self.model.r
        shocks = run_smoother(self.model.state_space(), observed.trusted, variances=False).shocks[:, :r]
        if self.model.dynamics.size:  # the state space runs such factors one step ahead
            shocks = np.vstack([np.zeros(r), shocks[:-1]])
        series = fftconvolve(shocks, self.effects.common_filter, axes=0)[: len(shocks)] if r else shocks
        size = series.std(axis=0)
        return pd.DataFrame(series / np.where(size > 0, size, 1), observed.regular.frame.index, list(self.names))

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
        full = replace(self.model, loadings=self.model.loadings * self.effects.correction[:, None])
        return renamed(full.impulse_response(steps), self.names)

    def common_share_by_period(self) -> pd.DataFrame:
        """As the model's, corrected for shrinkage."""
        return (self.model.common_share_by_period() * self.effects.correction**2).clip(upper=1)

    @property
    def _channels(self) -> pd.Index:
        return pd.Index(self.model.channels, name="channel")

    def _table(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self._channels, list(self.names))


@one_blas_thread()
def interpret(model: FactorModel, *, varimax: bool = True, names: Sequence[str | None] = ()) -> Interpretation:
    """Say what each factor is: the channels that it moves, its share, its periods, and which channels lead.

    Args:
        model: a fitted or a loaded model.
        varimax: rotate the factors so that each moves its own group of channels (Kaiser 1958). Otherwise they are
            the principal axes: the first carries as much variance as one factor can, and so on.
        names: for the factors, the largest share first.

    Example:
        >>> import rdfa_core as rdfa
        >>> drawn = rdfa.simulate(rdfa.Scenario(m=4, r=1, n=0, p=0, samples=2000))
        >>> frame = drawn.frame.add(3 * drawn.frame.std().max() * drawn.factors[:, 0], axis=0)
        >>> frame["Channel 2"] = frame["Channel 2"].shift(-1)
        >>> factors = rdfa.interpret(rdfa.analyze(frame.dropna(), p=1).model(1), names=["Tide"])
        >>> factors.delays["Tide"].tolist(), factors.cards[0].timing
        ([0, -1, 0, 0], 'Channel 2 leads by 1 row.')
    """
    if not isinstance(model, FactorModel):
        raise RdfaError(f"interpret needs a FactorModel, such as analysis.model(), not {type(model).__name__}.")
    if checked("varimax", varimax, bool):
        model = model.varimax()
    else:
        loadings, dynamics = structure.by_share(model.ar, model.loadings, model.noise, model.dynamics)
        model = replace(model, loadings=loadings, dynamics=dynamics)
    model = _largest_first(model)
    return Interpretation(model, varimax, complete(names, model), effects_of(model))


def _largest_first(model: FactorModel) -> FactorModel:
    """In order of share, each with the sign by which channels rise with it more than they fall."""
    found = effects_of(model)
    signs = np.where((found.loadings * np.abs(found.loadings)).sum(axis=0) < 0, -1.0, 1.0)
    rotation = np.diag(signs)[:, np.argsort(-found.shares.sum(axis=0), kind="stable")]
    return replace(model, loadings=model.loadings @ rotation, dynamics=rotation.T @ model.dynamics @ rotation)
