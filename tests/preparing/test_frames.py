"""A DataFrame is read as the file that it came from, or is refused in words."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import rdfa_core as rdfa
from rdfa_core.analysis.pipeline import fit_model
from rdfa_core.preparing.frames import as_frame
from rdfa_core.preparing.zones import zone_of
from rdfa_core.settings import Settings
from tests.helpers.common import ROOT, sample

DAYS = pd.date_range("2024-01-01", periods=240, name="date", unit="us")
DAYS = DAYS[DAYS.day_of_week < 6]
FORMS = {
    "dates": lambda frame: frame.set_axis(pd.Index(frame.index.date)),
    "datetimes": lambda frame: frame.set_axis(pd.Index(frame.index.to_pydatetime(), dtype=object)),
    "arrow timestamps": lambda frame: frame.set_axis(frame.index.astype(pd.ArrowDtype(pa.timestamp("ms")))),
    "arrow dates": lambda frame: frame.set_axis(pd.Index(frame.index.date, dtype=pd.ArrowDtype(pa.date32()))),
    "periods": lambda frame: frame.to_period("D"),
    "text": lambda frame: frame.set_axis(frame.index.strftime("%d.%m.%Y")),
    "categories": lambda frame: frame.set_axis(pd.CategoricalIndex(frame.index)),
    "compact": lambda frame: frame.set_axis(frame.index.strftime("%Y%m%d").astype(int)),
    "parts": lambda frame: frame.set_axis(
        pd.MultiIndex.from_arrays(
            [frame.index.year, frame.index.month, frame.index.day], names=["year", "month", "day"]
        )
    ),
    "one site": lambda frame: pd.concat({"north": frame}, names=["site"]),
    "a column": lambda frame: frame.reset_index(),
}


def fitted(data, names=None):
    return fit_model(data, rdfa.Preparation(channels=names), Settings(n=0, p=1, shrinkage=0.1), 1)


@pytest.fixture(scope="module")
def frame():
    return sample(m=3, samples=len(DAYS)).set_axis(DAYS)


@pytest.fixture(scope="module")
def model(frame):
    return fitted(frame)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_times_in_any_form_give_the_same_model_under_the_callers_labels(frame, model, form, order):
    given, names = FORMS[form](frame[::order]), list(frame.columns)
    assert fitted(given, names).ar == pytest.approx(model.ar)
    predicted = model.predict(given)
    assert predicted.index.equals(given.index)
    assert predicted[names].to_numpy()[::order] == pytest.approx(model.predict(frame).to_numpy(), nan_ok=True)
    assert model.monitor(given).score.to_numpy()[::order] == pytest.approx(model.monitor(frame).score, nan_ok=True)
    assert model.forecast(given, 1).estimate.index[0] == pd.Timestamp("2024-08-28")


@pytest.mark.parametrize("form", ["dates", "parts", "a column"])
def test_gaps_are_filled_in_the_order_of_time(frame, model, form):
    holed = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.1)
    given = FORMS[form](holed[::-1])
    filled = rdfa.fill_gaps(given, model=model)
    assert filled.index.equals(given.index) and filled.columns.equals(given.columns)
    assert filled[frame.columns].to_numpy()[::-1] == pytest.approx(rdfa.fill_gaps(holed, model=model).to_numpy())


def test_a_model_without_times_takes_dated_rows_oldest_first(frame):
    model = fitted(frame.to_numpy())
    given = frame.set_axis(model.channels, axis=1)
    assert model.predict(given[::-1])[::-1].equals(model.predict(given))


def test_written_offsets_give_the_zone():
    index = pd.date_range("2024-03-20", periods=500, freq="h", tz="America/Chicago") - pd.Timedelta(days=20)
    found = as_frame(sample(samples=500).set_axis(index.astype(str)))
    assert list(found.index.tz_convert(zone_of(found)).hour) == list(index.hour)


@pytest.mark.parametrize(
    "index",
    [pd.Index(np.arange(1950, 2010), name="year"), pd.Index(np.arange(60)[::-1] + 1900), pd.Index([*"abc"] * 20)],
)
def test_labels_that_serve_as_they_are_stay(index):
    assert as_frame(sample(samples=60).set_axis(index)).index.equals(index)


def test_a_date_that_many_rows_share_does_not_merge_them():
    frame = sample(samples=60)
    assert as_frame(frame.assign(batch=DAYS[:3].repeat(20)), frame.columns).equals(frame)


def test_years_that_fall_are_times():
    found = as_frame(sample(samples=60).set_axis(pd.Index(np.arange(2009, 1949, -1), name="year")))
    assert found.index[0] == pd.Timestamp("2009")


def test_compact_dates_need_no_name_and_large_row_numbers_are_none():
    frame = sample(samples=60)
    assert as_frame(frame.set_axis(DAYS[:60].strftime("%Y%m%d").astype(int)[::-1])).index.equals(DAYS[:60][::-1])
    for first in (200_001, 20_240_101):
        numbered = frame.set_axis(np.arange(first, first + 60))
        assert as_frame(numbered).index.equals(numbered.index)


def test_levels_of_names_are_joined_and_come_back(frame, model):
    columns = pd.MultiIndex.from_tuples([("Channel", 1), ("Channel", 2), ("Channel 3", "")])
    given = frame.set_axis(columns, axis=1)
    assert fitted(given).channels == model.channels
    found = model.predict_interval(given)
    assert found.estimate.equals(model.predict(frame).set_axis(columns, axis=1))
    assert found.coverage(given) == model.predict_interval(frame).coverage(frame)
    assert rdfa.fit_percent(given, found.estimate).tolist() == rdfa.fit_percent(frame, model.predict(frame)).tolist()
    assert list(model.monitor(given).contributions.columns) == list(columns)
    assert rdfa.refit(model, given).channels == model.channels


LONG_FORMS = {
    "as read": lambda long: long,
    "dates as text": lambda long: long.astype({"date": str}),
    "both in the index": lambda long: long.set_index(["site", "date"]),
    "taking turns": lambda long: long.set_index("date").sort_index(),
    "numbered sites": lambda long: long.set_index("date").assign(site=lambda f: 7 + (f["site"] == "south")),
    "no site": lambda long: long.set_index("date").drop(columns="site"),
}


@pytest.mark.parametrize("form", LONG_FORMS)
@pytest.mark.parametrize("use", [rdfa.fill_gaps, rdfa.hold_out, lambda data: fitted(data, ["a", "b"])])
def test_a_long_frame_is_refused(form, use):
    long = pd.read_csv(ROOT / "tests" / "cases" / "two_sites_stacked.csv", parse_dates=["date"])
    with pytest.raises(rdfa.RdfaError, match=r"several series.*its own columns"):
        use(LONG_FORMS[form](long))


def test_a_column_of_states_and_rows_given_twice_are_no_long_frame(frame):
    assert len(as_frame(frame.assign(mode=np.where(frame.index.month < 4, "cold", "warm")), frame.columns)) == len(
        frame
    )
    assert len(as_frame(pd.concat([frame, frame]))) == 2 * len(frame)


@pytest.mark.parametrize(
    ("index", "words"),
    [
        (pd.Index(["01/02/2024", "03/04/2024", "09/05/2024"]), "pandas.to_datetime"),
        (pd.Index(["Transform:", "2024-01-01", "2024-01-02"]), "first that labelled “Transform:”"),
        (pd.MultiIndex.from_product([["a"], ["x", "y", "z"]]), "several levels"),
        (pd.to_timedelta([3, 2, 1], "s"), "Sort the rows"),
    ],
)
def test_times_that_cannot_be_read_are_refused(index, words):
    with pytest.raises(rdfa.RdfaError, match=words):
        as_frame(pd.DataFrame(np.eye(3), index))
