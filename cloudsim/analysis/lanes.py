"""How far a map's narrow valleys outweigh its narrow ridges: what the eye sees as cells parted by thin lanes."""

import numpy as np
from scipy import ndimage

from cloudsim.field import Array

WIDTHS = (1, 2)  # pixels


def lane_sums(tau: Array) -> Array:
    """For each width, the sums of a cube and of a square of the curvature of log(1 + tau), and the number of pixels.

    With m the mean of the principal curvatures and s half their difference, the cube is sign(m) (2 min(|m|, s))³: it is
    positive in a valley, negative on a ridge, and 0 in a round pit or on a saddle. The square is 2 (m² + s²).
    """
    valid, level, sums = ~np.isnan(tau), np.log1p(np.nan_to_num(tau), dtype=float), []
    if valid.any() and not valid.all():
        level = level[tuple(ndimage.distance_transform_edt(~valid, return_distances=False, return_indices=True))]
    for width in WIDTHS:
        yy, xx, xy = (ndimage.gaussian_filter(level, width, order)[valid] for order in ((2, 0), (0, 2), (1, 1)))
        mean, spread = (yy + xx) / 2, np.hypot((yy - xx) / 2, xy)
        cubes = np.sign(mean) * (2 * np.minimum(np.abs(mean), spread)) ** 3
        sums.append([cubes.sum(), 2 * (mean**2 + spread**2).sum(), mean.size])
    return np.array(sums)


def lanes(sums: Array) -> Array:
    """The mean cube over the mean square to the power 3/2, at each width. A Gaussian field has 0."""
    cubes, squares, pixels = sums.T
    return cubes * np.sqrt(pixels) / np.maximum(squares, 1e-30) ** 1.5
