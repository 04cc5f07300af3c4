"""Check one sensor against the others."""

import numpy as np
import pandas as pd

from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.models.observed import Observed, gaussian_width
from rdfa_core.support.arrays import runs
from rdfa_core.support.parallel import one_blas_thread


@one_blas_thread()
def implied(system: StateSpace, observed: Observed, channel: int, level: float) -> pd.DataFrame:
    """Smooth with the channel hidden. ``system`` describes the differenced series, which is stationary."""
    actual = observed.transform.differenced(observed.levels)[:, channel]
    series = observed.transform.differenced(observed.trusted).copy()
    series[:, channel] = np.nan
    smoothed = run_smoother(system, series)
    mean = smoothed.mean.copy()
    if observed.transform.differences[channel]:  # what differencing took away goes back on, to give a level
        mean[:, channel] += observed.levels[:, channel] - actual
    interval = observed.interval(mean, gaussian_width(level) * np.sqrt(smoothed.variance))
    parts = (part.iloc[:, channel] for part in (interval.estimate, interval.lower, interval.upper))
    result = pd.DataFrame(dict(zip(("implied", "lower", "upper"), parts, strict=True)))
    result.insert(0, "measured", observed.measured.iloc[:, channel])
    return result.assign(z=(actual - smoothed.mean[:, channel]) / np.sqrt(smoothed.variance[:, channel]))


def departures(implied: pd.DataFrame, threshold: float) -> pd.DataFrame:
    """One row for each stretch with ``|z| > threshold``, described at its worst point."""
    size = implied["z"].abs().to_numpy()
    starts, stops = runs(size > threshold)
    worst = [start + int(np.argmax(size[start:stop])) for start, stop in zip(starts, stops, strict=True)]
    spans = pd.DataFrame({"from": implied.index[starts], "to": implied.index[stops - 1], "steps": stops - starts})
    return spans.join(implied.iloc[worst][["measured", "implied", "z"]].reset_index(drop=True))
