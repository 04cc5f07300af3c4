"""Tables of one kind below each other, such as one for each station."""

from dataclasses import replace

from rdfa_core.errors import RdfaError
from rdfa_core.reading.columns import Column, Columns
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import NoTableError
from rdfa_core.reading.layout.body import HeadedTable, note_rest, read_block
from rdfa_core.reading.layout.cell_grid import CellGrid
from rdfa_core.reading.layout.cells import Kind, differing_words, kind_of, row_text
from rdfa_core.reading.times.time_columns import guess_time_columns
from rdfa_core.reading.vocabulary import NAME_WORDS, PLACE_WORDS, REMARK_WORDS, has_word, is_id_name
from rdfa_core.support.text import count, listing

# A longer title is a description, unless all titles follow one pattern.
_WORDS_OF_A_NAME = 4


def read_blocks(grid: CellGrid, context: Context) -> Columns:
    """The first table in a grid. Those below it with the same time columns come along, each under a label."""
    first = read_block(grid, context)
    time = _time_names(first, context) if first.further else []
    if not time:
        note_rest(first.further, context)
        return first.columns
    record = Context(context.options)
    blocks = [first, *_further_blocks(grid, first, time, context, record)]
    depth = min(len(block.titles) for block in blocks)
    if len(blocks) > 1 and not _are_series(blocks, depth):
        note_rest(first.further, context)
        return first.columns
    if skipped := [title for block in blocks[1:] for title in block.titles[: len(block.titles) - depth]]:
        record.note(f"Skipped {count(len(skipped), 'row')} between the tables: {listing(skipped, 3)}.")
    for note in record.notes:
        context.note(note)
    if len(blocks) == 1:
        return first.columns
    head, *further = _labelled(blocks, depth)
    return replace(head, further=further)


def _further_blocks(
    grid: CellGrid, first: HeadedTable, time: list[str], context: Context, record: Context
) -> list[HeadedTable]:
    """The tables below the first, for as long as they have its time columns. Notes go to ``record``."""
    blocks, empty = [], []
    for k, part in enumerate(grid.parts([table.start for table in first.further])):
        attempt = Context(replace(context.options, header_row=None), used=dict(context.used))
        try:
            block = read_block(part, attempt, first.further[k].start, like=first)
        except NoTableError:
            empty.append(next(filter(None, map(row_text, part.head)), ""))
            continue
        except RdfaError:
            block = None
        if block is None or _time_names(block, context) != time:
            note_rest(first.further[k:], record)
            break
        note_rest(block.further, attempt)
        record.notes += attempt.notes
        blocks.append(block)
    if empty:
        record.note(f"Left out the tables with no rows of numbers: {listing(empty, 3)}.")
    return blocks


def _time_names(block: HeadedTable, context: Context) -> list[str]:
    wanted = context.options.time_columns
    try:
        if wanted is None:
            return [column.name for column in guess_time_columns(block.columns.items, Context(context.options))]
        return [column.name for column in block.columns.select("time_columns", wanted)]
    except RdfaError:
        return []


def _are_series(blocks: list[HeadedTable], depth: int) -> bool:
    """Whether the tables are series under like headings, and not a table with appendices such as "Maxima"."""
    if _label_columns(blocks) or not any(block.titles for block in blocks[1:]):
        return True
    for k in range(-depth, 0):
        lines = [block.titles[k].split() for block in blocks]
        is_pattern = any(len({words[end] for words in lines}) == 1 for end in (0, -1))
        if is_pattern or max(map(len, lines)) <= _WORDS_OF_A_NAME:
            return True
    return False


def _label_columns(blocks: list[HeadedTable]) -> dict[str, list[str]]:
    """By name, the columns of labels that have one cell throughout each table, and those cells if they differ."""
    labels = [{c.name: c.sample(1)[0] for c in block.columns.items if _is_label(c)} for block in blocks]
    shared = {name: [own[name] for own in labels] for name in labels[0] if all(name in own for own in labels)}
    return {name: cells for name, cells in shared.items() if len(set(cells)) > 1}


def _is_label(column: Column) -> bool:
    sample = column.sample(1)
    if not sample or has_word(column.name, REMARK_WORDS) or column.cells[0] != column.cells[-1]:
        return False
    is_named = is_id_name(column.name) or has_word(column.name, NAME_WORDS | PLACE_WORDS)
    return (is_named or kind_of(sample[0]) is Kind.TEXT) and not column.codes().any()


def _labelled(blocks: list[HeadedTable], depth: int) -> list[Columns]:
    """Each table under the fewest labels that tell it from the others: from its columns, else from its last titles."""
    label_columns = _label_columns(blocks)
    titles = [differing_words([block.titles[k] for block in blocks]) for k in range(-depth, 0)]
    labels = [""] * len(blocks)
    for words in (*label_columns.values(), *titles):
        longer = [f"{label} {word}".strip() for label, word in zip(labels, words, strict=True)]
        if len(set(longer)) > len(set(labels)):
            labels = longer
    return [
        replace(
            block.columns,
            items=[column for column in block.columns.items if column.name not in label_columns],
            label=label or f"Table {number}",
        )
        for number, (block, label) in enumerate(zip(blocks, labels, strict=True), 1)
    ]
