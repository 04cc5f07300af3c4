"""A project as the JSON object of docs/project-format.md, and back. It names the members that hold the files."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import asdict, fields
from importlib.metadata import version
from typing import Any, TypeVar

from rdfa_core.analysis.advice.recommendation import Recommendation
from rdfa_core.errors import RdfaError
from rdfa_core.export.recipe import Sample
from rdfa_core.preparing.choices import Preparation
from rdfa_core.project.contents import Advice, FactorNames, FileSet, Origin, Pin, Project, Setup
from rdfa_core.project.view import View
from rdfa_core.settings import MOST_FACTORS, Settings
from rdfa_core.simulation.examples import Example
from rdfa_core.simulation.scenarios import Scenario
from rdfa_core.support.options import changed, checked, from_keywords
from rdfa_core.support.text import quote

FORMAT, VERSION = "rdfa-project", 2
Json = dict[str, Any]
Part = TypeVar("Part")
# The name of each file of a set, and of the member that holds it.
Entries = tuple[tuple[str, str], ...]
_NOUNS = {dict: "an object", list: "a list", str: "text", bool: "true or false", int: "a whole number"}


class NewerProjectError(RdfaError):
    """The file may be whole, but only a later RDFA can read it."""


def describe(project: Project, members: Mapping[FileSet, list[str]]) -> Json:
    """Every setting is written out, so that a later change of a default changes no project."""

    def files(given: FileSet) -> Json:
        pairs = zip(given.names, members[given], strict=True)
        return {"kind": "files", "files": [{"name": name, "member": member} for name, member in pairs]}

    def origin(data: Origin) -> Json:
        if isinstance(data, FileSet):
            return files(data)
        if isinstance(data, Sample):
            return {"kind": "sample", "scenario": asdict(data.scenario), "seed": data.seed}
        return {"kind": "demo"} if data is None else {"kind": "example", "name": data.name}

    def setup(given: Setup) -> Json:
        second, advice = given.validation, given.advice
        return {
            "data": origin(given.data),
            "reading": dict(given.reading),
            "preparation": asdict(given.preparation),
            "settings": asdict(given.settings),
            "r": given.r,
            "validation": {"kind": "share", "share": second} if isinstance(second, float) else origin(second),
            "recommendation": asdict(advice.recommendation) | {"stale": advice.stale} if advice else None,
        }

    return {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"rdfa {version('rdfa')}",
        "current": setup(project.current),
        "pins": [{"name": pin.name, "setup": setup(pin.setup)} for pin in project.pins],
        "factor_names": [
            {
                "model": setup(each.model) if each.model else None,
                "varimax": each.varimax,
                "names": each.names,
                "measured": each.measured,
            }
            for each in project.factor_names
        ],
        "view": changed(project.view),
        "saved_model": files(project.saved_model) if project.saved_model else None,
    }


def parse(manifest: Any, fetch: Callable[[Entries], FileSet]) -> Project:
    """Each value passes the checks that it would as an argument in Python."""
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise RdfaError("Its project.json does not describe an RDFA project.")
    if (written := _part(manifest, "version", int)) > VERSION:
        raise NewerProjectError(
            f"It is a project of version {written}, and this RDFA reads up to version {VERSION}. Upgrade RDFA."
        )
    checked("version", written, int, limits=(1, VERSION))
    if written == 1:
        manifest = _from_version_1(manifest)
    pins = [
        Pin(_part(pin, "name", str), _setup(_part(pin, "setup", dict), fetch)) for pin in _part(manifest, "pins", list)
    ]
    named = []
    for each in _part(manifest, "factor_names", list):
        varimax, names, model = _part(each, "varimax", bool), _part(each, "names", list), _optional(each, "model")
        setup = None if model is None else _setup(model, fetch)
        named.append(FactorNames(setup, varimax, tuple(names), _part(each, "measured", bool)))
    # The view changes no model, so a later RDFA may add to it without a new version.
    known = {item.name for item in fields(View)}
    view = View(**{name: value for name, value in _part(manifest, "view", dict).items() if name in known})
    saved = _optional(manifest, "saved_model")
    current = _setup(_part(manifest, "current", dict), fetch)
    return Project(current, tuple(pins), tuple(named), view, None if saved is None else _files(saved, fetch))


def _from_version_1(manifest: Json) -> Json:
    """Its models have diagonal noise, and its names follow the factors as the model implies them."""
    manifest = deepcopy(manifest)
    named = [each for each in _part(manifest, "factor_names", list) if isinstance(each, dict)]
    pinned = (_part(pin, "setup", dict) for pin in _part(manifest, "pins", list))
    for setup in filter(
        None, [_part(manifest, "current", dict), *pinned, *(_optional(each, "model") for each in named)]
    ):
        for holder in filter(None, [setup, _optional(setup, "recommendation")]):
            _part(holder, "settings", dict)["noise"] = "diagonal"
    for each in named:
        each["measured"] = False
    return manifest


def _setup(given: Json, fetch: Callable[[Entries], FileSet]) -> Setup:
    second = _part(given, "validation", dict)
    is_share = second.get("kind") == "share"
    validation = checked("share", second.get("share"), float) if is_share else _origin(second, fetch)
    if isinstance(validation, Sample | Example):
        raise RdfaError("Simulated data cannot be a second file.")
    advice, reading = _optional(given, "recommendation"), _part(given, "reading", dict)
    return Setup(
        data=_origin(_part(given, "data", dict), fetch),
        reading=tuple(sorted(item for item in reading.items() if item[1] is not None)),
        preparation=_preparation(given),
        settings=from_keywords(Settings, _part(given, "settings", dict), "setting"),
        r=given.get("r"),
        validation=validation,
        advice=None if advice is None else _advice(advice),
    )


def _origin(given: Json, fetch: Callable[[Entries], FileSet]) -> Origin:
    kind = checked("kind", given.get("kind"), str, choices=("files", "example", "sample", "demo"))
    if kind == "files":
        return _files(given, fetch)
    if kind == "sample":
        scenario = from_keywords(Scenario, _part(given, "scenario", dict), "scenario field")
        return Sample(scenario, _part(given, "seed", int))
    return None if kind == "demo" else Example(_part(given, "name", str))


def _files(given: Json, fetch: Callable[[Entries], FileSet]) -> FileSet:
    if not (listed := _part(given, "files", list)):
        raise RdfaError("A list of files is empty.")
    return fetch(tuple((_part(each, "name", str), _part(each, "member", str)) for each in listed))


def _advice(given: Json) -> Advice:
    chosen = _part(given, "settings", dict)
    settings = from_keywords(Settings, chosen, "setting")
    recommendation = Recommendation(
        _preparation(given),
        {name: getattr(settings, name) for name in chosen},
        checked("r", given.get("r"), int, limits=(0, MOST_FACTORS)),
        [checked("A reason", reason, str) for reason in _part(given, "reasons", list)],
    )
    return Advice(recommendation, _part(given, "stale", bool))


def _preparation(given: Json) -> Preparation:
    return from_keywords(Preparation, _part(given, "preparation", dict), "preparation field")


def _part(section: Any, name: str, kind: type[Part]) -> Part:
    value = section.get(name) if isinstance(section, dict) else None
    if type(value) is not kind:
        raise RdfaError(f"{quote(name)} is missing, or is not {_NOUNS[kind]}.")
    return value


def _optional(section: Json, name: str) -> Json | None:
    return None if section.get(name) is None else _part(section, name, dict)
