"""Local links: twin sensors and small groups that share noise of their own."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from rdfa_core.selection.bands import Bands
from rdfa_core.selection.peeling import Layer
from rdfa_core.support.arrays import FloatArray

Group = tuple[int, ...]

# The members of a group have at least this coherence: they share a sixth of their noise.
_LEAST_COHERENCE = 0.4
# The squared coherence of unrelated channels is about 1 / samples in a band. No pair of thousands averages this
# many times its standard error.
_BY_CHANCE = 8
# The two channels that follow a group most closely have, together, at most this share of the squared coherence
# within it. Otherwise the group is only the tip of a broad factor.
_ISOLATION = 0.3
# A group holds at most a tenth of the channels, or this many if they are under half.
_SMALL_SHARE, _ALWAYS_SMALL = 0.1, 4


@dataclass(frozen=True)
class Link:
    """``channels`` starts with the one that stands for the group. ``coherence`` is that of their own noise."""

    channels: Group
    coherence: float


def find_links(layers: list[Layer]) -> tuple[Link, ...]:
    """The groups that stand apart in what any of the layers leaves, the tightest first.

    A link shows once the broad factors are out, and hides again once a later factor has taken it in.
    """
    found: dict[Group, float] = {}
    for number, layer in enumerate(layers):
        coherence = layer.coherence_left()
        if number == 0:
            ties = np.square(coherence).sum(axis=1)
        for group, within in _isolated_groups(coherence, layer.bands).items():
            touched = [other for other in found if set(other) & set(group)]
            if all(set(other) <= set(group) for other in touched):
                found = {other: value for other, value in found.items() if other not in touched} | {group: within}
    # The member that is most closely tied to all other channels says most about the broad factors.
    links = (Link(tuple(sorted(group, key=lambda each: -ties[each])), within) for group, within in found.items())
    return tuple(sorted(links, key=lambda link: -link.coherence))


def _isolated_groups(coherence: FloatArray, bands: Bands) -> dict[Group, float]:
    """The small clusters that hang together and apart from the rest, each with its mean coherence."""
    channels = len(coherence)
    largest = max(int(_SMALL_SHARE * channels), min(_ALWAYS_SMALL, (channels - 1) // 2))
    least = np.sqrt(_LEAST_COHERENCE**2 + _BY_CHANCE / (bands.width * bands.independent))
    clusters: list[Group] = [(channel,) for channel in range(channels)]
    found: dict[Group, float] = {}
    for first, second, distance, size in linkage(squareform(1 - coherence, checks=False), "average"):
        if 1 - distance < least:
            break
        group = tuple(sorted(clusters[int(first)] + clusters[int(second)]))
        clusters.append(group)
        if size > largest:
            continue
        rows = coherence[list(group)]
        within = float(rows[:, group][np.triu_indices(len(group), 1)].mean())
        outside = np.sort(np.delete(rows, group, axis=1).mean(axis=0))
        if np.square(outside[-2:]).sum() <= _ISOLATION * within**2:
            found = {other: value for other, value in found.items() if not set(other) <= set(group)} | {group: within}
    return found
