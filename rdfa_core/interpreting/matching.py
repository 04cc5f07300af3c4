"""Rotating the factors of one fit to match those of another."""

import numpy as np
from scipy.linalg import block_diag, polar

from rdfa_core.models import structure
from rdfa_core.models.factor import FittedModel
from rdfa_core.support.arrays import FloatArray

# Two factors whose profiles have this cosine (Tucker's congruence) move the same channels in much the same way.
SAME_FACTOR = 0.9


def profile(model: FittedModel) -> FloatArray:
    """``((n + 1) m, factors)``: the first impulse responses of the standardised channels, which are best identified."""
    own = model.described
    first = structure.responses(own.ar, own.loadings, own.dynamics, len(own.loadings))
    return np.concatenate(first / structure.channel_sizes(own.loadings, own.noise)[:, None])


def closest_rotation(own: FloatArray, target: FloatArray, groups: list[slice]) -> FloatArray:
    """The orthogonal Procrustes rotation of each group of columns to the same of ``target`` (Schönemann 1966)."""
    return np.asarray(block_diag(*(polar(own[:, group].T @ target[:, group])[0] for group in groups)))


def rotated_to(model: FittedModel, target: FloatArray) -> tuple[FittedModel, FloatArray]:
    """``model`` rotated nearest to the profile ``target``, and each factor's congruence."""
    model = model.rotated(closest_rotation(profile(model), target, model.confinement.described(model.r)))
    rotated = profile(model)
    sizes = np.linalg.norm(rotated, axis=0) * np.linalg.norm(target, axis=0)
    return model, (rotated * target).sum(axis=0) / np.where(sizes > 0, sizes, 1)
