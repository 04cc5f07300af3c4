"""The public ``FactorModel``. It computes nothing: each use is a package of its own, which takes a fitted model."""

from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import pandas as pd

from rdfa_core.facade import storage
from rdfa_core.mixed_frequency.current import Nowcast
from rdfa_core.mixed_frequency.links import Links
from rdfa_core.mixed_frequency.model import MixedFrequencyModel
from rdfa_core.mixed_frequency.news import News
from rdfa_core.models.factor import FittedModel
from rdfa_core.models.observed import Interval, Observed
from rdfa_core.monitoring import sensor, watch
from rdfa_core.monitoring.normal import Normal
from rdfa_core.preparing.frames import Data
from rdfa_core.support.files import write_atomically


@dataclass(frozen=True, eq=False, kw_only=True)
class FactorModel(FittedModel):
    """A fitted model that predicts, fills, monitors and nowcasts. ``FittedModel`` describes its parameters.

    Get one from ``auto_model``, ``Analysis.model`` or ``load_model``.

    Attributes:
        links: the bridge equations of the slow channels.
        normal: what the alarm remembers of the training rows. Without it, ``monitor`` needs a reference.

    Example:
        >>> import rdfa_core as rdfa
        >>> frame = rdfa.simulate(rdfa.Scenario(m=6, r=2, samples=800)).frame
        >>> model = rdfa.analyze(frame, n=2, p=1, q=1).model(2)
        >>> model.ar.shape, model.loadings.shape, model.dynamics.shape
        ((2, 6), (3, 6, 2), (1, 2, 2))
    """

    links: Links = field(default=Links(), repr=False)
    normal: Normal | None = field(default=None, repr=False)

    @property
    def slow_channels(self) -> tuple[str, ...]:
        """The channels that report at a slower step. They are not among ``channels`` or ``outputs``."""
        return self._mixed.names

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model as JSON. A failed write leaves an earlier file as it was.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame
            >>> rdfa.analyze(frame, p=1).model(1).save("model.json")
            >>> rdfa.load_model("model.json").r
            1
        """
        write_atomically(path, self.to_json())

    def to_json(self) -> str:
        """The text that ``save`` writes.

        Example:
            >>> import json
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame
            >>> json.loads(rdfa.analyze(frame, p=1).model().to_json())["format"]
            'rdfa-model'
        """
        return storage.dumps(vars(self))

    def monitor(self, data: Data, normal: Data | None = None, false_alarms: float = 0.01) -> watch.Watch:
        """One alarm for all channels, from each row of ``data`` and the rows before it.

        Args:
            data: the rows to watch. They may have gaps.
            normal: rows of normal running, on which the limit is set. By default, training rows, by cross-validation.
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
        return sensor.implied(self, watch.as_measured(self, data), sensor.column_of(self, str(channel)), level)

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

    def nowcast(self, data: Data, channel: str | None = None, when: Any = None, *, level: float = 0.9) -> Nowcast:
        """The value of a channel for a period that it has not yet reported, from all that the data holds.

        Args:
            data: the rows so far. Each channel may end where it likes.
            channel: by default the first slow one, or else the one that is furthest behind.
            when: a time or row in the period, which may lie past the data. By default it is the period of the latest
                fast value, or the next if that one is measured.
            level: the probability that the interval should hold.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=5, r=1, samples=400)).frame
            >>> frame["Slow"] = frame.pop("Channel 5").rolling(3).mean()[2::3]
            >>> now = rdfa.analyze(frame, p=1).model().nowcast(frame)
            >>> now.channel, now.period, now.lower < now.estimate < now.upper
            ('Slow', 'rows 399 to 401', True)
        """
        return self._mixed.nowcast(data, channel, when, level)

    def news(self, before: Data, after: Data, channel: str | None = None, when: Any = None) -> News:
        """Split the change of an estimate between two versions of a file among the values that differ.

        Args:
            before, after: the two versions. They are matched by time, or else by row number.
            channel, when: as in ``nowcast``, for ``after``.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=5, r=1, samples=401)).frame
            >>> frame["Slow"] = frame.pop("Channel 5").rolling(3).mean()[2::3]
            >>> news = rdfa.analyze(frame, p=1).model().news(frame[:400], frame, "Slow", 401)
            >>> len(news.table), bool(abs(news.table["impact"].sum() - news.change) < 1e-9)
            (4, True)
        """
        return self._mixed.news(before, after, channel, when)

    @property
    def _mixed(self) -> MixedFrequencyModel:
        return MixedFrequencyModel(self, self.links)

    def _predict(self, observed: Observed, horizon: int, level: float) -> Interval:
        return self._mixed.extend_predictions(super()._predict(observed, horizon, level), observed, horizon, level)

    def _forecast(self, observed: Observed, steps: int, level: float) -> Interval:
        fast = super()._forecast(observed, steps, level)
        return self._mixed.extend_forecast(fast, observed, steps, level) if self.slow_channels else fast

    def _fill(self, observed: Observed, level: float) -> Interval:
        return self._mixed.fill(observed, level) if self.slow_channels else super()._fill(observed, level)

    def _notes(self, observed: Observed) -> list[str]:
        return [*super()._notes(observed), *self._mixed.notes(observed)]


def load_model(source: str | PathLike[str] | bytes) -> FactorModel:
    """Read a saved model of any released format version, from a path or from the content of the file.

    Raises:
        RdfaError: if the file is damaged, is no model, or comes from a newer release.

    Example:
        >>> import rdfa_core as rdfa
        >>> frame = rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=500)).frame
        >>> model = rdfa.analyze(frame, p=1).model()
        >>> rdfa.load_model(model.to_json().encode()).predict(frame).equals(model.predict(frame))
        True
    """
    return FactorModel(**storage.read(source))
