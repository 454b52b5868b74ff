"""The `ledsink` command: finds the subcommands and turns errors into messages."""

import importlib
import pkgutil
import sys

import click

from ledsink.errors import LedsinkError
from ledsink_host import commands


class _Commands(click.Group):
    """Imports a subcommand only when it is wanted, so that each starts quickly."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (module.name for module in pkgutil.iter_modules(commands.__path__))
        return sorted(name for name in names if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when the reader of our output has gone.
        except KeyboardInterrupt:
            sys.exit(130)  # click would make it 1, which means that a fault was found.
        except LedsinkError as error:
            message = str(error)
        except OSError as error:
            message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        click.echo(f"ledsink: {message}", err=True)
        sys.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ledsink")
def main() -> None:
    """Plan, simulate, build and run a controller for ST's LED sink drivers.

    Exit status: 0 all is well; 1 the thing examined is bad; 2 bad input, a missing tool or no
    board.
    """
