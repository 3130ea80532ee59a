"""Between the radial spectrum g of an isotropic plane field and the spectrum f of a transect of it.

These are eq. 12 of Prigarin and Titov (1996). Both densities are one-sided, linear between their tabulated
points and 0 outside them; each piece is then integrated exactly, singularity included.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from cloudsim.errors import ParameterError
from cloudsim.field import Array


def transect_spectrum(wavenumber: ArrayLike, radial: ArrayLike, at: ArrayLike) -> Array:
    """f(λ) = (2/π) ∫ g(ρ) / sqrt(ρ² - λ²) dρ over ρ > λ, at the positive wavenumbers `at`."""
    k, level, slope = _pieces(wavenumber, radial)
    return _each(at, lambda x: 2 / np.pi * (level * np.diff(_arc(k, x)) + slope * np.diff(_root(k, x))).sum())


def radial_spectrum(wavenumber: ArrayLike, transect: ArrayLike, at: ArrayLike) -> Array:
    """g(ρ) = ρ f(R) / sqrt(R² - ρ²) - ρ ∫ f'(λ) / sqrt(λ² - ρ²) dλ from ρ to the table's end R.

    Below the table f is taken as constant.
    """
    k, level, slope = _pieces(wavenumber, transect)
    last = level[-1] + slope[-1] * k[-1]

    def density(x: float) -> float:
        return x * (last / np.sqrt(k[-1] ** 2 - x**2) - (slope * np.diff(_arc(k, x))).sum()) if x < k[-1] else 0.0

    return _each(at, density)


def variance_above(wavenumber: Array, transect: Array, at: Array) -> Array:
    """1 - G(ρ) = ∫ λ f(λ) / sqrt(λ² - ρ²) dλ over λ > ρ, which needs no derivative of f."""
    k, level, slope = _pieces(wavenumber, transect)
    return _each(
        at, lambda x: (level * np.diff(_root(k, x)) + slope * np.diff(k * _root(k, x) + x**2 * _arc(k, x)) / 2).sum()
    )


def _pieces(wavenumber: ArrayLike, density: ArrayLike) -> tuple[Array, Array, Array]:
    """The wavenumbers, and each interval's density as level + slope k."""
    k, values = np.asarray(wavenumber, float), np.asarray(density, float)
    if k.ndim != 1 or k.size < 2 or k.shape != values.shape or k[0] < 0 or not (np.diff(k) > 0).all():
        raise ParameterError("wavenumber", "must increase from 0 or more, with a density for each value")
    slope = np.diff(values) / np.diff(k)
    return k, values[:-1] - slope * k[:-1], slope


def _each(at: ArrayLike, function: Callable[[float], float]) -> Array:
    points = np.asarray(at, float)
    if not (points > 0).all():
        raise ParameterError("at", "must hold only positive wavenumbers")
    return np.reshape([function(x) for x in points.ravel()], points.shape)


def _root(k: Array, x: float) -> Array:
    return np.sqrt(np.maximum(k**2 - x**2, 0))


def _arc(k: Array, x: float) -> Array:
    return np.arccosh(np.maximum(k / x, 1))
