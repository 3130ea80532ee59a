"""A periodic Gaussian field with a harmonic on every wavevector that wraps."""

import itertools
from collections.abc import Callable

import numpy as np

from cloudsim.field import Array
from cloudsim.numerics.convolution import spectrum_of

_NEGLIGIBLE = 1e-5
_FARTHEST_IMAGE = 3


def lattice_gain(correlation: Callable[[Array], Array], shape: tuple[int, ...], metric: Array) -> Array | None:
    """The filter that turns white noise into a field with the periodised correlation, Σ K(r + nL) / Σ K(nL).

    `metric` takes a lag in pixels to one whose length K depends on. There is no filter if the sum needs
    many images of the domain, as it does only for one far too small.
    """
    shortest = np.linalg.svd(metric, compute_uv=False).min()
    reach = [
        next((n for n in range(_FARTHEST_IMAGE + 1) if correlation(shortest * size * (n + 0.5)) < _NEGLIGIBLE), None)
        for size in shape
    ]
    if None in reach:
        return None
    distance = np.geomspace(shortest / 2, np.linalg.norm(metric) * max(shape) * (_FARTHEST_IMAGE + 2), 2**15)
    table = correlation(distance)
    total = np.zeros(shape)
    for image in itertools.product(*(range(-(n or 0), (n or 0) + 1) for n in reach)):
        lags = np.ix_(*(np.fft.fftfreq(size, 1 / size) + n * size for n, size in zip(image, shape, strict=True)))
        squared = sum(sum(m * lag for m, lag in zip(row, lags, strict=True)) ** 2 for row in metric)
        total += np.interp(squared, distance**2, table, left=1.0)
    return np.sqrt(np.maximum(spectrum_of(total / total.flat[0]), 0)).astype(np.float32)
