"""The invertible map from the user's units to the centred, scaled series of the model."""

from dataclasses import dataclass, replace

import numpy as np

from rdfa_core.errors import RdfaError
from rdfa_core.preparing.clock import Clock
from rdfa_core.preparing.jumps import JumpRule
from rdfa_core.preparing.low_frequency import SlowChannel
from rdfa_core.preparing.mixes import Mix
from rdfa_core.preparing.regression import basis
from rdfa_core.spectra import polynomials
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import listing


@dataclass(frozen=True, eq=False)
class Transform:
    """``level = (log?(y) - basis(tick) @ regression) / scale``, all learnt from the training rows.

    Differencing is not applied here. It becomes part of the model's AR polynomial, so that predictions
    come out as levels and a gap loses no information.

    Attributes:
        frequencies: of the removed cycles, in turns per step.
        regression: ``(2 + 2 × len(frequencies), m)``: constant, slope per step, cosines, sines.
        reference: the tick at which the slope term is zero.
        outlier_limits: the distance from its neighbours past which a value is missing; 0 for never.
        jumps: which sudden steps a prediction may accept at once.
        log_floor: what a zero or negative value counts as under a logarithm; 0 to refuse such values.
        mixes: further channels that follow exactly from these.
        slow: further channels that report at a slower step.
    """

    channels: tuple[str, ...]
    clock: Clock
    log: BoolArray
    differences: IntArray
    frequencies: FloatArray
    reference: int
    regression: FloatArray
    scale: FloatArray
    outlier_limits: FloatArray
    jumps: JumpRule
    log_floor: FloatArray
    mixes: tuple[Mix, ...]
    slow: tuple[SlowChannel, ...] = ()

    @property
    def outputs(self) -> tuple[str, ...]:
        """The channels, then the mixes."""
        return (*self.channels, *(mix.name for mix in self.mixes))

    def to_levels(self, logged: FloatArray, ticks: IntArray) -> FloatArray:
        return (logged - self.deterministic(ticks)) / self.scale

    def to_units(self, levels: FloatArray, ticks: IntArray) -> FloatArray:
        values = levels * self.scale + self.deterministic(ticks)
        values[:, self.log] = np.exp(values[:, self.log].clip(max=700))
        return values

    def deterministic(self, ticks: IntArray) -> FloatArray:
        lead = self.clock.lead(ticks) if len(self.frequencies) else None
        return basis(ticks - self.reference, self.frequencies, lead) @ self.regression

    def differenced(self, levels: FloatArray) -> FloatArray:
        return polynomials.differenced(levels, self.differences)

    def keep(self, kept: BoolArray) -> "Transform":
        """For these channels alone, with the rule for jumps yet to be learnt."""
        channels = tuple(name for name, stays in zip(self.channels, kept, strict=True) if stays)
        return replace(
            self,
            channels=channels,
            log=self.log[kept],
            differences=self.differences[kept],
            regression=self.regression[:, kept],
            scale=self.scale[kept],
            outlier_limits=self.outlier_limits[kept],
            jumps=JumpRule.accept_all(len(channels)),
            log_floor=self.log_floor[kept],
            mixes=tuple(mix for mix in self.mixes if set(mix.sources) <= set(channels)),
        )


def take_logs(values: FloatArray, log: BoolArray, channels: tuple[str, ...]) -> FloatArray:
    """A copy of ``values`` with the chosen channels in logarithms."""
    if (bad := log & (values <= 0).any(axis=0)).any():
        names = np.array(channels)[bad]
        raise RdfaError(
            Message(
                f"There are zero or negative values in {listing(names)}, so no logarithm "
                "can be taken. Turn the logarithm off for them.",
                "not positive",
                Remedy.NO_LOGARITHM,
                channels=names,
            )
        )
    logged = np.array(values, order="C")
    logged[:, log] = np.log(logged[:, log])
    return logged
