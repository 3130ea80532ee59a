"""What every export shares, whether its clouds are built on maps or were read whole: radii, members and files."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cloudsim.ensemble.production import Layout, Production
from cloudsim.errors import ParameterError, warn
from cloudsim.field import Member
from cloudsim.grid import Grid
from cloudsim.volume.cells import QUANTITIES
from cloudsim.volume.cloud import Cloud, as_member
from cloudsim.wording import counted

BYTES_PER_CELL = 120


@dataclass(frozen=True)
class RadiusLimits:
    """The radii in µm that a code accepts: by its own rule if `strict`, else with its usual table."""

    code: str
    low: float
    high: float
    strict: bool = False


@dataclass(frozen=True)
class Source:
    """Clouds that are checked and ready: `build` makes one of each task, in `room` bytes.

    `grid` holds them all. `parameters` are the options as resolved; `reff` among them is the one radius, if any.
    """

    grid: Grid
    numbers: list[int]
    tasks: Iterable[Any]
    build: Callable[[Any], Cloud]
    room: int
    parameters: Mapping[str, Any]
    inherited: Mapping[str, Any]


@dataclass(frozen=True)
class Built:
    """The by-product of a member: its file, if it has one of its own, and how many radii were moved into range."""

    content: bytes | None
    clipped: int


def export_production(
    source: Source, radii: RadiusLimits | None, encode: Callable[[Cloud], bytes] | None
) -> Production:
    """Members of water, radius and extinction on one grid; or, with `encode`, each member's own file."""
    asked, radius = source.parameters["reff_range"], source.parameters["reff"]
    span = asked or ((radii.low, radii.high) if radii else None)
    if radius is not None and span:
        _check_radius(radius, span, radii, bool(asked))
    low, high = span if span and radius is None else (0, math.inf)

    def make(task: tuple[int, Any]) -> Member:
        number, cloud = task[0], source.build(task[1])
        outside = (cloud.reff > 0) & ((cloud.reff < np.float32(low)) | (cloud.reff > np.float32(high)))
        if clipped := int(np.count_nonzero(outside)):
            cloud = replace(cloud, reff=cloud.reff.clip(low, high))
        if encode:
            return Member(number, {}, by_product=Built(encode(cloud), clipped))
        return replace(as_member(number, cloud), by_product=Built(None, clipped))

    layout = Layout(source.grid, QUANTITIES, {**source.inherited, **source.parameters, "reff_range": span})
    tasks = zip(source.numbers, source.tasks, strict=True)
    return Production(layout, len(source.numbers), tasks, make, source.room, [_Clipping(low, high)])


def _check_radius(radius: float, span: tuple[float, ...], radii: RadiusLimits | None, asked: bool) -> None:
    low, high = span
    if low <= radius <= high:
        return
    if radii is None or radii.strict or asked:
        whose = "" if radii is None else f" for {radii.code}"
        raise ParameterError("reff", f"must be from {low:.3g} to {high:.3g}{whose}, not {radius:g}")
    warn(f"{radii.code}'s usual table ends at {low:.2g} and {high:g} microns, and drops cells outside; see --reff")


class _Clipping:
    """Counts the radii that were moved into range."""

    def __init__(self, low: float, high: float) -> None:
        self._low, self._high, self._clipped = low, high, 0

    def add(self, member: Member) -> None:
        self._clipped += member.by_product.clipped

    def finish(self) -> None:
        if self._clipped:
            warn(
                f"{counted(self._clipped, 'cell')} had a radius outside {self._low:.3g} to {self._high:.3g} microns, "
                "which was moved into that range with the optical depth kept; --reff-range sets another"
            )
