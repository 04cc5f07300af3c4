"""How good predictions are."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc, stdtrit

from rdfa_core.errors import RdfaError
from rdfa_core.models.linear import LinearModel
from rdfa_core.preparing.frames import Data, as_frame, labelled
from rdfa_core.support.options import whole_number

# The one-sided confidence level of a margin.
_CONFIDENCE = 0.975
# Few blocks are long, so that little dependence crosses their borders. Student's t allows for their number.
_MOST_BLOCKS = 10
# With fewer blocks than this, their scatter says next to nothing about the error.
_FEWEST_BLOCKS = 4
# Errors h steps ahead share shocks for h rows. A block spans this many horizons, so that most of it is its own.
_HORIZONS_IN_A_BLOCK = 5
# Autocorrelations at lags beyond a quarter of the rows rest on too few pairs.
_ROWS_PER_LAG = 4
# 95% of a normal variable lies within this many standard deviations.
_BAND = 1.96


def fit_percent(measured: Data, predicted: Data) -> pd.Series:
    """The paper's ``100 (1 - ‖y - ŷ‖ / ‖y - ȳ‖)`` by channel, over the rows in which both exist.

    100 is perfect and 0 is no better than the mean. NaN where nothing can be scored or y is constant.
    It is J_FIT of the paper's Section VII-C.

    Args:
        measured: a row per time and a column per channel. Missing values are skipped.
        predicted: as ``FactorModel.predict`` gives it. Frames are matched by label, and arrays by position.

    Example:
        >>> import numpy as np
        >>> import rdfa_core as rdfa
        >>> rdfa.fit_percent(np.array([[0.0], [2.0], [4.0]]), np.array([[1.0], [2.0], [3.0]])).tolist()
        [50.0]
    """
    actual, guess = labelled(measured), labelled(predicted)
    if isinstance(measured, np.ndarray) or isinstance(predicted, np.ndarray):
        if actual.shape != guess.shape:
            raise RdfaError(f"The shapes differ: {actual.shape} measured and {guess.shape} predicted.")
        labels = guess if isinstance(measured, np.ndarray) else actual
        actual, guess = (frame.set_axis(labels.index).set_axis(labels.columns, axis=1) for frame in (actual, guess))
    elif not actual.index.equals(guess.index):
        if guess.index.has_duplicates or actual.index.intersection(guess.index).empty:
            raise RdfaError("The measured and predicted rows cannot be matched by their index.")
        guess = guess.reindex(actual.index)
    names = [name for name in guess.columns if name in actual.columns and guess[name].notna().any()]
    values = as_frame(actual[names]).to_numpy() if names else np.zeros((len(actual), 0))
    errors = pd.DataFrame(values - guess[names].to_numpy(dtype=float), columns=names)
    scored = pd.DataFrame(values, columns=names).where(errors.notna())
    spread = ((scored - scored.mean()) ** 2).sum().where(scored.max() > scored.min())
    return (100 * (1 - np.sqrt((errors**2).sum() / spread))).reindex(actual.columns).rename("fit %")


def lead_margin(measured: pd.DataFrame, first: pd.DataFrame, second: pd.DataFrame, horizon: int) -> float:
    """How many points of mean fit one of two equally good predictions may lead by, through sampling error alone.

    The standard error is from a block jackknife (Künsch 1989) of whole rows, since errors are dependent over
    time and across channels. Each channel's spread is held fixed, as it only sets the channel's weight.
    Infinite where there are too few rows to tell. The three frames have the same rows and columns.
    """
    values, predictions = measured.to_numpy(dtype=float), np.array([first, second], dtype=float)
    values = np.where(np.isnan(predictions).any(axis=0), np.nan, values)
    varying = np.fmax.reduce(values, initial=-np.inf) > np.fmin.reduce(values, initial=np.inf)
    rows = ~np.isnan(values[:, varying]).all(axis=1)
    values, predictions = values[rows][:, varying], predictions[:, rows][:, :, varying]
    blocks = min(len(values) // (_HORIZONS_IN_A_BLOCK * horizon), _MOST_BLOCKS)
    if blocks < _FEWEST_BLOCKS:
        return np.inf
    # Row b marks the rows that are left without block b.
    kept = (np.arange(len(values)) * blocks // len(values) != np.arange(blocks)[:, None]).astype(float)
    present = ~np.isnan(values)
    squares = np.where(present, np.square(values - predictions), 0)
    counts, whole = kept @ present, squares.sum(axis=1, keepdims=True) / present.sum(axis=0)
    # One block may hold all of a channel's values.
    errors = np.sqrt(np.where(counts > 0, kept @ squares / counts.clip(min=1), whole))
    leads = (100 * (errors[1] - errors[0]) / np.nanstd(values, axis=0)).mean(axis=1)
    return float(stdtrit(blocks - 1, _CONFIDENCE) * np.sqrt((blocks - 1) * leads.var()))


@dataclass(frozen=True, eq=False)
class ResidualChecks:
    """What is left in the standardised one-step errors.

    Attributes:
        autocorrelation: lags by channel.
        band: for each channel, the size that 95% of a white series' autocorrelations stay below.
        whiteness: by channel, the Ljung-Box ``statistic`` and its ``p-value``.
        cross_correlation: between channels, the errors' correlation less what the model expects.
    """

    autocorrelation: pd.DataFrame
    band: pd.Series
    whiteness: pd.DataFrame
    cross_correlation: pd.DataFrame


def check_residuals(model: LinearModel, data: Data, lags: int = 20) -> ResidualChecks:
    """Check a model on data that it was not fitted to, so that no degrees of freedom are spent.

    Args:
        model: a ``FactorModel``.
        data: rows of the model's channels.
        lags: how many autocorrelations to test; at most a quarter of the rows are used.

    Returns:
        The ``autocorrelation``, ``band``, ``whiteness`` and ``cross_correlation`` of the one-step errors.

    Example:
        >>> import rdfa_core as rdfa
        >>> frame = rdfa.simulate(rdfa.Scenario(m=6, r=2, n=1, p=1, samples=1500), seed=3).frame
        >>> train, validation = rdfa.hold_out(frame)
        >>> checks = rdfa.check_residuals(rdfa.analyze(train, n=1, p=1).model(), validation, lags=10)
        >>> checks.autocorrelation.shape, bool((checks.whiteness["p-value"] > 0.001).all())
        ((10, 6), True)
    """
    observed, names = model.observe(data), list(model.channels)
    lags = min(whole_number("lags", lags, 1, 1000), max(1, len(observed.levels) // _ROWS_PER_LAG))
    filtered = model.filter(observed, [1])
    errors = pd.DataFrame((observed.levels - filtered.means[1]) / np.sqrt(filtered.variances[1]))
    present = errors.notna().to_numpy(dtype=float)
    values = ((errors - errors.mean()) / errors.std(ddof=0)).fillna(0).to_numpy()
    rows = np.where(present.sum(axis=0) > lags + 1, present.sum(axis=0), np.nan)

    steps = range(1, lags + 1)
    correlation = np.array([(values[lag:] * values[:-lag]).sum(axis=0) for lag in steps]) / rows
    pairs = np.array([(present[lag:] * present[:-lag]).sum(axis=0) for lag in steps])
    statistic = rows * (rows + 2) * (correlation**2 / pairs.clip(min=1)).sum(axis=0)
    shared = present.T @ present
    crossed = values.T @ values / np.where(shared > 2, shared, np.nan) - filtered.error_correlation
    return ResidualChecks(
        pd.DataFrame(correlation, pd.Index(steps, name="lag"), names),
        pd.Series(_BAND / np.sqrt(rows), names),
        pd.DataFrame({"statistic": statistic, "p-value": chdtrc(lags, statistic)}, names),
        pd.DataFrame(crossed, names, names),
    )
