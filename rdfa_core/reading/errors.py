"""Errors of the reader."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rdfa_core.errors import RdfaError
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import quote


class AmbiguousFileError(RdfaError):
    """The file can be read in several ways, and nothing in it says which is right.

    Attributes:
        problem: what is unclear, in words.
        option: the argument of ``read_table`` that decides.
        choices: a label for each reading, and the value of ``option`` that selects it.

    Example:
        >>> import rdfa_core as rdfa
        >>> content = b"date,flow\\n01/02/2024,1.5\\n03/04/2024,2.5\\n"
        >>> try:
        ...     rdfa.read_table(content)
        ... except rdfa.AmbiguousFileError as question:
        ...     print(question.option, sorted(question.choices.values()))
        day_first [False, True]
        >>> print(rdfa.read_table(content, day_first=True).frame.index[0].date())
        2024-02-01
    """

    def __init__(self, problem: str, option: str, choices: Mapping[str, str | int | bool]) -> None:
        self.problem = problem
        self.option = option
        self.choices = dict(choices)
        ways = [
            setting(option, value) + ("" if label == value else f" for {label}")
            for label, value in list(self.choices.items())[:6]
        ]
        super().__init__(f"{problem} Set {' or '.join(ways)}.")

    def __reduce__(self) -> tuple[Any, ...]:
        # The message goes along, as a copy may be made where options are named in another way.
        return type(self), (self.problem, self.option, self.choices), {"args": self.args}


class NoTableError(RdfaError):
    """A file or sheet holds no table of numbers, so a search may move on to the next."""


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Report the failure of a format's library as a damaged file.

    These libraries raise many unrelated types on bad bytes, and a Rust panic is no ``Exception``.
    """
    try:
        yield
    except (RdfaError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise RdfaError(
            f"The file looks like {kind} but cannot be opened ({quote(error, 120)}). "
            "It may be damaged, incomplete or protected by a password. Save or download it again."
        ) from error
