"""How many factors a number of channels can tell apart."""

from math import ceil, sqrt


def most_identifiable(channels: int) -> int:
    """The largest r at which a model's spectrum has no more unknowns than that of the data: ``(m − r)² ≥ m``.

    At each frequency the data has m² real numbers. The common part has 2mr − r², and the noise m more.
    """
    return channels - ceil(sqrt(channels))
