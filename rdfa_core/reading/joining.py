"""Several files as one table."""

from collections import Counter
from dataclasses import dataclass, fields, replace
from itertools import pairwise

import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.reading import limits
from rdfa_core.reading.cell_map import moved
from rdfa_core.reading.channels import Channels
from rdfa_core.reading.columns import unique_names
from rdfa_core.reading.context import Context
from rdfa_core.reading.options import NONE, ReadOptions
from rdfa_core.reading.times.alignment import align
from rdfa_core.reading.vocabulary import VALUE_WORDS, words_of
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import count, listing, quote


@dataclass(frozen=True)
class Part:
    """One file or block, read on its own."""

    name: str
    stem: str
    channels: Channels
    context: Context

    @property
    def is_timed(self) -> bool:
        return isinstance(self.channels.frame.index, pd.DatetimeIndex)


def join(parts: list[Part], context: Context, *, are_blocks: bool = False) -> Channels:
    """Put files, or the blocks of one, side by side on their times; or end to end if they are periods of one table."""
    _merge_records(parts, context)
    _check_times(parts)
    if are_blocks and parts[0].is_timed:
        parts = _one_for_each_label(parts)
    frames = [part.channels.frame for part in parts]
    these = count(len(parts), "table" if are_blocks else "file")
    if parts[0].is_timed and _are_periods(frames):
        context.note(f"The {these} hold the same columns for different periods and were put end to end.")
        return _end_to_end([part.channels for part in parts])

    limits.check_channels(sum(frame.shape[1] for frame in frames))
    result, renamed = Channels(pd.DataFrame()), []
    for k, (part, names) in enumerate(zip(parts, _channel_names(parts, are_blocks), strict=True)):
        frames[k] = frames[k].rename(columns=names)
        renamed.append([replace(cells, channel=names[cells.channel]) for cells in part.channels.cells])
        result.units |= {names[name]: unit for name, unit in part.channels.units.items()}
        for label, row in part.channels.metadata.items():
            result.metadata.setdefault(label, {}).update({names[name]: cell for name, cell in row.items()})
    context.note(f"Joined {these} {'on their times' if parts[0].is_timed else 'row by row'}.")
    if parts[0].is_timed:
        result.frame, moves = align(frames, context)
        renamed = list(map(moved, renamed, moves))
        if any(part.context.used.get("layout") == "long" for part in parts):
            # One step for the files and another inside them cannot be given as one option.
            context.used["align_step"] = None
        if any(part.context.used.get("hold", NONE) != NONE for part in parts):
            context.used["hold"] = context.used["align_step"] = None
    else:
        limits.check_shape(len(frames[0]), sum(frame.shape[1] for frame in frames))
        result.frame = pd.concat(frames, axis=1)
    result.cells = [cells for part in renamed for cells in part]
    return result


def _one_for_each_label(parts: list[Part]) -> list[Part]:
    """Blocks with the same label are the periods of one series, if they follow each other."""
    groups: dict[str, list[Part]] = {}
    for part in parts:
        groups.setdefault(part.stem, []).append(part)
    result = []
    for group in groups.values():
        if len(group) > 1 and _are_periods([part.channels.frame for part in group]):
            result.append(replace(group[0], channels=_end_to_end([part.channels for part in group])))
        else:
            result += group
    return result


def _end_to_end(parts: list[Channels]) -> Channels:
    limits.check_shape(sum(len(part.frame) for part in parts), parts[0].frame.shape[1])
    frame = pd.concat(part.frame for part in parts).sort_index()
    if not frame.index.is_unique:
        frame = frame.groupby(level=0).first()
    cells = [cells for part in parts for cells in moved(part.cells, frame.index.searchsorted(part.frame.index))]
    return replace(parts[0], frame=frame, cells=cells)


def _merge_records(parts: list[Part], context: Context) -> None:
    """Keep every note, with its files, and the options on which all files agree."""
    files: dict[str, list[str]] = {}
    for part in parts:
        context.absorb_findings(part.context)
        for note in part.context.notes:
            files.setdefault(note, []).append(part.name)
    for note, names in files.items():
        context.note(note if len(names) == len(parts) else f"{listing(names, 3)}: {note}")
    for option in (option.name for option in fields(ReadOptions)):
        used = {part.context.used.get(option) for part in parts}
        if len(used) == 1 and None not in used:
            context.used[option] = used.pop()
        offered = {part.context.choices.get(option, ()) for part in parts}
        if len(offered) == 1 and () not in offered:
            context.choices[option] = offered.pop()


def _check_times(parts: list[Part]) -> None:
    timed, untimed = ([part for part in parts if part.is_timed is flag] for flag in (True, False))
    if untimed and (timed or len({len(part.channels.frame) for part in parts}) > 1):
        raise RdfaError(
            f"{quote(untimed[0].name)} has no time column, so it cannot be matched to the other files. "
            "Give every file times, or none times and all the same number of rows."
        )
    zones = {part.channels.frame.index.tz is None: part.name for part in timed}
    if len(zones) > 1:
        raise RdfaError(
            f"The times of {quote(zones[False])} have a zone and those of {quote(zones[True])} have none. "
            f"Set {setting('time_zone')} for the latter."
        )
    counted = {part.context.used.get("time_format") == "number": part.name for part in timed}
    if len(counted) > 1:
        raise RdfaError(
            f"{quote(counted[True])} counts elapsed time and {quote(counted[False])} has dates. "
            "Give all files the same kind of time."
        )


def _are_periods(frames: list[pd.DataFrame]) -> bool:
    ordered = sorted(frames, key=lambda frame: frame.index[0])
    return all(set(early) == set(late) and _follows(early, late) for early, late in pairwise(ordered))


def _follows(early: pd.DataFrame, late: pd.DataFrame) -> bool:
    """Whether a table starts after another, or repeats its last rows and goes on, as a later export does."""
    end, start = early.loc[late.index[0] :], late.loc[: early.index[-1], early.columns]
    return end.empty or (late.index[-1] > early.index[-1] and end.equals(start))


def _channel_names(parts: list[Part], are_blocks: bool) -> list[dict[str, str]]:
    """Each file's columns under names that tell them apart: the file's name where theirs do not."""
    tally = Counter(name for part in parts for name in part.channels.frame.columns)
    wanted = []
    for part in parts:
        columns = part.channels.frame.columns
        for name in columns:
            is_vague = tally[name] > 1 or name.lower() in VALUE_WORDS or name.startswith("Column ")
            is_vague |= are_blocks and not words_of(name)
            wanted.append(name if not is_vague else part.stem if len(columns) == 1 else f"{part.stem} {name}")
    names = iter(unique_names(wanted)[0])
    return [{name: next(names) for name in part.channels.frame.columns} for part in parts]
