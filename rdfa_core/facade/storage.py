"""The saved-model format, which docs/model-format.md describes. Every released version must stay readable."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

import numpy as np

from rdfa_core.errors import RdfaError
from rdfa_core.mixed_frequency.stored import read_links, read_slow
from rdfa_core.models.calibration import HORIZONS, LEVELS, Calibration
from rdfa_core.models.confined import ConfinedFactors
from rdfa_core.models.stored_values import is_text, is_tick, read_array, require
from rdfa_core.monitoring.normal import Normal
from rdfa_core.preparing.choices import Preparation
from rdfa_core.preparing.clock import Clock, Unit
from rdfa_core.preparing.jumps import JumpRule
from rdfa_core.preparing.mixes import Mix
from rdfa_core.preparing.transform import Transform
from rdfa_core.preparing.zones import is_zone
from rdfa_core.settings import MOST_DIMENSIONS, Settings
from rdfa_core.spectra.dynamics import largest_pole
from rdfa_core.support.arrays import FloatArray

FORMAT, VERSION = "rdfa-model", 4
# Past these sizes a number is no clock step in any unit, or no origin.
_STEPS, _LARGEST_ORIGIN = (1e-9, 1e15), 1e19
_FITTED = ("pooled", "converged", "shrinkage", "trained_on", "ar", "loadings", "noise", "dynamics", "whitening")


def dumps(model: Mapping[str, Any]) -> str:
    """The JSON text for the fields of a ``FactorModel``."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "settings": asdict(model["settings"]),
        "preparation": asdict(model["preparation"]),
        "transform": asdict(model["transform"]),
        "model": {key: model[key] for key in _FITTED},
        "confined": asdict(model["confined"]) if model["confined"] else None,
        "links": asdict(model["links"]),
        "calibration": asdict(model["calibration"]) if model["calibration"] else None,
        "normal": model["normal"].stored() if model["normal"] else None,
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
        if type(version) is not int or version < 1:
            raise ValueError("its version is unknown")
        for migrate in (_from_version_1, _from_version_2, _from_version_3)[version - 1 :]:
            document = migrate(document)
        return _fields(document)
    except KeyError as error:
        raise RdfaError(f"This model file is damaged: the entry {error} is missing.") from error
    except (TypeError, ValueError, OverflowError, RdfaError) as error:
        raise RdfaError(f"This model file is damaged: {str(error).rstrip('.')}.") from error


def _from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    """Version 1 is the paper's model by maximum likelihood, which accepts every jump and has Gaussian intervals."""
    never = [0.0] * len(document["transform"]["channels"])
    return document | {
        "settings": {**document["settings"], "q": 0, "shrinkage": 0.0, "intervals": "gaussian"},
        "transform": {
            **document["transform"],
            "jumps": dict.fromkeys(("limits", "witnesses", "slopes"), never),
            "log_floor": never,
            "mixes": [],
        },
        "model": {**document["model"], "dynamics": [], "shrinkage": 0.0, "trained_on": None},
        "calibration": None,
    }


def _from_version_2(document: dict[str, Any]) -> dict[str, Any]:
    """Version 2 remembers nothing of normal running, and has no slow channels."""
    return document | {
        "normal": None,
        "transform": {**document["transform"], "slow": []},
        "links": {"each": [], "correlation": []},
    }


def _from_version_3(document: dict[str, Any]) -> dict[str, Any]:
    """Version 3 knows no time zone: its cycles, closed times and days follow UTC. Its noise is diagonal."""
    clock: dict[str, Any] = {**document["transform"]["clock"], "zone": None, "wall_clock": False, "days": []}
    return document | {
        "settings": {**document["settings"], "noise": "diagonal"},
        "transform": {**document["transform"], "clock": clock},
        "model": {**document["model"], "whitening": None},
        "confined": None,
    }


def _fields(document: dict[str, Any]) -> dict[str, Any]:
    settings, model = Settings(**document["settings"]), document["model"]
    transform = _transform(document["transform"])
    m, n, p, q = len(transform.channels), settings.n, settings.p, settings.q
    require(m * (max(n, p) + 1) <= MOST_DIMENSIONS, "it is larger than any model that RDFA fits")
    ar, noise = read_array(model, "ar", (p + 1, m)), read_array(model, "noise", (n + 1, m))
    loadings = read_array(model, "loadings", (n + 1, m, None))
    r = loadings.shape[2]
    confined = None if document["confined"] is None else _confined(document["confined"], settings, m)
    total = r + (confined.loadings.shape[2] if confined else 0)
    require(
        not total or (r <= m and (m + total) * (q + 1) <= 2 * MOST_DIMENSIONS), "it has more factors than RDFA fits"
    )
    require(len(confined.blocks if confined else ()) == len(settings.blocks), "a block has no factor")
    dynamics = read_array(model, "dynamics", (q, r, r))
    require(noise[0].all(), "a noise level is zero")
    require((ar[0] == 1).all(), "the AR part is not monic")
    require(all(np.abs(np.roots(own)).max(initial=0) < 1 for own in ar.T), "the AR part is not stable")
    require(largest_pole(dynamics) < 1, "the factors' dynamics are not stable")
    require(all(isinstance(model[key], bool) for key in ("pooled", "converged")), "a flag is not true or false")
    period = model["trained_on"]
    require(period is None or (is_text(period) and len(period) == 2), "its training period is not two times")
    return {
        "transform": transform,
        "calibration": None if document["calibration"] is None else _calibration(document["calibration"], m),
        "normal": None if document["normal"] is None else Normal.from_stored(document["normal"], m),
        "links": read_links(document["links"], len(transform.slow), m),
        "ar": ar,
        "loadings": loadings,
        "noise": noise,
        "dynamics": dynamics,
        "confined": confined,
        "whitening": None if model["whitening"] is None else _whitening(model, r + len(settings.blocks)),
        "pooled": model["pooled"],
        "converged": model["converged"],
        "shrinkage": float(read_array(model, "shrinkage", ())),
        "trained_on": None if period is None else tuple(period),
        "settings": settings,
        "preparation": Preparation(**document["preparation"]),
    }


