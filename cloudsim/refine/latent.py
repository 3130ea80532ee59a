"""A scene as a continuous field without ties, whose ranking gives the scene back."""

import numpy as np
from scipy import ndimage

from cloudsim.field import Array

_RANK_SHARE = 0.3  # of the latent value: keeps thin cloud and ties from being squeezed together
_SURROUNDING_WIDTHS = (0.8, 2, 5, 12)  # pixels; the nearest surroundings count most, and wider ones reach into gaps
_THINNEST_SHIFT = 0.8  # of the thinnest cloud's value, taken off all cloud, so that no wide gap parts it from clear sky
_CLEAR_SCALE = 2  # pixels from cloud, beyond which clear sky sinks only logarithmically
_GOLDEN_FRACTION = 0.6180339887  # its multiples spread evenly over 0 to 1, and so part pixels that are equally deep


def at_quantiles(sorted_values: Array, count: int) -> Array:
    """`count` of the values, at evenly spaced ranks; all of them, if there are that many."""
    return sorted_values[(2 * np.arange(count) + 1) * sorted_values.size // (2 * count)]


def filled(values: Array, valid: Array) -> Array:
    """Missing pixels take a smooth average of the nearest valid ones."""
    if valid.all():
        return values
    nearest = values[tuple(ndimage.distance_transform_edt(~valid, return_distances=False, return_indices=True))]
    return np.where(valid, values, ndimage.gaussian_filter(nearest, 1))


def latent_field(scene: Array) -> Array:
    """About log(1 + tau) in cloud, continued downwards into clear sky. Missing pixels are filled in.

    Ties, as of clear sky and saturation, are broken by the surroundings, so that cloud edges can move smoothly.
    """
    valid, cloudy, clear = ~np.isnan(scene), scene > 0, scene == 0
    level = np.log1p(np.where(valid, scene, 0).astype(np.float64))
    level = filled(level / np.sqrt(np.mean(level[cloudy] ** 2)), valid)
    clear_pixels, cloudy_pixels = np.split(_ascending(scene, level, valid), [np.count_nonzero(clear)])
    level.flat[cloudy_pixels] = _spread_cloud(level.flat[cloudy_pixels])
    if clear_pixels.size:
        level.flat[clear_pixels] = _sunken_clear_sky(level, cloudy, clear)
    return filled(level, valid).astype(np.float32)


def _ascending(scene: Array, level: Array, valid: Array) -> Array:
    """The valid pixels in order of their values, and among equal ones in order of their surroundings."""
    surroundings = np.sum([ndimage.gaussian_filter(level, width) / width**2 for width in _SURROUNDING_WIDTHS], axis=0)
    return np.flatnonzero(valid)[np.lexsort((surroundings[valid], scene[valid]))]


def _spread_cloud(ascending: Array) -> Array:
    by_rank = _RANK_SHARE * (np.arange(ascending.size) + 0.5) / ascending.size
    return ascending + (by_rank - _THINNEST_SHIFT * ascending[0])


def _sunken_clear_sky(level: Array, cloudy: Array, clear: Array) -> Array:
    """Ascending values that fall away from cloud about as steeply as its edges rise."""
    edge = cloudy & ndimage.binary_dilation(clear)
    rise = level[edge if edge.any() else cloudy].mean()
    dither = np.arange(1, np.count_nonzero(clear) + 1) * _GOLDEN_FRACTION % 1
    depth = np.sort(ndimage.distance_transform_edt(~cloudy)[clear] - dither)
    return -_CLEAR_SCALE * rise * np.log1p(depth[::-1] / _CLEAR_SCALE)
