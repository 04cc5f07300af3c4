"""Three simulated data sets with names, times and units. Each shows one use of RDFA, and is the same on every call."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.text import listing, quote

_BURN_IN = 200  # steps; by then a series has forgotten that it started at zero
_LOST_READINGS = 0.004  # a few single gaps in each of the building's channels, beside its outages


@dataclass(frozen=True)
class Story:
    """What an example is called, what was put into it, the page of the use that it shows, and its cycles."""

    title: str
    about: str
    use: str
    draw: Callable[[], pd.DataFrame]
    cycles: tuple[str, ...] = ()


@dataclass(frozen=True)
class Example:
    """One of ``EXAMPLES``. Links and project files hold its name, so a name never changes."""

    name: str

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name not in EXAMPLES:
            raise RdfaError(f"There is no example called {quote(self.name)}. The examples are {listing(EXAMPLES)}.")

    @property
    def story(self) -> Story:
        return EXAMPLES[self.name]

    @property
    def file_name(self) -> str:
        return f"simulated-{self.name}.csv"


def load_example(name: str) -> pd.DataFrame:
    """One of the dashboard's simulated examples. Nothing in them was measured.

    Args:
        name: ``"building"`` has a daily cycle and gaps, ``"plant"`` a fault in its last fifth, and ``"economy"`` a
            quarterly series among monthly ones.

    Example:
        >>> import rdfa_core as rdfa
        >>> economy = rdfa.load_example("economy")
        >>> economy.shape, int(economy["GDP growth (%)"].count())
        ((359, 11), 119)
    """
    return Example(name).story.draw()


def _building() -> pd.DataFrame:
    """Hourly. The weather reaches the rooms late, and the people show in the sockets before they do in the air."""
    random, times = np.random.default_rng(1), pd.date_range("2024-04-01", periods=6 * 7 * 24, freq="h", name="time")
    hour = times.hour.to_numpy()
    sun, day = np.cos(2 * np.pi * (hour - 15) / 24), np.exp(-(((hour - 13) / 4) ** 2))
    channels = {  # driven by the weather and the people
        "Outdoor temperature (°C)": _Channel(13.0 + 4.0 * sun, (2.4, 0.0), 0.9),
        "Atrium temperature (°C)": _Channel(20.5 + 1.6 * sun, (1.1, 0.2), 0.45),
        "South office temperature (°C)": _Channel(22.0 + 1.2 * sun, (0.8, 0.2), 0.35, delay=1),
        "North office temperature (°C)": _Channel(20.8 + 0.7 * sun, (0.6, 0.2), 0.3, delay=2),
        "Indoor humidity (%)": _Channel(46.0 - 4.0 * sun, (-3.0, 1.0), 1.5, delay=1),
        "Heating power (kW)": _Channel(26.0 - 5.0 * sun, (-3.6, -1.0), 1.7, delay=1),
        "Socket power (kW)": _Channel(9.0 + 9.0 * day, (0.0, 1.3), 0.5),
        "South office CO₂ (ppm)": _Channel(600.0 + 330 * day, (-10.0, 48.0), 20.0, delay=1),
        "North office CO₂ (ppm)": _Channel(570.0 + 260 * day, (-10.0, 40.0), 18.0, delay=1),
        "Ventilation flow (m³/h)": _Channel(1500.0 + 1100 * day, (50.0, 170.0), 80.0, delay=2),
    }
    frame = _draw(random, channels, times, pole=0.85)
    outages = ((0, 610, 30), (1, 130, 48), (2, 420, 36), (4, 800, 24), (6, 250, 40), (7, 700, 18), (9, 890, 28))
    for channel, first, hours in outages:
        frame.iloc[first : first + hours, channel] = np.nan
    return frame.mask(random.random(frame.shape) < _LOST_READINGS).round(2)


def _plant() -> pd.DataFrame:
    """Every ten minutes. A change upstream takes up to two steps to reach the product."""
    random, times = np.random.default_rng(2), pd.date_range("2024-09-02", periods=10 * 144, freq="10min", name="time")
    channels = {  # driven by the feed, the cooling water and the steam
        "Feed flow (m³/h)": _Channel(120.0, (4.0, 0.0, 0.0), 1.8),
        "Feed pump current (A)": _Channel(64.0, (1.8, -0.5, 0.0), 0.9),
        "Reactor pressure (bar)": _Channel(27.0, (0.4, 0.15, 0.12), 0.2, delay=1),
        "Product flow (m³/h)": _Channel(96.0, (3.0, -0.9, 1.2), 1.5, delay=2),
        "Coolant inlet (°C)": _Channel(18.0, (0.0, 1.2, 0.0), 0.55),
        "Coolant outlet (°C)": _Channel(41.0, (0.5, 1.4, 0.4), 0.7, delay=1),
        "Reactor temperature (°C)": _Channel(121.0, (-0.4, 1.1, 0.4), 0.55, delay=1),
        "Pump bearing (°C)": _Channel(58.0, (0.7, 1.5, 0.0), 0.6, delay=1),
        "Steam flow (t/h)": _Channel(9.5, (0.1, 0.0, 0.4), 0.18),
        "Column bottom (°C)": _Channel(104.0, (-0.5, 0.0, 1.3), 0.6, delay=1),
        "Column top (°C)": _Channel(78.0, (0.0, 0.35, 0.8), 0.4, delay=1),
        "Product purity (%)": _Channel(97.0, (-0.12, -0.1, 0.3), 0.15, delay=2),
    }
    frame = _draw(random, channels, times, pole=0.75)
    # The fault grows for two hours. It is about as large as the bearing's usual swings, so the eye misses it.
    hours = (times - pd.Timestamp("2024-09-11 06:00")) / pd.Timedelta("1h")
    frame["Pump bearing (°C)"] += 4.0 * np.clip(hours.to_numpy() / 2, 0, 1)
    return frame.round(2)


def _economy() -> pd.DataFrame:
    """Monthly. Surveys and commodities lead, and GDP follows the quarter's activity."""
    random, times = np.random.default_rng(3), pd.date_range("1995-01-01", "2024-11-01", freq="MS", name="month")
    channels = {  # driven by activity and by prices
        "Business survey (index)": _Channel(52.0, (3.5, 0.0), 1.7),
        "Consumer confidence (index)": _Channel(100.0, (5.0, -3.0), 3.0),
        "Industrial output growth (%)": _Channel(0.2, (0.7, -0.1), 0.35, delay=1),
        "Retail sales growth (%)": _Channel(0.25, (0.45, -0.25), 0.3, delay=1),
        "Export growth (%)": _Channel(0.35, (1.2, 0.4), 0.8, delay=1),
        "Employment growth (%)": _Channel(0.1, (0.12, 0.0), 0.07, delay=2),
        "Energy price growth (%)": _Channel(0.3, (0.7, 2.2), 1.2),
        "Import price growth (%)": _Channel(0.15, (0.0, 0.8), 0.45),
        "Producer inflation (%)": _Channel(0.18, (0.15, 0.4), 0.2, delay=1),
        "Consumer inflation (%)": _Channel(0.18, (0.03, 0.15), 0.08, delay=2),
        "GDP growth (%)": _Channel(0.17, (0.2, 0.0), 0.05, delay=1),
    }
    frame = _draw(random, channels, times, pole=0.65)
    # The growth of one quarter's mean over the last is a weighted sum of five months' growth.
    growth = np.convolve(frame["GDP growth (%)"], np.array([1, 2, 3, 2, 1]) / 3)[: len(times)]
    frame["GDP growth (%)"] = np.where(times.month % 3 == 0, growth, np.nan)
    # The ragged edge: surveys come out at once, and hard figures a month or two later.
    late = {"Industrial output growth (%)": 1, "Retail sales growth (%)": 1, "Export growth (%)": 2}
    for name, months in late.items():
        frame.loc[times[-months:], name] = np.nan
    return frame.round(2)


