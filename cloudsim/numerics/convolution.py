"""Periodic convolution with a symmetric kernel."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft

from cloudsim.field import Array

_BAND = 2**16  # values that pass through every step while they are in the processor's cache

Bands = Callable[[slice], Array]  # gives a field's rows, each band once and in order


def spectrum_of(kernel: Array) -> Array:
    """Of a kernel with its origin at index 0."""
    return np.ascontiguousarray(fft.rfftn(kernel).real)


def convolve(values: Array, spectrum: Array) -> Array:
    transform = fft.rfftn(values)
    transform *= spectrum
    if values.ndim > 1:  # in place, which irfftn would not do
        transform = fft.ifftn(transform, axes=range(values.ndim - 1), overwrite_x=True)
    return fft.irfft(transform, values.shape[-1])


def bands(shape: tuple[int, ...]) -> Iterator[slice]:
    """Of the first axis. A line is one band."""
    count = max(_BAND // math.prod(shape[1:]), 1) if shape[1:] else shape[0]
    return (slice(start, min(start + count, shape[0])) for start in range(0, shape[0], count))


def gathered(field: Bands, shape: tuple[int, ...], dtype: type) -> Array:
    values: Array = np.empty(shape, dtype)
    for band in bands(shape):
        values[band] = field(band)
    return values


def convolved_bands(field: Bands, shape: tuple[int, ...], spectrum: Array) -> tuple[Bands, float]:
    """The same for a field that is never held whole, which is quicker. The result's mean is given apart.

    Beside the mean, faint short waves would be lost to rounding.
    """
    transform, leading = np.empty(spectrum.shape, np.result_type(spectrum, np.complex64)), range(len(shape) - 1)
    for band in bands(shape):
        transform[band] = fft.rfft(field(band))
    transform = fft.fftn(transform, axes=leading, overwrite_x=True)
    transform *= spectrum
    mean, transform.flat[0] = float(transform.flat[0].real) / math.prod(shape), 0
    transform = fft.ifftn(transform, axes=leading, overwrite_x=True)
    return lambda band: fft.irfft(transform[band], shape[-1]), mean
