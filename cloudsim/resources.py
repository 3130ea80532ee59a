"""The CPUs and memory that this process may use, which on a cluster are less than the node's."""

import os
from contextlib import suppress
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")


def usable_cpus() -> int:
    """The CPU affinity, capped by SLURM_CPUS_PER_TASK because some sites do not bind CPUs."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(cpus, int(granted)) if granted.isdecimal() and int(granted) > 0 else cpus


def usable_memory() -> int:
    """Bytes: the least of the machine's memory and the limits of this process's control groups."""
    limits = [2**40]
    with suppress(AttributeError, ValueError, OSError):
        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in _cgroup_limit_files():
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    return min(limits)


def _cgroup_limit_files() -> list[Path]:
    try:
        groups = [line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return []
    files = []
    for _, controllers, name in groups:
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:
                files.append(_CGROUP / folder / "memory.max")
            elif "memory" in controllers.split(","):
                files.append(_CGROUP / "memory" / folder / "memory.limit_in_bytes")
    return files
