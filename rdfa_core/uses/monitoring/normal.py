"""What a model remembers of normal running."""

from typing import Any

from rdfa_core.models.linear import LinearModel
from rdfa_core.preparing.series import Prepared


class Normal:
    @classmethod
    def of_training(cls, model: LinearModel, prepared: Prepared) -> "Normal | None":
        return None

    def stored(self) -> dict[str, Any] | None:
        raise NotImplementedError

    @classmethod
    def from_stored(cls, stored: dict[str, Any], channels: int) -> "Normal":
        raise NotImplementedError
