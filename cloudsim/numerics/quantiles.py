"""Where each value stands among the others."""

import numpy as np

from cloudsim.field import Array


def mid_quantiles(values: Array) -> Array:
    """The share of the values below each, with half of those that equal it. So ties share their middle rank."""
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / values.size)[index].reshape(values.shape)
