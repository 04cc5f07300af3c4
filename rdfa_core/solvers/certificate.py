"""Bounds on the optimum of the spectral problem (5): a feasible point above it, weak duality below."""

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq

from rdfa_core.spectra.spectrum import Spectrum, mean_trace
from rdfa_core.spectra.toeplitz import block_toeplitz, channel_toeplitz, schur_complement
from rdfa_core.support.arrays import FloatArray, log_det


def lower_bound(centre: Spectrum, dual: FloatArray, multiplier: float, radius: float) -> float:
    """``λ(∫log|Φ̂| + log|Q(Y)| - δ)``, which holds where ``T(Y) ⪯ T + I/λ`` and every ``T_ii(Y) ⪯ T_ii``.

    This is -J of equation (33) with ``W = λQ(Y)``, under the constraints of (5) in place of those of (11).

    ``dual``, the first lags of ``Φ⁻¹``, nearly meets these conditions. A channel that is as near equality
    in the second as any is to breaking it gets equality; the others are shifted to meet it. Then either Y
    is scaled or λ is lowered to meet the first, whichever loses less.
    """
    dual, own = dual.copy(), np.diag(centre.inverse_lags[0])
    excess = np.linalg.eigvalsh(channel_toeplitz(dual - centre.inverse_lags)) / own[:, None]
    dual[0] -= np.diag(own * excess[:, -1].clip(min=0))
    tight = np.flatnonzero(-excess[:, 0] < excess.max())
    dual[:, tight, tight] = centre.inverse_lags[:, tight, tight]
    toeplitz = block_toeplitz(dual)
    try:
        np.linalg.cholesky(toeplitz)
        value = centre.log_det + float(log_det(schur_complement(toeplitz, centre.channels).value)) - radius
    except np.linalg.LinAlgError:
        return 0.0
    last = (len(toeplitz) - 1,) * 2
    shifted = centre.toeplitz + np.eye(len(toeplitz)) / multiplier
    scale = max(1.0, eigh(toeplitz, shifted, eigvals_only=True, subset_by_index=last)[0])
    price = eigh(toeplitz - centre.toeplitz, eigvals_only=True, subset_by_index=last)[0]
    by_scaling = multiplier * (value - centre.channels * np.log(scale))
    return float(max(by_scaling, value / price if price > 0 else 0.0, 0.0))


def landing_scale(centre: Spectrum, lags: FloatArray, divergence: float, radius: float) -> float | None:
    """The least factor that takes a spectrum from ``divergence`` to ``radius``, if any does."""
    channels, linear = centre.channels, mean_trace(centre.inverse_lags, lags)

    def excess(log_scale: float) -> float:
        return divergence - radius + linear * np.expm1(log_scale) - channels * log_scale

    nearest = np.log(channels / linear)
    return None if excess(nearest) > 0 else float(np.exp(brentq(excess, nearest - 2 - radius, nearest)))
