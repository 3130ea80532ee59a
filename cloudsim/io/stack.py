"""What every reader returns: the members of one variable, to be loaded one at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cloudsim.errors import DataError
from cloudsim.field import Array, Field, Quantity
from cloudsim.wording import shape_text

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Frame:
    """Where a field lies: the shape of the whole that it is a window of, and its pixels' y and x, if known."""

    shape: tuple[int, ...]
    centres: tuple[Array, ...] | None = None  # increasing
    system: str = ""  # two frames' centres compare only if this is the same
    flipped: tuple[int, ...] = ()  # the negative axes that run the other way in the file


@dataclass(frozen=True, eq=False)
class Stack:
    """`load(i)` gives the member numbered `numbers[i]`, as float32 with NaN where missing."""

    label: str
    name: str | None  # in cloudsim's own files the variable; in others its role, if that is known
    shape: tuple[int, ...]
    load: Callable[[int], Array]
    frame: Frame
    numbers: Sequence[int] = (0,)
    numbered: bool = False  # whether the file itself gave the numbers
    quantity: Quantity = field(default_factory=Quantity)
    dx: float | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)  # history, and cloudsim's own
    tags: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # a value for each member
    placement: Mapping[str, Any] = field(
        default_factory=dict
    )  # the "points", "times" or "layers" of its Layout, if any

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[Array]:
        return map(self.load, range(len(self)))

    def take(self, positions: Sequence[int]) -> "Stack":
        return replace(
            self,
            load=lambda i: self.load(positions[i]),
            numbers=[self.numbers[i] for i in positions],
            tags={name: [values[i] for i in positions] for name, values in self.tags.items()},
        )

    def select(self, first: int | None, count: int | None) -> "Stack":
        """Members `first` to `first + count - 1`, by number. A lone field is given the number `first`."""
        if first is None and count is None:
            return self
        stack = self if self.numbered or len(self) > 1 else replace(self, numbers=(first or 0,))
        start = min(stack.numbers) if first is None else first
        stop = max(*stack.numbers, start) + 1 if count is None else start + count
        positions = [i for i, number in enumerate(stack.numbers) if start <= number < stop]
        if not positions or (count is not None and len(positions) < count):
            raise DataError(
                f"{self.label} holds {stack.members_text()}, which does not cover "
                f"{_range_text(start, stop - 1)}; change --first or -n"
            )
        return stack.take(positions)

    def members_text(self) -> str:
        low, high = min(self.numbers), max(self.numbers)
        whole = high - low + 1 == len(self)
        return _range_text(low, high) if whole else f"{len(self)} members numbered from {low} to {high}"

    def require_map(self) -> "Stack":
        if "times" in self.placement:
            raise DataError(f"{self.label} holds snapshots in time; take one with 'cloudsim convert --time T'")
        if len(self.shape) != 2:
            raise DataError(
                f"{self.label} is {len(self.shape)}-D ({shape_text(self.shape)}), but this needs a 2-D field"
            )
        return self

    def require_3d_at_most(self) -> "Stack":
        if len(self.shape) - ("times" in self.placement) > 3:
            raise DataError(f"{self.label} has {len(self.shape)} axes ({shape_text(self.shape)}); cut it to three")
        return self

    def require_distinct(self) -> "Stack":
        if len(set(self.numbers)) < len(self):
            raise DataError(
                f"{self.label} repeats member numbers, so those members would share their random numbers; "
                "make each shard with its own --first"
            )
        return self

    def at_time(self, time: float | None) -> "Stack":
        """One snapshot of each member. The time may be left out only if there is just one."""
        times = self.placement.get("times")
        if times is None and time is None:
            return self
        if times is None:
            raise DataError(f"{self.label} has no snapshots in time; drop --time")
        places = np.flatnonzero(np.isclose(times, time) if time is not None else times.size == 1)
        if not places.size:
            listed = ", ".join(f"{one:g}" for one in times)
            raise DataError(f"{self.label} has snapshots at the times {listed}; pick one with --time")
        return replace(self, shape=self.shape[1:], load=lambda i: self.load(i)[places[0]], placement={})

    def single(self) -> Field:
        if len(self) > 1:
            raise DataError(
                f"{self.label} holds {len(self)} members where one field is needed; "
                "take one out with 'cloudsim convert --first K -n 1'"
            )
        return Field(self.load(0), self.dx, self.quantity.units)


def _range_text(low: int, high: int) -> str:
    return f"member {low}" if low == high else f"members {low} to {high}"


def check_format_version(version: object, label: str) -> None:
    if str(version) != str(FORMAT_VERSION):
        raise DataError(
            f"{label} is in cloudsim format {version}, but this release reads format {FORMAT_VERSION}; upgrade cloudsim"
        )
