"""What one reading was asked to do, and what it did."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from rdfa_core.reading.options import ReadOptions


@dataclass
class Context:
    """The options given, and a record of the guesses made so far.

    By option, ``used`` holds the value taken and ``choices`` those that the file offers. Both end up in the ``Table``.
    ``zones`` holds the time zones that files name, and ``utc_offsets`` the offset in minutes of each stamp of a file.
    """

    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    used: dict[str, Any] = field(default_factory=dict)
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)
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
        self.absorb_zones(other)

    def absorb_zones(self, other: "Context") -> None:
        """Take over what another file says about local time."""
        self.zones += other.zones
        self.utc_offsets += other.utc_offsets
