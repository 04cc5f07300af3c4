"""Channels at a slower step than the rest: when they report, and how they sum up the steps between."""
