"""The `cloudsim` command: finding the command that is named, and turning its errors into sentences.

Command modules import NumPy and the models inside their functions, so that their `--help` is quick.
"""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

import click

from cloudsim import __version__
from cloudsim.cli.entry import COMMANDS, HELP
from cloudsim.cli.report import Invocation
from cloudsim.errors import CloudsimError, CloudsimWarning, ParameterError

_CLOSED_PIPE = 128 + 13  # what a shell reports for SIGPIPE


class _Commands(click.Group):
    """Loads only the command that is named."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = cmd_name.replace("-", "_")
        return getattr(import_module(f"cloudsim.cli.{name}"), name) if cmd_name in COMMANDS else None

    def get_help(self, ctx: click.Context) -> str:
        return HELP


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="cloudsim %(version)s")
def cloudsim() -> None:
    pass


def main(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    invocation = Invocation(list(arguments))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", CloudsimWarning)
            warnings.showwarning = invocation.show_warning
            with cloudsim.make_context("cloudsim", list(arguments), obj=invocation) as context:
                cloudsim.invoke(context)
            sys.stdout.flush()
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except BrokenPipeError:
        return _CLOSED_PIPE
    except Exception as error:
        if os.environ.get("CLOUDSIM_DEBUG"):
            raise
        status, message = _explain(error, invocation)
        click.echo(f"cloudsim: error: {' '.join(message.split())}", err=True)
        return status
    return 0


def _explain(error: Exception, invocation: Invocation) -> tuple[int, str]:
    if isinstance(error, click.UsageError):
        command = error.ctx.command_path if error.ctx else "cloudsim"
        return 2, f"{error.format_message().rstrip('.')} (see '{command} --help')"
    if isinstance(error, ParameterError):
        return 2, f"{invocation.option_name(error.parameter)} {error.complaint}"
    if isinstance(error, CloudsimError):
        return 1, str(error)
    if isinstance(error, MemoryError):
        return 1, "memory ran out; use a smaller field or fewer --jobs"
    if isinstance(error, OSError):
        return 1, f"{error.filename or 'input or output'} failed ({error.strerror}); check the disk"
    return 1, f"this is a bug ({type(error).__name__}: {error}); rerun with CLOUDSIM_DEBUG=1 and report it"
