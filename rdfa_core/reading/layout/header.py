"""The rows above the samples: names, units, metadata and titles."""

import re
from dataclasses import dataclass, field

from rdfa_core.errors import RdfaError
from rdfa_core.reading.columns import clean_name, unique_names
from rdfa_core.reading.context import Context
from rdfa_core.reading.layout.cell_grid import CellGrid
from rdfa_core.reading.layout.cells import Kind, filled_length, is_comment, kind_of, row_text
from rdfa_core.reading.layout.shape import Shape
from rdfa_core.reading.vocabulary import CALENDAR_PARTS, STATISTIC_WORDS, UNIT, UNIT_WORDS, has_word, is_time_name
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import count, listing, quote

# A row that scores above this already looks like names, so what lies beyond a gap above it is a preamble.
_GOOD_NAMES = 0.6
# Names are one level of a header if each stands above this many columns on average.
_REPEATS_OF_A_LEVEL = 1.3
# A first column with more distinct cells than this holds values, not the types of records.
_MOST_RECORD_TYPES = 9
# A line that only parts the file: dashes, or a word between stars.
_RULE = re.compile(r"[-=_:+ ]{3,}|\*{3}\w+\*{3}")


@dataclass
class Header:
    """Names by position, blank where there is none; the rows that describe the columns; and possible titles."""

    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    metadata: dict[str, list[str]] = field(default_factory=dict)
    titles: list[str] = field(default_factory=list)


def read_header(grid: CellGrid, shape: Shape, context: Context) -> Header:
    """Interpret every row above the first sample, and report those that are not used."""
    rows = {i: row for i, row in enumerate(grid.head[: shape.start]) if row_text(row)}
    has_full_row = any(len(row) == shape.length for row in rows.values())
    above = {i: _aligned(row, shape, grid, has_full_row) for i, row in rows.items()}
    places = shape.positions(Kind.NUMBER) or sorted(shape.kinds)
    block = _header_block(above, places, shape, grid)
    chosen = context.options.header_row
    if chosen is None:
        if above and grid.separator == ",":
            _refuse_split_numbers([above[i] for i in block] or [above[max(above)]], shape)
        chosen = 1 + max(block, key=lambda i: (_score(above[i], places, shape), i), default=-1)
        if chosen == 0:
            _refuse_record_types(grid)
            context.note("Found no header row, so the columns are named by their position.")
        elif chosen > 1:
            context.note(f"Took the column names from row {chosen}.")
    context.used["header_row"] = chosen

    header = Header(above.pop(chosen - 1, []))
    if header.names and all(kind_of(name) in (Kind.NUMBER, Kind.EMPTY) for name in header.names):
        context.note(f"Row {chosen} holds numbers and was taken as the column names.")
    beside = [i for i in above if i in block or (i == chosen - 2 and not _RULE.fullmatch(row_text(above[i])))]
    for i in sorted(beside, key=lambda i: (i < chosen, abs(i - chosen))) if chosen else ():
        if _unit_share(above[i], places) < 1 and (names := _with_level(header.names, above[i], i >= chosen, shape)):
            header.names = names
            where = "after" if i >= chosen else "before"
            context.note(f"Column names repeat, so the names of row {i + 1} were put {where} them.")
            del above[i]
    # Units stand below the names more often than above them.
    for i in sorted(above.keys() & beside, key=lambda i: (i < chosen, i)) if chosen else ():
        if _describe(header, above[i], i + 1, i >= chosen, places, shape, context):
            del above[i]
    for i in [i for i in above if i >= chosen > 0 and filled_length(above[i]) == 1 and is_time_name(above[i][0])]:
        header.names[:1] = above.pop(i)[:1]  # Below several rows of names, that of the time has a row of its own.
    if chosen and not header.units:
        _units_from_settings(header, above, places, context)
    header.titles = [
        row_text(row) for i, row in rows.items() if i < chosen - 1 or (i in above and filled_length(row) == 1)
    ]
    if above:
        skipped = listing((row_text(grid.head[i]) for i in above), 3)
        context.note(f"Skipped {count(len(above), 'row')} above the data: {skipped}.")
    return header


def _units_from_settings(header: Header, above: dict[int, list[str]], places: list[int], context: Context) -> None:
    """Among the settings above the names, a row labelled as units may have a cell above each channel."""
    channels = [j for j in places if 0 < j < len(header.names) and not is_time_name(header.names[j])]
    for i, row in above.items():
        if has_word(row[0], UNIT_WORDS) and 2 * len(_at(row, channels)) > len(channels) and _unit_share(row, channels):
            header.units = ["", *above.pop(i)[1:]]
            context.note(f"Row {i + 1} holds units.")
            return


