"""Flags that several commands share."""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from functools import lru_cache
from itertools import combinations, product
from pathlib import Path
from typing import Any

import joblib

from rdfa_core.errors import RdfaError
from rdfa_core.reading import ReadOptions, Table, read_table
from rdfa_core.support import progress
from rdfa_core.support.files import check_writable, same_file

# A scheduler that is running answers at once, so a wrong address need not cost a longer wait.
_CONNECT_SECONDS = 10


def add_options(parser: argparse.ArgumentParser, title: str, options: Any) -> None:
    """A flag for each field of a dataclass of options."""
    group = parser.add_argument_group(title)
    for item in fields(options):
        kind, extra = item.metadata["type"], dict[str, Any]()
        if kind is bool:
            extra = {"action": argparse.BooleanOptionalAction}
        elif kind is tuple:
            extra = {"action": "extend", "nargs": "+", "metavar": "NAME"}
        else:
            choices = item.metadata.get("choices") or None
            extra = {"type": kind, "choices": choices, "metavar": None if choices else kind.__name__.upper()}
        default = "" if item.default in (None, (), False) else f" Default: {item.default}."
        text = (item.metadata["help"] + default).replace("%", "%%")
        group.add_argument(f"--{item.name.replace('_', '-')}", help=text, **extra)


def given(arguments: argparse.Namespace, options: Any) -> dict[str, Any]:
    """The fields of ``options`` that were set by a flag."""
    return {item.name: value for item in fields(options) if (value := getattr(arguments, item.name)) is not None}


def read(paths: list[str], arguments: argparse.Namespace) -> Table:
    return read_table(paths[0] if len(paths) == 1 else paths, **given(arguments, ReadOptions))


def protect(inputs: list[str], outputs: Sequence[str | None]) -> None:
    """Refuse, before any work, an output that cannot be written, or would replace an input or another output."""
    names = list(filter(None, outputs))
    for name in names:
        check_writable(name)
    # A terminal or /dev/null holds nothing that could be replaced.
    files = [name for name in names if not Path(name).is_char_device()]
    for output, source in product(files, inputs):
        if same_file(output, os.path.expanduser(source)):  # noqa: PTH111 - pathlib fails on a name such as ~data.csv
            raise RdfaError(f"Writing {output} would replace an input file. Choose another name.")
    for first, second in combinations(files, 2):
        if same_file(first, second):
            raise RdfaError(f"Two outputs have the same name, or are the same file: {first} and {second}. Change one.")


def add_workers(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("workers (the results do not depend on them)").add_mutually_exclusive_group()
    group.add_argument("--workers", type=int, default=1, metavar="N", help="Local processes; -1 for one a core.")
    group.add_argument("--scheduler", metavar="ADDRESS", help="A Dask scheduler. Needs the cluster extra.")


@contextmanager
def workers(arguments: argparse.Namespace) -> Iterator[None]:
    """Run the work in this block on the chosen workers, showing its stage if there is a terminal."""
    if arguments.workers == 0:
        raise RdfaError("--workers must be 1 or more, or -1 for one a core.")
    with ExitStack() as stack:
        if arguments.scheduler is None:
            stack.enter_context(joblib.parallel_config(n_jobs=arguments.workers))
        else:
            stack.enter_context(_client(arguments.scheduler))
            stack.enter_context(joblib.parallel_config(backend="dask", n_jobs=-1))
        if sys.stderr.isatty():
            stack.enter_context(progress.watch(_show))
            stack.callback(_show, "", None)
        yield


@lru_cache(maxsize=1)  # so that a repeated report prints nothing
def _show(stage: str, share: float | None) -> None:
    print(f"\r\033[K{stage}{'' if share is None else f' {share:.0%}'}", end="", file=sys.stderr, flush=True)


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise RdfaError(
            '--scheduler needs Dask. Install RDFA with its cluster extra: pip install ".[cluster]".'
        ) from error
    try:
        return Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise RdfaError(f"No Dask scheduler answers at {address}: {error}") from error
