"""Fields at half and twice the resolution."""

import functools
import math

import numpy as np

from cloudsim.field import Array
from cloudsim.refine.kernels import weighted_sums


def halved(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple((size + 1) // 2 for size in shape)


def resample(fields: Array, shape: tuple[int, ...], periodic: bool, width: float = 1) -> Array:
    """A field, or a stack of them, on another grid over the same area: a tent average `width` coarse pixels wide."""
    stack = np.ascontiguousarray(fields, np.float32).reshape(-1, *fields.shape[-2:])
    rows, columns = (_taps(old, new, periodic, width) for old, new in zip(stack.shape[1:], shape, strict=True))
    return weighted_sums(stack, *rows, *columns).reshape(*fields.shape[:-2], *shape)


def shrink(fields: Array, periodic: bool) -> Array:
    return resample(fields, halved(fields.shape[-2:]), periodic)


@functools.lru_cache(maxsize=256)
def _taps(old: int, new: int, periodic: bool, width: float) -> tuple[Array, Array]:
    reach = width * max(old / new, 1)
    centre = (np.arange(new)[:, None] + 0.5) * old / new - 0.5
    index = np.floor(centre - reach).astype(np.int64) + 1 + np.arange(math.ceil(2 * reach))
    weights = np.maximum(1 - np.abs(index - centre) / reach, 0)
    index = index % old if periodic else index.clip(0, old - 1)
    return index, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
