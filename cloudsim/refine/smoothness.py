"""How smooth one variable is within cloud: what `joint-distr` stores for `xy-sim --refine`."""

from collections.abc import Sequence

import numpy as np

from cloudsim.field import Array

POWERS = np.array([2, 2, 1, 4])
LEAST_PAIRS = 30
_MOST_PAIRS = 2**18  # at one lag; a larger scene is measured on some of its rows


def octave_of_lags(octave: int, shape: Sequence[int]) -> Array:
    """Lags (y, x) of about 2^octave pixels in eight directions, as far as a field of this shape can measure them."""
    r, h = 2**octave, 2**octave // 2
    lags = [(0, r), (r, 0), (r, r), (r, -r)]
    if h:
        lags += [(h, r), (r, h), (h, -r), (r, -h), (0, 3 * h), (3 * h, 0)]
    kept = [lag for lag in lags if (3 * np.abs(lag) <= np.maximum(shape, 3)).all()]
    return np.array(kept, np.int64).reshape(-1, 2)


def all_lags(shape: Sequence[int]) -> Array:
    return np.concatenate([octave_of_lags(octave, shape) for octave in range(max(shape).bit_length())])


def on_scale(values: Array, name: str) -> Array:
    """The form in which a variable's differences are taken."""
    return np.log1p(values) if name == "tau" else values


def channels(values: Array, expected: Array) -> Array:
    """What is raised to POWERS: the variable, and second its departure from the mean that the other one implies."""
    return np.array([values, values - expected, values, values], np.float32)


def measure_smoothness(fields: Array, valid: Array, lags: Array) -> Array:
    """The mean of |Δf|^power over pairs of valid pixels, shaped (lag, channel); 0 where there are too few."""
    means, stride = np.zeros((len(lags), POWERS.size)), -(-int(valid.sum()) // _MOST_PAIRS)
    height, width = valid.shape
    for row, (y, x) in zip(means, lags, strict=True):
        here = np.s_[..., : height - y : stride, max(-x, 0) : width - max(x, 0)]
        there = np.s_[..., y::stride, max(x, 0) : width - max(-x, 0)]
        pairs = valid[here] & valid[there]
        if np.count_nonzero(pairs) >= LEAST_PAIRS:
            step, residual = ((field[there] - field[here])[pairs].astype(np.float64) for field in fields[:2])
            square = step * step
            row[:] = square.mean(), (residual * residual).mean(), np.abs(step).mean(), (square * square).mean()
    return means
