"""Find what separates the cells of a text."""

import csv
import re

from rdfa_core.errors import RdfaError
from rdfa_core.reading.context import Context
from rdfa_core.reading.layout.cell_grid import HEAD_BYTES, HEAD_ROWS
from rdfa_core.reading.layout.cells import Kind, is_comment, kind_of
from rdfa_core.reading.layout.period_header import period_in
from rdfa_core.reading.options import NONE
from rdfa_core.reading.wording import setting

_NAMED = {"tab": "\t", "space": " ", NONE: "\x1f"}
_ALIASES = {"\t": "tab", "\\t": "tab", " ": "space"}
# Commas and spaces also occur inside cells, so they have to explain more of a line to win.
_WEIGHTS = {"tab": 1.0, ";": 1.0, "|": 1.0, ",": 0.95, "space": 0.75, NONE: 0.7}
_DESCRIPTIONS = {"tab": "tabs", "space": "spaces", ";": "semicolons", "|": "vertical bars"}
_QUANTITY = re.compile(r"-?\d+([.,]\d+)? [^\s\d,;|]{1,5}")


def find_separator(data: bytes, context: Context) -> str:
    """The character between cells: given, declared in the first line, or guessed."""
    name = context.options.separator
    if name is None:
        declared = re.match(rb'"?sep=([,;|\t])', data, re.IGNORECASE)
        name = declared[1].decode() if declared else _guess_separator(data)
    name = _ALIASES.get(name, name)
    if name not in _NAMED and not re.fullmatch(r"[!#-/:-@\[-`{-~]", name):
        raise RdfaError(f"{setting('separator')} must be one sign such as ';', or tab, space or none.")
    if context.options.separator is None and name in _DESCRIPTIONS:
        context.note(f"Cells are separated by {_DESCRIPTIONS[name]}.")
    context.used["separator"] = name
    return separator_mark(name)


def separator_mark(name: str) -> str:
    """The character that a value of the option stands for."""
    return _NAMED.get(_ALIASES.get(name, name), name)


def _guess_separator(data: bytes) -> str:
    """The separator that turns most of a sample into numbers and times."""
    lines = [line[:600] for line in data[:HEAD_BYTES].decode(errors="ignore").split("\n", HEAD_ROWS)[:HEAD_ROWS]]
    lines = [line for line in lines if line.strip() and not is_comment([line])]
    sample = lines[:15] + lines[15 :: max(1, len(lines) // 25)]
    is_one_column = len(sample) > 2 and kind_of(sample[0]) is Kind.TEXT and not re.search("[,;|\t]", sample[0])
    if is_one_column and all(re.fullmatch(r"-?\d+(,\d+)?", line.strip()) for line in sample[1:]):
        return NONE
    scores = {name: weight * _explained(sample, name) for name, weight in _WEIGHTS.items()}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","


def _explained(lines: list[str], name: str) -> int:
    """How many characters end up in cells that are values."""
    mark, total = separator_mark(name), 0
    for line in lines:
        line = " ".join(line.split()) if mark == " " else line
        row = next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])
        if len(row) > 1 or name == NONE:
            total += sum(len(cell.strip()) + 1 for cell in row if _is_value(cell))
    return total


def _is_value(cell: str) -> bool:
    if kind_of(cell) not in (Kind.TEXT, Kind.EMPTY) or _QUANTITY.fullmatch(cell.strip()):
        return True
    # A header such as 2010 [YR2010] must not win the vote for spaces.
    return not re.search("[,;|\t]", cell) and cell.count(" ") == 1 and period_in(cell) is not None
