"""Long work that is done only if its result is asked for."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from rdfa_core.support.parallel import one_blas_thread

Result = TypeVar("Result")


class _Unlocked(cached_property[Result]):
    """Before Python 3.12, a cached property holds one lock for all instances, so each visitor would wait for all."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        return vars(instance).setdefault(self.attrname, self.func(instance))


def on_first_use(work: Callable[[Any], Result]) -> cached_property[Result]:
    """A cached property for work that takes seconds. It runs on one BLAS thread."""
    return _Unlocked(one_blas_thread()(work))
