"""Which columns of labels tell series apart."""

import numpy as np
import pandas as pd

from rdfa_core.reading.columns import Column, Integers, combined, packed

# Of the rows that a key sets apart, at least this share would collide without it. A remark that happens to
# differ between a few repeated rows sets far more apart than it saves.
_SAVED_SHARE = 0.1


def repeats_in(codes: list[Integers]) -> int:
    """How many rows agree with an earlier one in all these codes."""
    return int(np.count_nonzero(np.diff(np.sort(packed(codes))) == 0))


def set_apart(groups: Integers, labels: Integers) -> int:
    """How many rows have another label than the most frequent one of their group."""
    pairs = combined([groups, labels])
    return len(pairs) - int(pd.Series(np.bincount(pairs)[pairs]).groupby(groups).max().sum())


def needed(labels: dict[Column, Integers], base: Integers) -> list[Column]:
    """The columns without which rows that share ``base`` would collide. Of two that say the same, the first stays."""
    kept = dict(labels)
    for is_strict in (False, True):
        left = repeats_in([base, *kept.values()])
        for column in reversed(list(kept)):
            others = [codes for other, codes in kept.items() if other is not column]
            more = repeats_in([base, *others]) - left
            is_doubtful = is_strict and more < _SAVED_SHARE * len(base)
            if not more or (is_doubtful and more < _SAVED_SHARE * set_apart(packed([0 * base, *others]), kept[column])):
                del kept[column]
                left += more
    return list(kept)
