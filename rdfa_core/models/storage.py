"""The saved-model format, which docs/model-format.md describes. Every released version must stay readable."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

import numpy as np

from rdfa_core.errors import RdfaError
from rdfa_core.preparing.choices import Preparation
from rdfa_core.preparing.clock import Clock, Unit
from rdfa_core.preparing.transform import Transform
from rdfa_core.settings import MOST_DIMENSIONS, Settings

FORMAT, VERSION = "rdfa-model", 1


def dumps(model: Mapping[str, Any]) -> str:
    """The JSON text for the fields of a ``FactorModel``."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "settings": asdict(model["settings"]),
        "preparation": asdict(model["preparation"]),
        "transform": asdict(model["transform"]),
        "model": {key: model[key] for key in ("pooled", "converged", "ar", "loadings", "noise")},
    }
    return json.dumps(document, indent=1, allow_nan=False, default=lambda array: array.tolist()) + "\n"


def read(source: str | os.PathLike[str] | bytes) -> dict[str, Any]:
    """The fields of a ``FactorModel``."""
    try:
        document = json.loads(source if isinstance(source, bytes) else Path(source).read_bytes())
    except OSError as error:
        raise RdfaError(f"Cannot read the model {source!s}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise RdfaError("This is not a saved model, or it is damaged: it is not whole, valid JSON.") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise RdfaError(f'This JSON file is not a saved RDFA model: it lacks "format": "{FORMAT}".')
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise RdfaError(
            f"This model was saved by a newer RDFA, in format version {version}. This one reads up to "
            f"version {VERSION}. Upgrade RDFA to open it."
        )
    try:
        _require(type(version) is int and version == 1, "its version is unknown")
        return _version_1(document)
    except KeyError as error:
        raise RdfaError(f"This model file is damaged: the entry {error} is missing.") from error
    except (TypeError, ValueError, OverflowError, RdfaError) as error:
        raise RdfaError(f"This model file is damaged: {str(error).rstrip('.')}.") from error


def _version_1(document: dict[str, Any]) -> dict[str, Any]:
    settings, stored, model = Settings(**document["settings"]), document["transform"], document["model"]
    channels, clock = stored["channels"], Clock(**stored["clock"])
    named = isinstance(channels, list) and all(isinstance(name, str) for name in channels)
    _require(named and len(set(channels)) == len(channels) > 1, "the channel names are not distinct text")
    m, n, p = len(channels), settings.n, settings.p
    _require(m * (max(n, p) + 1) <= MOST_DIMENSIONS, "it is larger than any model that RDFA fits")
    ticking = clock.unit in get_args(Unit) and 1e-9 < clock.step < 1e15 and abs(clock.origin) < 1e19
    _require(ticking and isinstance(clock.average, bool), "its clock is not valid")
    _require(type(stored["reference"]) is int and abs(stored["reference"]) < 2**62, "its reference is no tick")

    frequencies = _array(stored, "frequencies", (None,))
    log, differences = _array(stored, "log", (m,)), _array(stored, "differences", (m,))
    _require(set(log) <= {0, 1} and set(differences) <= {0, 1, 2}, "a transform is unknown")
    transform = Transform(
        channels=tuple(channels),
        clock=clock,
        log=log.astype(bool),
        differences=differences.astype(int),
        frequencies=frequencies,
        reference=stored["reference"],
        regression=_array(stored, "regression", (2 + 2 * len(frequencies), m)),
        scale=_array(stored, "scale", (m,)),
        outlier_limits=_array(stored, "outlier_limits", (m,)),
    )
    ar, noise = _array(model, "ar", (p + 1, m)), _array(model, "noise", (n + 1, m))
    _require((transform.scale > 0).all() and noise[0].all(), "a scale or a noise level is zero")
    _require((ar[0] == 1).all(), "the AR part is not monic")
    _require(all(np.abs(np.roots(own)).max(initial=0) < 1 for own in ar.T), "the AR part is not stable")
    _require(all(isinstance(model[key], bool) for key in ("pooled", "converged")), "a flag is not true or false")
    return {
        "transform": transform,
        "ar": ar,
        "loadings": _array(model, "loadings", (n + 1, m, None)),
        "noise": noise,
        "pooled": model["pooled"],
        "converged": model["converged"],
        "settings": settings,
        "preparation": Preparation(**document["preparation"]),
    }


def _array(section: dict[str, Any], key: str, shape: tuple[int | None, ...]) -> np.ndarray:
    try:
        array = np.array(section[key], dtype=float)
    except ValueError:
        raise ValueError(f"'{key}' is not a table of numbers") from None
    fits = array.ndim == len(shape) and all(want in (None, got) for want, got in zip(shape, array.shape, strict=True))
    _require(fits and (np.abs(array) < 1e152).all(), f"'{key}' has the wrong shape or a value that is no number")
    return array


def _require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
