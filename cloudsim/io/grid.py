"""How a stored array lies: which axis is which, which way each runs, the window, and the pixel size."""

import re
from dataclasses import dataclass

import numpy as np

from cloudsim.errors import DataError, warn
from cloudsim.field import Array
from cloudsim.io.container import Container, Index, Variable
from cloudsim.io.packing import unpack
from cloudsim.io.request import Window
from cloudsim.io.stack import Frame
from cloudsim.units import kilometres_per
from cloudsim.wording import shape_text

_KM_PER_DEGREE = 111.195
_AXES = {  # names of the dimension, and the axis, standard name or units of its coordinate
    "x": r"n?x(_?[a-z]|_?dim.*)?|r?lon(g|gitude)?|grid_longitude|easting|west_east|projection_x_\w+|degrees?_?e(ast)?",
    "y": r"n?y(_?[a-z]|_?dim.*)?|r?lat(itude)?|grid_latitude|northing|south_north|projection_y_\w+|degrees?_?n(orth)?",
    "realization": "realization",
}


@dataclass(frozen=True)
class Grid:
    """The way from a stored array to fields in (z, y, x) order with increasing coordinates."""

    index: Index  # what to read; the member axis is a placeholder
    member_axis: int | None
    axes: tuple[int, ...]  # the stored axis behind each axis of the field
    flipped: tuple[int, ...]  # negative axes of the field
    shape: tuple[int, ...]
    frame: Frame
    steps: tuple[float, ...]  # km between pixels in y and x, as far as known
    remark: str | None = None

    def index_of(self, position: int) -> Index:
        return tuple(position if axis == self.member_axis else part for axis, part in enumerate(self.index))

    def orient(self, stored: Array) -> Array:
        return np.flip(stored.transpose(np.argsort(np.argsort(self.axes))), self.flipped)

    @property
    def attributes(self) -> dict[str, int]:
        return {f"{'zyx'[axis]}_flipped": 1 for axis in self.flipped}

    @property
    def dx(self) -> float | None:
        """The side of a square with the pixel's area."""
        if not self.steps or not all(0 < step < np.inf for step in self.steps):
            return None
        return float(f"{np.prod(self.steps) ** (1 / len(self.steps)):.6g}")

    def warn_if_oblong(self, label: str) -> None:
        if self.dx and max(self.steps) > 1.02 * min(self.steps):
            warn(
                f"{label} has pixels of {self.steps[0]:.4g} km in y and {self.steps[1]:.4g} km in x, which are "
                f"taken as squares of {self.dx:.4g} km; --dx sets another size"
            )


def coordinate_of(container: Container, variable: Variable, axis: int) -> Variable | None:
    """The axis's coordinate variable, or a 1-D auxiliary one on the same dimension."""
    dimension = variable.dimensions[axis]
    for name in (dimension, *(variable.text("coordinates") or "").split()):
        found = container.beside(variable, name)
        if (
            found
            and found is not variable
            and (found.dimensions, found.shape) == ((dimension,), (variable.shape[axis],))
        ):
            return found
    return None


def window_slices(window: Window | None, shape: tuple[int, ...], label: str) -> list[slice]:
    """A slice for every axis of a field, with its ends made plain."""
    if window is not None and not min(len(shape), 2) <= len(window) <= len(shape):
        raise DataError(f"{label} is {len(shape)}-D, but --window has {len(window)} slices; give one for each axis")
    parts = [*[slice(None)] * len(shape), *(window or ())][-len(shape) :]
    spans = [range(size)[part] for part, size in zip(parts, shape, strict=True)]
    if not all(spans):
        raise DataError(f"{label} is {shape_text(shape)} pixels, and --window selects none of them; move the window")
    return [slice(span.start, span.stop) for span in spans]


