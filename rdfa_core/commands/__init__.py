"""The subcommands of ``rdfa``. Each module has ``configure(parser)`` and ``run(arguments)``."""
