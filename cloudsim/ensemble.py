"""Seeds, and the one runner that draws the members of every generator."""

import itertools
import time
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

import numpy as np

from cloudsim.errors import ParameterError, require_count, warn
from cloudsim.field import Array, Member
from cloudsim.resources import usable_cpus, usable_memory
from cloudsim.wording import bytes_text

MAX_SEED = 2**63 - 1  # seeds are stored as 64-bit attributes
MAX_MEMBER = 2**31 - 1  # CF-1.8 has no 64-bit variables
_LISTED = 5  # members that a warning names
_BATCH_SECONDS, _BATCH_BYTES = 0.05, 2**26

Task = TypeVar("Task")
Result = TypeVar("Result")


class Model(Protocol):
    """Anything that draws members."""

    @property
    def stream(self) -> str:
        """The name of this model's random stream. Changing it changes every member."""


class Generator(Model, Protocol):
    """A model that needs nothing but random numbers."""

    @property
    def working_bytes(self) -> int:
        """About the most memory that drawing one member takes."""

    def draw(self, rng: np.random.Generator) -> Array: ...


def member_rng(model: Model, seed: int, member: int, draw: int = 0) -> np.random.Generator:
    """The random numbers of one member, independent of every other model, member and draw."""
    require_count("seed", seed, 0, MAX_SEED)
    require_count("member", member, 0, MAX_MEMBER)
    require_count("draw", draw, 0, MAX_MEMBER)
    key = (zlib.crc32(model.stream.encode()), member, draw)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


class Doubts:
    """Counts what a model finds amiss with single members, to warn of each matter once."""

    def __init__(self, doubt: Callable[[Array], str | None]) -> None:
        self._doubt, self._members = doubt, 0
        self._numbers: dict[str, list[int]] = {}

    def watch(self, members: Iterable[Member]) -> Iterator[Member]:
        """Pass on members of one variable, and warn after the last."""
        for member in members:
            self._members += 1
            if matter := self._doubt(*member.arrays.values()):
                self._numbers.setdefault(matter, []).append(member.number)
            yield member
        for matter, numbers in self._numbers.items():
            listed = ", ".join(map(str, numbers[:_LISTED])) + (", ..." if len(numbers) > _LISTED else "")
            which = (
                f"member {listed}" if self._members == 1 else f"{len(numbers)} of {self._members} members ({listed})"
            )
            warn(f"{which} {matter}")


def member_numbers(first: int, count: int) -> range:
    require_count("first", first, 0, MAX_MEMBER)
    require_count("count", count, 1, MAX_MEMBER + 1 - first)
    return range(first, first + count)


def require_memory(needed: int, parameter: str, value: str) -> None:
    """Refuse, before anything is allocated, a member that cannot fit in memory."""
    available = usable_memory()
    if needed > available:
        raise ParameterError(
            parameter,
            f"{value} needs about {bytes_text(needed)} of memory for one member, "
            f"but {bytes_text(available)} is available; ask for less",
        )


def worker_count(jobs: int | None, working_bytes: int) -> int:
    """How many members to draw at once: `jobs`, or fewer where they would fill half the memory."""
    if jobs is not None:
        require_count("jobs", jobs)
    return max(1, min(jobs or usable_cpus(), usable_memory() // (2 * max(working_bytes, 1))))


def map_in_order(work: Callable[[Task], Result], tasks: Iterable[Task], workers: int) -> Iterator[Result]:
    """Yield work(task) in order, with at most two results a worker waiting in memory.

    Workers are threads: the transforms release the interpreter's lock, and no array is copied.
    `tasks` is consumed in the caller's thread, so it may read from libraries that are not thread-safe.
    """
    if workers == 1:
        yield from map(work, tasks)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield from _in_order(lambda task: pool.submit(work, task), tasks, lambda: 2 * workers)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _in_order(submit: Callable[[Task], Any], tasks: Iterable[Task], window: Callable[[], int]) -> Iterator[Any]:
    pending: deque[Any] = deque()
    for task in tasks:
        pending.append(submit(task))
        while len(pending) >= window():
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def timed_batch(work: Callable[[Task], Result], batch: list[Task]) -> tuple[list[Result], float]:
    start = time.perf_counter()
    return [work(task) for task in batch], time.perf_counter() - start


def in_batches(
    submit: Callable[[list[Task]], Any], tasks: Iterable[Task], window: Callable[[], int], room: int
) -> Iterator[Any]:
    """Results in order, from futures of `timed_batch`. Quick tasks travel together, to spread the cost of sending."""
    remaining, size = iter(tasks), 1

    def next_batch() -> list[Task]:
        return list(itertools.islice(remaining, size))

    for results, seconds in _in_order(submit, iter(next_batch, []), window):
        size = max(1, min(int(_BATCH_SECONDS * len(results) / (seconds + 1e-6)), _BATCH_BYTES // max(room, 1), 256))
        yield from results


def draw_members(
    model: Generator, *, seed: int, count: int = 1, first: int = 0, jobs: int | None = None
) -> Iterator[Array]:
    """Yield members `first` to `first + count - 1`, the same that the command line writes.

    A member depends on the model, the seed and its number alone. `jobs` defaults to the usable CPUs.
    """
    require_count("seed", seed, 0, MAX_SEED)
    return map_in_order(
        lambda number: model.draw(member_rng(model, seed, number)),
        member_numbers(first, count),
        worker_count(jobs, model.working_bytes),
    )
