"""What one reading was asked to do, and what it did."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from rdfa_core.reading.options import ReadOptions

# The cells of delimited text, those of a sheet, or the named columns of any other format.
Container = Literal["text", "sheet", "columns"]


@dataclass
class Context:
    """The options given, and a record of what was found so far.

    Attributes:
        used, choices: by option, the value taken and those that the file offers. Both end up in the ``Table``.
        container: what holds the cells, if they are those of one file.
        sentinels: the numbers that were read as missing.
        states_zone: whether times were written with a zone.
        zones: the time zones that files name.
        utc_offsets: for each file that writes them, the offset in minutes of each stamp.
    """

    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    used: dict[str, Any] = field(default_factory=dict)
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)
    container: Container | None = None
    sentinels: set[float] = field(default_factory=set)
    states_zone: bool = False
    zones: list[str] = field(default_factory=list)
    utc_offsets: list[pd.Series] = field(default_factory=list)

    @property
    def point_may_group(self) -> bool:
        """Whether the options or the separator suggest that 1.234 could mean 1234."""
        return self.options.decimal == "," or self.options.thousands == "." or self.used.get("separator") == ";"

    def note(self, text: str) -> None:
        """Tell the user of a guess or a repair, once."""
        if text not in self.notes:
            self.notes.append(text)

    def absorb(self, other: "Context") -> None:
        """Take over the record of an attempt, such as the reading of one sheet."""
        self.notes += other.notes
        self.used |= other.used
        self.choices |= other.choices
        self.container = other.container
        self.absorb_findings(other)

    def absorb_findings(self, other: "Context") -> None:
        """Take over what another table says about gaps and local time."""
        self.sentinels |= other.sentinels
        self.states_zone |= other.states_zone
        self.zones += other.zones
        self.utc_offsets += other.utc_offsets
