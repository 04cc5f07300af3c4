"""Three simulated data sets with names, times and units. Each shows one use of RDFA, and is the same on every call."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.text import listing, quote

_RUN_IN = 200  # steps; by then a series has forgotten that it started at zero


@dataclass(frozen=True)
class Story:
    """What an example is called, what was put into it, and the page of the use that it shows."""

    title: str
    about: str
    use: str
    draw: Callable[[], pd.DataFrame]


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
        ((299, 11), 99)
    """
    return Example(name).story.draw()


def _building() -> pd.DataFrame:
    """Hourly. The weather moves the temperatures, and the people in the building move the air and the power."""
    random, times = np.random.default_rng(1), pd.date_range("2024-04-01", periods=6 * 7 * 24, freq="h", name="time")
    hour = times.hour.to_numpy()
    sun, day = np.cos(2 * np.pi * (hour - 15) / 24), np.exp(-(((hour - 13) / 4) ** 2))
    # By channel: level, daily pattern, response to the weather and to the people, and own noise.
    channels = {
        "Outdoor temperature (°C)": (13.0, 4.0 * sun, 2.4, 0.0, 0.7),
        "Atrium temperature (°C)": (20.5, 1.6 * sun, 1.1, 0.1, 0.3),
        "South office temperature (°C)": (22.0, 1.2 * sun, 0.8, 0.2, 0.25),
        "North office temperature (°C)": (20.8, 0.7 * sun, 0.6, 0.2, 0.2),
        "Indoor humidity (%)": (46.0, -4.0 * sun, -3.0, 0.8, 1.2),
        "Heating power (kW)": (24.0, -5.0 * sun, -3.6, -0.6, 1.3),
        "South office CO₂ (ppm)": (590.0, 330 * day, 0.0, 48.0, 15.0),
        "North office CO₂ (ppm)": (560.0, 260 * day, 0.0, 40.0, 14.0),
        "Ventilation flow (m³/h)": (1500.0, 1100 * day, 30.0, 170.0, 60.0),
        "Socket power (kW)": (8.0, 9.0 * day, 0.0, 1.3, 0.45),
    }
    drivers = _memory(random, len(times), 0.9), _memory(random, len(times), 0.75)
    frame = pd.DataFrame(
        {name: daily + _mixed(random, level, drivers, *rest) for name, (level, daily, *rest) in channels.items()}, times
    )
    outages = ((0, 610, 30), (1, 130, 48), (2, 420, 36), (4, 800, 24), (6, 250, 40), (7, 700, 18), (9, 890, 28))
    for channel, first, hours in outages:
        frame.iloc[first : first + hours, channel] = np.nan
    return frame.mask(random.random(frame.shape) < 0.004).round(2)


def _plant() -> pd.DataFrame:
    """Every ten minutes. The feed, the cooling water and the steam each move a part of the plant."""
    random, times = np.random.default_rng(2), pd.date_range("2024-09-02", periods=10 * 144, freq="10min", name="time")
    # By channel: level, response to the feed, the cooling water and the steam, and own noise.
    channels = {
        "Feed flow (m³/h)": (120.0, 4.0, 0.0, 0.0, 1.2),
        "Feed pump current (A)": (64.0, 1.8, 0.0, 0.0, 0.6),
        "Reactor pressure (bar)": (27.0, 0.4, 0.1, 0.0, 0.15),
        "Product flow (m³/h)": (96.0, 3.0, 0.0, 0.6, 1.1),
        "Coolant inlet (°C)": (18.0, 0.0, 1.2, 0.0, 0.35),
        "Coolant outlet (°C)": (41.0, 0.3, 1.4, 0.0, 0.45),
        "Reactor temperature (°C)": (121.0, 0.3, 1.1, 0.0, 0.35),
        "Pump bearing (°C)": (58.0, 0.5, 1.5, 0.0, 0.4),
        "Steam flow (t/h)": (9.5, 0.0, 0.0, 0.4, 0.12),
        "Column bottom (°C)": (104.0, 0.0, 0.0, 1.3, 0.4),
        "Column top (°C)": (78.0, 0.0, 0.2, 0.8, 0.3),
        "Product purity (%)": (97.0, -0.08, 0.0, 0.3, 0.1),
    }
    drivers = tuple(_memory(random, len(times), pole) for pole in (0.7, 0.8, 0.6))
    frame = pd.DataFrame({name: _mixed(random, level, drivers, *rest) for name, (level, *rest) in channels.items()})
    frame = frame.set_axis(times)
    # The fault is smaller than the bearing's usual swings, so only the other channels give it away.
    hours = (times - pd.Timestamp("2024-09-11 06:00")) / pd.Timedelta("1h")
    frame["Pump bearing (°C)"] += 3.0 * np.clip(hours.to_numpy() / 2, 0, 1)
    return frame.round(2)