def final_names(names: list[str], context: Context) -> list[str]:
    """Give every column a name of its own."""
    result, changed = unique_names([name or f"Column {j}" for j, name in enumerate(names, 1)])
    if changed:
        context.note(f"Repeated column names were numbered: {listing(changed)}.")
    return result


def _aligned(row: list[str], shape: Shape, grid: CellGrid, has_full_row: bool) -> list[str]:
    """A row's cells above their columns, without a comment sign and with room for row names."""
    cells = [clean_name(cell) for cell in row]
    if is_comment(cells) and (grid.separator == " " or not cells[0].startswith("%")):
        bare = re.sub(r"^(#+|%+|//) *", "", cells[0])
        if bare:
            cells[0] = bare
        elif len(cells) > shape.length:
            del cells[0]
    is_title = len(cells) == 1 and has_full_row
    if grid.separator and not is_title and len(cells) == shape.length - 1 > 0 and _lacks_first_cell(cells, shape):
        cells.insert(0, "")
    return cells


def _lacks_first_cell(cells: list[str], shape: Shape) -> bool:
    if max(map(filled_length, shape.examples)) <= filled_length(cells):
        return False
    if shape.kinds.get(0) is not Kind.NUMBER:
        return shape.kinds.get(1) is Kind.TIME or not is_time_name(cells[0])
    first = [row[0].strip().removesuffix(".0") for row in shape.examples]
    if not all(map(str.isdecimal, first)) or len(set(first)) < len(first):
        return False
    counts_rows = first[0] in ("0", "1", "2")
    return counts_rows or shape.kinds.get(1) is Kind.TIME or not is_time_name(cells[0])


def _refuse_split_numbers(rows: list[list[str]], shape: Shape) -> None:
    """More cells than names, all of them bare digits, is what unquoted decimal commas give."""
    names = max(map(filled_length, rows))
    if 1 < names < shape.length <= 2 * names and all(
        "".join(row[names:]).strip().isdecimal() and "." not in "".join(row[1:]) for row in shape.examples
    ):
        raise RdfaError(
            f"The rows have {shape.length} cells under {names} names, as when commas are both separators and "
            f"decimal marks. Export with semicolons, or set {setting('header_row')} to read it as it is."
        )


def _refuse_record_types(grid: CellGrid) -> None:
    """Rows that each start with the code of their type, and have a length for each type, are no table."""
    lengths: dict[str, set[int]] = {}
    for row in (row for row in grid.head if row_text(row) and not is_comment(row)):
        lengths.setdefault(row[0].strip(), set()).add(len(row))
    are_codes = len(set(map(len, lengths))) == 1 and all(re.fullmatch(r"[A-Z\d]{1,4}", code) for code in lengths)
    longest = sorted(max(sizes) for sizes in lengths.values())
    if are_codes and 1 < len(lengths) <= _MOST_RECORD_TYPES and longest[-1] > longest[0] + 1 and longest[-2] > 1:
        raise RdfaError(
            f"The file holds records of several types ({listing(lengths)}), each with its own fields, and no table. "
            "Convert it to a column of times and a column for each channel. To read the rows as they are, "
            f"set {setting('header_row', 0)}."
        )


def _at(row: list[str], places: list[int]) -> list[str]:
    return [row[j] for j in places if j < len(row) and row[j]]


def _header_block(above: dict[int, list[str]], places: list[int], shape: Shape, grid: CellGrid) -> list[int]:
    """The rows just above the samples that have a cell for most columns."""
    block: list[int] = []
    for i in reversed(above):
        row = above[i]
        filled = _at(row, places)
        if filled and all(map(_RULE.fullmatch, filled)):
            continue
        fits = 2 * len(filled) > len(places) or (bool(filled) and _names_time(row, shape))
        if grid.separator == " ":
            fits = fits and len(row) == shape.length
        is_units = bool(filled) and len(row) == shape.length and _unit_share(row, places) > 0.5
        if block and block[-1] - i > 1 and max(_score(above[j], places, shape) for j in block) > _GOOD_NAMES:
            break
        if fits or is_units:
            block.append(i)
    return block[::-1]


