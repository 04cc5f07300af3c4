"""Flags that several commands share."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from functools import lru_cache
from pathlib import Path
from typing import Any

import joblib

from rdfa_core.errors import RdfaError
from rdfa_core.reading import ReadOptions, Table, read_table
from rdfa_core.support import progress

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
    """Refuse, before any work, an output that would replace an input or another output, or has no folder."""
    names = list(filter(None, outputs))
    for output in names:
        if Path(output).resolve() in [Path(name).expanduser().resolve() for name in inputs]:
            raise RdfaError(f"Writing {output} would replace an input file. Choose another name.")
        if not Path(output).resolve().parent.is_dir():
            raise RdfaError(f"Cannot write {output}: its folder does not exist.")
    if len({Path(name).resolve() for name in names}) < len(names):
        raise RdfaError("Two outputs have the same name. Give each its own.")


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
