"""How a stored array lies: which axis is which, which way each runs, the window, and the pixel size."""

from dataclasses import dataclass

import numpy as np

from cloudsim import coordinates as rules
from cloudsim.ensemble.stack import Frame
from cloudsim.errors import DataError
from cloudsim.field import Array
from cloudsim.io.arrays.container import Container, Index, Variable
from cloudsim.io.arrays.packing import unpack
from cloudsim.io.request import Window
from cloudsim.wording import shape_text

_GEOSTATIONARY_HEIGHT = 35786023  # m
_SWATH_PATCH = 9  # pixels along each axis, over which the spacing of a swath is measured


@dataclass(frozen=True)
class Arrangement:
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
    def window(self) -> list[slice]:
        """The part that is read of each axis of the field."""
        return [part for axis in self.axes if isinstance(part := self.index[axis], slice)]

    @property
    def flipped_names(self) -> list[str]:
        return ["zyx"[axis] for axis in self.flipped]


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


def find_arrangement(container: Container, variable: Variable, window: Window | None, label: str) -> Arrangement:
    coordinates = [coordinate_of(container, variable, axis) for axis in range(len(variable.shape))]
    kinds = [
        rules.axis_kind(name, found.attributes if found else {})
        for name, found in zip(variable.dimensions, coordinates, strict=True)
    ]
    member_axis = kinds.index("realization") if "realization" in kinds else None
    # Axes of length 1 are dropped, except those of our own files, which come after the member's.
    own = range(member_axis + 1, len(kinds)) if container.is_ours and member_axis is not None else ()
    axes = [a for a, size in enumerate(variable.shape) if a != member_axis and (size != 1 or a in own)]
    axes = rules.in_array_order(axes, kinds)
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
        values = rules.unwrapped(values, units[0])
        if rules.is_decreasing(values):
            flipped.append(place)
        centres.insert(0, values[slices[axis]][:: -1 if place in flipped else 1])

    steps, system, remark = _steps(container, variable, centres, units, label)
    if not steps and len(axes) == 2:
        steps = _swath_steps(container, variable, index, axes, label)
    shape = tuple(part.stop - part.start for part in slices.values())
    located = len(centres) == 2 and not container.is_ours  # our coordinates start afresh in every file
    frame = Frame(stored_shape, tuple(centres) if located else None, system, tuple(flipped))
    return Arrangement(index, member_axis, tuple(axes), tuple(flipped), shape, frame, steps, remark)


def _steps(
    container: Container, variable: Variable, centres: list[Array], units: list[str], label: str
) -> tuple[tuple[float, ...], str, str | None]:
    """The spacing of 1-D coordinates in km, the name of their system, and any remark for the summary."""
    system = " ".join(units)
    if not centres or min(map(len, centres)) < 2:
        return (), system, None
    if steps := rules.steps_in_km(centres, units, label):
        return steps, "degrees" if rules.are_degrees(units) else system, None
    if set(units) <= {"rad", "radian", "radians"}:
        projection = container.beside(variable, variable.text("grid_mapping") or "goes_imager_projection")
        view = projection.attributes if projection else {}
        height = float(view.get("perspective_point_height", _GEOSTATIONARY_HEIGHT)) / 1000
        steps = tuple(rules.mean_step(angles) * height for angles in centres)
        remark = "the pixel size is that at nadir, and is larger elsewhere"
        return steps, f"radians from {view.get('longitude_of_projection_origin')}", remark
    return (), system, None


def _swath_steps(
    container: Container, variable: Variable, index: Index, axes: list[int], label: str
) -> tuple[float, ...]:
    """The spacing in km at the middle of the window, from 2-D latitudes and longitudes."""
    patch = list(index)
    for axis in axes:
        span = range(variable.shape[axis])[index[axis]]
        assert isinstance(span, range)
        middle = span[max(len(span) // 2 - _SWATH_PATCH // 2, 0) :][:_SWATH_PATCH]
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
        steps.append(
            float(np.median(np.hypot(north, east * np.cos(np.radians(angles[0].mean()))))) * rules.KM_PER_DEGREE
        )
    return tuple(steps)
