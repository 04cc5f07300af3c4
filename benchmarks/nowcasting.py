"""Nowcasts against statsmodels' DynamicFactorMQ and simple rivals: ``python -m benchmarks.nowcasting [NAME ...]``.

The names are ``us``, ``fred``, ``daily`` and ``simulated``. The files are read from ``$RDFA_DATA_DIR``.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.tsa.api import DynamicFactorMQ

import rdfa_core as rdfa
from benchmarks.common import FIRST_SEED, print_table
from rdfa_core.preparing.choices import transforms_from_codes

DATA = Path(os.environ.get("RDFA_DATA_DIR", ""))
WEIGHTS = {"last": [1], "mean": [1 / 3] * 3, "growth": [1 / 3, 2 / 3, 1, 2 / 3, 1 / 3]}
US_CUT = "2004"
FRED_TARGETS = ["INDPRO", "RPI", "RETAILx", "PAYEMS", "CPIAUCSL", "BUSINVx"]
DAILY_TARGETS = [("ETTh1", "OT"), ("ETTh1", "MULL"), ("isone_zones", "ME_load"), ("isone_zones", "CT_temp")]
Row = list[object]


def rms(errors: list[pd.Series]) -> pd.Series:
    return np.sqrt(pd.DataFrame(errors).pow(2).mean())


def fitted_peer(train: pd.DataFrame, slow: list[str]):
    """The slow channels are the last of ``train``."""
    monthly = train.shape[1] - len(slow)
    return DynamicFactorMQ(train.to_period("M"), k_endog_monthly=monthly, factors=2, factor_orders=2).fit(disp=False)


def quarters(frame: pd.DataFrame, lags: pd.Series, slow: list[str], cut: str, dates: range) -> Iterator[Row]:
    """Train up to ``cut``. Nowcast each later quarter at ``dates``, in months from its last, as data was published."""
    train, fast = frame[:cut], frame.columns.drop(slow)
    model, peer = rdfa.auto_model(train), fitted_peer(train, slow)
    ours, theirs, means, held = [], [], [], []
    for quarter in frame.loc[frame.index > train.index[-1], slow].dropna().index:
        for months in dates:
            today = quarter + pd.DateOffset(months=months)
            known = frame[today - pd.DateOffset(years=5) : max(today, quarter)].copy()
            for name, lag in lags.items():
                known.loc[known.index > today - pd.DateOffset(months=lag + 1), name] = np.nan
            # A value that is already published is no nowcast.
            truth, filled = frame.loc[quarter, slow].where(known.loc[quarter, slow].isna()), model.fill(known)
            applied = peer.apply(known.to_period("M"), k_endog_monthly=len(fast), retain_standardization=True)
            theirs.append(applied.predict(information_set="smoothed").loc[quarter.to_period("M"), slow] - truth)
            ours.append(filled.estimate.loc[quarter, slow] - truth)
            means.append(train[slow].mean() - truth)
            inside = (filled.lower.loc[quarter, slow] <= truth) & (truth <= filled.upper.loc[quarter, slow])
            held.append(inside.astype(float).where(truth.notna()))
    for channel in model.transform.slow:
        errors = (f"{rms(each)[channel.name]:.3f}" for each in (ours, theirs, means))
        yield [channel.name, channel.kind, *errors, f"{pd.DataFrame(held)[channel.name].mean():.0%}"]


def us_releases() -> tuple[pd.DataFrame, pd.Series, list[str]]:
    """The series with the slow ones last, the months by which each is published late, and the slow ones' names."""
    frame = 100 * pd.read_csv(DATA / "nowcast/us_growth.csv", index_col=0, parse_dates=True)["1985":"2020-02"]
    series = pd.read_csv(DATA / "nowcast/us_series.csv", index_col=0)
    slow = series.index[series["freq"] == "q"].tolist()
    return frame[[*series.index.drop(slow), *slow]], series["months_lag"], slow


