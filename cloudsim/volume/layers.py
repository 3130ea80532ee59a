"""Moving cloud from one set of layers to another, with its optical depth and its water kept."""

import numpy as np

from cloudsim.field import Array

_DIGITS = 5  # of a position, so that an edge which is another's but for rounding leaves no sliver of cloud
_SAME = 1e-4  # a relative difference of thicknesses that is only rounding


def is_even(edges: Array) -> bool:
    return bool(np.allclose(np.diff(edges), edges[1] - edges[0], rtol=_SAME, atol=0))


def layer_positions(heights: Array, edges: Array) -> Array:
    """Heights counted in layers from the lowest edge, and no further than the outer edges."""
    return np.interp(heights, edges, np.arange(edges.size)).round(_DIGITS)


def between(amounts: Array, positions: Array) -> Array:
    """How much lies between successive positions. Both are shaped (layer or edge, column)."""
    below = np.cumsum(amounts, axis=0, dtype=float) - amounts
    layers = np.minimum(positions.astype(np.intp), len(amounts) - 1)
    start, own = (np.take_along_axis(values, layers, 0) for values in (below, amounts))
    parts = np.diff(start + own * (positions - layers), axis=0)
    return np.where(parts > 1e-12 * amounts.sum(axis=0), parts, 0)  # less is the rounding of the sums


def regather(depths: Array, radii: Array, positions: Array) -> tuple[Array, Array]:
    """The optical depths between these positions, and the radii that keep the water."""
    depths = depths.astype(float)
    gathered = between(depths, positions)
    radii = between(depths * radii, positions) / np.where(gathered > 0, gathered, 1)
    return gathered, radii


def extended(edges: Array, lowest: float, highest: float) -> Array:
    """With more layers like the outer ones, to reach these heights, but not under the ground."""
    lower, upper = edges[1] - edges[0], edges[-1] - edges[-2]
    down = min(np.ceil((edges[0] - lowest) / lower - _SAME), np.floor(edges[0] / lower + _SAME))
    up = np.ceil((highest - edges[-1]) / upper - _SAME)
    under = np.maximum(edges[0] - lower * np.arange(down, 0, -1), 0)
    return np.concatenate([under, edges, edges[-1] + upper * np.arange(1, up + 1)])
