"""The `cloudsim` command: its list of commands, and the turning of errors into sentences.

Command modules import NumPy and the models inside their functions, so that `--help` is quick and
the environment can be set before any numerical library reads it.
"""

import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from types import FrameType
from typing import NoReturn

import click

from cloudsim import __version__
from cloudsim.cli.cascade import cascade
from cloudsim.cli.compare import compare
from cloudsim.cli.convert import convert
from cloudsim.cli.export import export
from cloudsim.cli.joint_distr import joint_distr
from cloudsim.cli.options import Group, examples
from cloudsim.cli.plot import plot
from cloudsim.cli.qw import qw
from cloudsim.cli.remap import remap
from cloudsim.cli.report import Invocation
from cloudsim.cli.spectral import spectral
from cloudsim.cli.stats import stats
from cloudsim.cli.synth_tau import synth_tau
from cloudsim.cli.xy_sim import xy_sim
from cloudsim.errors import CloudsimError, CloudsimWarning, ParameterError

_CLOSED_PIPE = 128 + 13  # what a shell reports for SIGPIPE


@click.group(
    cls=Group,
    commands=[synth_tau, joint_distr, xy_sim, spectral, cascade, qw, remap, stats, compare, plot, convert, export],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples(
        "cloudsim synth-tau tau.txt -n 100 --seed 1 -o tau.nc",
        "cloudsim joint-distr tau.txt h.txt -o joint.nc",
        "cloudsim xy-sim joint.nc tau.nc --seed 1 -o clouds.nc",
    ),
)
@click.version_option(__version__, message="cloudsim %(version)s")
def cloudsim() -> None:
    """Stochastic cloud fields for 3-D radiative transfer.

    An input is FILE, FILE:VARIABLE, or - for standard input. Lengths are in km.
    """


class _Signalled(BaseException):
    """Unwinds the command, so that its temporary files are removed."""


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


def _on_signal(number: int, frame: FrameType | None) -> None:
    for other in (signal.SIGINT, signal.SIGTERM):
        signal.signal(other, signal.SIG_IGN)  # let the clean-up finish
    raise _Signalled(number)


def run() -> NoReturn:
    """The program's entry point."""
    # Members run in parallel, each on one thread; library threads would multiply them, and reorder sums.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    # Shared file systems often refuse HDF5's locks, and each of our files has one writer anyway.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:  # respect nohup
            signal.signal(number, _on_signal)
    try:
        status = main(sys.argv[1:])
    except _Signalled as stop:
        # Dying of the signal itself tells make and shell loops to stop too.
        signal.signal(stop.args[0], signal.SIG_DFL)
        os.kill(os.getpid(), stop.args[0])
        status = 128 + stop.args[0]
    if status == 0:
        sys.exit(0)
    # Do not wait for members still being drawn, nor let HDF5 retry a write that has failed.
    with suppress(OSError):
        sys.stderr.flush()
    os._exit(status)
