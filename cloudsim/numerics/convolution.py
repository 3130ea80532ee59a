"""Periodic convolution with a symmetric kernel."""

import math

import numpy as np
from scipy import fft

from cloudsim.field import Array

_STRIP_CELLS, _NARROWEST_STRIP = 2**16, 16


def spectrum_of(kernel: Array) -> Array:
    """Of a kernel with its origin at index 0."""
    return np.ascontiguousarray(fft.rfftn(kernel).real)


def convolve(values: Array, spectrum: Array) -> Array:
    transform, leading = fft.rfft(values), range(values.ndim - 1)
    if not leading:
        transform *= spectrum
        return fft.irfft(transform, values.size)
    # Each strip of columns goes there and back while it is in the processor's cache.
    width = max(_STRIP_CELLS // math.prod(values.shape[:-1]), _NARROWEST_STRIP)
    for start in range(0, transform.shape[-1], width):
        columns = np.s_[..., start : start + width]
        strip = fft.fftn(transform[columns].copy(), axes=leading, overwrite_x=True)
        strip *= spectrum[columns]
        transform[columns] = fft.ifftn(strip, axes=leading, overwrite_x=True)
    return fft.irfft(transform, values.shape[-1])
