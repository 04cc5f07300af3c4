"""``fill_gaps`` and ``fill_report``."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.filling import checking
from rdfa_core.filling.fresh import fill_afresh
from rdfa_core.filling.grid import place
from rdfa_core.filling.limits import Estimates
from rdfa_core.filling.saved import fill_saved
from rdfa_core.models.observed import gaussian_width, own_columns
from rdfa_core.preparing.frame_times import holds_numbers, with_times
from rdfa_core.preparing.frames import Data, as_frame, labelled, named
from rdfa_core.preparing.screening import FEWEST_VALUES
from rdfa_core.reading.table import Table, cell_map_of
from rdfa_core.reading.wording import setting
from rdfa_core.support.arrays import BoolArray, FloatArray
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.text import count, listing

# A user looks for each channel that still has gaps, so a note names many.
_MOST_NAMED = 20


@dataclass(frozen=True, eq=False)
class FillReport:
    """The first four frames have the index and the columns of the data. Get one from ``fill_report``.

    Attributes:
        filled: the data with its gaps filled.
        mask: True in each cell that was filled.
        lower, upper: the interval of each filled cell, and NaN elsewhere.
        check: by channel, how many values were ``missing``, ``filled``, and ``hidden`` for the test; the mean absolute
            ``error`` on those hidden, the ``interpolation error``, and the share ``in interval``.
        notes: how the gaps were filled, and what was not.
        doubts: those of the notes that tell of gaps left, or of a reason for distrust.
    """

    filled: pd.DataFrame
    mask: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    check: pd.DataFrame
    notes: list[str]
    doubts: list[str]

    @property
    def headline(self) -> str:
        """What was filled, and how well, in one sentence."""
        gaps, filled = (int(self.check[label].sum()) for label in ("missing", "filled"))
        if not gaps:
            return "No value is missing, so there is nothing to fill."
        if not filled:
            return f"Nothing could be filled of {count(gaps, 'missing value')}."
        done = count(gaps, "missing value") if filled == gaps else f"{filled:,} of {gaps:,} missing values"
        done = f"Filled {done} in {count(int((self.check['filled'] > 0).sum()), 'channel')}"
        verdict = checking.verdict(self.check)
        return f"{done}, with {verdict} in a test on known values." if verdict else f"{done}."

    @property
    def cells(self) -> pd.DataFrame:
        """A row for each filled cell, under the label of its row: ``channel``, ``filled``, ``lower`` and ``upper``."""
        rows, columns = np.nonzero(self.mask.to_numpy())
        parts = {"filled": self.filled, "lower": self.lower, "upper": self.upper}
        values = {label: part.to_numpy()[rows, columns].astype(float) for label, part in parts.items()}
        return pd.DataFrame({"channel": self.mask.columns.to_flat_index()[columns], **values}, self.mask.index[rows])


def fill_gaps(data: Data, *, model: FactorModel | None = None) -> pd.DataFrame:
    """``data`` with its gaps filled, and with its own rows, columns, order, units and measured values.

    A channel with nothing to learn from, and a row at a closed time, keep their gaps. So does a cell of a ``Table``
    whose file has text there, such as ``<0.5``. ``fill_report`` names them.

    Args:
        data: a row per time and a column per channel. Times are in the index or a column. Text is left as it is.
        model: a model to fill with. By default one is chosen for this data, by how well it fills hidden values.

    Example:
        >>> import rdfa_core as rdfa
        >>> frame = rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame
        >>> frame.iloc[100:110, 0] = float("nan")
        >>> filled = rdfa.fill_gaps(frame)
        >>> int(filled.isna().sum().sum()), filled.where(frame.notna()).equals(frame)
        (0, True)
    """
    return _report(data, model, 0.9, test_saved=False).filled


def fill_report(data: Data, *, model: FactorModel | None = None, level: float = 0.9) -> FillReport:
    """The table of ``fill_gaps``, with a mask, intervals, notes, and a test on known values that were hidden.

    Args:
        data, model: as for ``fill_gaps``.
        level: the share of the true values that the intervals should hold.

    Example:
        >>> import rdfa_core as rdfa
        >>> frame = rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame
        >>> frame.iloc[100:110, 0] = float("nan")
        >>> report = rdfa.fill_report(frame)
        >>> report.mask.sum().tolist(), report.cells.columns.tolist()
        ([10, 0, 0, 0], ['channel', 'filled', 'lower', 'upper'])
        >>> bool(report.check.loc["Channel 1", "error"] < report.check.loc["Channel 1", "interpolation error"])
        True
    """
    return _report(data, model, level, test_saved=True)


@one_blas_thread()
def _report(data: Data, model: FactorModel | None, level: float, *, test_saved: bool) -> FillReport:
    gaussian_width(level)  # refuses a wrong level before the long work
    if model is not None and not isinstance(model, FactorModel):
        raise RdfaError(f"model must be a FactorModel, as load_model gives it, not a {type(model).__name__}.")
    source = labelled(data) if model is None else own_columns(model.transform, data)[0]
    columns = [_with_nan(column) for _, column in source.items()]
    numeric = np.array([holds_numbers(column) for column in columns], dtype=bool)
    if len(source.columns) and not numeric.any():
        raise RdfaError(f"No column holds numbers: {listing(source.columns)}. Convert them, or use read_table.")
    timed = with_times(named(source))
    numbers = pd.DataFrame({place: columns[place].array for place in np.flatnonzero(numeric)})
    frame = as_frame(numbers.set_axis(timed.columns[numeric], axis=1)).set_axis(timed.index)
    frame.attrs, values = timed.attrs, frame.to_numpy()
    if np.isnan(values).any() and (model is not None or frame.count().max() >= FEWEST_VALUES):
        if model is not None:
            model.observe(frame)  # refuses data at another step, which the grid would hide
        grid = place(frame, model.transform.clock if model else None)
        fills = fill_saved(model, grid, level, test=test_saved) if model else fill_afresh(grid, level)
        found, is_open = grid.on_rows(fills.found, level, fills.mixes), grid.rows >= 0
        scores = checking.scores(grid.values, fills.test, grid.names)
        notes = [*fills.notes, *grid.notes]
        doubts = [*grid.doubts, *fills.doubts, *checking.doubts(scores, grid.gaps, fills.test)]
    else:
        found, is_open = Estimates(values, values, values), np.ones(len(values), dtype=bool)
        scores, notes, doubts = checking.scores(values, None, list(frame.columns)), [], []
    mask = np.isnan(values) & ~np.isnan(found.estimate)

    counts = pd.DataFrame({"missing": np.isnan(values).sum(axis=0), "filled": mask.sum(axis=0)}, frame.columns)
    check = counts.join(scores).set_axis(source.columns[numeric].to_flat_index().rename("channel"))
    doubts = [*_left_empty(frame.columns[np.isnan(found.estimate[is_open]).any(axis=0)], model), *doubts]
    notes = [*doubts, *notes, *_other_notes(timed, numeric, mask)]
    lower, upper = (_like(source, numeric, np.where(mask, end, np.nan), np.nan) for end in found[1:])
    filled = _with_fills(source, numeric, mask, found.estimate)
    report = FillReport(filled, _like(source, numeric, mask, False), lower, upper, check, notes, doubts)
    return without_readings(report, data) if isinstance(data, Table) else report


def without_readings(report: FillReport, table: Table) -> FillReport:
    """Less the fills of cells that hold something in the file. A censored reading is a gap to the model alone."""
    occupied = cell_map_of(table).occupied(table.frame)
    if not occupied:
        return report
    withheld = np.zeros(report.mask.shape, dtype=bool)
    withheld[tuple(zip(*occupied, strict=True))] = True
    texts, doubts = [text for text in occupied.values() if text], []
    if texts:
        doubts.append(
            f"Left {count(len(texts), 'cell')} unchanged, holding text that may be a reading: "
            f"{listing(dict.fromkeys(texts), 4)}. To fill a mark that means no value, add it to {setting('missing')}."
        )
    if len(texts) < len(occupied):
        doubts.append(
            f"Left {count(len(occupied) - len(texts), 'cell')} unchanged in rows that do not match the columns, "
            "or that state another unit."
        )
    mask = report.mask & ~withheld
    check = report.check.assign(filled=mask.sum().to_numpy())
    # The test of a channel in which nothing is written says nothing about the file.
    is_unwritten = withheld.any(axis=0) & ~mask.any().to_numpy()
    check.loc[is_unwritten, check.columns.difference(["missing", "filled", "hidden"])] = np.nan
    check.loc[is_unwritten, "hidden"] = 0
    return replace(
        report,
        filled=report.filled.mask(withheld),
        mask=mask,
        lower=report.lower.mask(withheld),
        upper=report.upper.mask(withheld),
        check=check,
        notes=[*doubts, *report.notes],
        doubts=[*doubts, *report.doubts],
    )


def _with_nan(column: pd.Series) -> pd.Series:
    """``pd.NA`` among floats makes a column of objects, which holds numbers all the same."""
    is_boxed = column.dtype == object and column.dropna().infer_objects().dtype.kind in "iuf"
    return column.mask(column.isna(), np.nan).astype(float) if is_boxed else column


def _left_empty(names: pd.Index, model: FactorModel | None) -> list[str]:
    if model is None:
        groups = {f"with under {FEWEST_VALUES} values to learn from": names}
    else:
        known, slow = names.isin(model.outputs), names.isin(model.slow_channels)
        groups = {
            "as the model lacks them": names[~known & ~slow],
            "as the model has no basis for them here": names[known],
            "as a slow channel has one value a period": names[slow],
        }
    return [f"Left with gaps, {why}: {listing(group, _MOST_NAMED)}." for why, group in groups.items() if len(group)]


def _other_notes(source: pd.DataFrame, numeric: BoolArray, mask: BoolArray) -> list[str]:
    notes = []
    if not numeric.all():
        notes.append(f"Left as they are, since they do not hold numbers: {listing(source.columns[~numeric])}.")
    if mask.any() and not isinstance(source.index, pd.DatetimeIndex):
        notes.append("The rows have no times, so they are taken in the order given.")
    return notes


def _like(source: pd.DataFrame, numeric: BoolArray, values: np.ndarray, elsewhere: float) -> pd.DataFrame:
    whole = np.full(source.shape, elsewhere)
    whole[:, numeric] = values
    return pd.DataFrame(whole, source.index, source.columns)


def _with_fills(source: pd.DataFrame, numeric: BoolArray, mask: BoolArray, estimate: FloatArray) -> pd.DataFrame:
    """Only the filled cells are written, so that every column keeps its type and every other value its bits."""
    filled = source.copy()
    for position, rows, column in zip(np.flatnonzero(numeric), mask.T, estimate.T, strict=True):
        if rows.any():
            kind = source.dtypes.iloc[position]
            own = column[rows].round() if kind.kind in "biu" else column[rows]
            if isinstance(kind, pd.SparseDtype):  # its cells cannot be written
                filled.isetitem(position, pd.array(column, dtype=kind))
            else:
                filled.iloc[rows, position] = pd.Series(own).astype(kind).array
    return filled
