"""What preparing the data set aside, left out or filled, as tables and in plain words."""

import numpy as np
import pandas as pd

from rdfa_core.preparing.choices import Preparation
from rdfa_core.preparing.mixes import Mix
from rdfa_core.support.arrays import BoolArray
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import count, listing, quote


def listed_cells(frame: pd.DataFrame, cells: BoolArray) -> pd.DataFrame:
    rows, columns = np.nonzero(cells)
    names, values = np.array(tuple(frame.columns)), frame.to_numpy()
    return pd.DataFrame({"time": frame.index[rows], "channel": names[columns], "value": values[rows, columns]})


def channel_notes(set_aside: dict[str, str], mixes: tuple[Mix, ...]) -> list[str]:
    notes = [
        f"Set aside as {reason}: {listing([name for name in set_aside if set_aside[name] == reason], 20)}."
        for reason in dict.fromkeys(set_aside.values())
    ]
    return notes + [f"{quote(mix.name)} is {mix.reason}, so it is predicted but not analysed." for mix in mixes]


def value_notes(found: pd.DataFrame, ignored: bool, filled: int, preparation: Preparation) -> list[str]:
    notes = []
    if len(found):
        where = f"{count(len(found), 'outlier')} in {count(found['time'].nunique(), 'row')}"
        where += f", in {listing(found['channel'].unique())}"
        if ignored:
            notes.append(f"Left out of estimation: {where}.")
        else:
            notes.append(
                Message(
                    f"Kept, though they can steer r and the model: {where}. To ignore them, treat outliers as missing.",
                    "outliers kept",
                    Remedy.IGNORE_OUTLIERS,
                    channels=found["channel"].unique(),
                )
            )
    if filled:
        notes.append(
            f"Interpolated for estimation, and never scored: {count(filled, 'value')} in gaps of up to "
            f"{count(preparation.max_gap, 'step')}."
        )
    return notes