def _economy() -> pd.DataFrame:
    """Monthly. Activity and prices move the indicators, and GDP follows the quarter's activity."""
    random, times = np.random.default_rng(3), pd.date_range("2000-01-01", "2024-11-01", freq="MS", name="month")
    # By channel: level, response to activity and to prices, and own noise.
    channels = {
        "Business survey (index)": (52.0, 3.5, 0.0, 1.5),
        "Consumer confidence (index)": (100.0, 5.0, -2.0, 3.0),
        "Employment growth (%)": (0.1, 0.12, 0.0, 0.06),
        "Industrial output growth (%)": (0.2, 0.7, 0.0, 0.35),
        "Retail sales growth (%)": (0.25, 0.45, -0.1, 0.3),
        "Export growth (%)": (0.35, 1.2, 0.0, 0.8),
        "Consumer inflation (%)": (0.18, 0.02, 0.15, 0.07),
        "Producer inflation (%)": (0.18, 0.08, 0.4, 0.18),
        "Import price growth (%)": (0.15, 0.0, 0.8, 0.4),
        "Energy price growth (%)": (0.3, 0.2, 2.2, 1.2),
    }
    drivers = _memory(random, len(times), 0.7), _memory(random, len(times), 0.6)
    frame = pd.DataFrame({name: _mixed(random, level, drivers, *rest) for name, (level, *rest) in channels.items()})
    frame = frame.set_axis(times)
    # The growth of one quarter's mean over the last weighs five months' growth (Mariano and Murasawa, 2003).
    monthly = _mixed(random, 0.17, drivers, 0.2, 0.0, 0.05)
    growth = np.convolve(monthly, np.array([1, 2, 3, 2, 1]) / 3)[: len(times)]
    frame["GDP growth (%)"] = np.where(times.month % 3 == 0, growth, np.nan)
    # The ragged edge: surveys come out at once, and hard figures a month or two later.
    for name, months in {
        "Industrial output growth (%)": 1,
        "Retail sales growth (%)": 1,
        "Export growth (%)": 2,
    }.items():
        frame.loc[times[-months:], name] = np.nan
    return frame.round(2)


def _mixed(random: np.random.Generator, level: float, drivers: tuple[FloatArray, ...], *sizes: float) -> FloatArray:
    """A channel, from the size of its response to each driver and, last, that of its own noise."""
    own = _memory(random, len(drivers[0]), 0.5)
    return level + np.array(sizes) @ np.array([*drivers, own])


def _memory(random: np.random.Generator, steps: int, pole: float) -> FloatArray:
    """A series of unit variance, in which each value keeps the share ``pole`` of the one before."""
    values = np.sqrt(1 - pole**2) * random.standard_normal(_RUN_IN + steps)
    for step in range(1, len(values)):
        values[step] += pole * values[step - 1]
    return values[_RUN_IN:]


EXAMPLES = {
    "building": Story(
        "Simulated building",
        "Six weeks of an office's sensors, driven by the weather and by the people in it, with a daily cycle. Seven "
        "sensors drop out for up to two days.",
        "fill",
        _building,
    ),
    "plant": Story(
        "Simulated plant",
        "Ten days of a chemical plant, driven by its feed, its cooling water and its steam. From 06:00 on the last "
        "day, a pump bearing runs 3 °C too warm.",
        "monitor",
        _plant,
    ),
    "economy": Story(
        "Simulated economy",
        "25 years of monthly indicators, driven by activity and by prices, and a quarterly GDP. The last quarter's "
        "GDP is not out yet, and three indicators are late.",
        "nowcast",
        _economy,
    ),
}
