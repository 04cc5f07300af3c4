"""One visitor's lazy work does not make another's wait."""

import importlib
import pkgutil
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property as standard  # noqa: TID251

import rdfa_core as rdfa
from rdfa_core.support.lazy import cached_property


def test_two_instances_work_at_the_same_time():
    both_inside = threading.Barrier(2, timeout=30)

    class Slow:
        @cached_property
        def answer(self):
            both_inside.wait()
            return object()

    first, second = Slow(), Slow()
    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(lambda each: each.answer, (first, second)))
    assert answers == [first.answer, second.answer] and answers[0] is not answers[1]


def test_no_class_of_the_library_has_a_property_with_the_shared_lock():
    modules = [importlib.import_module(each.name) for each in pkgutil.walk_packages(rdfa.__path__, "rdfa_core.")]
    classes = {each for module in modules for each in vars(module).values() if isinstance(each, type)}
    own = [each for each in classes if each.__module__.startswith("rdfa_core")]
    found = [member for each in own for member in vars(each).values() if isinstance(member, standard)]
    assert len(found) > 20 and {type(member) for member in found} == {cached_property}
