"""From an input argument, `FILE`, `FILE:VARIABLE` or `-`, to a seekable file of a known kind."""

import os
import shutil
import stat
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from cloudsim.errors import DataError

_HDF5 = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class Source:
    """An input on disk. `label` is what the user called it; `path` may be a temporary copy."""

    label: str
    path: Path
    kind: str  # "netcdf" or "text"
    identity: tuple[int, int]  # device and inode of the original


def split_argument(argument: str) -> tuple[str, str | None]:
    """Split FILE:VARIABLE. Either part may hold colons, so the longest name that exists is the file."""
    name = argument
    while name != "-" and not os.path.lexists(name):
        name, colon, _ = name.rpartition(":")
        if not colon:
            raise DataError(f"{argument}: no such file; check the path")
    return name, argument[len(name) + 1 :] or None


def open_source(name: str, cleanup: ExitStack) -> Source:
    """Find out what a file holds, first copying a pipe to a file that lasts as long as `cleanup`."""
    label = "standard input" if name == "-" else name
    try:
        if name == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise DataError("standard input is not a pipe or file; pipe a field in, or name a file")
            status = os.fstat(sys.stdin.fileno())
            path = spool(sys.stdin.buffer, label, cleanup)
        else:
            path, status = Path(name).absolute(), os.stat(name)
            if stat.S_ISDIR(status.st_mode):
                raise DataError(f"{label} is a folder; name a file in it")
            if not stat.S_ISREG(status.st_mode):
                with path.open("rb") as stream:
                    path = spool(stream, label, cleanup)
        if path.stat().st_size == 0:
            raise DataError(f"{label} is empty; check the command that made it")
        return Source(label, path, _sniff(path), (status.st_dev, status.st_ino))
    except OSError as error:
        raise DataError(f"{label} cannot be read ({error.strerror}); check its path and rights") from error


def spool(stream: IO[bytes], label: str, cleanup: ExitStack) -> Path:
    """Copy a stream to a temporary file, so that memory does not grow with its length."""
    try:
        handle, name = tempfile.mkstemp(prefix="cloudsim-")
        cleanup.callback(os.unlink, name)
        with open(handle, "wb") as copy:
            shutil.copyfileobj(stream, copy, 2**20)
    except OSError as error:
        raise DataError(
            f"{label} cannot be copied to a temporary file ({error.strerror}); set TMPDIR to a roomier folder"
        ) from error
    return Path(name)


def _sniff(path: Path) -> str:
    with path.open("rb") as stream:
        head = stream.read(8)
    return "netcdf" if head == _HDF5 or head[:4] in (b"CDF\1", b"CDF\2", b"CDF\5") else "text"
