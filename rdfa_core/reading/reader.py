"""From a source to a table."""

import json
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.reading import limits
from rdfa_core.reading.cell_map import CellMap
from rdfa_core.reading.channels import Channels, build_channels
from rdfa_core.reading.columns import Columns
from rdfa_core.reading.containers import sources
from rdfa_core.reading.containers.encoding import FORMATS
from rdfa_core.reading.containers.formats import read_columns
from rdfa_core.reading.containers.sources import File, Source
from rdfa_core.reading.containers.workbook import is_workbook
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import AmbiguousFileError, NoTableError
from rdfa_core.reading.joining import Part, join
from rdfa_core.reading.options import ReadOptions
from rdfa_core.reading.table import TIME_ZONE, TRANSFORM_CODES, Table
from rdfa_core.reading.times.holding import check_names
from rdfa_core.reading.times.zones import local_zone
from rdfa_core.reading.wording import setting
from rdfa_core.support.options import from_keywords
from rdfa_core.support.text import listing, quote

ALL_MEMBERS = "all"


def read_table(source: Source | Sequence[Source], *, name: str | None = None, **overrides: Any) -> Table:
    """Read a file of time series, guessing its form and reporting every guess.

    Args:
        source: a path, bytes or a binary file object. A list of these is joined on time.
        name: what to call the data; by default the name of the file.
        overrides: reading options such as ``separator`` or ``day_first``, each in place of a guess.
            docs/input.md lists them.

    Raises:
        AmbiguousFileError: if the file has several readings and does not show which is right.
        RdfaError: if the file cannot be read or exceeds a limit, or an override is invalid.

    Example:
        >>> import rdfa_core as rdfa
        >>> content = b"time,flow\\n2024-01-01,1.5\\n2024-01-02,broken\\n2024-01-03,2.5\\n"
        >>> rdfa.read_table(content, missing="broken").frame["flow"].tolist()
        [1.5, nan, 2.5]
    """
    context = Context(from_keywords(ReadOptions, overrides, "reading option"))
    given: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not given:
        raise RdfaError("No file was given.")
    files = []
    for number, item in enumerate(given, 1):
        files.append(sources.load(item, f"file {number}" if len(given) > 1 else name or "data"))
        limits.check_file_size(sum(len(file.data) for file in files))
    if len(files) == 1:
        channels = _read_file(sources.decompress(files[0]), context)
    else:
        channels = join(_read_parts(_unpacked(files), context), context)

    frame = channels.frame
    if context.used.get("time_format") == "number":
        frame = _without_times(frame, context)
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.tz and (zone := local_zone(context)):
        frame.attrs[TIME_ZONE] = zone
    check_names(list(frame.columns), context.options.hold)
    for label, codes in channels.metadata.items():
        if label.lower() == "transform":
            # pandas copies attrs to every slice, and compares them when it joins frames. A string is cheap for both.
            frame.attrs[TRANSFORM_CODES] = json.dumps(codes)
    options = {key: context.used.get(key) if value is None else value for key, value in asdict(context.options).items()}
    name = name or (files[0].name if len(files) == 1 else f"{files[0].name} and {len(files) - 1} more")
    table = Table(
        frame, context.notes, name, channels.units, channels.metadata, ReadOptions(**options), context.choices
    )
    cell_map = CellMap(channels.cells, context.container, frozenset(context.sentinels), context.states_zone)
    object.__setattr__(table, "_cell_map", cell_map)
    return table


def _unpacked(files: Iterable[File]) -> Iterator[File]:
    total = 0
    for file in map(sources.decompress, files):
        total += len(file.data)
        limits.check_unpacked_size(total)
        yield file


def _read_file(file: File, context: Context) -> Channels:
    archive = sources.open_zip(file.data)
    if archive is None or is_workbook(archive):
        return _read_channels(file, context)
    return _read_archive(archive, context)


def _read_channels(file: File, context: Context) -> Channels:
    """Read one file. Where it has several sheets, a refusal says which was tried."""
    try:
        columns = read_columns(file.data, context)
        return _read_blocks(columns, context) if columns.further else build_channels(columns, context)
    except RdfaError as error:
        sheet, sheets = context.used.get("sheet"), context.choices.get("sheet", ())
        if sheet is None or len(sheets) < 2:
            raise
        if isinstance(error, AmbiguousFileError):
            raise AmbiguousFileError(f"In {quote(sheet)}: {error.problem}", error.option, error.choices) from error
        others = listing(name for name in sheets if name != sheet)
        raise type(error)(f"In {quote(sheet)}: {error} Or set {setting('sheet')} to another: {others}.") from error


