"""The loops of refinement. Fields are float32, and the first axis of a stack is its channel."""

from typing import Any

import numpy as np

from cloudsim.field import Array
from cloudsim.numerics.compiled import kernel, step_of_kernel

_BINS = 1024
_index = np.uint64  # needs no test for a negative value, so that the loops that it indexes are vectorised


@step_of_kernel
def _segment(width: int, y: int, other: int, shift: int, part: int) -> tuple[Any, Any, Any]:
    """Where row `y` meets row `other` shifted: its start and its partner's among the pixels, and the length.

    Part 1 is the one that wraps.
    """
    if part == 0:
        a, b, length = max(-shift, 0), max(shift, 0), width - abs(shift)
    else:
        a, b, length = (width - shift, 0, shift) if shift >= 0 else (0, width + shift, -shift)
    return _index(y * width + a), _index(other * width + b), _index(length)


@kernel("f8[:, :, ::1](f4[:, :, ::1], f4[:, ::1], i8[::1], i8[:, ::1], b1, i8)", reorder=True)
def lag_sums(fields: Array, valid: Array, powers: Array, lags: Array, periodic: bool, stride: int) -> Array:
    """Σ |f(x + lag) - f(x)|^power, shaped (lag, inside or across the seam, channel); the last channel counts pairs.

    `valid` weighs the pixels, or is empty if all count. Powers are 1, 2 or 4. Only every `stride`th row is used.
    """
    channels, height, width = fields.shape
    f, known = fields.reshape(channels, height * width), valid.ravel()
    sums, weight = np.zeros((len(lags), 2, channels + 1)), np.ones(width, np.float32)
    for y in range(height):
        for n in range(len(lags)):
            other = y + lags[n, 0]
            if y % stride != n % stride or (other >= height and not periodic):
                continue
            for part in range(2 if periodic else 1):
                a, b, length = _segment(width, y, other % height, lags[n, 1], part)
                seam, pairs = 1 if part or other >= height else 0, np.float32(length)
                if known.size:
                    pairs = np.float32(0)
                    for x in range(length):
                        weight[x] = known[a + x] * known[b + x]
                        pairs += weight[x]
                sums[n, seam, channels] += pairs
                for c in range(channels):
                    total = np.float32(0)
                    if powers[c] == 2:
                        for x in range(length):
                            total += weight[x] * (f[c, b + x] - f[c, a + x]) ** 2
                    elif powers[c] == 4:
                        for x in range(length):
                            total += weight[x] * (f[c, b + x] - f[c, a + x]) ** 4
                    else:
                        for x in range(length):
                            total += weight[x] * abs(f[c, b + x] - f[c, a + x])
                    sums[n, seam, c] += total
    return sums


@kernel("f4[:, ::1](f4[:, :, ::1], f4[:, :, ::1], f4[:, ::1], i8[::1], i8[:, ::1], b1, f4[:, ::1])", reorder=True)
def lag_gradient(
    fields: Array, slopes: Array, valid: Array, powers: Array, lags: Array, periodic: bool, factors: Array
) -> Array:
    """The gradient of Σ factors · lag_sums with respect to a field of which the channels have these `slopes`.

    `factors` is shaped (lag, channel).
    """
    channels, height, width = fields.shape
    f, s, known = fields.reshape(channels, height * width), slopes.reshape(channels, height * width), valid.ravel()
    gradient, weight = np.zeros(height * width, np.float32), np.ones(width, np.float32)
    here, there = np.empty(width, np.float32), np.empty(width, np.float32)
    for y in range(height):
        for n in range(len(lags)):
            other = y + lags[n, 0]
            if other >= height and not periodic:
                continue
            for part in range(2 if periodic else 1):
                a, b, length = _segment(width, y, other % height, lags[n, 1], part)
                here[:length], there[:length] = 0, 0
                for c in range(channels):
                    factor, power = np.float32(powers[c]) * factors[n, c], powers[c]
                    for x in range(length):
                        step = f[c, b + x] - f[c, a + x]
                        pull = factor * (step if power == 2 else step * step * step if power == 4 else np.sign(step))
                        here[x] += pull * s[c, a + x]
                        there[x] += pull * s[c, b + x]
                if known.size:
                    for x in range(length):
                        weight[x] = known[a + x] * known[b + x]
                for x in range(length):
                    gradient[a + x] -= weight[x] * here[x]
                for x in range(length):
                    gradient[b + x] += weight[x] * there[x]
    return gradient.reshape(height, width)


