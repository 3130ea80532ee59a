"""The program's entry point: `--help` at once, and otherwise a process set up for the command.

Nothing is imported before it is needed. Even click takes longer to load than the help takes to print.
"""

import gc
import os
import sys

from cloudsim import __version__

# In the order of use. Each is the function of its name in the module of its name, and its help starts so.
COMMANDS = {
    "synth-tau": "Make optical-depth fields like an observed scene.",
    "joint-distr": "Measure how optical depth and height go together.",
    "xy-sim": "Add a height field to each optical-depth field.",
    "spectral": "Randomized spectral models, in 1, 2 or 3 dimensions.",
    "cascade": "Multiplicative cascades, in 1, 2 or 3 dimensions.",
    "qw": "Quasi-wavelet models, in 2 or 3 dimensions.",
    "remap": "Turn any field into clouds.",
    "stats": "Describe a field or an ensemble in numbers.",
    "compare": "Measure how well members match their scene.",
    "plot": "Draw a field, a sheet of members, or members beside their scene.",
    "convert": "Write any input as NetCDF or a text matrix.",
    "export": "Write 3-D clouds for a radiative-transfer code.",
}


HELP = "\n".join(
    [
        "Usage: cloudsim [OPTIONS] COMMAND [ARGS]...\n",
        "  Stochastic cloud fields for 3-D radiative transfer.\n",
        "  An input is FILE, FILE:VARIABLE, or - for standard input. Lengths are in km.\n",
        "Options:",
        "  --version   Show the version and exit.",
        "  -h, --help  Show this message and exit; after a command, show its own.\n",
        "Commands:",
        *(f"  {name:<12} {summary}" for name, summary in COMMANDS.items()),
        "\nExamples:",
        "  cloudsim synth-tau tau.txt -n 100 --seed 1 -o tau.nc",
        "  cloudsim joint-distr tau.txt h.txt -o joint.nc",
        "  cloudsim xy-sim joint.nc tau.nc --seed 1 -o clouds.nc",
    ]
)


class _Signalled(BaseException):
    """Unwinds the command, so that its temporary files are removed."""


def run() -> None:
    if sys.argv[1:] in (["-h"], ["--help"], ["--version"]):
        _answer(f"cloudsim {__version__}" if sys.argv[1] == "--version" else HELP)
        return
    # Members run in parallel, each on one thread; library threads would multiply them, and reorder sums.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    # Shared file systems often refuse HDF5's locks, and each of our files has one writer anyway.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    status = _run_command()
    if status:  # do not wait for members still being drawn, nor let HDF5 retry a write that has failed
        os._exit(status)
    gc.freeze()  # spares the collector a last walk through every library


def _answer(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError:  # a closed pipe
        os._exit(1)


def _run_command() -> int:
    import signal

    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]

    def unwind(number: int, frame: object) -> None:
        for other in numbers:
            signal.signal(other, signal.SIG_IGN)  # let the clean-up finish
        raise _Signalled(number)

    for number in numbers:
        if signal.getsignal(number) != signal.SIG_IGN:  # respect nohup
            signal.signal(number, unwind)
    try:
        from cloudsim.cli.main import main

        return main(sys.argv[1:])
    except _Signalled as stop:
        # Dying of the signal itself tells make and shell loops to stop too.
        signal.signal(stop.args[0], signal.SIG_DFL)
        os.kill(os.getpid(), stop.args[0])
        return 128 + stop.args[0]
