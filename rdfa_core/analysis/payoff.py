"""Where factors pay: at which horizons, for which channels, and in estimating a channel from the others."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rdfa_core.analysis.validation import FACTOR_MODEL, TIE, Comparison
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.models.scores import fit_percent
from rdfa_core.support import progress
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.text import count, listing, quote

# Each channel takes a pass of the smoother, so a wide or a long panel is sampled.
_MOST_HIDDEN, _MOST_ROWS = 20, 1000
_NAMED = 3


@one_blas_thread()
def fits_from_the_others(model: FactorModel, validation: pd.DataFrame) -> pd.Series:
    """By channel, best first: the fit to its prepared series when all of its own values are hidden.

    Cycles are removed from that series and levels are differenced, so a model without factors scores about 0.
    """
    levels = model.observe(validation).trusted
    series = model.transform.differenced(levels[~np.isnan(levels).all(axis=1).cumprod().astype(bool)])[:_MOST_ROWS]
    system, channels = model.state_space(differenced=True), len(model.channels)
    hidden = np.unique(np.linspace(0, channels - 1, _MOST_HIDDEN).round().astype(int))
    estimates = {}
    for done, channel in enumerate(hidden):
        with progress.as_step("Estimating each channel from the others", done / len(hidden)):
            others = np.where(np.arange(channels) == channel, np.nan, series)
            estimates[model.channels[channel]] = run_smoother(system, others, variances=False).mean[:, channel]
    measured = pd.DataFrame(series[:, hidden], columns=list(estimates))
    return fit_percent(measured, pd.DataFrame(estimates)).dropna().sort_values(ascending=False).rename_axis("channel")


def about_the_others(fits: pd.Series) -> str:
    if fits.empty:
        return "No channel has enough validation values to be estimated from the others."
    return (
        f"Estimated from the others alone, {quote(fits.index[0])} gets a fit of {fits.iloc[0]:.0f}%, and the mean of "
        f"{count(len(fits), 'channel')} is {fits.mean():.0f}%. Without factors it would be about 0%."
    )


def about_horizons(comparisons: Sequence[Comparison]) -> str:
    ahead = [each for each in comparisons if each.standing[0] == "ahead"]
    if not ahead:
        return f"At no horizon up to {count(comparisons[-1].horizon, 'step')} are they surely ahead of every baseline."
    *first, last = (str(each.horizon) for each in ahead)
    leads = [each.fits[FACTOR_MODEL].mean() - each.fits[each.standing[1]].mean() for each in ahead]
    steps = f"{', '.join(first)} and {last} steps" if first else count(ahead[0].horizon, "step")
    return f"They beat every baseline {steps} ahead, by {'up to ' if first else ''}{max(leads):.1f} points."


def about_channels(comparison: Comparison) -> str:
    leads, ahead = comparison.leads.dropna(), f"{count(comparison.horizon, 'step')} ahead"
    if (won := leads[leads > TIE]).empty:
        return f"In no channel do they lead every baseline {ahead}."
    return (
        f"{ahead}, they lead every baseline in {len(won)} of {count(len(leads), 'channel')}, by up to "
        f"{won.iloc[0]:.1f} points: {listing(won.index, _NAMED)}."
    )
