"""Named groups of channels, each of which gets a factor of its own."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from rdfa_core.errors import RdfaError
from rdfa_core.support.text import quote

LONGEST_NAME = 40  # characters of a factor's name; a longer one would crowd out the chart that it labels
MOST_BLOCKS = 20  # each is a further factor in every step of the fit and the filter
_FORM = "blocks must give each name its channels, in a dict or as a text such as Labour=PAYEMS,UNRATE"


class Block(NamedTuple):
    name: str
    channels: tuple[str, ...]

    def __str__(self) -> str:
        """As in a flag or a link: ``Labour=PAYEMS,UNRATE``, with the channels quoted as in a CSV file."""
        line, is_indented = io.StringIO(), any(name.startswith(" ") for name in self.channels)
        csv.writer(line, quoting=csv.QUOTE_ALL if is_indented else csv.QUOTE_MINIMAL).writerow(self.channels)
        return f"{self.name}={line.getvalue().removesuffix(csv.excel.lineterminator)}"

    def __repr__(self) -> str:
        return repr(tuple(self))


def as_blocks(given: Any) -> tuple[Block, ...]:
    """From a mapping of names to channels, from such pairs, or from their texts."""
    if given is None:
        return ()
    items = given.items() if isinstance(given, Mapping) else [given] if isinstance(given, str) else given
    if not isinstance(items, Iterable):
        raise RdfaError(f"{_FORM}, not {given!r}.")
    blocks = tuple(map(_block, items))
    if len(blocks) > MOST_BLOCKS:
        raise RdfaError(f"There can be at most {MOST_BLOCKS} blocks, not {len(blocks)}. Join some of them.")
    for number, block in enumerate(blocks):
        for other in blocks[:number]:
            if other.name == block.name:
                raise RdfaError(f"Two blocks are named {quote(block.name)}.")
            if set(other.channels) == set(block.channels):
                raise RdfaError(f"The blocks {quote(other.name)} and {quote(block.name)} have the same channels.")
    return blocks


def _block(item: Any) -> Block:
    try:
        if isinstance(item, str):
            name, listed = item.split("=", 1)
            item = name, next(csv.reader([listed], skipinitialspace=True))
        name, channels = item
        channels = (channels,) if isinstance(channels, str) else tuple(dict.fromkeys(map(str, channels)))
    except (TypeError, ValueError, csv.Error) as error:
        raise RdfaError(f"{_FORM}, not {item!r}.") from error
    name = " ".join(str(name).split())
    if not name or "=" in name or len(name) > LONGEST_NAME:
        raise RdfaError(f"A block's name needs 1 to {LONGEST_NAME} characters, and no “=”: {quote(name)} will not do.")
    if name.removeprefix("Factor ").isdigit() and not name.isdigit():
        raise RdfaError(f"{quote(name)} is the name of a general factor. Give the block another.")
    if len(channels) < 2:
        raise RdfaError(f"The block {quote(name)} needs at least two channels.")
    return Block(name, channels)
