"""Turning the factors of one fit to match those of another."""

import numpy as np

from rdfa_core.estimation.fitter import Estimate
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.models import structure
from rdfa_core.support.arrays import FloatArray

# Two factors whose profiles have this cosine (Tucker's congruence) move the same channels in much the same way.
SAME_FACTOR = 0.9


def profile(model: FactorModel | Estimate) -> FloatArray:
    """``((n + 1) m, r)``: the first responses of the standardised channels, which the data fixes best."""
    count, channels, r = model.loadings.shape
    first = structure.responses(model.ar, model.loadings, model.dynamics, count)
    return (first / structure.channel_sizes(model.loadings, model.noise)[:, None]).reshape(count * channels, r)


def closest_rotation(own: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The rotation that takes one profile nearest to another (Procrustes), and each factor's congruence after it."""
    left, _, right = np.linalg.svd(own.T @ target)
    rotation = left @ right
    turned = own @ rotation
    sizes = np.linalg.norm(turned, axis=0) * np.linalg.norm(target, axis=0)
    return rotation, (turned * target).sum(axis=0) / np.where(sizes > 0, sizes, 1)


def turned_to(estimate: Estimate, target: FloatArray) -> tuple[Estimate, FloatArray]:
    """``estimate`` turned nearest to the profile ``target``, and each factor's congruence."""
    rotation, likeness = closest_rotation(profile(estimate), target)
    dynamics = rotation.T @ estimate.dynamics @ rotation if estimate.dynamics.size else estimate.dynamics
    return Estimate(estimate.ar, estimate.loadings @ rotation, estimate.noise, dynamics), likeness
