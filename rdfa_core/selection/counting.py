"""The number of pervasive factors, the local links beside them, and whether other stretches of the rows agree."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rdfa_core.selection import links
from rdfa_core.selection.bands import Prewhitened, in_bands, prewhiten
from rdfa_core.selection.links import LocalLink
from rdfa_core.selection.strengths import Strengths, band_fits, strengths_of
from rdfa_core.selection.suggestion import Suggestion
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, IntArray
from rdfa_core.support.lazy import on_first_use
from rdfa_core.support.parallel import one_blas_thread, run_tasks

RULE = "size and strength of the factors"
# The count is repeated on this many halves of the rows, which start at equal distances and wrap around the end.
STRETCHES = 6

_SHOWN = 6  # so many factors are tried even if few are real, so that a chart shows the level of chance
_SHORTEST_STRETCH = 24  # rows; fewer leave a band no room for a second factor
# A share is uncertain by this many standard errors, and at least by the second number: real processes drift,
# and their shares differ by about that much between long stretches.
_STANDARD_ERRORS, _DRIFT = 2.0, 0.02
# A fall within this factor of the sharpest could be the sharpest in another sample.
_RIVAL_WITHIN = 1.3
# With fewer rows, a factor that adds a twentieth of the variance can go unseen.
_FEW_ROWS = 150


@dataclass(frozen=True, eq=False)
class Count:
    """``strengths`` and ``prewhitened`` are of the ``kept`` channels: all, but only one of each link."""

    strengths: Strengths
    links: tuple[LocalLink, ...]
    prewhitened: Prewhitened
    pair_share: float

    @property
    def r(self) -> int:
        return self.strengths.count()

    @property
    def kept(self) -> IntArray:
        channels = self.prewhitened.ar.shape[1] + sum(len(link.channels) - 1 for link in self.links)
        return np.flatnonzero(links.one_of_each(self.links, channels))

    @property
    def rows(self) -> int:
        return len(self.prewhitened.errors)

    @on_first_use
    def stretches(self) -> list[Strengths]:
        """The strengths in each of the halves; none if those would be too short."""
        if self.rows < 2 * _SHORTEST_STRETCH:
            return []
        task = partial(_in_stretch, self.prewhitened, len(self.strengths.excess) - 1, self.pair_share)
        return run_tasks(task, range(STRETCHES), "Counting again in other stretches of the rows")

    @on_first_use
    def share_errors(self) -> FloatArray:
        """The standard error of each share. A half lies as far from the whole as the whole does from the truth."""
        shares = self.strengths.shares
        others = [np.pad(each.shares, (0, len(shares) - len(each.shares))) for each in self.stretches]
        return np.sqrt(np.mean(np.square(others - shares), axis=0)) if others else np.full(len(shares), np.nan)

    @on_first_use
    def suggestion(self) -> Suggestion:
        """The range holds every r that a stretch, a rival fall or the sampling error of a share would give."""
        strengths, r = self.strengths, self.r
        margin = np.fmax(_STANDARD_ERRORS * self.share_errors, _DRIFT)
        plausible = {r, strengths.count(-margin), strengths.count(margin), *(each.count() for each in self.stretches)}
        if strengths.before_the_fall():
            rivals = np.flatnonzero(strengths.falls > strengths.falls.max() / _RIVAL_WITHIN) + 1
            plausible |= {max(int(rival), strengths.large()) for rival in rivals}
        low, high = min(plausible), max(plausible)
        is_cut_short = r == len(strengths.excess) - 1 and not strengths.ends_after(r)
        if r and low == high and self.stretches and strengths.falls_after(r) and not is_cut_short:
            return Suggestion(r, RULE, "clear", r, r)
        if self.rows < _FEW_ROWS:
            return Suggestion(r, RULE, "too little data", low, max(high, low + 1))
        if r == 0 and not strengths.real:
            return Suggestion(0, RULE, "no common factors", 0, high)
        return Suggestion(r, RULE, "ambiguous", low, max(high, low + 1))


@one_blas_thread()
def count_factors(series: FloatArray, most: int | None, pair_share: float = 1.0) -> Count:
    """``series`` is complete but for whole rows. ``most`` limits r, and ``pair_share`` is as in ``Completion``."""
    progress.report("Counting the factors")
    prewhitened = prewhiten(series)
    bands = in_bands(prewhitened)
    fits = band_fits(bands, most, at_least=_SHOWN)
    whole = Count(strengths_of(fits, pair_share), (), prewhitened, pair_share)

    def apart(found: tuple[LocalLink, ...]) -> Count:
        kept = links.one_of_each(found, bands.channels)
        strengths = strengths_of(band_fits(bands.of(kept), most, at_least=_SHOWN), pair_share)
        return Count(strengths, found, prewhitened.of(kept), pair_share)

    count = whole
    if found := links.in_what_is_left(fits[: whole.strengths.real]):
        count = apart(links.joined(found))
    if narrow := links.among_factors(count.strengths.channel_shares, count.strengths.real, count.kept):
        count = apart(links.joined([*count.links, *narrow]))
    # Where the same number of factors explains all channels, the groups are no more than their strongest ones.
    return whole if whole.strengths.ends_after(count.r) and whole.r == count.r else count


def stretch_name(number: int) -> str:
    """Where this half lies among the rows."""
    start = round(100 * number / STRETCHES)
    return f"{start} to {start + 50}%" if start <= 50 else f"{start} to 100% and 0 to {start - 50}%"


def _in_stretch(prewhitened: Prewhitened, most: int, pair_share: float, number: int) -> Strengths:
    rows = len(prewhitened.errors)
    half = prewhitened.rows((number * rows // STRETCHES + np.arange(rows // 2)) % rows)
    return strengths_of(band_fits(in_bands(half), most), pair_share)
