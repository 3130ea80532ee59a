"""Power-law kernels on a periodic grid, with the short-range weights that make them scale down to the pixel."""

import functools
import itertools
import math

import numpy as np
from scipy.optimize import least_squares

from cloudsim.cascade.stable import universal_exponent
from cloudsim.field import Array

SPHERE = {1: 2.0, 2: 2 * np.pi, 3: 4 * np.pi}
# For each dimension. A kernel's form hardly depends on C1, and beyond this the mean square is that of rare peaks.
CALIBRATED_C1 = 0.1
_REFERENCE = {1: (2048, 32), 2: (160, 8), 3: (48, 4)}  # side of the grid, and largest box, to calibrate on


def squared_distance(shape: tuple[int, ...]) -> Array:
    """From index 0, the shorter way round."""
    lags = np.ix_(*(np.minimum(np.arange(n), n - np.arange(n)) ** 2.0 for n in shape))
    return functools.reduce(np.add, lags)


def cascade_measure(shape: tuple[int, ...], alpha: float, c1: float) -> Array:
    """w^α for the generator's kernel w ∝ r^(-d/α): C1 of it in each e-fold of distance."""
    return c1 * power_law_measure(squared_distance(shape), len(shape), _calibrate(len(shape), alpha, c1))


def power_law_measure(squared: Array, dimensions: int, short_range: Array) -> Array:
    """A unit in each e-fold of distance. `short_range` holds ln of the factors on the centre and its neighbours."""
    measure = np.maximum(squared, 1) ** (-dimensions / 2) / SPHERE[dimensions]
    measure[squared == 0] *= np.exp(short_range[0])
    measure[squared == 1] *= np.exp(short_range[1])
    return measure


def _calibrate(dimensions: int, alpha: float, c1: float) -> Array:
    """The logarithms of the factors on the centre and on its nearest neighbours.

    A grid lacks the singularity's sub-pixel scales, so the plain kernel gives far too little variability
    (Lovejoy and Schertzer 2010). The two-point moment of the flux is known exactly for any kernel, so these
    two weights are solved for: the mean square over boxes of 1, 2, 4, ... pixels must scale as K(2) says.
    """
    side, largest = _REFERENCE[dimensions]
    c1 = min(c1, CALIBRATED_C1 * dimensions)
    squared = squared_distance((side,) * dimensions)
    lags = np.array(list(itertools.product(range(largest), repeat=dimensions)))
    distinct, inverse = np.unique(np.sort(lags), axis=0, return_inverse=True)
    axes = tuple(range(dimensions))

    # Only terms that touch the centre or its neighbours change, so the rest are summed once.
    plain, near = power_law_measure(squared, dimensions, np.zeros(2)), squared <= 1
    far_sums, near_pairs = [], []
    for lag in distinct:
        touched = near | np.roll(near, lag, axes)
        far_sums.append(interaction(plain[~touched], np.roll(plain, lag, axes)[~touched], alpha).sum())
        near_pairs.append((squared[touched], np.roll(squared, lag, axes)[touched]))
    owner = np.repeat(np.arange(len(distinct)), [pair[0].size for pair in near_pairs])
    ends = [np.concatenate(end) for end in zip(*near_pairs, strict=True)]

    boxes = 2 ** np.arange(int(math.log2(largest)) + 1)
    pair_shares = np.array([pairs_at(lags, box).prod(axis=1) for box in boxes.tolist()])
    wanted = float(universal_exponent(np.array(2.0), alpha, c1)) * math.log(2)

    def misfit(short_range: Array) -> Array:
        first, second = (power_law_measure(end, dimensions, short_range) for end in ends)
        terms = interaction(first, second, alpha)
        log_products = c1 * (far_sums + np.bincount(owner, terms))
        moments = (pair_shares * np.exp(log_products - log_products[0])[inverse.ravel()]).sum(axis=1)
        return np.append(-np.diff(np.log(moments)) / wanted - 1, 0.003 * short_range[1])

    return least_squares(misfit, np.array([2.0, 0.0]), bounds=([0, -2], [6, 2])).x


def pairs_at(lags: Array, box: int) -> Array:
    """The share of the pairs in a row of `box` cells that lie so far apart."""
    return np.maximum(box - lags, 0) * np.where(lags, 2, 1) / box**2


def interaction(first: Array, second: Array, alpha: float) -> Array:
    """One noise cell's part of ln E[ε(0) ε(r)]: [(w + w')^α - w^α - w'^α] / (α - 1), from the measures w^α."""
    large, small = np.maximum(first, second), np.minimum(first, second)
    if alpha == 1:
        return large * np.log1p(small / large) + small * np.log1p(large / small)
    return (large * np.expm1(alpha * np.log1p((small / large) ** (1 / alpha))) - small) / (alpha - 1)


def integration_kernel(shape: tuple[int, ...], order: float) -> Array:
    """r^(H - d), summing to 1: the filter |k|^(-H) in real space, where it keeps a field positive; 0 < H < d.

    The centre and its neighbours get what the lattice lacks of the continuous kernel's sum and second moment.
    """
    dimensions, width = len(shape), 8.0
    lattice = squared_distance((80,) * dimensions).ravel()[1:]

    def lacking(power: float) -> float:
        """The integral of r^(power - d) less its sum, under a Gaussian taper that makes both finite."""
        integral = SPHERE[dimensions] * width**power * math.gamma(power / 2) / 2
        return integral - (lattice ** ((power - dimensions) / 2) * np.exp(-lattice / width**2)).sum()

    squared = squared_distance(shape)
    kernel = np.maximum(squared, 1) ** ((order - dimensions) / 2)
    kernel[squared == 1] += lacking(order + 2) / (2 * dimensions)
    kernel.flat[0] = lacking(order) - lacking(order + 2)
    return kernel / kernel.sum()
