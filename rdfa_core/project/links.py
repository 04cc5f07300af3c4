"""Settings and a view as the query of an address, and back. A link names a file, and holds none of its values."""

import base64
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar
from urllib.parse import parse_qs, urlencode

from rdfa_core.errors import RdfaError
from rdfa_core.export.recipe import Sample
from rdfa_core.preparing.choices import Preparation
from rdfa_core.project.contents import DEFAULT_SHARE, FileSet, Origin, Setup
from rdfa_core.project.view import View
from rdfa_core.reading import ReadOptions
from rdfa_core.settings import Settings
from rdfa_core.simulation.examples import Example
from rdfa_core.simulation.scenarios import Scenario
from rdfa_core.support.options import changed, checked

Options = TypeVar("Options")
Query = dict[str, list[str]]

_LONGEST_READABLE = 1500  # characters; mail and chat programs break longer links, so those are packed
_LONGEST = 7000  # nginx refuses a request whose first line passes 8 kB
_MOST_UNPACKED = 1_000_000  # bytes; more than every list would take with 2,000 channels
_DIGEST_LENGTH = 12  # hexadecimal digits; enough to tell two versions of a file apart
_PACKED, _DEMO, _FILE, _SAMPLE, _SIMULATE, _READ = "packed", "demo", "file", "sample", "simulate", "read."


@dataclass(frozen=True)
class Link:
    """``tab`` is the view that is open on the page, and ``simulation`` holds the numbers of the Simulate page.

    ``ignored`` names the parts of a query that mean nothing to RDFA.
    """

    setup: Setup
    view: View = field(default_factory=View)
    tab: str | None = None
    simulation: Sample | None = None
    ignored: tuple[str, ...] = field(default=(), compare=False)


def write_link(link: Link) -> str:
    """The query, with only what differs from the defaults. Raises ``RdfaError`` if no address can hold it."""
    setup = link.setup
    parts = _origin_parts(setup.data) | {f"{_READ}{name}": value for name, value in setup.reading}
    if isinstance(setup.validation, FileSet):
        parts |= _file_parts("validation", setup.validation)
    elif setup.validation != _usual_validation(setup.data):
        parts["share"] = setup.validation
    parts |= {"r": setup.r} | changed(setup.settings) | changed(setup.preparation) | {"view": link.tab}
    parts |= changed(link.view) | (_sample_parts(_SIMULATE, link.simulation) if link.simulation else {})
    pairs = [
        (name, str(each).lower() if isinstance(each, bool) else each)
        for name, value in parts.items()
        for each in (value if isinstance(value, tuple) else [value])
        if each is not None
    ]
    query = urlencode(pairs)
    if len(query) > _LONGEST_READABLE:
        query = f"{_PACKED}={base64.urlsafe_b64encode(zlib.compress(query.encode())).decode().rstrip('=')}"
    if len(query) > _LONGEST:
        raise RdfaError("The lists of channels are too long for a link. Share a project file instead.")
    return query


def read_link(query: str, data_in_use: Origin, reading_in_use: Iterable[tuple[str, Any]] = ()) -> Link | None:
    """``None`` if the query says nothing to RDFA.

    One that names no data is about ``data_in_use``, which is still read with ``reading_in_use`` but for the options
    that the query names.
    """
    given = parse_qs(query.removeprefix("?"), keep_blank_values=True)
    if _PACKED in given:
        given = parse_qs(_unpacked(given.pop(_PACKED)[-1]), keep_blank_values=True) | given
    size = len(given)
    data, reading = (_origin(given), {}) if "data" in given else (data_in_use, dict(reading_in_use))
    reading |= _named(given, ReadOptions, _READ)
    share = _take(given, "share", float)
    setup = Setup(
        data=data,
        reading=tuple(sorted(changed(ReadOptions(**reading)).items())),
        preparation=_options(given, Preparation),
        settings=_options(given, Settings),
        r=_take(given, "r", int),
        validation=_files(given, "validation") or (_usual_validation(data) if share is None else share),
    )
    simulated = any(name.startswith(f"{_SIMULATE}.") for name in given)
    simulation = _sample(given, _SIMULATE) if simulated else None
    link = Link(setup, _options(given, View), _take(given, "view", str), simulation)
    return replace(link, ignored=tuple(given)) if len(given) < size else None


def is_meant(named: FileSet, files: FileSet) -> bool:
    """Whether ``files`` have the content that a link was made with."""
    return bool(named.digest) and files.digest.startswith(named.digest)


def in_order_of(named: FileSet, files: FileSet) -> FileSet:
    """``files`` in the order of the link, if it names the same ones. A browser uploads them in an order of its own."""
    if is_meant(named, files) or sorted(named.names) != sorted(files.names):
        return files
    pairs = zip(files.names, files.contents, strict=True)
    return FileSet.of(sorted(pairs, key=lambda pair: named.names.index(pair[0])))


def _usual_validation(data: Origin) -> float | None:
    return None if data is None else DEFAULT_SHARE


def _origin_parts(data: Origin) -> dict[str, Any]:
    if isinstance(data, FileSet):
        return {"data": _FILE} | _file_parts(_FILE, data)
    if isinstance(data, Sample):
        return {"data": _SAMPLE} | _sample_parts(_SAMPLE, data)
    return {"data": _DEMO if data is None else data.name}


def _file_parts(name: str, files: FileSet) -> dict[str, Any]:
    return {name: files.names, f"{name}.digest": files.digest[:_DIGEST_LENGTH]}


def _sample_parts(name: str, sample: Sample) -> dict[str, Any]:
    values = changed(sample.scenario) | {"seed": sample.seed or None}
    return {f"{name}.{key}": value for key, value in values.items()}


def _origin(given: Query) -> Origin:
    kind = _take(given, "data", str)
    if kind == _FILE:
        if (files := _files(given, _FILE)) is None:
            raise RdfaError("It is about a file, but names none. It may have been cut short.")
        return files
    if kind == _SAMPLE:
        return _sample(given, _SAMPLE)
    return None if kind == _DEMO else Example(kind)


def _files(given: Query, name: str) -> FileSet | None:
    names = _take(given, name, tuple)
    return FileSet(names, _take(given, f"{name}.digest", str) or "") if names else None


def _sample(given: Query, name: str) -> Sample:
    return Sample(_options(given, Scenario, f"{name}."), _take(given, f"{name}.seed", int) or 0)


def _options(given: Query, options: type[Options], prefix: str = "") -> Options:
    return options(**_named(given, options, prefix))


def _named(given: Query, options: Any, prefix: str) -> dict[str, Any]:
    """Remove from the query the fields of ``options`` that it names, and give their values."""
    named = [item for item in fields(options) if prefix + item.name in given]
    return {item.name: _take(given, prefix + item.name, item.metadata["type"]) for item in named}


def _take(given: Query, name: str, kind: type) -> Any:
    """Remove one part from the query, and give its value, or ``None`` if there is no such part."""
    if (texts := given.pop(name, None)) is None:
        return None
    if kind is tuple:
        return tuple(texts)
    value: Any = texts[-1]
    try:
        value = {"true": True, "false": False}[value] if kind is bool else kind(value)
    except (KeyError, ValueError):
        return checked(name, value, kind)  # which says what was expected
    return value


def _unpacked(text: str) -> str:
    unpacker = zlib.decompressobj()
    try:
        query = unpacker.decompress(base64.urlsafe_b64decode(text + "=="), _MOST_UNPACKED).decode()
        if unpacker.eof:
            return query
    except (ValueError, zlib.error):
        pass
    raise RdfaError("It is damaged, or was cut short. Ask for it again.")
