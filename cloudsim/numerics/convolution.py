"""Periodic convolution with a symmetric kernel."""

import numpy as np
from scipy import fft

from cloudsim.field import Array


def spectrum_of(kernel: Array) -> Array:
    """Of a kernel with its origin at index 0."""
    return np.ascontiguousarray(fft.rfftn(kernel).real)


def convolve(values: Array, spectrum: Array) -> Array:
    transform = fft.rfftn(values)
    transform *= spectrum
    if values.ndim > 1:  # in place, which irfftn would not do
        transform = fft.ifftn(transform, axes=range(values.ndim - 1), overwrite_x=True)
    return fft.irfft(transform, values.shape[-1])
