"""The methods of a model that watch data."""

from dataclasses import dataclass, field

import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.models.linear import LinearModel
from rdfa_core.preparing.frames import Data
from rdfa_core.support.text import listing, quote
from rdfa_core.uses.monitoring import sensor, watch
from rdfa_core.uses.monitoring.normal import Normal


@dataclass(frozen=True, eq=False, kw_only=True)
class MonitoredModel(LinearModel):
    """``normal`` is what the model remembers of its training rows. Without it, a watch needs a reference."""

    normal: Normal | None = field(default=None, repr=False)

    def monitor(self, data: Data, normal: Data | None = None, false_alarms: float = 0.01) -> watch.Watch:
        """One alarm for all channels, from each row of ``data`` and the rows before it.

        Args:
            data: the rows to watch. They may have gaps.
            normal: rows of normal running, on which the limit is set. By default, held-back training rows.
            false_alarms: the share of normal rows that should raise an alarm.

        Returns:
            ``score``, ``limit``, ``alarm`` and ``contributions`` for each row of ``data``, and the ``episodes``.

        Example:
            >>> import rdfa_core as rdfa
            >>> train, new = rdfa.hold_out(rdfa.simulate(rdfa.Scenario(m=6, r=1, samples=2000)).frame)
            >>> new.loc[1900:, "Channel 4"] += 3 * train["Channel 4"].std()
            >>> watch = rdfa.analyze(train, p=1).model(1).monitor(new)
            >>> episode = watch.episodes.iloc[-1]
            >>> print(episode["from"], episode["steps"], episode["channels"][0])
            1900 100 Channel 4
        """
        return watch.monitor(self, self.normal, data, normal, false_alarms)

    def implied(self, data: Data, channel: str, *, level: float = 0.9) -> pd.DataFrame:
        """What the other channels say that ``channel`` is: ``measured``, ``implied``, ``lower``, ``upper``, ``z``.

        ``z`` is the departure in standard deviations. For a differenced channel they imply how far it has moved
        since an earlier, sound reading.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=6, r=1, samples=800)).frame
            >>> implied = rdfa.analyze(frame, p=1).model(1).implied(frame, "Channel 1")
            >>> round(float(implied["z"].std()))
            1
        """
        if mix := next((mix for mix in self.transform.mixes if mix.name == str(channel)), None):
            raise RdfaError(f"{quote(channel)} is {mix.reason}, so check its sources instead.")
        if any(slow.name == str(channel) for slow in self.transform.slow):
            raise RdfaError(f"{quote(channel)} comes at a slower step, so it cannot be checked row by row.")
        if str(channel) not in self.channels:
            raise RdfaError(f"The model has no channel {quote(channel)}. It has {listing(self.channels)}.")
        return sensor.implied(self, watch.as_measured(self, data), self.channels.index(str(channel)), level)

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
