"""How a stored array lies: which axis is which, which way each runs, and the pixel size."""

from dataclasses import dataclass

import numpy as np

from cloudsim.errors import warn
from cloudsim.field import Array
from cloudsim.io.container import Container, Index, Variable
from cloudsim.io.packing import unpack
from cloudsim.units import kilometres_per

_AXIS_NAMES = {"x": ("x", "lon", "longitude"), "y": ("y", "lat", "latitude")}


@dataclass(frozen=True)
class Grid:
    """The way from a stored array to fields in (z, y, x) order with increasing coordinates."""

    index: Index  # what to read; the member axis is a placeholder
    member_axis: int | None
    order: tuple[int, ...]  # a transposition of the axes that are read
    flipped: tuple[int, ...]  # negative axes of the field
    shape: tuple[int, ...]
    dx: float | None

    def index_of(self, position: int) -> Index:
        return tuple(position if axis == self.member_axis else part for axis, part in enumerate(self.index))

    def orient(self, stored: Array) -> Array:
        return np.flip(stored.transpose(self.order), self.flipped)

    @property
    def attributes(self) -> dict[str, int]:
        return {f"{'zyx'[axis]}_flipped": 1 for axis in self.flipped}


def coordinate_of(container: Container, variable: Variable, axis: int) -> Variable | None:
    found = container.beside(variable, variable.dimensions[axis])
    return found if found and found is not variable and found.shape == (variable.shape[axis],) else None


def find_grid(container: Container, variable: Variable, label: str, ours: bool) -> Grid:
    coordinates = [coordinate_of(container, variable, axis) for axis in range(len(variable.shape))]
    kinds = [_axis_kind(name, found) for name, found in zip(variable.dimensions, coordinates, strict=True)]
    member_axis = kinds.index("realization") if "realization" in kinds else None
    axes = [a for a, size in enumerate(variable.shape) if a != member_axis and (size != 1 or ours)]
    wanted = sorted(axes, key=lambda axis: {"y": 1, "x": 2}.get(kinds[axis] or "", 0))
    if not {"x", "y"} <= {kinds[axis] for axis in axes}:
        wanted = axes

    steps, flipped = [], []
    for place, axis in enumerate(wanted, -len(wanted)):
        found = coordinates[axis]
        if found is None or found.shape[0] < 2 or place < -2:
            continue
        values = unpack(found.read_all(), found, label).astype(np.float64)
        if (np.diff(values) < 0).all():
            flipped.append(place)
        if factor := kilometres_per(found.text("units")):
            steps.append(abs(values[-1] - values[0]) / (values.size - 1) * factor)
    return Grid(
        index=tuple(slice(None) if axis in axes else 0 for axis in range(len(kinds))),
        member_axis=member_axis,
        order=tuple(axes.index(axis) for axis in wanted),
        flipped=tuple(flipped),
        shape=tuple(variable.shape[axis] for axis in wanted),
        dx=_pixel_size(steps, label),
    )


def _axis_kind(dimension: str, coordinate: Variable | None) -> str | None:
    if dimension == "realization" or (coordinate and coordinate.text("standard_name") == "realization"):
        return "realization"
    declared = (coordinate and coordinate.text("axis")) or ""
    for kind, names in _AXIS_NAMES.items():
        if declared.lower() == kind or dimension.lower() in names:
            return kind
    return None


def _pixel_size(steps: list[float], label: str) -> float | None:
    if not steps or not all(0 < step < np.inf for step in steps):
        return None
    size = float(f"{np.prod(steps) ** (1 / len(steps)):.6g}")
    if max(steps) > 1.02 * min(steps):
        warn(
            f"{label} has pixels of {steps[0]:.4g} km in y and {steps[1]:.4g} km in x, which are "
            f"taken as squares of {size:.4g} km; --dx sets another size"
        )
    return size
