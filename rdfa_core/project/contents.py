"""What a project holds. A link holds a part of it."""

import hashlib
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from rdfa_core.analysis.advice.recommendation import Recommendation
from rdfa_core.errors import RdfaError
from rdfa_core.export.recipe import Sample
from rdfa_core.interpreting.names import check_name
from rdfa_core.preparing.choices import Preparation
from rdfa_core.project.view import View
from rdfa_core.reading import ReadOptions
from rdfa_core.settings import MOST_FACTORS, Settings
from rdfa_core.simulation.examples import Example
from rdfa_core.support.options import checked, from_keywords

MOST_PINS = 5  # with the model in use that makes six, which is as many as a chart has colours
DEFAULT_SHARE = 0.2  # of the rows that validate, as in rdfa.hold_out
# Less leaves too few rows to score, and more would validate on more rows than train.
SHARES = (0.05, 0.5)


@dataclass(frozen=True)
class FileSet:
    """Files that are read together. In a link they have no ``contents``, and only the start of the ``digest``."""

    names: tuple[str, ...]
    digest: str
    contents: tuple[bytes, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def of(cls, files: Sequence[tuple[str, bytes]]) -> "FileSet":
        names, contents = zip(*files, strict=True)
        digest = hashlib.sha256(b"".join(hashlib.sha256(content).digest() for content in contents)).hexdigest()
        return cls(names, digest, contents)

    @property
    def title(self) -> str:
        first, *others = self.names
        return f"{first} and {len(others)} more" if others else first


Origin = FileSet | Sample | Example | None  # None is the smart-building demo


@dataclass(frozen=True)
class Advice:
    """A tuned forecaster. It is ``stale`` if it was tuned for other rows or channels than those that now train."""

    recommendation: Recommendation
    stale: bool = False


@dataclass(frozen=True, kw_only=True)
class Setup:
    """All that decides a model and its validation.

    Attributes:
        reading: the overrides of the reader's guesses, sorted by name.
        r: ``None`` follows the suggestion.
        validation: a final share, a second file, or ``None`` for the demo's second file.
        advice: the tuned forecaster. It changes no number of this model, so setups that differ only in it are equal.
    """

    data: Origin
    reading: tuple[tuple[str, Any], ...] = ()
    preparation: Preparation = field(default_factory=Preparation)
    settings: Settings = field(default_factory=Settings)
    r: int | None = None
    validation: float | FileSet | None = DEFAULT_SHARE
    advice: Advice | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        from_keywords(ReadOptions, dict(self.reading), "reading option")
        if self.r is not None:
            checked("r", self.r, int, limits=(0, MOST_FACTORS))
        if self.validation is None and self.data is not None:
            raise RdfaError("Only the smart-building demo comes with a second file to validate on.")
        if not isinstance(self.validation, FileSet | None):
            checked("share", self.validation, float, limits=SHARES)

    @property
    def content(self) -> Hashable:
        """What tells its data from other data. A file is the same under any name."""
        return self.data.digest if isinstance(self.data, FileSet) else self.data

    @property
    def file_sets(self) -> list[FileSet]:
        return [part for part in (self.data, self.validation) if isinstance(part, FileSet)]


@dataclass(frozen=True)
class Pin:
    name: str
    setup: Setup

    def __post_init__(self) -> None:
        check_name(self.name)
        if not self.name.strip() or self.setup.r is None:
            raise RdfaError("A pinned model needs a name and an r.")


@dataclass(frozen=True)
class FactorNames:
    """For one model in one rotation. ``model`` is ``None`` for the saved model, and a blank name is none.

    The names follow the factors as they are ``measured`` in the data, or else as the model implies them.
    """

    model: Setup | None
    varimax: bool
    names: tuple[str, ...]
    measured: bool = True

    def __post_init__(self) -> None:
        for name in self.names:
            check_name(name)


@dataclass(frozen=True)
class Project:
    """``saved_model`` is a model file that was open, and applied to the data in place of the fitted model."""

    current: Setup
    pins: tuple[Pin, ...] = ()
    factor_names: tuple[FactorNames, ...] = ()
    view: View = field(default_factory=View)
    saved_model: FileSet | None = None

    def __post_init__(self) -> None:
        if len(self.pins) > MOST_PINS:
            raise RdfaError(f"At most {MOST_PINS} models can be pinned, not {len(self.pins)}.")
        if len({pin.name for pin in self.pins}) < len(self.pins):
            raise RdfaError("Two pinned models have the same name.")

    @property
    def setups(self) -> Iterator[Setup]:
        yield self.current
        yield from (pin.setup for pin in self.pins)
        yield from (named.model for named in self.factor_names if named.model)

    @property
    def file_sets(self) -> list[FileSet]:
        """Each once."""
        found = [files for setup in self.setups for files in setup.file_sets]
        return list(dict.fromkeys([*found, self.saved_model] if self.saved_model else found))
