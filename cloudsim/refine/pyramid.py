"""Fields at half and twice the resolution, and blurred."""

import functools
import math

import numpy as np

from cloudsim.field import Array
from cloudsim.refine.kernels import separable_filter, weighted_sums


def halved(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple((size + 1) // 2 for size in shape)


def resample(fields: Array, shape: tuple[int, ...], periodic: bool, width: float = 1) -> Array:
    """A field, or a stack of them, on another grid over the same area: a tent average `width` coarse pixels wide."""
    stack = np.ascontiguousarray(fields, np.float32).reshape(-1, *fields.shape[-2:])
    rows, columns = (_taps(old, new, periodic, width) for old, new in zip(stack.shape[1:], shape, strict=True))
    return weighted_sums(stack, *rows, *columns).reshape(*fields.shape[:-2], *shape)


def shrink(fields: Array, periodic: bool) -> Array:
    return resample(fields, halved(fields.shape[-2:]), periodic)


def coarser_views(views: list[tuple[Array, Array]]) -> list[tuple[Array, Array]]:
    """Fields and where they are valid, at half the resolution: on several grids, to have patches enough."""
    shifts = ((0, 0), (1, 1), (0, 1), (1, 0))
    return [_shrunk(*views[place % len(views)], shift) for place, shift in enumerate(shifts)]


def _shrunk(field: Array, valid: Array, shift: tuple[int, int]) -> tuple[Array, Array]:
    moved = np.pad(np.array([field, valid])[:, shift[0] :, shift[1] :], [(0, 0), *((0, n) for n in shift)], "edge")
    field, cover = shrink(moved, periodic=False)
    return field, cover >= min(0.5, cover.max())


def blur(field: Array, width: float, periodic: bool) -> Array:
    """By a Gaussian with this standard deviation in pixels."""
    return separable_filter(np.ascontiguousarray(field, np.float32), *_gaussian(field.shape, width, periodic))


@functools.lru_cache(maxsize=256)
def _gaussian(shape: tuple[int, ...], width: float, periodic: bool) -> tuple[Array, ...]:
    reach = math.ceil(3 * width)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    continued = (np.pad(np.arange(size), reach, "wrap" if periodic else "symmetric") for size in shape)
    return (taps / taps.sum()).astype(np.float32), *continued


@functools.lru_cache(maxsize=256)
def _taps(old: int, new: int, periodic: bool, width: float) -> tuple[Array, Array]:
    reach = width * max(old / new, 1)
    centre = (np.arange(new)[:, None] + 0.5) * old / new - 0.5
    index = np.floor(centre - reach).astype(np.int64) + 1 + np.arange(math.ceil(2 * reach))
    weights = np.maximum(1 - np.abs(index - centre) / reach, 0)
    index = index % old if periodic else index.clip(0, old - 1)
    return index, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