class _Channel(NamedTuple):
    """``responses`` to each factor and the idiosyncratic ``noise`` are standard deviations, in the channel's units."""

    level: float | FloatArray
    responses: tuple[float, ...]
    noise: float
    delay: int = 0


def _draw(random: np.random.Generator, channels: dict[str, _Channel], times: pd.Index, pole: float) -> pd.DataFrame:
    """Each channel is an AR(1) with this ``pole``, driven by the factors' shocks and by idiosyncratic noise."""
    steps, factors = _BURN_IN + len(times), len(next(iter(channels.values())).responses)
    shocks = random.standard_normal((steps, factors))
    values = np.column_stack(
        [
            np.roll(shocks @ each.responses, each.delay) + each.noise * random.standard_normal(steps)
            for each in channels.values()
        ]
    )
    values *= np.sqrt(1 - pole**2)
    for step in range(1, steps):
        values[step] += pole * values[step - 1]
    swings = pd.DataFrame(values[_BURN_IN:], times, list(channels))
    return pd.DataFrame({name: swings[name] + each.level for name, each in channels.items()})


EXAMPLES = {
    "building": Story(
        "Simulated building",
        "Six weeks of an office's sensors, driven by the weather and by the people in it, with a daily cycle. Seven "
        "sensors drop out for up to two days.",
        "fill",
        _building,
        cycles=("1 day",),
    ),
    "plant": Story(
        "Simulated plant",
        "Ten days of a chemical plant, driven by its feed, its cooling water and its steam. From 06:00 on the last "
        "day, a pump bearing runs 4 °C too warm.",
        "monitor",
        _plant,
    ),
    "economy": Story(
        "Simulated economy",
        "30 years of monthly indicators, driven by activity and by prices, and a quarterly GDP. The last quarter's "
        "GDP is not out yet, and three indicators are late.",
        "nowcast",
        _economy,
    ),
}
