"""From a table to the training series, low-frequency series included."""

from rdfa_core.mixed_frequency.guessing import with_slow_channels
from rdfa_core.preparing.choices import Preparation
from rdfa_core.preparing.frames import Data
from rdfa_core.preparing.series import Prepared, prepare


def prepare_training(data: Data, preparation: Preparation, *, ignore_outliers: bool = True) -> Prepared:
    """``ignore_outliers`` applies where the preparation leaves that open."""
    return with_slow_channels(prepare(data, preparation, ignore_outliers=ignore_outliers))
