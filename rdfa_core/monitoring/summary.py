"""A watch in words and in tables, for the page and the command."""

from collections.abc import Sequence

import pandas as pd

from rdfa_core.monitoring.watch import Watch
from rdfa_core.preparing.mixes import Mix
from rdfa_core.support.text import count, listing, moment

# Normal data easily has this many times its share of alarms, since the limit is an estimate. They come in runs, so
# their count also strays by this many times its square root.
_RATE_ERROR, _COUNT_ERRORS = 2.0, 4.0
# This far above the limit, a score is no false alarm, however few the alarms are.
_CLEARLY_ABOVE = 2.5
_NAMES_IN_A_SENTENCE = 3


def headline(watch: Watch) -> str:
    """Whether something is wrong, and where."""
    alarms, rows = int(watch.alarm.sum()), int(watch.score.count())
    if not alarms:
        return f"Nothing unusual: no alarm in {count(rows, 'row')}."
    raised = f"{alarms:,} of {count(rows, 'row')} {'raises' if alarms == 1 else 'raise'} an alarm"
    expected = watch.false_alarms * rows
    if alarms <= _RATE_ERROR * expected + _COUNT_ERRORS * expected**0.5 and _clear(watch).empty:
        return f"Nothing stands out: {raised}, about as in normal running."
    episode = watch.episodes.loc[main_episode(watch)]
    which = "the episode" if len(watch.episodes) == 1 else "the main episode"
    return (
        f"{raised}: {which} starts at {moment(episode['from'])}, lasts {count(episode['steps'], 'step')} "
        f"and points to {listing(episode['channels'][:_NAMES_IN_A_SENTENCE])}."
    )


def episode_line(watch: Watch, number: int) -> str:
    episode = watch.episodes.loc[number]
    period = f"from {moment(episode['from'])} to {moment(episode['to'])}"
    return f"Episode {number}, {period}, points to {listing(episode['channels'])}."


def sensor_headline(name: str, implied: pd.DataFrame, departures: pd.DataFrame, threshold: float) -> str:
    """It counts rows and not stretches, since a lasting fault is only one stretch."""
    what = f"over {threshold:g} standard deviations from what the other channels imply"
    if departures.empty:
        return f"{name} is never {what}."
    rows = f"{departures['steps'].sum():,} of {count(implied['z'].count(), 'row')}"
    return f"{name} is {what} in {rows}, first at {moment(departures['from'].iloc[0])}."


def main_episode(watch: Watch) -> int:
    """The number of the episode with most alarms, among those clearly above the limit if there are such."""
    clear = _clear(watch)
    return int((watch.episodes if clear.empty else clear).sort_values(["alarms", "peak"]).index[-1])


def sensor_to_open(watch: Watch, number: int, mixes: Sequence[Mix]) -> str:
    """The first channel that an episode blames. An exact mix has no sensor check, so a source stands for it."""
    name = str(watch.episodes.loc[number, "channels"][0])
    return next((mix.sources[0] for mix in mixes if mix.name == name), name)


def rows_of(frame: pd.DataFrame, title: str, noun: str = "row") -> str:
    """``960 rows of plant.csv, from row 0 to row 959``."""
    return f"{count(len(frame), noun)} of {title}, from {moment(frame.index[0])} to {moment(frame.index[-1])}"


def episode_table(watch: Watch) -> pd.DataFrame:
    """The episodes, with their channels as one text."""
    return watch.episodes.assign(channels=[", ".join(map(str, names)) for names in watch.episodes["channels"]])


def row_table(watch: Watch) -> pd.DataFrame:
    """The score, limit and alarm of each row, then each channel's contribution."""
    return pd.concat([watch.score, watch.limit, watch.alarm, watch.contributions.add_suffix(", contribution")], axis=1)


def _clear(watch: Watch) -> pd.DataFrame:
    return watch.episodes[watch.episodes["peak"] > watch.limit.max() + _CLEARLY_ABOVE]
