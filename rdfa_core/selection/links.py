"""Local links: twin sensors and small groups whose idiosyncratic components are cross-correlated."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from rdfa_core.selection.band_factors import BandFit
from rdfa_core.selection.bands import Bands
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

Cluster = tuple[int, ...]

# The members of a group have at least this coherence: they share a sixth of their noise.
_LEAST_COHERENCE = 0.4
# The squared coherence of unrelated channels is about 1 / samples in a band. No pair of thousands averages this
# many times its standard error.
_STANDARD_ERRORS = 8
# The two channels that follow a group most closely have, together, at most this share of the squared coherence
# within it. Otherwise the group is only the tip of a broad factor.
_ISOLATION = 0.3
# A group holds at most a tenth of the channels, or this many if they are under half.
_SMALL_SHARE, _ALWAYS_SMALL = 0.1, 4
# A group of a third of the channels is broad enough for a factor, unless its members are as close as twins.
_BROAD_SHARE, _AS_TWINS = 1 / 3, 0.8
# A factor is only a link if it moves every channel of a small group this many times as much as any other.
_NARROW = 6


@dataclass(frozen=True)
class LocalLink:
    """``channels`` starts with the one that stands for the group. ``coherence`` is that of their noise."""

    channels: Cluster
    coherence: float

    @property
    def is_loose_group(self) -> bool:
        """Whether it is more than a pair, and not as close as twins."""
        return len(self.channels) > 2 and self.coherence < _AS_TWINS


def in_what_is_left(fits: list[BandFit]) -> list[LocalLink]:
    """The groups that stand apart in what any of the fits leaves.

    A link shows once the broad factors are out, and hides again once a later factor has taken it in.
    """
    found: dict[Cluster, float] = {}
    for number, fit in enumerate(fits):
        coherence = fit.coherence_left()
        if number == 0:
            ties = np.square(coherence).sum(axis=1)
        for group, within in _isolated_groups(coherence, fit.bands).items():
            touched = [other for other in found if set(other) & set(group)]
            if all(set(other) <= set(group) for other in touched):
                found = {other: value for other, value in found.items() if other not in touched} | {group: within}
    # The member that is most closely tied to all other channels says most about the broad factors.
    return [LocalLink(tuple(sorted(group, key=lambda each: -ties[each])), within) for group, within in found.items()]


def among_factors(shares: FloatArray, r: int, numbers: IntArray) -> list[LocalLink]:
    """Those of the first r factors that move only a small group. ``shares`` is by factor, for the channels ``numbers``.

    This finds the groups that share only their slow swings, which a mean over all frequencies hides.
    """
    found, largest = [], _largest_group(len(numbers))
    for factor, own in enumerate(shares[:r]):
        order = np.argsort(-own)
        steps = np.flatnonzero(own[order[1:largest]] > _NARROW * own[order[2 : largest + 1]])
        if len(steps):
            group = order[: steps[0] + 2]
            elsewhere = np.delete(shares, factor, axis=0).sum(axis=0)[group]
            coherence = float(np.mean(own[group] / np.maximum(1 - elsewhere, own[group])))
            if coherence >= _least_coherence(len(group), len(numbers)):
                found.append(LocalLink(tuple(numbers[group[np.argsort(-elsewhere)]].tolist()), coherence))
    return found


def joined(links: Iterable[LocalLink]) -> tuple[LocalLink, ...]:
    """With the links that have a channel in common made one, the tightest first."""
    found: list[LocalLink] = []
    for link in links:
        for other in [each for each in found if set(each.channels) & set(link.channels)]:
            found.remove(other)
            link = LocalLink(tuple(dict.fromkeys(link.channels + other.channels)), min(link.coherence, other.coherence))
        found.append(link)
    return tuple(sorted(found, key=lambda link: -link.coherence))


def one_of_each(links: Iterable[LocalLink], channels: int) -> BoolArray:
    """The channels that remain if one stands for each link."""
    return ~np.isin(np.arange(channels), [each for link in links for each in link.channels[1:]])


def _largest_group(channels: int) -> int:
    return max(int(_SMALL_SHARE * channels), min(_ALWAYS_SMALL, (channels - 1) // 2))


def _least_coherence(size: int, channels: int) -> float:
    return _AS_TWINS if size >= _BROAD_SHARE * channels else _LEAST_COHERENCE


def _isolated_groups(coherence: FloatArray, bands: Bands) -> dict[Cluster, float]:
    """The small clusters that hang together and apart from the rest, each with its mean coherence."""
    least = np.sqrt(_LEAST_COHERENCE**2 + _STANDARD_ERRORS / (bands.width * bands.independent))
    clusters: list[Cluster] = [(channel,) for channel in range(bands.channels)]
    found: dict[Cluster, float] = {}
    for first, second, distance, size in linkage(squareform(1 - coherence, checks=False), "average"):
        if 1 - distance < least:
            break
        group = tuple(sorted(clusters[int(first)] + clusters[int(second)]))
        clusters.append(group)
        if size > _largest_group(bands.channels):
            continue
        rows = coherence[list(group)]
        within = float(rows[:, group][np.triu_indices(len(group), 1)].mean())
        outside = np.sort(np.delete(rows, group, axis=1).mean(axis=0))
        is_apart = np.square(outside[-2:]).sum() <= _ISOLATION * within**2
        if is_apart and within >= _least_coherence(len(group), bands.channels):
            found = {other: value for other, value in found.items() if not set(other) <= set(group)} | {group: within}
    return found
