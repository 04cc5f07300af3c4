"""Cycles that are worth a try: those of the calendar, and those that show as lines in the periodogram."""

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import maximum_filter1d, median_filter

from rdfa_core.preparing.clock import CALENDAR_CYCLES, Clock
from rdfa_core.spectra import polynomials
from rdfa_core.spectra.autoregression import own_past
from rdfa_core.support.arrays import FloatArray

# A cycle must repeat this often in the training rows, so that it can be learnt from some and tried on others.
_FEWEST_REPEATS = 3
# A line must stand this many times above the median of the periodogram around it. Noise does so with a chance
# of 2⁻²⁵ at any one frequency; and a resonance, whose phase drifts, lifts its surroundings too.
_LINE_HEIGHT = 25.0
_SURROUNDINGS = 41
_OVERSAMPLING = 8
# The strongest line may be a harmonic, as 12 hours is of a day, or a day of a week.
_MULTIPLES = (2, 3, 4, 5, 6, 7)
_MOST_FOUND = 3


def candidate_cycles(values: FloatArray, clock: Clock) -> list[str]:
    """Lengths as ``Preparation.cycles`` takes them. ``values`` is ``(N, m)`` and may have gaps."""
    longest = len(values) / _FEWEST_REPEATS
    calendar = (
        [] if clock.unit == "rows" else [text for text in CALENDAR_CYCLES if 2 <= clock.steps_in(text) <= longest]
    )
    known = [clock.steps_in(text) for text in calendar]
    return calendar + [f"{period:.6g}" for period in _found_periods(values, known, longest)]


def _found_periods(values: FloatArray, known: list[float], longest: float) -> list[float]:
    frequencies, heights = _line_heights(values)
    resolution = 1 / len(values)

    def explained(by: list[float], among: FloatArray) -> np.ndarray:
        """Whether each frequency is a harmonic of one of these periods, or in the skirt of one."""
        distances = [np.abs(among - np.round(among * period) / period) for period in by]
        return np.min([np.full(len(among), np.inf), *distances], axis=0) < 4 * resolution

    found: list[float] = []
    while len(found) < _MOST_FOUND:
        open_lines = np.where(explained(known + found, frequencies) | (frequencies < 1 / longest), 0, heights)
        if open_lines.max(initial=0) < _LINE_HEIGHT:
            break
        period = _rounded(1 / _peak(frequencies, heights, int(np.argmax(open_lines))), known + found, resolution)
        if period > longest:
            break
        found.append(period)
    return sorted(found)


def _peak(frequencies: FloatArray, heights: FloatArray, place: int) -> float:
    """The top of the parabola through a line's highest point and its neighbours."""
    before, top, after = heights[place - 1], heights[place], heights[min(place + 1, len(heights) - 1)]
    shift = np.clip((after - before) / max(2 * (2 * top - before - after), 1e-30), -0.5, 0.5)
    return min(float(frequencies[place] + shift * frequencies[1]), 0.5)


def _rounded(period: float, earlier: list[float], resolution: float) -> float:
    """A length of which ``period`` is a harmonic: a multiple of an earlier cycle, or whole steps, if one fits."""
    for length in [base * multiple for base in earlier for multiple in _MULTIPLES]:
        if abs(round(length / period) / length - 1 / period) < resolution / 4:
            return length
    return float(round(period)) if abs(1 / round(period) - 1 / period) < resolution / 4 else period


def _line_heights(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Frequencies, and at each the periodogram over its surroundings in the channels where that is highest."""
    standard = (values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0)
    prewhitened = np.nan_to_num(polynomials.apply(own_past(standard, 1).ar, standard))
    length = _OVERSAMPLING * next_fast_len(len(values), real=True)
    heights = []
    for column in prewhitened.T:
        power = np.abs(rfft(column - column.mean(), length)) ** 2
        around = median_filter(power[::_OVERSAMPLING], _SURROUNDINGS, mode="mirror") + 1e-300
        # The skirts of a line whose size or phase wavers are no lines of their own.
        power[power < maximum_filter1d(power, _SURROUNDINGS * _OVERSAMPLING // 2) / 2] = 0
        heights.append((power / np.repeat(around, _OVERSAMPLING)[: len(power)]).astype(np.float32))
    # A cycle that is worth removing shows in a fair share of the channels.
    return np.arange(length // 2 + 1) / length, np.quantile(heights, 0.8, axis=0)
