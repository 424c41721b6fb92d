"""The command line: one module per command. Modules with an underscore in their name serve all."""

from canonica_cas.cli.entry_point import main

__all__ = ["main"]