def _confined(stored: dict[str, Any], settings: Settings, channels: int) -> ConfinedFactors:
    loadings, blocks = read_array(stored, "loadings", (settings.n + 1, channels, None)), stored["blocks"]
    dynamics = read_array(stored, "dynamics", (settings.q, loadings.shape[2]))
    require(blocks == [block.name for block in settings.blocks], "its blocks are not those of its settings")
    require(len(blocks) <= loadings.shape[2] <= len(blocks) + channels, "its blocks and links do not fit its loadings")
    require(not dynamics[:, len(blocks) :].any(), "a link has dynamics")
    require(all(largest_pole(own[:, None, None]) < 1 for own in dynamics.T), "a block's dynamics are not stable")
    return ConfinedFactors(tuple(blocks), loadings, dynamics)


def _whitening(stored: dict[str, Any], factors: int) -> FloatArray:
    whitening = read_array(stored, "whitening", (factors, factors))
    require(not factors or np.linalg.matrix_rank(whitening) == factors, "its whitening is singular")
    return whitening


def _transform(stored: dict[str, Any]) -> Transform:
    channels, clock = stored["channels"], Clock(**stored["clock"])
    require(is_text(channels) and len(channels) > 1, "the channel names are not text")
    ticking = (
        clock.unit in get_args(Unit) and _STEPS[0] < clock.step < _STEPS[1] and abs(clock.origin) < _LARGEST_ORIGIN
    )
    require(ticking and isinstance(clock.average, bool), "its clock is not valid")
    require(clock.zone is None or is_zone(clock.zone), f"its time zone {clock.zone!r} is unknown here")
    can_follow = clock.zone is not None and clock.unit == "seconds"
    require(clock.wall_clock is False or (clock.wall_clock is True and can_follow), "its wall clock is not valid")
    are_days = all(type(day) is int and 1 <= day <= 31 for day in clock.days) and len(clock.days) != 1
    divides = not clock.days or (clock.unit == "months" and clock.step == 1 / len(clock.days))
    require(are_days and divides and list(clock.days) == sorted(set(clock.days)), "its days of the month are not valid")
    require(is_tick(stored["reference"]), "its reference is no tick")
    require(isinstance(stored["mixes"], list), "its mixes are not a list")

    m, frequencies = len(channels), read_array(stored, "frequencies", (None,))
    log, differences = read_array(stored, "log", (m,)), read_array(stored, "differences", (m,))
    require(set(log) <= {0, 1} and set(differences) <= {0, 1, 2}, "a transform is unknown")
    transform = Transform(
        channels=tuple(channels),
        clock=clock,
        log=log.astype(bool),
        differences=differences.astype(int),
        frequencies=frequencies,
        reference=stored["reference"],
        regression=read_array(stored, "regression", (2 + 2 * len(frequencies), m)),
        scale=read_array(stored, "scale", (m,)),
        outlier_limits=read_array(stored, "outlier_limits", (m,)),
        jumps=_jump_rule(stored["jumps"], m),
        log_floor=read_array(stored, "log_floor", (m,)),
        mixes=tuple(_mix(each, channels) for each in stored["mixes"]),
        slow=read_slow(stored["slow"], clock),
    )
    names = [*transform.outputs, *(channel.name for channel in transform.slow)]
    require(len(set(names)) == len(names), "the channel names are not distinct")
    require((transform.scale > 0).all(), "a scale is zero")
    return transform


def _jump_rule(stored: dict[str, Any], channels: int) -> JumpRule:
    limits, witnesses, slopes = (read_array(stored, key, (channels,)) for key in ("limits", "witnesses", "slopes"))
    require(set(witnesses) <= set(range(channels)), "a witness is no channel")
    return JumpRule(limits, witnesses.astype(int), slopes)


def _mix(stored: dict[str, Any], channels: list[str]) -> Mix:
    name, sources = stored["name"], stored["sources"]
    known = isinstance(name, str) and is_text(sources) and sources and set(sources) <= set(channels)
    require(known and isinstance(stored["log"], bool), "a mix has no name, or a source that is no channel")
    weights = read_array(stored, "weights", (len(sources),))
    require(weights.all(), "a mix has a weight of zero")
    offset, narrowing = (float(read_array(stored, key, ())) for key in ("offset", "narrowing"))
    return Mix(name, tuple(sources), tuple(weights.tolist()), offset, stored["log"], narrowing)


def _calibration(stored: dict[str, Any], channels: int) -> Calibration:
    usual, share = read_array(stored, "usual", (channels,)), float(read_array(stored, "short_share", ()))
    quantiles = read_array(stored, "quantiles", (len(HORIZONS), len(LEVELS), channels))
    require((usual > 0).all() and 0 <= share <= 1 and (quantiles >= 0).all(), "its calibration is not valid")
    return Calibration(usual, share, quantiles)
