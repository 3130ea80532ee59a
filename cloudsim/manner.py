"""Whether cloudsim is running as its own program, or as a library inside another."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Manner:
    """A library draws no progress bars, and does not fork: it cannot know what threads its caller has."""

    progress: bool = False
    forks: bool = False


_current: ContextVar[Manner | None] = ContextVar("manner", default=None)


def current_manner() -> Manner:
    return _current.get() or Manner()


@contextmanager
def as_program(progress: bool) -> Iterator[None]:
    token = _current.set(Manner(progress, forks=True))
    try:
        yield
    finally:
        _current.reset(token)