def find_grid(container: Container, variable: Variable, window: Window | None, label: str) -> Grid:
    coordinates = [coordinate_of(container, variable, axis) for axis in range(len(variable.shape))]
    kinds = [_axis_kind(name, found) for name, found in zip(variable.dimensions, coordinates, strict=True)]
    member_axis = kinds.index("realization") if "realization" in kinds else None
    # Axes of length 1 are dropped, except those of our own files, which come after the member's.
    own = range(member_axis + 1, len(kinds)) if container.is_ours and member_axis is not None else ()
    axes = [a for a, size in enumerate(variable.shape) if a != member_axis and (size != 1 or a in own)]
    if len(axes) == 2 and (kinds[axes[0]] == "x" or kinds[axes[1]] == "y") and kinds[axes[0]] != kinds[axes[1]]:
        axes.reverse()
    if {"x", "y"} <= {kinds[axis] for axis in axes}:
        axes.sort(key=lambda axis: {"y": 1, "x": 2}.get(kinds[axis] or "", 0))
    if not axes:
        raise DataError(f"{label} is a single number, not a field; check that it is the right file")
    stored_shape = tuple(variable.shape[axis] for axis in axes)
    slices = dict(zip(axes, window_slices(window, stored_shape, label), strict=True))
    index = tuple(slices.get(axis, 0) for axis in range(len(kinds)))

    centres: list[Array] = []
    units: list[str] = []
    flipped = []
    for place, axis in zip((-1, -2), reversed(axes), strict=False):
        found = coordinates[axis]
        if found is None or found.shape[0] < 2:
            continue
        values = unpack(found.read_all(), found, label).astype(np.float64)
        units.insert(0, (found.text("units") or "").lower())
        values = np.unwrap(values, period=360) if units[0].startswith("degree") else values
        if (np.diff(values) < 0).all():
            flipped.append(place)
        centres.insert(0, values[slices[axis]][:: -1 if place in flipped else 1])

    steps, system, remark = _steps(container, variable, centres, units, label)
    if not steps and len(axes) == 2:
        steps = _swath_steps(container, variable, index, axes, label)
    shape = tuple(part.stop - part.start for part in slices.values())
    located = len(centres) == 2 and not container.is_ours  # our coordinates start afresh in every file
    frame = Frame(stored_shape, tuple(centres) if located else None, system, tuple(flipped))
    return Grid(index, member_axis, tuple(axes), tuple(flipped), shape, frame, steps, remark)


def _axis_kind(dimension: str, coordinate: Variable | None) -> str | None:
    clues = [coordinate.text(name) for name in ("axis", "standard_name", "units")] if coordinate else []
    for clue in (*clues, dimension):
        for kind, names in _AXES.items():
            if re.fullmatch(names, (clue or "").lower()):
                return kind
    return None


def _steps(
    container: Container, variable: Variable, centres: list[Array], units: list[str], label: str
) -> tuple[tuple[float, ...], str, str | None]:
    """The spacing of 1-D coordinates in km, the name of their system, and any remark for the summary."""
    system = " ".join(units)
    if not centres or min(map(len, centres)) < 2:
        return (), system, None
    spacing = np.array([np.ptp(values) / (values.size - 1) for values in centres])
    if all(factors := [kilometres_per(unit) or 0 for unit in units]):
        if any(np.ptp(np.diff(values)) > 0.1 * step for values, step in zip(centres, spacing, strict=True)):
            warn(f"{label} has unevenly spaced coordinates, but its pixels are taken as equal; regrid it first")
        return tuple(spacing * factors), system, None
    if len(units) == 2 and all(unit.startswith("degree") for unit in units):
        return tuple(spacing * _KM_PER_DEGREE * [1, np.cos(np.radians(centres[0].mean()))]), "degrees", None
    projection = container.beside(variable, variable.text("grid_mapping") or "goes_imager_projection")
    if set(units) <= {"rad", "radian", "radians"}:
        view = projection.attributes if projection else {}
        height = float(view.get("perspective_point_height", 35786023)) / 1000  # else geostationary
        remark = "the pixel size is that at nadir, and is larger elsewhere"
        return tuple(spacing * height), f"radians from {view.get('longitude_of_projection_origin')}", remark
    return (), system, None


def _swath_steps(
    container: Container, variable: Variable, index: Index, axes: list[int], label: str
) -> tuple[float, ...]:
    """The spacing in km at the middle of the window, from 2-D latitudes and longitudes."""
    patch = list(index)
    for axis in axes:
        span = range(variable.shape[axis])[index[axis]]
        assert isinstance(span, range)
        middle = span[max(len(span) // 2 - 4, 0) :][:9]
        patch[axis] = slice(middle.start, middle.stop)
    angles = []
    for names in (("lat", "latitude"), ("lon", "longitude")):
        found = [v for v in container.variables.values() if v.name.lower() in names and v.shape == variable.shape]
        if not found:
            return ()
        angles.append(unpack(found[0].read(tuple(patch)), found[0], label).astype(np.float64))
    if angles[0].ndim != 2 or min(angles[0].shape) < 2:
        return ()
    steps = []
    for axis in np.argsort(np.argsort(axes)):
        north, east = ((np.diff(angle, axis=axis) + 180) % 360 - 180 for angle in angles)
        steps.append(float(np.median(np.hypot(north, east * np.cos(np.radians(angles[0].mean()))))) * _KM_PER_DEGREE)
    return tuple(steps)
