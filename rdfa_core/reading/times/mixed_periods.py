"""Statistics offices list years, quarters and months of one series together, and each would start at 1 January."""

from collections import Counter

import numpy as np

from rdfa_core.reading.columns import Column, Mask, as_text
from rdfa_core.reading.context import Context
from rdfa_core.reading.times.date_text import months_in
from rdfa_core.support.text import count, listing

_NAMES = {1: "months", 3: "quarters", 6: "half-years", 12: "years"}


def of_the_usual_length(time: Column, context: Context) -> Mask:
    """Mark the rows whose period has the most frequent length. The others are named in a note."""
    if not time.is_text or not all(map(months_in, time.sample(10))):
        return np.ones(len(time.cells), dtype=bool)
    texts = as_text(time.cells).unique().to_pylist()
    lengths = np.array([months_in(text) for text in texts])
    usual = Counter(lengths.tolist()).most_common(1)[0][0]
    is_other = (lengths > 0) & (lengths != usual) & (usual > 0)
    keep = ~is_other[time.codes()]
    if is_other.any():
        context.note(
            f"The periods differ in length. Kept the {_NAMES[usual]}, and left out "
            f"{count(int((~keep).sum()), 'other')}: {listing((texts[k] for k in np.flatnonzero(is_other)), 3)}."
        )
    return np.asarray(keep)
