"""The command line: one module per command. Those with an underscore are shared by them."""

from canonica_cas.cli.entry_point import main

__all__ = ["main"]