def us() -> Iterator[Row]:
    return quarters(*us_releases(), US_CUT, range(-2, 3))


def fred() -> Iterator[Row]:
    """Every sixth series of FRED-MD stays monthly, and the targets become quarterly growth rates."""
    table = rdfa.read_table(DATA / "fred_md.csv")
    frame, codes = table.frame.copy(), transforms_from_codes(table)
    frame[list(codes["log"])] = 100 * np.log(frame[list(codes["log"])])
    growth = frame[FRED_TARGETS].rolling(3).mean().diff(3)[frame.index.month % 3 == 0]
    for name in (*codes["difference"], *codes["difference_twice"], *codes["difference_twice"]):
        frame[name] = frame[name].diff()
    frame = frame.drop(columns=FRED_TARGETS).iloc[:, ::6].join(growth)["1975":"2019"]
    return quarters(frame, pd.Series(0, frame.columns), FRED_TARGETS, "1999", range(1))


def daily() -> Iterator[Row]:
    """One channel is given only as its daily mean, stamped at midnight, and nowcast at noon from the last ten days."""
    for file, name in DAILY_TARGETS:
        frame = rdfa.read_table(DATA / f"panels/{file}.csv.gz").frame[: 260 * 24]
        days = frame[name].resample("D").mean()
        frame[name] = days.reindex(frame.index)
        cut = len(days) * 3 // 4
        model = rdfa.auto_model(frame[: cut * 24])
        errors, held = [], []
        for day in days.index[cut:]:
            known = frame[day - pd.Timedelta(days=10) : day + pd.Timedelta(hours=11)].copy()
            known.loc[day, name] = np.nan
            now = model.nowcast(known, name, day)
            errors.append(pd.Series([now.estimate, known[name].dropna().iloc[-1]]) - days[day])
            held.append(now.lower <= days[day] <= now.upper)
        taken = model.transform.slow[0]
        figures = (f"{error:.3g}" for error in rms(errors))
        yield [f"{file}, {name}", f"{taken.kind}, {taken.stamp}", *figures, f"{np.mean(held):.0%}"]


def simulated(draws: int = 20) -> Iterator[Row]:
    """One of nine channels is summed up over three rows. The stamp alternates, and there are no times to hint at it."""
    for kind, weights in WEIGHTS.items():
        right, held = [], []
        for draw in range(draws):
            scenario = rdfa.Scenario(m=9, r=2, n=1, p=1, samples=840)
            frame, stamp = rdfa.simulate(scenario, seed=FIRST_SEED + draw).frame, ("end", "start")[draw % 2]
            values = pd.Series(np.convolve(frame.pop("Channel 9"), weights)[: len(frame)])[5::3]
            frame["slow"] = values.set_axis(values.index - 2 * (stamp == "start"))
            model = rdfa.analyze(frame[:240], n=1, p=1).model(2)
            right.append((model.transform.slow[0].kind, model.transform.slow[0].stamp) == (kind, stamp))
            for end in range(269, len(frame), 30):
                known = frame[end - 59 : end].copy()
                known.loc[end - 2 :, "slow"] = np.nan
                now = model.nowcast(known, "slow", end - 2 * (stamp == "start"))
                held.append(now.lower <= values[end] <= now.upper)
        yield [kind, f"{sum(right)} of {draws}", f"{np.mean(held):.0%} of {len(held)}"]


QUARTERLY = ("Target", "Taken as", "RDFA", "DynamicFactorMQ", "Training mean", "90% holds")
PARTS = {
    "us": ("US releases", QUARTERLY, us),
    "fred": ("FRED-MD", QUARTERLY, fred),
    "daily": ("Daily means", ("Target", "Taken as", "RDFA", "The day before", "90% holds"), daily),
    "simulated": ("Simulated", ("Kind", "Kind and stamp guessed", "90% holds"), simulated),
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        title, header, rows = PARTS[part]
        print_table(title, header, rows())
