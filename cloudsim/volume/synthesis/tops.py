"""Hanging columns from given tops."""

from dataclasses import dataclass

import numpy as np

from cloudsim.field import Array
from cloudsim.volume.layers import extended, layer_positions, regather
from cloudsim.volume.synthesis.columns import Columns

_USUAL_TOPS = (0.1, 0.9)  # quantiles of the real cloud's
_USUAL_BASE = 0.1  # the quantile of the real columns' bases on which thicknesses stand
_AT_ONCE = 2**14  # columns


@dataclass(frozen=True, eq=False)
class Ceiling:
    """A map of heights in km: cloud tops, or else thicknesses."""

    heights: Array
    is_thickness: bool = False


@dataclass(frozen=True, eq=False)
class Hanging:
    """The tops of one map's cloudy pixels, each moved to the nearest of `edges`.

    Those are the real cloud's, and more if the map needs them. `lift` is how far the whole lies above the real cloud.
    There is a `base` if the columns must reach down to one.
    """

    top: Array
    edges: Array
    lift: float = 0.0
    base: float | None = None

    @classmethod
    def of(cls, ceiling: Ceiling, cloudy: Array, columns: Columns, edges: Array) -> "Hanging":
        base = usual_base(columns) if ceiling.is_thickness else None
        top = ceiling.heights[cloudy] + (base or 0)
        if not top.size:
            return cls(top, edges)
        lift = 0.0 if ceiling.is_thickness else _lift(top, columns)
        lowest = min(columns.edges[0] + lift, top.min() - (edges[1] - edges[0]) / 2)
        edges = extended(edges, lowest, top.max() - (edges[-1] - edges[-2]) / 2)
        first = 1 + (0 if base is None else np.abs(edges - base).argmin())
        return cls(edges[np.rint(layer_positions(top, edges)).astype(int).clip(min=first)], edges, lift, base)

    def hang(self, columns: Columns, chosen: Array, extinction: Array, reff: Array) -> tuple[Array, Array]:
        """The chosen columns on its layers. They are stretched to any base, and squeezed above the lowest edge."""
        shape = (chosen.size, self.edges.size - 1)
        hung, radii = np.empty(shape, np.float32), np.empty(shape, np.float32)
        for start in range(0, chosen.size, _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            own_top, top = columns.top[chosen[part]], self.top[part]
            own_base = columns.base[chosen[part]]
            squeeze = (own_top - own_base) / (top - (self.edges[0] if self.base is None else self.base))
            squeeze = squeeze.clip(min=1 if self.base is None else 0)
            positions = layer_positions(own_top + (self.edges[:, None] - top) * squeeze, columns.edges)
            depths, own_radii = regather((extinction[part] * columns.thickness).T, reff[part].T, positions)
            hung[part], radii[part] = depths.T / np.diff(self.edges), own_radii.T
        return hung, radii


def usual_base(columns: Columns) -> float:
    return float(np.quantile(columns.base, _USUAL_BASE, method="lower"))


def _lift(top: Array, columns: Columns) -> float:
    middle, (low, high) = float(np.median(top)), np.quantile(columns.top, _USUAL_TOPS)
    slack = float(columns.thickness.mean())
    return 0.0 if low - slack <= middle <= high + slack else middle - float(np.median(columns.top))
