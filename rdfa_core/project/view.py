"""What the pages show of a model, such as the horizon and the channel. None of it changes the model."""

from dataclasses import dataclass
from typing import Any

from rdfa_core.reading.limits import MAX_CHANNELS
from rdfa_core.settings import MOST_FACTORS
from rdfa_core.support import options

MOST_STEPS = 1000  # as far ahead as the dashboard's controls go
_MOST_RUNS = 500  # the same, for a study
_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
_FALSE_ALARMS = (0.05, 0.01, 0.001, 0.0001)


def _option(kind: type, text: str, **checks: Any) -> Any:
    return options.option(None, kind, text, text, **checks)


@dataclass(frozen=True, kw_only=True)
class View:
    """``None`` leaves a control at its default. Links and project files hold these names, so they never change."""

    horizon: int | None = _option(int, "Steps ahead that are predicted", limits=(1, MOST_STEPS))
    channel: str | None = _option(str, "The channel in the chart")
    first_channel: int | None = _option(int, "The first of a chart's channels, from 0", limits=(0, MAX_CHANNELS))
    level: float | None = _option(float, "The share of values that an interval holds", choices=_LEVELS)
    rows: str | None = _option(str, "The rows that are predicted")
    steps: int | None = _option(int, "Steps of the forecast", limits=(1, MOST_STEPS))
    refit: bool | None = _option(bool, "Whether the forecast's model is refitted on all rows")
    tuned: bool | None = _option(bool, "Whether the tuned forecaster predicts, in place of the model of the sidebar")
    full_arma: bool | None = _option(bool, "Whether a full ARMA model is among the baselines")
    log_scale: bool | None = _option(bool, "Whether the knee has a logarithmic scale")
    varimax: bool | None = _option(bool, "Whether the factors are rotated")
    factor: int | None = _option(int, "The factor in the chart, from 0", limits=(0, MOST_FACTORS))
    response_steps: int | None = _option(int, "Steps of an impulse response", limits=(2, MOST_STEPS))
    false_alarms: float | None = _option(float, "The share of normal rows that raise an alarm", choices=_FALSE_ALARMS)
    watched_rows: str | None = _option(str, "The rows that are monitored")
    departure: float | None = _option(float, "The departure limit of a sensor", limits=(1, 20))
    runs: int | None = _option(int, "Runs of a study", limits=(2, _MOST_RUNS))
    one_model: bool | None = _option(bool, "Whether all runs of a study share a model")
    data_channels: tuple[str, ...] | None = _option(tuple, "The channels in the chart of the data")
    forecast_channels: tuple[str, ...] | None = _option(tuple, "The channels in the chart of the forecast")
    nowcast_channel: str | None = _option(str, "The channel that is nowcast")
    search: str | None = _option(str, "The search for channels")

    def __post_init__(self) -> None:
        options.check(self)
