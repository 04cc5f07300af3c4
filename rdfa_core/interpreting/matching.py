"""Rotating the factors of one fit to match those of another."""

import numpy as np

from rdfa_core.estimation.fitter import Estimate
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.models import structure
from rdfa_core.support.arrays import FloatArray

# Two factors whose profiles have this cosine (Tucker's congruence) move the same channels in much the same way.
SAME_FACTOR = 0.9


def profile(model: FactorModel | Estimate) -> FloatArray:
    """``((n + 1) m, r)``: the first impulse responses of the standardised channels, which are best identified."""
    count, channels, r = model.loadings.shape
    first = structure.responses(model.ar, model.loadings, model.dynamics, count)
    return (first / structure.channel_sizes(model.loadings, model.noise)[:, None]).reshape(count * channels, r)


def closest_rotation(own: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The orthogonal Procrustes rotation of one profile to another (Schönemann 1966), and each factor's congruence."""
    left, _, right = np.linalg.svd(own.T @ target)
    rotation = left @ right
    rotated = own @ rotation
    sizes = np.linalg.norm(rotated, axis=0) * np.linalg.norm(target, axis=0)
    return rotation, (rotated * target).sum(axis=0) / np.where(sizes > 0, sizes, 1)


def rotated_to(estimate: Estimate, target: FloatArray) -> tuple[Estimate, FloatArray]:
    """``estimate`` rotated nearest to the profile ``target``, and each factor's congruence."""
    rotation, congruence = closest_rotation(profile(estimate), target)
    dynamics = rotation.T @ estimate.dynamics @ rotation if estimate.dynamics.size else estimate.dynamics
    return Estimate(estimate.ar, estimate.loadings @ rotation, estimate.noise, dynamics), congruence
