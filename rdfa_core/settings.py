"""The settings of an analysis."""

from dataclasses import dataclass, replace
from typing import Any

from rdfa_core.support import options
from rdfa_core.support.blocks import Block, as_blocks
from rdfa_core.support.options import option

MOST_ORDER = 12  # of n; the solvers' work grows with its cube
MOST_LAGS = 30  # of p and q: more than a day of hours
MOST_FACTORS = 30  # past this, a model has no fewer parameters than a VAR of a panel that RDFA can fit
MOST_DIMENSIONS = 3000  # m × (max(n, p) + 1), the side of the largest matrices: 72 MB each

_METHODS: dict[str, dict[str, Any]] = {
    "default": {
        "scale": "standard", "ar": "auto", "estimator": "var", "solver": "spectral", "intervals": "calibrated",
        "noise": "linked",
    },
    "paper": {
        "scale": "units", "ar": "paper", "estimator": "periodogram", "solver": "matrix", "intervals": "gaussian",
        "noise": "diagonal", "shrinkage": 0.0,
    },
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A field left at ``None`` follows from ``method`` or from the size of the data."""

    n: int = option(
        2, int, "n, the MA order", "For how many further steps a factor's shock acts on the channels directly.",
        limits=(0, MOST_ORDER),
    )  # fmt: skip
    p: int = option(
        2, int, "p, the AR order", "How many of its own past values each channel remembers.",
        limits=(0, MOST_LAGS),
    )  # fmt: skip
    q: int = option(
        0, int, "q, the factors' memory",
        "How many of their own past values the factors remember. With 0 they are white, as in the paper.",
        limits=(0, MOST_LAGS),
    )  # fmt: skip
    alpha: float = option(
        0.5, float, "α, the confidence",
        "The chance that the true spectrum is among those searched for the knee. With many rows it changes little.",
        limits=(0.001, 0.999),
    )  # fmt: skip
    method: str = option(
        "default", str, "Method", "The steps that work best, or the paper's pipeline as published.",
        choices=tuple(_METHODS),
    )  # fmt: skip
    scale: str | None = option(
        None, str, "Scaling", "Give every channel the same weight (standard), or keep the units.",
        choices=("standard", "units"),
    )  # fmt: skip
    ar: str | None = option(
        None, str, "AR part",
        "One polynomial (pooled), one per channel, the better by BIC (auto), or the paper's least squares.",
        choices=("auto", "pooled", "channel", "paper"),
    )  # fmt: skip
    estimator: str | None = option(
        None, str, "Estimate of the spectrum", "From a long VAR, or the paper's truncated periodogram.",
        choices=("var", "periodogram"),
    )  # fmt: skip
    solver: str | None = option(
        None, str, "Solver",
        "The problem over spectra, its matrix form, or the matrix form by the paper's slow Algorithm 1 (admm).",
        choices=("spectral", "matrix", "admm"),
    )  # fmt: skip
    noise: str | None = option(
        None, str, "Noise",
        "Let twin sensors and other local links share noise (linked), or give each channel only its own (diagonal).",
        choices=("linked", "diagonal"),
    )  # fmt: skip
    blocks: tuple[Block, ...] = option(
        (), tuple, "Blocks", "Groups of channels that each get a further factor, such as Labour=PAYEMS,UNRATE.",
        parse=as_blocks,
    )  # fmt: skip
    shrinkage: float | None = option(
        None, float, "Shrinkage",
        "How far the model is drawn towards unrelated channels. By default it is chosen on held-back training rows.",
        limits=(0.0, 0.9),
    )  # fmt: skip
    loss: str = option(
        "squared", str, "Loss", "Fit by squared errors, or cap the largest errors of heavy-tailed channels (huber).",
        choices=("squared", "huber"),
    )  # fmt: skip
    intervals: str | None = option(
        None, str, "Intervals", "Follow the size and the tails of the real errors (calibrated), or the model's law.",
        choices=("calibrated", "gaussian"),
    )  # fmt: skip
    max_factors: int | None = option(
        None, int, "Most factors to try", "How far to look for r. By default, until the gains fade.",
        limits=(1, MOST_FACTORS),
    )  # fmt: skip
    draws: int | None = option(
        None, int, "Resampling draws", "How many samples set the radius δ. By default 5 to 100.",
        limits=(5, 10_000),
    )  # fmt: skip
    seed: int = option(
        0, int, "Seed", "Fixes the resampling and the draws for gaps, so that runs agree.", limits=(0, 2**32 - 1)
    )

    def __post_init__(self) -> None:
        options.check(self)

    def resolved(self) -> "Settings":
        """With what ``method`` implies filled in."""
        implied = {key: value for key, value in _METHODS[self.method].items() if getattr(self, key) is None}
        return replace(self, **implied)

    @property
    def ignores_outliers(self) -> bool:
        """Unless the preparation says otherwise. The paper keeps every value."""
        return self.method != "paper"
