"""The in-control baseline that a model carries, and its saved form, which docs/monitoring.md describes."""

import base64
import json
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import lapack

from rdfa_core.errors import RdfaError
from rdfa_core.models.linear import LinearModel
from rdfa_core.models.stored_values import read_array, require
from rdfa_core.monitoring.baseline import Baseline, learn
from rdfa_core.monitoring.charts import RATES, TABLED, ChartScale
from rdfa_core.monitoring.windows import WIDTH, Group
from rdfa_core.preparing.series import Prepared
from rdfa_core.support.lazy import cached_property
from rdfa_core.support.parallel import one_blas_thread

# The roots are most of the saved numbers. As bytes in single precision they take a fifth of the room of JSON's.
_PACKED = "<f4"


class Normal:
    """The baseline of the training rows. Few models are ever asked for it, so it is worked out only then."""

    def __init__(self, source: Baseline | Callable[[], Baseline]) -> None:
        self._source = source

    @classmethod
    def of_training(cls, model: LinearModel, prepared: Prepared) -> "Normal":
        ticks = model.transform.reference + np.arange(len(prepared.levels))
        return cls(partial(learn, model.transform, prepared.levels, prepared.series, ticks))

    @cached_property
    def baseline(self) -> Baseline | None:
        """``None`` if the training rows are too few or too broken to give one."""
        if isinstance(self._source, Baseline):
            return self._source
        try:
            with one_blas_thread():
                known = self._source()
            # By way of the saved form, which rounds it and checks it, so that a reloaded model is just the same.
            text = json.dumps(_stored(known), default=np.ndarray.tolist)
            return _baseline(json.loads(text), len(known.repeats))
        except (RdfaError, ValueError):
            return None

    def stored(self) -> dict[str, Any] | None:
        return None if self.baseline is None else _stored(self.baseline)

    @classmethod
    def from_stored(cls, stored: dict[str, Any], channels: int) -> "Normal":
        """Raises a ``ValueError``, ``TypeError`` or ``KeyError`` for damage, as the reader of models expects."""
        return cls(_baseline(stored, channels))


def _stored(known: Baseline) -> dict[str, Any]:
    groups = [{"channels": each.channels, "mean": each.mean, "root": _packed(each.root)} for each in known.groups]
    return {"groups": groups, **asdict(known.scale), "repeats": known.repeats, "familiar": known.familiar}


def _baseline(stored: dict[str, Any], channels: int) -> Baseline:
    groups = [_group(each) for each in stored["groups"]]
    watched = sorted(channel for group in groups for channel in group.channels)
    require(watched == list(range(channels)), "its normal groups do not hold each channel once")
    cells = read_array(stored, "cells", (None,))
    centres, spreads = (read_array(stored, key, (TABLED, len(cells))) for key in ("centres", "spreads"))
    sizes, limits = read_array(stored, "sizes", (4, channels)), read_array(stored, "limits", (len(RATES),))
    require(len(cells) and (spreads > 0).all() and (sizes > 0).all(), "a normal size is not positive")
    require((np.diff(cells) >= 0).all() and (np.diff(limits) >= 0).all(), "its normal tables are out of order")
    require(type(stored["rows"]) is int and stored["rows"] > 0, "its number of normal rows is no count")
    scale = ChartScale(sizes, cells, centres, spreads, limits, stored["rows"])
    repeats = read_array(stored, "repeats", (channels,))
    require((repeats >= 0).all(), "a normal number of repeats is negative")
    familiar = None if stored["familiar"] is None else float(read_array(stored, "familiar", ()))
    return Baseline(groups, scale, repeats, familiar)


def _packed(root: np.ndarray) -> str:
    return base64.b64encode(root[np.tril_indices(len(root))].astype(_PACKED).tobytes()).decode()


def _group(stored: dict[str, Any]) -> Group:
    channels = stored["channels"]
    require(channels and all(type(each) is int for each in channels), "a normal group does not list its channels")
    size = WIDTH * len(channels)
    values = np.frombuffer(base64.b64decode(stored["root"], validate=True), _PACKED)
    require(len(values) == size * (size + 1) // 2 and np.isfinite(values).all(), "a normal 'root' is not whole")
    root = np.zeros((size, size))
    root[np.tril_indices(size)] = values
    require(not lapack.dpotrf(root @ root.T)[1], "a normal 'root' is singular")
    return Group(np.array(channels), read_array(stored, "mean", (size,)), root)
