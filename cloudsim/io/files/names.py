"""What a path really names, and a name for it that any library takes."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

STDOUT = "-"
_MOST_LINKS = 40


def descriptor(target: str) -> int | None:
    """The open file descriptor that a name such as /dev/stdout or /dev/fd/3 stands for, even through links."""
    if target == STDOUT:
        return 1
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(os.path.abspath(target))
        target = os.path.join(os.path.realpath(folder), name)
        if found := re.fullmatch(rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d+)", target):
            return int(found[1])
        if not os.path.islink(target):
            break
        target = os.path.join(os.path.dirname(target), os.readlink(target))
    return None


def is_stdout(target: str) -> bool:
    return descriptor(target) == 1


@contextmanager
def library_name(path: Path) -> Iterator[str]:
    """A name for an existing file that NetCDF and HDF4 accept.

    They refuse names that are not UTF-8, and turn backslashes into slashes, so such a file goes by a descriptor.
    """
    name = str(path)
    if name.isascii() and "\\" not in name:
        yield name
        return
    with path.open("rb") as held:
        yield f"/dev/fd/{held.fileno()}" if os.path.isdir("/dev/fd") else name
