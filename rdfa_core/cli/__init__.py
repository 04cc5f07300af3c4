"""The ``rdfa`` command. Each subcommand is a module with ``configure(parser)`` and ``run(arguments)``."""

from rdfa_core.cli.dispatch import main

__all__ = ["main"]
