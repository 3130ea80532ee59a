"""The `cloudsim` command: finding the command that is named, and turning its errors into sentences.

Command modules import NumPy and the models inside their functions, so that their `--help` is quick.
"""

import errno
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

import click

from cloudsim import __version__
from cloudsim.cli.catalogue import COMMANDS, HELP
from cloudsim.cli.report import Invocation, say
from cloudsim.errors import CloudsimError, CloudsimWarning, ParameterError

_CLOSED_PIPE = 128 + 13  # what a shell reports for SIGPIPE
_ALLOCATION_WORDS = ("malloc", "bad_alloc", "start new thread", "failed to map segment", "cannot allocate memory")


class _Commands(click.Group):
    """Loads only the command that is named."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = cmd_name.replace("-", "_")
        return getattr(import_module(f"cloudsim.cli.commands.{name}"), name) if cmd_name in COMMANDS else None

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
        say(f"cloudsim: error: {' '.join(message.split())}")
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
    if _is_lack_of_memory(error):
        return 1, "memory ran out; use a smaller field or fewer --jobs"
    if isinstance(error, OSError) and error.errno == errno.EBADF:
        return 1, "standard output is closed, so the results cannot be printed; redirect it to a file"
    if isinstance(error, OSError):
        return 1, f"{error.filename or 'input or output'} failed ({error.strerror}); check the disk"
    return 1, f"this is a bug ({type(error).__name__}: {error}); rerun with CLOUDSIM_DEBUG=1 and report it"


def _is_lack_of_memory(error: Exception) -> bool:
    """Under a limit on the address space, each library fails in words of its own."""
    return isinstance(error, MemoryError) or any(word in str(error).lower() for word in _ALLOCATION_WORDS)
