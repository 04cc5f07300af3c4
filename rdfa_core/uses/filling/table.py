"""``fill_gaps``."""

import pandas as pd

from rdfa_core.preparing.frames import Data


def fill_gaps(data: Data) -> pd.DataFrame:
    raise NotImplementedError
