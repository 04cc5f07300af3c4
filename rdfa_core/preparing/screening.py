"""Find the channels that no estimator can use. Each function maps such channels to the reason."""

from collections.abc import Sequence

import numpy as np

from rdfa_core.support.arrays import FloatArray, present_rows
from rdfa_core.support.text import listing

_EXACT = 1e-10  # a share of the variance below this is rounding


def empty_or_constant(values: FloatArray, names: Sequence[str]) -> dict[str, str]:
    present = ~np.isnan(values)
    shares = present.sum(axis=0) / max(1, present.any(axis=1).sum())
    # Where most channels are sparse, being sparse is no reason to single one out.
    typical = float(np.median(shares))
    least = 0.5 if typical > 0.5 else typical / 2
    reasons = {}
    for name, share, column in zip(names, shares, values.T, strict=True):
        if share == 0:
            reasons[name] = "empty"
        elif share < least:
            reasons[name] = f"mostly empty ({1 - share:.0%} missing)"
        elif np.nanmax(column) - np.nanmin(column) <= 1e-14 * abs(np.nanmax(column)):
            reasons[name] = "constant"
    return reasons


def costly_gaps(values: FloatArray, names: Sequence[str]) -> dict[str, str]:
    """Estimation needs complete rows. Give up the patchiest channels while rows × channels² grows."""
    missing = np.isnan(values)
    order = np.argsort(-missing.sum(axis=0), kind="stable")
    open_cells = missing.sum(axis=1)
    complete = [int((open_cells == 0).sum())]
    for channel in order[: min(len(names) - 2, int(missing.any(axis=0).sum()))]:
        open_cells -= missing[:, channel]
        complete.append(int((open_cells == 0).sum()))
    dropped = int(np.argmax([rows * (len(names) - k) ** 2 for k, rows in enumerate(complete)]))
    reason = f"too patchy (complete rows rise from {complete[0]:,} to {complete[dropped]:,} without)"
    return {names[channel]: reason for channel in sorted(order[:dropped])}


def redundant(series: FloatArray, names: Sequence[str]) -> dict[str, str]:
    """Channels that their own past, or the channels before them, give exactly. Gaps are whole NaN rows."""
    complete = series[present_rows(series)]
    complete = complete - complete.mean(axis=0)
    covariance = complete.T @ complete
    size = np.sqrt(np.diag(covariance))
    usable = size > 1e-9 * np.sqrt(len(complete))
    size = np.where(usable, size, 1.0)
    correlation = covariance / np.outer(size, size)
    left, kept, reasons = correlation.copy(), list[int](), {}
    for channel, name in enumerate(names):
        twins = [other for other in kept if 1 - correlation[channel, other] ** 2 < _EXACT]
        if not usable[channel]:
            reasons[name] = "constant in the rows that train"
        elif _is_deterministic(series[:, channel]):
            reasons[name] = "a counter or an exact wave"
        elif twins:
            reasons[name] = f"a copy of {listing([names[twins[0]]])}"
        elif len(kept) + 10 > len(complete):  # with so few rows, any channel is a mix of the others
            kept.append(channel)
        elif left[channel, channel] < _EXACT:
            weights = np.abs(np.linalg.solve(correlation[np.ix_(kept, kept)], correlation[kept, channel]))
            parts = [names[kept[i]] for i in np.flatnonzero(weights > 1e-3 * weights.max())]
            reasons[name] = f"an exact mix of {listing(parts, 4)}"
        else:
            kept.append(channel)
            left -= np.outer(left[channel], left[channel] / left[channel, channel])
    return reasons


def _is_deterministic(column: FloatArray) -> bool:
    windows = np.column_stack([column[2:], column[1:-1], column[:-2], np.ones(len(column) - 2)])
    windows = windows[~np.isnan(windows[:, :3]).any(axis=1)]
    for sample in (windows[:200], windows):  # the first rows settle it for nearly every channel
        weights = np.linalg.lstsq(sample[:, 1:], sample[:, 0])[0]
        if len(sample) < 10 or np.var(sample[:, 0] - sample[:, 1:] @ weights) > 1e-16 * np.var(sample[:, 0]):
            return False
    return True
