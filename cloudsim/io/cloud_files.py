"""The 3-D cloud files of radiative-transfer codes. Lengths are in km, water in g m-3 and radii in µm.

SHDOM and AT3D hold values at grid points; I3RC, MYSTIC and Mitsuba hold them in cells.
"""

import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from cloudsim.errors import ParameterError
from cloudsim.field import Array
from cloudsim.volume import Volume

_MYSTIC_LINE = 65536  # characters that its reader holds
_SHDOM_INDEX = 9999  # propgen writes four digits


def _shdom(volume: Volume, surface: float) -> bytes:
    heights, lwc, reff = _points(volume)
    if max(lwc.shape) > _SHDOM_INDEX:
        raise ParameterError("to", f"shdom holds at most {_SHDOM_INDEX} points along an axis; use a --window")
    return _parameter_file(volume.dx, heights, surface, lwc, reff)


def _i3rc(volume: Volume, surface: float) -> bytes:
    """It looks like SHDOM's, but counts cells and lists one more height: the edges."""
    return _parameter_file(volume.dx, volume.edges, surface, volume.lwc, volume.reff)


def _parameter_file(dx: float, heights: Array, surface: float, lwc: Array, reff: Array) -> bytes:
    temperatures = np.maximum(surface - 6.5 * heights, surface - 6.5 * 11).round(2)  # the standard atmosphere
    header = ["2 parameter LWC file", *(_line(items) for items in (lwc.shape[::-1], (dx, dx), heights, temperatures))]
    return _text(header, lwc, reff, first=1, separator=" ", least=2)


def _mystic(volume: Volume, surface: float) -> bytes:
    header = [_line([*volume.reff.shape[::-1], 3]), _line([volume.dx, volume.dx, *volume.edges])]
    if len(header[1]) >= _MYSTIC_LINE - 1:
        raise ParameterError("dz", "gives more layers than MYSTIC's reader can hold on a line; make it larger")
    return _text(header, volume.lwc, volume.reff, first=1, separator=" ", least=0)


def _at3d(volume: Volume, surface: float) -> bytes:
    heights, lwc, reff = _points(volume)
    lines = (_line(items, ",") for items in (lwc.shape[::-1], (volume.dx, volume.dx), heights))
    return _text(["# cloudsim liquid water cloud", *lines, "x,y,z,lwc,reff"], lwc, reff, 0, ",", least=2)


def _mitsuba(volume: Volume, surface: float) -> bytes:
    layers, ny, nx = volume.extinction.shape
    box = (0, 0, volume.edges[0], nx * volume.dx, ny * volume.dx, volume.edges[-1])
    return struct.pack("<3sB5i6f", b"VOL", 3, 1, nx, ny, layers, 1, *box) + volume.extinction.astype("<f4").tobytes()


def _points(volume: Volume) -> tuple[Array, Array, Array]:
    """Heights, water and radii at the layers' centres, between two empty levels.

    Linear interpolation then keeps each column's optical depth. Where the lower level would be under ground, it is
    at the ground instead, with the water that makes up for it.
    """
    dz = volume.edges[1] - volume.edges[0]
    heights = np.append(volume.edges - dz / 2, volume.edges[-1] + dz / 2)
    lwc, reff = (np.pad(cells, [(1, 1), (0, 0), (0, 0)]) for cells in (volume.lwc, volume.reff))
    if heights[0] < -1e-9:
        lwc[0], reff[0] = lwc[1] * (dz / heights[1] - 1), reff[1]
    return np.maximum(heights, 0), lwc, reff


def _line(items: Iterable[float], separator: str = " ") -> str:
    return separator.join(f"{item:.10g}" for item in items)


def _text(header: list[str], lwc: Array, reff: Array, first: int, separator: str, least: int) -> bytes:
    """The header, and a row for each cloudy cell. Some readers fail on fewer than `least`, so empty ones are added."""
    listed = lwc > 0
    usual = reff.max() or 10
    if (lacking := least - np.count_nonzero(listed)) > 0:
        listed.flat[np.flatnonzero(~listed)[:lacking]] = True
    parts, row = ["\n".join([*header, ""]).encode()], separator.join(["%d"] * 3 + ["%.7g"] * 2) + "\n"
    for z, layer in enumerate(listed):
        y, x = np.nonzero(layer)
        radii = np.where(reff[z][layer] > 0, reff[z][layer], usual)
        table = np.column_stack([x + first, y + first, np.full(x.size, z + first), lwc[z][layer], radii])
        parts.append((row * len(table) % tuple(table.ravel().tolist())).encode())
    return b"".join(parts)


@dataclass(frozen=True)
class Target:
    """`reff_range` holds the radii that the code accepts: by its own rule if `strict`, else with its usual table."""

    encode: Callable[[Volume, float], bytes]
    binary: bool = False
    reff_range: tuple[float, float] | None = None
    strict: bool = False


TARGETS = {
    "shdom": Target(_shdom, reff_range=(0.5, 1000)),
    "i3rc": Target(_i3rc, reff_range=(0.501, 25)),
    "mystic": Target(_mystic, reff_range=(2.5, 59.999), strict=True),
    "at3d": Target(_at3d, reff_range=(0.5, 1000)),
    "mitsuba": Target(_mitsuba, binary=True),
}
