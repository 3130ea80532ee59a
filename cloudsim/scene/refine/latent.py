"""A scene as a continuous field without ties, whose ranking gives the scene back."""

import numpy as np
from scipy import ndimage

from cloudsim.field import Array

_RANK_SHARE = 0.3  # of the latent value: keeps thin cloud and ties from being squeezed together


def ranks(values: Array) -> Array:
    order = np.empty(values.size, np.intp)
    order[np.argsort(values, axis=None)] = np.arange(values.size)
    return order.reshape(values.shape)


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
    valid = ~np.isnan(scene)
    cloudy, clear = scene > 0, scene == 0
    level = np.log1p(np.where(valid, scene, 0).astype(np.float64))
    level = filled(level / np.sqrt(np.mean(level[cloudy] ** 2)), valid)
    surroundings = np.sum([ndimage.gaussian_filter(level, width) / width**2 for width in (0.8, 2, 5, 12)], axis=0)
    order = np.flatnonzero(valid)[np.lexsort((surroundings[valid], scene[valid]))]
    latent, clears = level.ravel()[order], int(clear.sum())
    latent[clears:] += (
        _RANK_SHARE * (np.arange(order.size - clears) + 0.5) / (order.size - clears) - 0.8 * latent[clears]
    )
    if clears:
        level.flat[order] = latent
        edge = cloudy & ndimage.binary_dilation(clear)
        step = level[edge if edge.any() else cloudy].mean()
        depth = np.sort(ndimage.distance_transform_edt(~cloudy)[clear] - np.arange(1, clears + 1) * 0.6180339887 % 1)
        latent[:clears] = -2 * step * np.log1p(depth[::-1] / 2)
    level.flat[order] = latent
    return filled(level, valid).astype(np.float32)
