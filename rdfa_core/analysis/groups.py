"""The channels that share a confined factor: the user's blocks, and the local links that the count found."""

from collections.abc import Sequence

import numpy as np

from rdfa_core.errors import RdfaError
from rdfa_core.estimation.confined import Confinement
from rdfa_core.preparing.series import Prepared
from rdfa_core.selection.counting import Count, count_factors
from rdfa_core.support.arrays import BoolArray
from rdfa_core.support.blocks import Block
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import listing, quote

# Only so many of the tightest links share noise, since each is a further factor in the fit and the filter. A panel with
# more is so wide that its broad factors outweigh any one link.
MOST_LINKS = 20


def block_members(prepared: Prepared, blocks: Sequence[Block]) -> BoolArray:
    """Channels by blocks."""
    members = [_members(prepared, block) for block in blocks]
    return np.array(members, dtype=bool).reshape(-1, prepared.series.shape[1]).T


def confinement(blocks: BoolArray, count: Count | None, r: int) -> Confinement:
    """The blocks, and the links of the ``count`` that share noise in a model with r general factors.

    A loose group is close to a small factor. So for each factor beyond the count, the largest such group is left to it.
    A link that is a block already needs no second factor.
    """
    links = count.links[:MOST_LINKS] if count else ()
    linked = {link: np.isin(np.arange(len(blocks)), link.channels) for link in links}
    linked = {link: members for link, members in linked.items() if not (members == blocks.T).all(axis=1).any()}
    loose = sorted((link for link in linked if link.is_loose_group), key=lambda link: -len(link.channels))
    for link in loose[: max(r - count.r, 0) if count else 0]:
        del linked[link]
    return Confinement(np.column_stack([blocks, *linked.values()]), blocks.shape[1])


def counted_blocks(prepared: Prepared, blocks: Sequence[Block], count: Count, most: int | None) -> int:
    """How many of the counted factors are those of blocks: each is one that the other channels lack.

    One factor is always left as general, since blocks that move together can hide it among their own.
    """
    counted = 0
    for block in blocks:
        outside = prepared.series[:, ~_members(prepared, block)]
        counted += outside.shape[1] < 2 or count_factors(outside, most, prepared.pair_share).r < count.r
    return min(counted, max(count.r - 1, 0))


def _members(prepared: Prepared, block: Block) -> BoolArray:
    """A channel that was set aside, as a note says, is left out of its block too."""
    members = np.isin(prepared.transform.channels, block.channels)
    if unknown := [name for name in block.channels if name not in prepared.source]:
        problem = f"has {listing(unknown)}, which the data in use lacks. Check the names, and the choice of channels"
    elif members.sum() < 2:
        problem = "has fewer than two channels that can be modelled. Add channels to it, or remove it"
    elif members.all():
        problem = "holds every channel, as a general factor does. Remove it, and raise r"
    else:
        return members
    raise RdfaError(
        Message(f"The block {quote(block.name)} {problem}.", "bad block", Remedy.NO_BLOCKS, channels=unknown)
    )
