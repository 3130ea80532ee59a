"""The functions of optical depth whose variograms are matched, looked up by each pixel's rank."""

import math
from functools import partial

import numpy as np
from scipy import ndimage

from cloudsim.field import Array
from cloudsim.numerics.compiled import kernel
from cloudsim.numerics.threads import side_by_side
from cloudsim.refine.latent import at_quantiles

TABLE = 8192  # ranks at which they are tabulated
_SLOPE_POINTS, _SLOPE_WIDTH = 1024, 0.8  # the latter in typical steps of the latent field


def table_rows(order: Array, count: int) -> Array:
    """Of these ranks among so many pixels."""
    return (2 * order + 1) * TABLE // (2 * count)


class Channels:
    """`table` is shaped (channel, TABLE), and `latent` holds a member's latent values in order."""

    def __init__(self, table: Array, latent: Array, typical_step: float) -> None:
        self.table, self.latent = np.ascontiguousarray(table), latent
        self.slopes = _slopes(at_quantiles(latent, TABLE), table, typical_step)


class Pixels:
    """One member's `latent` field, the channels' `fields` and `slopes`, and its `groups` of neighbouring ranks.

    The arrays are written anew at each step, which is much quicker than making them anew.
    """

    def __init__(self, channels: Channels, shape: tuple[int, ...]) -> None:
        self._channels = channels
        self.latent, self.groups = np.empty(shape, np.float32), np.empty(shape, np.int64)
        self.fields, self.slopes = np.empty((2, len(channels.table), *shape), np.float32)

    def look_up(self, order: Array) -> None:
        channels, middle = self._channels, len(order) // 2
        tables, results = (channels.latent, channels.table, channels.slopes), (self.latent, self.fields, self.slopes)
        rows = partial(_look_up, order, *tables, math.isqrt(order.size), *results, self.groups)
        side_by_side(order.size, partial(rows, 0, middle), partial(rows, middle, len(order)))


@kernel(
    "void(i8[:, ::1], f4[::1], f4[:, ::1], f4[:, ::1], i8,"
    " f4[:, ::1], f4[:, :, ::1], f4[:, :, ::1], i8[:, ::1], i8, i8)"
)
def _look_up(
    order: Array,
    latent_table: Array,
    table: Array,
    slope_table: Array,
    group_size: int,
    latent: Array,
    fields: Array,
    slopes: Array,
    groups: Array,
    start: int,
    stop: int,
) -> None:
    width, to_row, to_group = order.shape[1], TABLE / order.size, 1 / group_size
    rows = np.empty(width, np.uint32)
    for y in range(start, stop):
        for x in range(width):
            latent[y, x] = latent_table[np.uint64(order[y, x])]
            rows[x], groups[y, x] = (order[y, x] + 0.5) * to_row, (order[y, x] + 0.5) * to_group
        for c in range(len(table)):
            for x in range(width):
                fields[c, y, x], slopes[c, y, x] = table[c, rows[x]], slope_table[c, rows[x]]


def _slopes(latent: Array, table: Array, typical_step: float) -> Array:
    """Each channel's derivative with respect to the latent value, smoothed so that a threshold has one."""
    grid, step = np.linspace(latent[0], latent[-1] + 1e-6, _SLOPE_POINTS, retstep=True)
    even = np.array([np.interp(grid, latent, channel) for channel in table])
    width = np.clip(_SLOPE_WIDTH * typical_step / step, 1, _SLOPE_POINTS / 4)
    smooth = ndimage.gaussian_filter1d(even, width, order=1, mode="nearest") / step
    return np.array([np.interp(latent, grid, slope) for slope in smooth], np.float32)