def _read_blocks(first: Columns, context: Context) -> Channels:
    """Join the tables of one file. One with no numbers is left out."""
    parts: list[Part] = []
    options = context.options
    for columns in (first, *first.further):
        own = Context(options, used=dict(context.used))
        try:
            parts.append(Part(columns.label, columns.label, build_channels(columns, own), own))
        except NoTableError:
            context.note(f"Left out the table {quote(columns.label)}, which holds no numbers.")
        options = replace(options, day_first=own.used.get("day_first", options.day_first))
        limits.check_channels(len(parts))
    if not parts:
        raise NoTableError("The file holds no rows of numbers.")
    return join(parts, context, are_blocks=True)


def _read_part(file: File, options: ReadOptions) -> Part:
    context = Context(options)
    return Part(file.name, file.stem, _read_channels(file, context), context)


def _read_parts(files: Iterable[File], context: Context, question: AmbiguousFileError | None = None) -> list[Part]:
    """Read files one by one. One that cannot tell an option takes it from the others.

    With a ``question``, the files may be unrelated: those without a table are skipped, and the question
    is raised unless each of the others is one channel with times.
    """
    parts: list[Part | tuple[File, AmbiguousFileError]] = []
    done: list[Part] = []
    for file in files:
        try:
            parts.append(_read_part(file, context.options))
        except AmbiguousFileError as error:
            parts.append((file, error))
        except RdfaError as error:
            if question and not isinstance(error, NoTableError):
                raise question from error
            if question is None:
                raise RdfaError(f"{quote(file.name)}: {error}") from error
            context.note(f"Skipped {quote(file.name)}, which holds no table.")
        done = [part for part in parts if isinstance(part, Part)]
        if question and len(parts) > 1 and not all(map(_is_one_channel, done)):
            raise question
        limits.check_cells(sum(part.channels.frame.size for part in done), "Read fewer files.")
    return [part if isinstance(part, Part) else _with_help(*part, done, context.options) for part in parts]


def _is_one_channel(part: Part) -> bool:
    return part.is_timed and part.channels.frame.shape[1] == 1


def _with_help(file: File, error: AmbiguousFileError, others: list[Part], options: ReadOptions) -> Part:
    answers = {part.context.used.get(error.option) for part in others} - {None}
    if error.option != "day_first" or len(answers) != 1:
        raise AmbiguousFileError(f"{quote(file.name)}: {error.problem}", error.option, error.choices) from error
    part = _read_part(file, replace(options, day_first=answers.pop()))
    part.context.note("Took the order of day and month from the other files.")
    return part


def _read_archive(archive: zipfile.ZipFile, context: Context) -> Channels:
    names = archive.namelist()
    if "mimetype" in names or "[Content_Types].xml" in names:
        raise RdfaError(f"The file is an office document but no xlsx, xls or ods workbook. Save the data as {FORMATS}.")
    members, wanted = sources.data_members(archive), context.options.member
    offered = [*members, ALL_MEMBERS] if len(members) > 1 else members
    context.choices["member"] = tuple(offered)
    if wanted in names:
        members = [wanted]
    elif wanted not in (None, ALL_MEMBERS):
        raise RdfaError(f"The archive has no file {quote(wanted)}. It holds {listing(members, 12)}.")
    limits.check_channels(len(members), "An archive may hold no more files than that.")
    question = AmbiguousFileError(
        f"The archive holds several tables: {listing(members)}.",
        "member",
        {"all, joined on time" if member == ALL_MEMBERS else member: member for member in offered},
    )
    files = _unpacked(sources.extract(archive, member) for member in members)
    parts = _read_parts(files, context, question if wanted is None and len(members) > 1 else None)
    if not parts:
        raise NoTableError(f"The archive holds no table. Pack a file of {FORMATS}.")
    if len(parts) > 1:
        context.used["member"] = ALL_MEMBERS if len(parts) == len(members) else None
        return join(parts, context)
    context.note(f"Read {quote(parts[0].name)} from the archive.")
    context.absorb(parts[0].context)
    context.used["member"] = parts[0].name if parts[0].name in names else None
    if context.used["member"] is None:  # Its name was tidied, so the member cannot be found again.
        context.container = None
    return parts[0].channels


def _without_times(frame: pd.DataFrame, context: Context) -> pd.DataFrame:
    """A count of elapsed time orders the rows, but dates none of them."""
    steps = np.diff(frame.index.asi8)
    if len(steps) and steps.max() > 1.5 * np.median(steps):
        context.note(
            "The elapsed time has uneven steps, but the rows count as evenly spaced. If it is in seconds, "
            f"set {setting('time_format', 'epoch_s')} to keep its gaps."
        )
    return frame.reset_index(drop=True)