@kernel("f4[:, ::1](f4[:, ::1], f4[:, :, ::1], f4[:, ::1])", reorder=True)
def match_filters(image: Array, filters: Array, quantiles: Array) -> Array:
    """The change of the image that moves each filter's responses to the values of equal rank in its target.

    `quantiles` holds each target at evenly spaced ranks, ends included. Filters stay inside the image.
    """
    side = filters.shape[1]
    height, width = image.shape[0] - side + 1, image.shape[1] - side + 1
    change = np.zeros_like(image)
    response, bins = np.empty((height, width), np.float32), np.empty((height, width), np.uint32)
    counts, moved = np.empty(_BINS + 1, np.int32), np.empty(_BINS + 2, np.float32)
    for n in range(len(filters)):
        target = quantiles[n]
        reach = max(target[-1] - target[0], 1e-9)
        low, scale = np.float32(target[0] - reach / 4), np.float32(_BINS / (1.5 * reach))
        counts[:] = 0
        for y in range(height):
            row, places = response[y], bins[y]
            row[:] = 0
            for i in range(side):
                for j in range(side):
                    source, tap = image[y + i, j:], filters[n, i, j]
                    for x in range(width):
                        row[x] += tap * source[x]
            for x in range(width):
                places[x] = np.int32(min(max((row[x] - low) * scale, np.float32(0)), np.float32(_BINS)))
            for x in range(width):
                counts[places[x]] += 1
        below = 0
        for b in range(_BINS + 1):
            place = (below + counts[b] / 2) / response.size * (target.size - 1)
            whole = min(int(place), target.size - 2)
            moved[b] = target[whole] + (place - whole) * (target[whole + 1] - target[whole]) - low - (b + 0.5) / scale
            below += counts[b]
        for y in range(height):
            row, places = response[y], bins[y]
            for x in range(width):
                row[x] = moved[places[x]]
            for i in range(side):
                for j in range(side):
                    source, tap = change[y + i, j:], filters[n, i, j]
                    for x in range(width):
                        source[x] += tap * row[x]
    return change


@kernel("f4[:, :, ::1](f4[:, :, ::1], i8[:, ::1], f4[:, ::1], i8[:, ::1], f4[:, ::1])", reorder=True)
def weighted_sums(fields: Array, rows: Array, row_weights: Array, columns: Array, column_weights: Array) -> Array:
    """A separable linear map: each new row is a weighted sum of old ones, and each new column likewise."""
    result = np.empty((len(fields), len(rows), len(columns)), np.float32)
    line = np.empty(fields.shape[2], np.float32)
    for c in range(len(fields)):
        for y in range(len(rows)):
            line[:] = 0
            for tap in range(rows.shape[1]):
                source, weight = fields[c, rows[y, tap]], row_weights[y, tap]
                for x in range(line.size):
                    line[x] += weight * source[x]
            for x in range(len(columns)):
                total = np.float32(0)
                for tap in range(columns.shape[1]):
                    total += column_weights[x, tap] * line[np.uint64(columns[x, tap])]
                result[c, y, x] = total
    return result


@kernel("void(f4[:, ::1], i8[:, ::1])")
def remove_means(field: Array, groups: Array) -> None:
    """Subtract from each pixel the mean of its group."""
    values, labels = field.ravel(), groups.ravel()
    sums, counts = np.zeros(labels.max() + 1), np.zeros(labels.max() + 1)
    for i in range(values.size):
        sums[labels[i]] += values[i]
        counts[labels[i]] += 1
    sums /= np.maximum(counts, 1)
    for i in range(values.size):
        values[i] -= sums[labels[i]]


@kernel("f4[:, ::1](f4[:, ::1], f4[::1], i8[::1], i8[::1])", reorder=True)
def separable_filter(field: Array, taps: Array, rows: Array, columns: Array) -> Array:
    """`rows` and `columns` are the field's own, continued past each edge by half the taps."""
    height, width = field.shape
    result, line, wide = np.zeros_like(field), np.empty(width, np.float32), np.empty(columns.size, np.float32)
    for y in range(height):
        line[:] = 0
        for tap in range(taps.size):
            weight, row = taps[tap], rows[y + tap]
            for x in range(width):
                line[x] += weight * field[row, x]
        for x in range(columns.size):
            wide[x] = line[np.uint64(columns[x])]
        for tap in range(taps.size):
            weight, shifted = taps[tap], wide[tap:]
            for x in range(width):
                result[y, x] += weight * shifted[x]
    return result
