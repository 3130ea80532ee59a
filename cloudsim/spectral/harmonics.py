"""Random harmonics, and their sum on a regular grid."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import finufft
import numpy as np
from scipy import fft

from cloudsim.field import Array

# The errors of the non-uniform FFT, relative to the field's standard deviation.
FINE, ROUGH = 1e-6, 1e-3
_LONGEST_SINGLE = 4096  # pixels; beyond, float32 cannot hold the phases even to ROUGH

_thread = threading.local()


@dataclass(frozen=True, eq=False)
class Harmonics:
    """The field v(x) = Re Σ c exp(i k·x).

    `wavevectors` holds k, shaped (axis, harmonic), in radians per pixel with axes in array order.
    `amplitudes` holds the complex c.
    """

    wavevectors: Array
    amplitudes: Array

    def on_grid(self, shape: tuple[int, ...], tolerance: float = FINE) -> Array:
        """The values on a grid whose pixel n // 2 of each axis is at 0, by a type-1 non-uniform FFT.

        Wavenumbers are folded modulo 2π, which is exact at the pixels and keeps the variance above Nyquist.
        """
        single = tolerance >= ROUGH and max(shape) <= _LONGEST_SINGLE
        real, complex_ = (np.float32, np.complex64) if single else (np.float64, np.complex128)
        folded = self.wavevectors - 2 * np.pi * np.rint(self.wavevectors / (2 * np.pi))
        plan = _plan(shape, tolerance, complex_)
        plan.setpts(*folded.astype(real))
        return plan.execute(self.amplitudes.astype(complex_)).real

    def on_torus(self, shape: tuple[int, ...]) -> Array:
        """The values with each wavevector moved to the nearest one that wraps round the grid.

        No harmonic is dropped, so the variance is kept: those longer than the grid become its mean.
        """
        indices = [np.rint(k * n / (2 * np.pi)) for k, n in zip(self.wavevectors, shape, strict=True)]
        cells = np.ravel_multi_index([index.astype(np.intp) for index in indices], shape, mode="wrap")
        spectrum = np.zeros(shape, np.complex128)
        np.add.at(spectrum.reshape(-1), cells, self.amplitudes)
        return fft.ifftn(spectrum, norm="forward", overwrite_x=True).real


def _plan(shape: tuple[int, ...], tolerance: float, dtype: type) -> finufft.Plan:
    """This thread's plan, kept from one member to the next. It uses one thread: more would reorder its sums."""
    key = (shape, tolerance, dtype)
    if getattr(_thread, "key", None) != key:
        _thread.plan = finufft.Plan(1, shape, eps=tolerance, isign=1, dtype=dtype, nthreads=1, upsampfac=1.25)
        _thread.key = key
    return _thread.plan


def ring_harmonics(
    quantile: Callable[[Array], Array], shares: Array, directions: int, rng: np.random.Generator
) -> Harmonics:
    """Draw a unit isotropic Gaussian field (Prigarin and Marshak 2009, appendix B).

    Ring j holds the variance between the cumulative `shares` j and j + 1, at a radius drawn from that
    part of the spectrum. Its harmonics divide the half circle evenly, after one random rotation.
    Complex normal amplitudes are the paper's sqrt(-2 ln α) with a uniform phase.
    """
    variance = np.diff(shares)
    rings = variance.size
    radius = quantile(shares[:-1] + variance * rng.random(rings))
    first = radius * np.exp(1j * np.pi * rng.random(rings) / directions)
    wavevectors = np.outer(first, np.exp(1j * np.pi * np.arange(directions) / directions)).ravel()
    noise = rng.standard_normal((rings, 2 * directions)).view(np.complex128)
    amplitudes = noise * np.sqrt(variance / directions)[:, None]
    return Harmonics(np.stack([wavevectors.imag, wavevectors.real]), amplitudes.ravel())
