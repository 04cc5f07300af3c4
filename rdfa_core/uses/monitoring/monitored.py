"""The methods of a model that watch data."""

from dataclasses import dataclass, field

import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.models import sensor
from rdfa_core.models.linear import LinearModel
from rdfa_core.preparing.frames import Data
from rdfa_core.support.text import listing, quote
from rdfa_core.uses.monitoring.normal import Normal


@dataclass(frozen=True, eq=False, kw_only=True)
class MonitoredModel(LinearModel):
    normal: Normal | None = field(default=None, repr=False)

    def implied(self, data: Data, channel: str, *, level: float = 0.9) -> pd.DataFrame:
        """What the other channels say that ``channel`` is: ``measured``, ``implied``, ``lower``, ``upper``, ``z``.

        ``z`` is the departure in standard deviations. For a differenced channel they imply its change.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=6, r=1, samples=800)).frame
            >>> implied = rdfa.analyze(frame, p=1).model(1).implied(frame, "Channel 1")
            >>> round(float(implied["z"].std()))
            1
        """
        if mix := next((mix for mix in self.transform.mixes if mix.name == str(channel)), None):
            raise RdfaError(f"{quote(channel)} is {mix.reason}, so check its sources instead.")
        if str(channel) not in self.channels:
            raise RdfaError(f"The model has no channel {quote(channel)}. It has {listing(self.channels)}.")
        system = self.state_space(differenced=True)
        return sensor.implied(system, self.observe(data), self.channels.index(str(channel)), level)

    def departures(self, data: Data, channel: str, *, threshold: float = 4.0) -> pd.DataFrame:
        """The stretches in which ``channel`` is over ``threshold`` standard deviations from what is implied.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=6, r=1, samples=800)).frame
            >>> model = rdfa.analyze(frame, p=1).model(1)
            >>> frame.loc[300:309, "Channel 1"] += 100
            >>> model.departures(frame, "Channel 1", threshold=6)[["from", "to"]].to_numpy().tolist()
            [[300, 309]]
        """
        return sensor.departures(self.implied(data, channel), threshold)
