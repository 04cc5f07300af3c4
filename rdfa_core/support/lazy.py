"""Work that is done only if its result is asked for."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from rdfa_core.support.parallel import one_blas_thread

Result = TypeVar("Result")


class cached_property(functools.cached_property[Result]):  # noqa: TID251
    """Without the lock that all instances share before Python 3.12, by which each visitor would wait for all."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        return vars(instance).setdefault(self.attrname, self.func(instance))


def on_first_use(work: Callable[[Any], Result]) -> cached_property[Result]:
    """A cached property for work that takes seconds. It runs on one BLAS thread."""
    return cached_property(one_blas_thread()(work))
