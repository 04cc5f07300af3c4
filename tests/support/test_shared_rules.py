"""What the reader and the rest of the library do alike: check options, parse lengths of time, and quote names."""

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.preparing.clock_inference import infer_clock
from rdfa_core.reading import ReadOptions
from rdfa_core.settings import Settings

DAY = 86_400
DAILY = pd.DataFrame({"a": np.sqrt(np.arange(731))}, pd.date_range("2024-01-01", periods=731, name="time"))


def aligned(frame, step):
    files = [frame.set_axis([name], axis=1).to_csv().encode() for name in "ab"]
    return rdfa.read_table(files, align_step=step).frame.index


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *[(text, 2 * DAY) for text in ("2d", "2D", "2 days", " 48h ", "P2D", "2 days 00:00:00", "1D 24h")],
        *[(text, 7 * DAY) for text in ("w", "1W", "week", "1 Week", "168 hours")],
        *[("1.5d", 1.5 * DAY), ("D", DAY), ("day", DAY), ("2 weeks", 14 * DAY)],
    ],
)
def test_a_fixed_length_means_the_same_to_the_reader_and_the_clock(text, seconds):
    clock = infer_clock(DAILY, text)
    assert (clock.unit, clock.step) == ("seconds", seconds)
    assert set(np.diff(aligned(DAILY, text)) / np.timedelta64(1, "s")) == {seconds}


@pytest.mark.parametrize(
    ("text", "months"),
    [("month", 1), ("1 month", 1), ("ME", 1), ("MS", 1), ("2mo", 2), ("quarter", 3), ("2Q", 6), ("1 Year", 12)],
)
def test_months_mean_the_same_to_the_reader_and_the_clock(text, months):
    clock = infer_clock(DAILY, text)
    assert (clock.unit, clock.step) == ("months", months)
    assert list(aligned(DAILY, text)) == list(pd.date_range("2024-01", "2025-12", freq=f"{months}MS"))


def test_ms_is_milliseconds_but_for_capitals_in_a_preparation():
    fast = DAILY.set_axis(pd.date_range("2024", periods=731, freq="100ms", name="time"))
    assert (infer_clock(fast, "500ms").step, infer_clock(fast, "5MS").unit) == (0.5, "months")
    for text in ("500ms", "500MS"):
        assert set(np.diff(aligned(fast, text)) / np.timedelta64(1, "ms")) == {500}


@pytest.mark.parametrize("text", ["soon", "0D", "-1h", "0 months", "15", "1ns", "nat", "1e30D", "9" * 30 + "y"])
def test_what_is_no_length_is_named(text):
    with pytest.raises(rdfa.RdfaError, match="is not a length of time"):
        infer_clock(DAILY, text)
    with pytest.raises(rdfa.RdfaError, match=r"align_step.*is not a length of time"):
        aligned(DAILY, text)


@pytest.mark.parametrize(("options", "name"), [(ReadOptions, "header_row"), (Settings, "n"), (rdfa.Scenario, "m")])
def test_whole_numbers_are_checked_alike(options, name):
    assert type(getattr(options(**{name: np.int64(4)}), name)) is int
    for wrong in (True, 4.5, "4"):
        with pytest.raises(rdfa.RdfaError, match=f"{name} must be a whole number"):
            options(**{name: wrong})


def test_the_reader_and_the_analysis_quote_names_alike():
    table = rdfa.read_table(b"a,b,c,note\n1.5,2,7,x\n2.5,7,1,y\n0.5,3,2,z\n")
    assert any("“note”" in note for note in table.notes)
    with pytest.raises(rdfa.RdfaError, match=r"named “two\\nlines”.* has “a”, “b” and “c”"):
        rdfa.hold_out(table, preparation=rdfa.Preparation(channels="two\nlines"))
