"""The group of commands, each imported only when it is called."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path

import click

from canonica_cas.version import VERSION


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(p.stem for p in Path(__file__).parent.glob("*.py") if "_" not in p.stem)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"{__package__}.{cmd_name}").command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="canonica-cas")
def commands() -> None:
    """Certified canonical forms for the differential equations of Feynman integrals."""


def run_command() -> int:
    """The exit status of the command in ``sys.argv``. Faults of usage are shown here."""
    try:
        status: int = commands.main(prog_name="canonica-cas", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort:
        raise KeyboardInterrupt from None
    return status
