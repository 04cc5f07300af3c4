"""Block Toeplitz matrices and their Schur complements."""

from typing import NamedTuple

import numpy as np

from rdfa_core.support.arrays import FloatArray


class SchurComplement(NamedTuple):
    value: FloatArray
    basis: FloatArray


def block_toeplitz(blocks: FloatArray) -> FloatArray:
    """The symmetric matrix whose block (i, j) is ``blocks[i - j]`` for i ≥ j. Leading axes are a batch."""
    *batch, count, size, _ = blocks.shape
    matrix = np.empty((*batch, count, size, count, size))
    # Each block row is a part of [R_n … R_1 R_0 R_1' … R_n'].
    strip = np.concatenate([blocks[..., ::-1, :, :], blocks[..., 1:, :, :].mT], axis=-3).swapaxes(-3, -2).copy()
    for i in range(count):
        matrix[..., i, :, :, :] = strip[..., count - 1 - i : 2 * count - 1 - i, :]
    return matrix.reshape(*batch, count * size, count * size)


def channel_toeplitz(blocks: FloatArray) -> FloatArray:
    """``T_ii`` for each channel i, as ``(m, n + 1, n + 1)``."""
    return block_toeplitz(np.einsum("kii->ik", blocks)[..., None, None])


def schur_complement(toeplitz: FloatArray, block: int) -> SchurComplement:
    """Minimise ``A' T A`` over all blocks of ``A`` but the first.

    ``toeplitz`` is positive definite, ``(..., block * (n + 1), block * (n + 1))``. The minimiser is
    ``basis @ A_0`` and the minimum ``A_0' value A_0``.
    """
    rest = -np.linalg.solve(toeplitz[..., block:, block:], toeplitz[..., block:, :block])
    identity = np.broadcast_to(np.eye(block), (*toeplitz.shape[:-2], block, block))
    basis = np.concatenate([identity, rest], axis=-2)
    value = toeplitz[..., :block, :] @ basis
    return SchurComplement((value + value.mT) / 2, basis)


def product_lags(polynomial: FloatArray) -> FloatArray:
    """The lags ``R_k = Σ W_{l+k} W_l'`` of ``W W*``."""
    count = len(polynomial)
    return np.stack([(polynomial[k:] @ polynomial[: count - k].mT).sum(axis=0) for k in range(count)])
