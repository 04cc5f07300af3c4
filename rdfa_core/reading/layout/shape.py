"""Where the samples start in a grid, and what each of their columns holds."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby, islice, pairwise

from rdfa_core.reading.errors import NoTableError
from rdfa_core.reading.layout.cells import Kind, is_comment, kind_of
from rdfa_core.reading.vocabulary import is_time_name
from rdfa_core.reading.wording import setting

# This many cells of a row, and rows of a run, show its kind, and keep the guess quick on a wide file.
_PROBED_CELLS = 24
_PROFILE_ROWS = 40
Kinds = dict[int, Kind]
Marks = dict[tuple[int, str], Kind]
_DECORATED = "0 suffix"
# A remark is a line or two. After more odd rows than this, what lies above belongs to something else.
_MOST_SKIPPED = 3
# Numbers with this many digits are time stamps or ids, not the names of columns.
_DIGITS_OF_A_STAMP = 10
# Rising whole numbers are names only if the rows below differ: less than this share of their cells is whole.
_WHOLE_SHARE = 0.25
# A name and a unit may be the same word twice in a column. This often, it is a cell of the samples.
_RECURRING = 3


@dataclass(frozen=True)
class Shape:
    """The first sample row, the usual number of cells, and the kinds of the first filled columns."""

    start: int
    length: int
    kinds: Kinds
    examples: list[list[str]]
    marks: Marks

    def kinds_in(self, row: list[str]) -> Kinds:
        """The kinds of a row's cells, where the marks and suffixes of this table are no words."""
        return _with_marks(row, kinds_of(row), self.marks)

    def positions(self, kind: Kind) -> list[int]:
        """The probed columns of one kind."""
        return sorted(position for position, found in self.kinds.items() if found is kind)


def kinds_of(row: list[str]) -> Kinds:
    """The kinds of the first filled cells of a row, and of its last cell, by position."""
    filled = islice((j for j, cell in enumerate(row) if cell.strip()), _PROBED_CELLS)
    last = [len(row) - 1] if row and row[-1].strip() else []
    return {j: kind_of(row[j]) for j in (*filled, *last)}


def find_shape(head: list[list[str]], header_row: int | None) -> Shape:
    """Find the first table of some size. With a header row given, look only below it."""
    if header_row and header_row >= len(head):
        raise NoTableError(f"Setting {setting('header_row', header_row)} leaves no rows among the first {len(head):,}.")
    rows = {i: kinds for i, row in enumerate(head) if not is_comment(row) and (kinds := kinds_of(row))}
    _drop_repeated_headers(head, rows)
    marks = _find_marks(head, rows)
    rows = {i: _with_marks(head[i], kinds, marks) for i, kinds in rows.items() if i >= (header_row or 0)}
    run = _main_run(rows)
    probed = (run[1:] if len(run) > 2 else run)[:_PROFILE_ROWS]
    votes: dict[int, Counter[Kind]] = {}
    for i in probed:
        for position, kind in rows[i].items():
            votes.setdefault(position, Counter())[Kind.NUMBER if kind is Kind.MISSING else kind] += 1
    kinds = {position: tally.most_common(1)[0][0] for position, tally in votes.items()}
    examples = [head[i] for i in probed]
    length = Counter(len(head[i]) for i in run).most_common(1)[0][0]

    start = next((i for i in run if _is_sample(head, rows, i, kinds, length)), run[0])
    start = _extend_upwards(head, rows, start, kinds, length)
    if header_row is None and _is_numbered_header(head, start, kinds, examples):
        start = next((i for i in rows if i > start), start)
    return Shape(start, length, kinds, examples, marks)


def _signature(kinds: Kinds) -> str | None:
    """What the sample rows of one table have in common; ``None`` for a row of words."""
    found = list(kinds.values())
    if Kind.TIME in found:
        return f"time in {next(j for j, kind in kinds.items() if kind is Kind.TIME)}"
    if Kind.NUMBER in found:
        return "labelled" if found[0] is Kind.TEXT else "numbers"
    return None


def _drop_repeated_headers(head: list[list[str]], rows: dict[int, Kinds]) -> None:
    """A logger that restarts writes its header again, which does not end the table."""
    seen = set()
    previous: Kinds = {}
    for i, kinds in list(rows.items()):
        if _signature(kinds) is None and tuple(head[i]) in seen and _signature(previous):
            del rows[i]
            continue
        previous = kinds
        seen.add(tuple(head[i]))


def _form(cell: str) -> str:
    """A cell as written, but one form for all numbers with a unit or a flag."""
    return _DECORATED if re.fullmatch(r"[-+]?\d[\d.,]*\D{1,6}", cell.strip()) else cell.strip()


