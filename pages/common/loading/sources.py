"""Where the data comes from: the demo, a simulation, or the visitor's files."""

import io
from dataclasses import dataclass, fields, replace
from typing import Any

import pandas as pd

import rdfa_core as rdfa
from rdfa_core.export.recipe import Sample
from rdfa_core.preparing.series import FEWEST_ROWS
from rdfa_core.project.contents import FileSet
from rdfa_core.reading import ReadOptions, smart_building
from rdfa_core.reading.wording import naming_controls
from rdfa_core.simulation.examples import Example
from rdfa_core.support.text import count

DEMO, SIMULATED, UPLOAD = "Smart building", "Simulated sample", "Your file"
READING_LABELS = {item.name: item.metadata["label"] for item in fields(ReadOptions)}
Files = FileSet  # uploads are what a project holds


def read_files(files: Files, overrides: dict[str, Any]) -> rdfa.Table:
    """Its notes and errors name the controls of the Data page, and no flag."""
    buffers = [_NamedBytes(name, content) for name, content in zip(files.names, files.contents, strict=True)]
    with naming_controls(READING_LABELS):
        return rdfa.read_table(buffers[0] if len(buffers) == 1 else buffers, **overrides)


@dataclass(frozen=True)
class Source:
    """``origin`` is ``None`` for the demo. ``reading`` holds the overrides of the reader's guesses."""

    origin: Files | Sample | Example | None = None
    reading: tuple[tuple[str, Any], ...] = ()

    @property
    def kind(self) -> str:
        """Its button on the Data page. Each example has its own."""
        if isinstance(self.origin, Example):
            return self.origin.story.title
        return DEMO if self.origin is None else UPLOAD if isinstance(self.origin, Files) else SIMULATED

    @property
    def title(self) -> str:
        if isinstance(self.origin, Files):
            return self.origin.title
        if isinstance(self.origin, Sample):
            return f"Simulated sample (true r = {self.origin.scenario.r})"
        if isinstance(self.origin, Example):
            return self.origin.story.title
        return "Smart-building demo"

    def scoped(self, name: str) -> str:
        """The name of a choice that belongs to this data, such as its channels."""
        return f"{name} of {self.origin.digest if isinstance(self.origin, Files) else self.origin}"

    def overriding(self, name: str, value: Any) -> "Source":
        """With one guess overridden, or left to the reader again if ``value`` is ``None``."""
        reading = dict(self.reading) | {name: value}
        return replace(self, reading=tuple(sorted(item for item in reading.items() if item[1] is not None)))

    def load(self) -> tuple[rdfa.Table, pd.DataFrame | None]:
        """The data, and the demo's second file."""
        if self.origin is None:
            train, validation = rdfa.load_smart_building()
            return rdfa.Table(train, [smart_building.CREDIT]), validation
        if isinstance(self.origin, Sample):
            s = self.origin.scenario
            note = f"This data is simulated, from {count(s.r, 'factor')} with n = {s.n} and p = {s.p}."
            return rdfa.Table(rdfa.simulate(s, seed=self.origin.seed).frame, [note]), None
        if isinstance(self.origin, Example):
            story = self.origin.story
            return rdfa.Table(story.draw(), [f"This data is simulated. {story.about}"]), None
        table = read_files(self.origin, dict(self.reading))
        rows, channels = table.frame.shape
        if channels < 2 or rows < FEWEST_ROWS:
            raise rdfa.RdfaError(
                f"This reads as {count(channels, 'channel')} and {count(rows, 'row')}, but factor analysis needs at "
                f"least two channels and {FEWEST_ROWS} rows. With one file per channel, choose them all at once."
            )
        return table, None


DEFAULT_SAMPLE = Source(Example("plant"))  # the first screen, where the demo is not on the computer
PLAIN_SAMPLE = Source(Sample(rdfa.Scenario(m=12, r=3, n=2, p=2, samples=2500)))


class _NamedBytes(io.BytesIO):
    def __init__(self, name: str, content: bytes) -> None:
        super().__init__(content)
        self.name = name
