"""The guesses of the reader, each of which can be overridden."""

import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

from rdfa_core.errors import RdfaError
from rdfa_core.reading.wording import setting
from rdfa_core.support import options
from rdfa_core.support.durations import Duration, parse_duration

NONE = "none"
TIME_FORMATS = (
    "text",
    "epoch_s",
    "epoch_ms",
    "epoch_us",
    "epoch_ns",
    "year",
    "yyyymm",
    "yyyymmdd",
    "yymmdd",
    "yyyyddd",
    "yyyyq",
    "mm.yyyy",
    "excel",
    "matlab",
    "number",
)


def _option(kind: type, label: str, text: str, choices: tuple[str, ...] = ()) -> Any:
    return options.option(None, kind, label, text, choices=choices)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file. ``None`` leaves the choice to the reader.

    Columns are given by name or by position from 1, with commas between several.
    """

    member: str | None = _option(str, "File in the archive", "Which file of a zip archive to read.")
    sheet: str | None = _option(str, "Sheet", "Which sheet of a workbook, or variable of a .mat file.")
    encoding: str | None = _option(str, "Encoding", "The text encoding, such as utf-8 or cp1252.")
    separator: str | None = _option(str, "Separator", "What separates the cells: one character, tab, space or none.")
    decimal: str | None = _option(str, "Decimal mark", "The mark before the decimals.", (".", ","))
    thousands: str | None = _option(
        str, "Thousands mark", "The mark between groups of digits.", (NONE, ",", ".", "space", "'")
    )
    header_row: int | None = _option(
        int, "Header row", "The row that holds the column names, counted from 1; 0 if there is none."
    )
    layout: str | None = _option(
        str,
        "Layout",
        "A column per channel (wide), rows of time, name and value (long), or a row per channel (rows).",
        ("wide", "long", "rows"),
    )
    time_columns: str | None = _option(
        str, "Time columns", "The column or columns that hold the time, such as Date,Time; or none."
    )
    time_format: str | None = _option(
        str, "Time format", f"How times are written: {', '.join(TIME_FORMATS)}, or a strptime pattern."
    )
    day_first: bool | None = _option(bool, "Day first", "Whether 01/02/2024 is 1 February, not January 2.")
    time_zone: str | None = _option(
        str, "Time zone", "The local time zone, such as Europe/Rome. Times that state no zone are read in it."
    )
    repeats: str | None = _option(
        str,
        "Repeated times",
        "What to keep of rows that share a time. Spread keeps all, evenly spaced up to the next time.",
        ("mean", "first", "last", "spread"),
    )
    missing: str | None = _option(
        str, "Missing markers", "More words or numbers that mean no value, with commas between them."
    )
    sentinel: str | None = _option(
        str, "Sentinel", "The number that stands for no value, such as -200; none keeps every number."
    )
    id_columns: str | None = _option(
        str, "Id columns", "Columns that number or label the rows and are no channels; or none."
    )
    name_columns: str | None = _option(
        str, "Name columns", "In the long and rows layouts, the column or columns that name the channel."
    )
    value_columns: str | None = _option(
        str, "Value columns", "In the long layout, the column or columns that hold the values."
    )
    align_step: str | None = _option(
        str, "Alignment step", "The step for channels with times of their own, such as 5min; or none."
    )
    hold: str | None = _option(
        str, "Held channels", "Channels logged only on change, whose value lasts until the next; or all, or none."
    )

    def __post_init__(self) -> None:
        for name in ("sentinel", "missing"):
            given = getattr(self, name)
            items = given if isinstance(given, list | tuple) else [given]
            if items and all(isinstance(item, str | Real) and not isinstance(item, bool) for item in items):
                object.__setattr__(self, name, ",".join(map(str, items)))
        options.check(self)
        if self.header_row is not None and self.header_row < 0:
            raise RdfaError(f"{setting('header_row')} counts from 1; use 0 for a file with no header.")
        if self.decimal is not None and self.decimal == self.thousands:
            raise RdfaError(f"{setting('decimal')} and {setting('thousands')} must be different marks.")
        if self.time_format not in (None, *TIME_FORMATS) and "%" not in str(self.time_format):
            raise RdfaError(
                f"{setting('time_format')} must be one of {', '.join(TIME_FORMATS)}, or a pattern such as "
                f"'%d.%m.%Y %H:%M', not {self.time_format!r}."
            )
        if self.align_step not in (None, NONE):
            alignment_step(str(self.align_step))


def alignment_step(text: str) -> Duration:
    """The length that ``align_step`` names."""
    try:
        # To a logger 500MS is milliseconds, not the starts of 500 months.
        return parse_duration(re.sub(r"(?i)(?<=[\d ])ms$", "ms", text))
    except RdfaError as error:
        raise RdfaError(f"{setting('align_step')} must be a step or none. {error}") from error