def _find_marks(head: list[list[str]], rows: dict[int, Kinds]) -> Marks:
    """Text that recurs among the numbers of a column is a mark for no value, or a number with a unit or a flag."""
    cells: dict[tuple[int, str], list[int]] = {}
    numbers: dict[int, list[int]] = {}
    for i, kinds in rows.items():
        if set(kinds.values()) == {Kind.TEXT} and len({_form(head[i][j]) for j in kinds}) == len(kinds) > 1:
            continue  # A header, which may recur too.
        for j, kind in kinds.items():
            if kind is Kind.TEXT:
                cells.setdefault((j, _form(head[i][j])), []).append(i)
            elif kind is Kind.NUMBER:
                numbers.setdefault(j, []).append(i)
    marks = {}
    for (j, form), found in cells.items():
        if len(found) >= _RECURRING and form == _DECORATED:
            marks[j, form] = Kind.NUMBER
        # Numbers only above a word may be settings above a column of labels.
        elif len(found) >= _RECURRING and sum(i > found[0] for i in numbers.get(j, ())[-2:]) == 2:
            marks[j, form] = Kind.MISSING
    return marks


def _with_marks(row: list[str], kinds: Kinds, marks: Marks) -> Kinds:
    return {j: marks.get((j, _form(row[j])), kind) if kind is Kind.TEXT else kind for j, kind in kinds.items()}


def _main_run(rows: dict[int, Kinds]) -> list[int]:
    """The first stretch of like rows that is not dwarfed by a later one, as a block of settings is."""
    runs = [(key, list(run)) for key, run in groupby(rows, lambda i: _signature(rows[i])) if key]
    if not runs:
        raise NoTableError(
            "The file holds no rows of numbers. Check that the export is complete, "
            f"or set {setting('separator')} or {setting('encoding')}."
        )
    weights = [sum(kind is not Kind.TEXT for i in run for kind in rows[i].values()) for _, run in runs]
    best = max(weights)
    return next(
        run
        for (key, run), weight in zip(runs, weights, strict=True)
        if weight == best or (key != "labelled" and len(run) >= (3 if 4 * weight >= best else 8))
    )


def _is_sample(head: list[list[str]], rows: dict[int, Kinds], i: int, kinds: Kinds, length: int) -> bool:
    row, found = head[i], rows[i]
    times = [j for j, kind in kinds.items() if kind is Kind.TIME]
    values = [found[j] for j, kind in kinds.items() if kind is Kind.NUMBER and j in found]
    words = values.count(Kind.TEXT) + values.count(Kind.TIME)
    if times:
        return found.get(min(times)) is Kind.TIME and (len(row) > 1 or length == 1)
    if length > 1 and row[0].strip() in ("", "-") and all(cell.strip() == "-" for cell in row[1:]):
        return False  # The units of channels that have none.
    is_label = found.get(0) is Kind.TEXT and (row[0].strip().endswith(":") or is_time_name(row[0]))
    above = list(kinds_of(head[i - 1]).values()) if i else []
    is_below_names = len(above) >= len(found) and set(above) == {Kind.TEXT}
    has_values = len(values) > 2 * words or (is_below_names and values.count(Kind.NUMBER) >= words > 0)
    return not is_label and 2 * len(row) > length and has_values


def _extend_upwards(head: list[list[str]], rows: dict[int, Kinds], start: int, kinds: Kinds, length: int) -> int:
    """Take in earlier samples that a remark or an odd cell parts from the main run."""
    skipped = 0
    for i in reversed([i for i in rows if i < start]):
        values = [rows[i].get(j) for j, kind in kinds.items() if kind is Kind.NUMBER]
        is_close = not skipped or (Kind.NUMBER in values and len(head[i]) == length)
        if is_close and _is_sample(head, rows, i, kinds, length):
            start, skipped = i, 0
        elif 2 * values.count(Kind.TEXT) > len(values) or skipped == _MOST_SKIPPED:
            break
        else:
            skipped += 1
    return start


def _is_numbered_header(head: list[list[str]], start: int, kinds: Kinds, examples: list[list[str]]) -> bool:
    """Whether the first row of numbers is names: 0, 1, 2, or rising wavelengths above decimals."""
    if Kind.TIME in kinds.values() or any(len(row) >= len(head[start]) and all(row) for row in head[:start]):
        return False
    places = [j for j, cell in enumerate(head[start]) if kinds.get(j) is Kind.NUMBER and cell.strip()]
    names = [head[start][j].strip() for j in places]
    if len(names) < 2 or not all(name.isdecimal() and len(name) < _DIGITS_OF_A_STAMP for name in names):
        return False
    steps = {int(b) - int(a) for a, b in pairwise(names)}
    below = [row[j].strip() for row in examples if row is not head[start] for j in places if j < len(row)]
    whole = sum(cell.lstrip("-").isdecimal() for cell in below)
    if steps == {1} and names[0] == "0" and (len(names) > 3 or not head[start][0].strip()):
        return True
    return min(steps) > 0 and (len(names) > 2 or names == ["0", "1"]) and whole < _WHOLE_SHARE * len(below)