def _names_time(row: list[str], shape: Shape) -> bool:
    return any(map(is_time_name, _at(row, shape.positions(Kind.TIME) or [0])))


def _label(row: list[str], places: list[int]) -> str:
    """The first cell, if it names the row and not a column of numbers."""
    return row[0].rstrip(": ") if row and (0 not in places or row[0].endswith(":")) else ""


def _unit_share(row: list[str], places: list[int]) -> float:
    filled = _at(row, places)
    if all(kind_of(cell) is Kind.NUMBER for cell in filled):
        return 0.0
    label = _label(row, places)
    if has_word(row[0], UNIT_WORDS) or label == "TS":  # A Campbell logger gives its time stamp the unit TS.
        return 1.0
    is_plain_word = label.isalpha() and not (UNIT.fullmatch(label) or is_time_name(label))
    if is_plain_word and all(len(cell) == 1 and cell.isalnum() for cell in filled):
        return 0.0  # Codes, such as m and q in a row of frequencies.
    if row[0].lower() in CALENDAR_PARTS["year"]:
        # Beside a year, mm and hh are parts of the time.
        filled = [cell for cell in filled if not any(cell.lower() in names for names in CALENDAR_PARTS.values())]
    return sum(bool(UNIT.fullmatch(cell[:40])) for cell in filled) / max(1, len(filled))


def _score(row: list[str], places: list[int], shape: Shape) -> float:
    """How much a row looks like column names: complete, distinct words that are no units."""
    filled = _at(row, places)
    numbers = sum(kind_of(cell) in (Kind.NUMBER, Kind.TIME) for cell in filled)
    labels = [j for j in shape.kinds if j not in places]
    return (
        (len(filled) + len(set(filled)) - numbers) / (2 * len(places))
        + 0.5 * _names_time(row, shape)
        + 0.1 * (len(_at(row, labels)) == len(labels))
        - 0.7 * _unit_share(row, places)
        - 1.0 * row[0].endswith(":")
    )


def _is_no_unit(cell: str) -> bool:
    """Whether a word is a statistic such as Avg, the code of a series, or a description."""
    return cell.lower() in STATISTIC_WORDS or bool(re.fullmatch(r"[A-Z][A-Z\d_.]{3,}|(\w{2,} +){3}.*", cell))


def _describe(
    header: Header,
    row: list[str],
    number: int,
    is_below: bool,
    places: list[int],
    shape: Shape,
    context: Context,
) -> bool:
    """Use a row beside the names as units or metadata. Returns whether it was used."""
    label, filled = _label(row, places), _at(row, places)
    fits = len(row) >= shape.length and filled_length(row) <= max(shape.length, len(header.names))
    if not filled or not (is_below or fits):
        return False
    words = [cell for cell in filled if kind_of(cell) is Kind.TEXT]
    is_words = not label and is_below and not all(map(_is_no_unit, words))
    if not header.units and (_unit_share(row, places) >= 0.5 or is_words):
        header.units = [re.sub(r"^[\[(](.*)[\])]$", r"\1", cell) for cell in row]
        context.note(f"Row {number} holds units.")
    elif 2 * len(filled) > len(places) and (is_below or (label and len(row) >= shape.length)):
        header.metadata[label if label and label not in header.metadata else f"Row {number}"] = row
        context.note(f"Row {number} ({quote(label or row_text(row), 30)}) describes the columns and is no sample.")
    else:
        return False
    return True


def _with_level(names: list[str], row: list[str], is_below: bool, shape: Shape) -> list[str] | None:
    """The names with a further level of the header, if it tells their repeats apart. A blank continues a group."""
    places = [
        j
        for j, name in enumerate(names[: len(row)])
        if name and shape.kinds.get(j, Kind.NUMBER) is Kind.NUMBER and not is_time_name(name)
    ]
    if len(row) < shape.length - 1:
        return None
    level = list(row)
    for j in () if is_below else range(1, len(row)):
        level[j] = level[j] or level[j - 1]
    longer = list(names)
    for j in places:
        longer[j] = (f"{names[j]} {level[j]}" if is_below else f"{level[j]} {names[j]}").strip()
    distinct = len(set(_at(names, places)))
    # Below names that are nearly all distinct, a row describes the columns even if it differs between two repeats.
    is_level = not is_below or len(places) >= _REPEATS_OF_A_LEVEL * distinct
    return longer if is_level and len(set(_at(longer, places))) > distinct else None
