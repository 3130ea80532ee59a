"""The two parts of a zoom: a smooth enlargement of the old flux, and the kernel of the scales that multiply it."""

import functools
import math

import numpy as np
from scipy.optimize import least_squares
from scipy.special import hyp1f1

from cloudsim.cascade.kernels import CALIBRATED_C1, interaction, pairs_at, power_law_measure, squared_distance
from cloudsim.cascade.stable import universal_exponent
from cloudsim.field import Array

# A new pixel is the mean of so many sub-pixels along each axis. Single ones have holes too deep for K(q < 1).
SUBPIXELS = 2
REACH = 2  # of the kernel, in old pixels

# Between two points of the enlarged flux lie two old pixels and two quadratic splines: eight unit boxes in a row.
_BLUR = 8 / 12  # their variance along an axis, in old pixels squared
_LARGEST_CALIBRATED = {1: 64, 2: 16, 3: 4}  # a larger factor has the same kernel, stretched
_LARGEST_BOX = 4  # in old pixels; beyond, the old flux scales by itself
_FIRST_FORM = np.array([2.0, 0.0, -0.5, 1.5])
_FORM_BOUNDS = ([0, -2, -3, 0.5], [6, 2, 1, 4])
_NEGLIGIBLE = 1e-30


def enlarge(framed: Array, ratio: int) -> Array:
    """A smooth flux with the same mean, at `ratio` points to each pixel but the outermost.

    Its square root is interpolated: the flux itself would fill in its holes, and its logarithm would widen them.
    """
    smooth = _spline(np.sqrt(framed), ratio) ** 2
    mean = smooth.mean(dtype=np.float64)
    wanted = _spline(framed, 1).mean(dtype=np.float64)
    return smooth * np.float32(wanted / mean) if mean > 0 else smooth


def _spline(framed: Array, ratio: int) -> Array:
    """A quadratic B-spline, whose weights are positive and nearly the same at every point of a pixel."""
    offset = (np.arange(ratio) + 0.5) / ratio - 0.5
    weights = np.array([(0.5 - offset) ** 2 / 2, 0.75 - offset**2, (0.5 + offset) ** 2 / 2], np.float32)
    values = framed
    for _ in range(framed.ndim):
        values = np.moveaxis(values, 0, -1)
        neighbours = (values[..., :-2], values[..., 1:-1], values[..., 2:])
        spread = functools.reduce(np.add, (v[..., None] * w for v, w in zip(neighbours, weights, strict=True)))
        values = spread.reshape(*values.shape[:-1], -1)
    return values


def block_means(values: Array, side: int) -> Array:
    for axis in range(values.ndim):
        values = values.reshape(*values.shape[:axis], -1, side, *values.shape[axis + 1 :]).mean(axis + 1, np.float64)
    return values


def zoom_measure(shape: tuple[int, ...], factor: int, alpha: float, c1: float) -> Array:
    """w^α for the kernel w of the new scales, on a periodic grid of sub-pixels."""
    dimensions = len(shape)
    form = _calibrate(dimensions, min(factor, _LARGEST_CALIBRATED[dimensions]), alpha, c1)
    return c1 * _measure(squared_distance(shape), dimensions, SUBPIXELS * factor, form)


def _measure(squared: Array, dimensions: int, old_pixel: int, form: Array) -> Array:
    """The cascade's kernel, tapered. `form` is two short-range weights, and the taper's ln width and power."""
    outward = squared / old_pixel**2
    taper = np.exp(-((np.sqrt(outward) / np.exp(form[2])) ** form[3])) * np.maximum(1 - outward / REACH**2, 0) ** 2
    return power_law_measure(squared, dimensions, form[:2]) * taper


def _calibrate(dimensions: int, factor: int, alpha: float, c1: float) -> Array:
    """The form with which the zoomed flux's mean square, over boxes of 1, 2, 4, ... pixels, scales as K(2) says.

    Its two-point moment is that of the new scales, known exactly, times that of the old flux: r^-K(2), blurred.
    """
    c1, old_pixel = min(c1, CALIBRATED_C1 * dimensions), SUBPIXELS * factor
    exponent = float(universal_exponent(np.array(2.0), alpha, c1))
    boxes = SUBPIXELS * 2 ** np.arange(math.ceil(math.log2(_LARGEST_BOX * factor)) + 1)
    distance, pair_shares = _pairs_in_boxes(boxes, dimensions)
    old = hyp1f1(exponent / 2, dimensions / 2, -((distance / old_pixel) ** 2) / (2 * _BLUR))

    # The new scales are isotropic, so lags along one axis serve, and cells as far from that axis are alike.
    reach = REACH * old_pixel
    lags = np.unique(np.rint(np.append(0, np.geomspace(1, 2 * reach, 16))).astype(int))
    across = squared_distance((1, *[2 * reach] * (dimensions - 1)))
    across, counts = np.unique(across[across < reach**2], return_counts=True)
    squared = np.arange(-reach, reach + 1)[:, None] ** 2 + across

    def misfit(form: Array) -> Array:
        measure = _measure(squared, dimensions, old_pixel, form) + _NEGLIGIBLE
        overlaps = [(interaction(measure[lag:], measure[: len(measure) - lag], alpha) * counts).sum() for lag in lags]
        new = np.exp(c1 * np.interp(np.log1p(distance), np.log1p(lags), overlaps))
        slopes = -np.diff(np.log2((pair_shares * old * new).sum(axis=1)))
        return np.append(slopes / exponent - 1, 0.003 * (form - _FIRST_FORM))

    return least_squares(misfit, _FIRST_FORM, bounds=_FORM_BOUNDS, ftol=1e-4).x


def _pairs_in_boxes(boxes: Array, dimensions: int) -> tuple[Array, Array]:
    """The distances between cells of the largest box, and the share of each box's pairs that are so far apart."""
    lags = np.arange(boxes[-1])
    distinct, index = np.unique(functools.reduce(np.add, np.ix_(*[lags**2] * dimensions)), return_inverse=True)
    shares = []
    for box in boxes:
        along = pairs_at(lags, box)
        shares.append(np.bincount(index.ravel(), functools.reduce(np.multiply, np.ix_(*[along] * dimensions)).ravel()))
    return np.sqrt(distinct), np.array(shares)
