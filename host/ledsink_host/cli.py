"""The `ledsink` command: finds the subcommands and turns errors into messages."""

import errno
import importlib
import os
import pkgutil
import sys
from typing import Any

import click

from ledsink.errors import LedsinkError
from ledsink_host import commands, console

_EXPECTED = (LedsinkError, OSError, MemoryError)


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

    def main(self, *args: Any, **options: Any) -> Any:
        """Also covers --help and --version, which run before any subcommand does."""
        # NumPy would start a thread for each core, and interrupts itself if memory is too short.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        console.spell_out_what_cannot_be_printed()
        try:
            return super().main(*args, **options)
        except Exception as error:
            if os.environ.get("LEDSINK_TRACEBACK") and not isinstance(error, _EXPECTED):
                raise
            message = _explain(error)
        console.last_words(f"ledsink: {message}")
        sys.exit(2)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            sys.exit(130)  # click would make it 1, which means that a fault was found.


def _explain(error: Exception) -> str:
    match error:
        case LedsinkError():
            return str(error)
        case OSError(filename=None, errno=errno.ENOSPC):
            return "the disk is full; make room, or send the output elsewhere"
        case OSError(filename=None, errno=errno.EFBIG | errno.EDQUOT):
            return f"an output cannot be written ({error.strerror}); send it elsewhere"
        case OSError():
            return f"{error.filename}: {error.strerror}" if error.filename else str(error)
        case MemoryError():
            return "out of memory; close other programs, or use a smaller input"
        case ImportError():
            # This is also how a lack of memory shows while a compiled library is being loaded.
            cause = str(error.__cause__ or error).strip().rpartition("\n")[2]
            return f"a library cannot be loaded ({cause}); free some memory, or install it again"
    return (
        f"internal error ({type(error).__name__}: {error}); to report it, run this again with "
        "LEDSINK_TRACEBACK=1 in the environment"
    )


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ledsink")
def main() -> None:
    """Plan, simulate, build and run a controller for ST's LED sink drivers.

    Exit status: 0 all is well; 1 the thing examined is bad; 2 bad input, a missing tool or no
    board.
    """
