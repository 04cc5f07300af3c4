"""The ``rdfa`` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from rdfa_core.cli import fill, fit, monitor, nowcast, predict, serve, study
from rdfa_core.errors import RdfaError

_COMMANDS = {
    "serve": serve,
    "fit": fit,
    "predict": predict,
    "fill": fill,
    "monitor": monitor,
    "nowcast": nowcast,
    "study": study,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command; with none, open the dashboard. The status is 2 for an error that the user can mend."""
    words = _with_command(list(sys.argv[1:] if argv is None else argv))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A file or a pipe gets UTF-8, which holds every name. A terminal gets escapes for what it cannot show.
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")
    parser = _parser()
    arguments, passed_on = parser.parse_known_args(words)
    if passed_on and arguments.command != "serve":
        parser.error(f"unrecognized arguments: {' '.join(passed_on)}")
    arguments.passed_on = passed_on
    try:
        return _COMMANDS[arguments.command].run(arguments) or 0
    except RdfaError as error:
        print(f"rdfa: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _with_command(words: list[str]) -> list[str]:
    """``rdfa``, ``rdfa FILE`` and ``rdfa --port 80`` all mean ``rdfa serve``."""
    if not words:
        return ["serve"]
    first = words[0]
    if first in (*_COMMANDS, "-h", "--help", "--version"):
        return words
    if not first.startswith("-"):  # a mistyped command is no file, and gets the list of commands
        return ["serve", "--open", *words] if Path(first).suffix or Path(first).is_file() else words
    return ["serve", *words]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rdfa",
        description="Robust dynamic factor analysis. With no command, open the dashboard. With a project or a data "
        "file in place of a command, open that in it.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"rdfa {version('rdfa')}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        module.configure(commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False))
    return parser
