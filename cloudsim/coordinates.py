"""What the names and coordinates of an array's dimensions say: which axis is which, its direction, and its spacing.

Files and xarray objects are read by these same rules.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloudsim.errors import warn
from cloudsim.units import kilometres_per

KM_PER_DEGREE = 111.195
_AXES = {  # names of the dimension, and the axis, standard name or units of its coordinate
    "x": r"n?x(_?[a-z]|_?dim.*)?|r?lon(g|gitude)?|grid_longitude|easting|west_east|projection_x_\w+|degrees?_?e(ast)?",
    "y": r"n?y(_?[a-z]|_?dim.*)?|r?lat(itude)?|grid_latitude|northing|south_north|projection_y_\w+|degrees?_?n(orth)?",
    "realization": "realization",
}
_UNEVEN = 0.1  # of the mean step
_OBLONG = 1.02


def axis_kind(dimension: str, coordinate: Mapping[str, Any]) -> str | None:
    """Whether a dimension is x, y or the realization, by the attributes of its coordinate or else by its name."""
    clues = (coordinate.get(name) for name in ("axis", "standard_name", "units"))
    for clue in (*clues, dimension):
        for kind, names in _AXES.items():
            if isinstance(clue, str) and re.fullmatch(names, clue.strip(" \0").lower()):
                return kind
    return None


def in_array_order(axes: Sequence[int], kinds: Sequence[str | None]) -> list[int]:
    """These axes with y and x last, if their kinds show that they are stored otherwise."""
    own = [kinds[axis] for axis in axes]
    if len(own) == 2 and (own[0] == "x" or own[1] == "y") and own[0] != own[1]:
        return list(reversed(axes))
    if {"x", "y"} <= set(own):
        return sorted(axes, key=lambda axis: {"y": 1, "x": 2}.get(kinds[axis] or "", 0))
    return list(axes)


def unwrapped(values: NDArray[Any], units: str) -> NDArray[Any]:
    """Longitudes without a jump at the date line."""
    return np.unwrap(values, period=360) if units.startswith("degree") else values


def is_decreasing(values: NDArray[Any]) -> bool:
    return values.size > 1 and bool((np.diff(values) < 0).all())


def mean_step(values: NDArray[Any]) -> float:
    return float(np.ptp(values)) / max(values.size - 1, 1)


def steps_in_km(centres: Sequence[NDArray[Any]], units: Sequence[str], label: str) -> tuple[float, ...]:
    """The spacing of coordinates y and x that are lengths or degrees; nothing for any others."""
    if not centres or min(map(len, centres)) < 2:
        return ()
    spacing = np.array([mean_step(values) for values in centres])
    if all(factors := [kilometres_per(unit) or 0 for unit in units]):
        if any(np.ptp(np.diff(values)) > _UNEVEN * step for values, step in zip(centres, spacing, strict=True)):
            warn(f"{label} has unevenly spaced coordinates, but its pixels are taken as equal; regrid it first")
        return tuple(spacing * factors)
    if are_degrees(units):
        return tuple(spacing * KM_PER_DEGREE * [1, np.cos(np.radians(centres[0].mean()))])
    return ()


def are_degrees(units: Sequence[str]) -> bool:
    return len(units) == 2 and all(unit.startswith("degree") for unit in units)


def square_side(steps: Sequence[float]) -> float | None:
    """The side of a square with the pixel's area."""
    if not steps or not all(0 < step < np.inf for step in steps):
        return None
    return float(f"{np.prod(steps) ** (1 / len(steps)):.6g}")


def warn_if_oblong(steps: Sequence[float], label: str) -> None:
    if (side := square_side(steps)) and max(steps) > _OBLONG * min(steps):
        warn(
            f"{label} has pixels of {steps[0]:.4g} km in y and {steps[1]:.4g} km in x, which are "
            f"taken as squares of {side:.4g} km; --dx sets another size"
        )
