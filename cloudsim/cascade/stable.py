"""Extremal stable noise, and the logarithm of a flux as its convolution with a kernel.

The noise γ has E exp(qγ) = exp(q^α / (α - 1)), and exp(q ln q) at α = 1. Only its negative tail is heavy.
"""

import numpy as np
from scipy import fft

from cloudsim.field import Array

_EMPTY = 200.0  # a flux below exp(-200) is nothing
_LOG_BAND = np.log(1e7)  # magnitudes that one FFT in double precision can hold together


def snapped(alpha: float) -> float:
    """α, or 1 where it is so near that the formulas for α ≠ 1 lose their digits."""
    return 1.0 if abs(alpha - 1) < 1e-5 else alpha


def universal_exponent(q: Array, alpha: float, c1: float) -> Array:
    """K(q) = C1 (q^α - q) / (α - 1), and C1 q ln q at α = 1; q > 0."""
    return c1 * q * np.log(q) if snapped(alpha) == 1 else c1 * (q**alpha - q) / (alpha - 1)


def draw_stable(
    rng: np.random.Generator, alpha: float, shape: tuple[int, ...], dtype: type = np.float64
) -> tuple[Array, Array]:
    """γ as a factor of order 1 and the logarithm of another, since for small α it overflows any float.

    This is the exact method of Chambers, Mallows and Stuck (1976), where the paper's appendix B only approaches it.
    """
    if alpha == 2:
        return dtype(np.sqrt(2)) * rng.standard_normal(shape, dtype), np.zeros((), dtype)
    tiny = np.finfo(dtype).epsneg / 2
    uniform = rng.random(shape, dtype).clip(tiny, None)
    angle = dtype(np.pi) * uniform
    sine = np.sin(dtype(np.pi) * np.minimum(uniform, 1 - uniform))  # exact near π, where the heavy tail comes from
    wait = -np.log(rng.random(shape, dtype).clip(tiny, None))
    if alpha == 1:
        return angle * np.cos(angle) / sine + np.log(wait * sine / angle), np.zeros((), dtype)
    gap = abs(alpha - 1)
    logarithm = ((1 - alpha) * np.log(np.sin(gap * angle) / wait) - np.log(gap * sine)) / alpha
    if alpha < 1:  # always negative
        return -np.ones((), dtype), logarithm + np.log(np.sin(alpha * angle))
    return np.sin(alpha * angle), logarithm


def log_mean(measure: Array, alpha: float) -> float:
    """ln E exp(Σ w γ) for weights w = measure^(1/α)."""
    if alpha == 1:
        return float((measure * np.log(np.where(measure > 0, measure, 1))).sum())
    return float(measure.sum()) / (alpha - 1)


class LogFlux:
    """Draws ln ε = w * γ - ln E exp(w * γ) on a periodic grid, so that the ensemble mean of ε is exactly 1.

    `measure` holds w^α, with its origin at index 0. Then ln E ε^q = Σ measure (q^α - q) / (α - 1).
    """

    def __init__(self, measure: Array, alpha: float) -> None:
        self._alpha, self._shape = alpha, measure.shape
        self._offset = log_mean(measure, alpha)
        self._dtype = np.float32 if alpha >= 1.5 else np.float64
        self._log_peak = float(np.log(measure.max())) / alpha
        self._relative = measure / measure.max()
        self._spectrum = fft.rfftn((self._relative ** (1 / alpha)).astype(self._dtype)).real

    def draw(self, rng: np.random.Generator) -> Array:
        factor, logarithm = draw_stable(rng, self._alpha, self._shape, self._dtype)
        logarithm = logarithm + self._dtype(self._log_peak)
        total: Array | int = 0
        if self._alpha < 1:
            total = self._large_jumps(logarithm)
            logarithm[logarithm > _LOG_BAND] = -np.inf
        return self._convolve(factor * np.exp(logarithm), self._spectrum) + (total - self._offset)

    def _convolve(self, noise: Array, spectrum: Array) -> Array:
        transform = fft.rfftn(noise)
        transform *= spectrum
        return fft.irfftn(transform, self._shape, overwrite_x=True)

    def _large_jumps(self, logarithm: Array) -> Array:
        """The part of the sum from jumps so large that their round-off would flood the field.

        They are taken in bands of magnitude, each with the kernel capped where the flux is empty anyway.
        """
        total = np.zeros(self._shape)
        bands = np.ceil(logarithm / _LOG_BAND) - 1
        for band in np.unique(bands[bands >= 1]):
            floor = band * _LOG_BAND
            noise = -np.exp(np.where(bands == band, logarithm - floor, -np.inf))
            with np.errstate(divide="ignore"):
                cap = np.log(_EMPTY - self._offset)
                kernel = np.exp(np.minimum(np.log(self._relative) / self._alpha + floor, cap))
            total += np.minimum(self._convolve(noise, fft.rfftn(kernel).real), 0)
        return total
