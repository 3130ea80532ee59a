"""A non-negative radial spectrum for a correlation that was estimated, and so is not positive definite."""

import numpy as np

from cloudsim.field import Array
from cloudsim.scene.inversion import Link
from cloudsim.spectral.bands import BandSpectrum, band_variograms
from cloudsim.spectral.fitting import solve_shares

_BANDS_PER_OCTAVE = 8
_TOP_WAVENUMBER = 4 * np.pi  # past Nyquist: a mask's one-pixel jump is variance at finer scales
# Even from n independent pairs a variogram has a relative error near 1/√n. Smoothing may add this share of it.
_SMOOTHING_SHARE = 0.25


def fit_spectrum(distance: Array, correlation: Array, link: Link, pairs: float) -> BandSpectrum:
    """Fit z ≥ 0 in K(r) = ∫ z(ρ) J0(ρ r) dρ (Prigarin and Marshak 2009, eq. 6); r in pixels.

    The misfit is the relative error of the variogram that was measured, which `link` gives from K.
    The best fit leaves a few narrow rings, which show as ripples and are mostly sampling noise.
    So this returns the smoothest spectrum that fits almost as well: the more closely, the more `pairs`
    of neighbouring pixels were measured.
    """
    edges = _band_edges(distance[-1])
    basis = band_variograms(edges, distance)
    target = np.maximum(1 - correlation, 1e-9)
    lag_weights = _lag_weights(distance)
    roughness = _roughness(edges, distance, target)

    # The relative error is not linear in K: reweight by the link's slope between fit and target.
    slope = first_slope = 0.5 / target
    for _ in range(3):
        problem = _Problem(basis, target, lag_weights * slope, roughness)
        fitted = (basis * problem.solve(1e-7)[0]).sum(axis=1)
        slope = np.clip(_log_slope(link, fitted, target), first_slope / 20, first_slope * 4)

    problem = _Problem(basis, target, lag_weights * slope, roughness)
    low, high = -7.0, 1.0  # log10 of the smoothing
    weights, least_misfit = problem.solve(10**low)
    for _ in range(8):
        middle = (low + high) / 2
        smoother, misfit = problem.solve(10**middle)
        if misfit <= least_misfit + _SMOOTHING_SHARE**2 / pairs:
            low, weights = middle, smoother
        else:
            high = middle
    return BandSpectrum(edges, weights)


class _Problem:
    """Weighted least squares for the bands' shares of the variance, which must sum to 1."""

    def __init__(self, basis: Array, target: Array, weights: Array, roughness: Array) -> None:
        self.residual = np.asarray(np.linalg.qr((basis - target[:, None]) * weights[:, None], mode="r"))
        self.roughness = roughness

    def solve(self, smoothing: float) -> tuple[Array, float]:
        """The shares, and their mean square misfit."""
        shares = solve_shares(np.vstack([self.residual, smoothing * self.roughness]))
        return shares, float(((self.residual * shares).sum(axis=1) ** 2).sum())


def _band_edges(longest_lag: float) -> Array:
    """Log-spaced, between a band of waves too long for the scene to tell apart and one of waves too short.

    The last band is wide so that it folds into nearly white noise; a narrow one would fold into a lattice.
    """
    lowest = 0.5 / longest_lag
    count = int(np.ceil(_BANDS_PER_OCTAVE * np.log2(np.pi / lowest)))
    return np.concatenate([[0.0], np.geomspace(lowest, np.pi, count + 1), [_TOP_WAVENUMBER]])


def _lag_weights(distance: Array) -> Array:
    """An octave of lags weighs r^(-1/2), because the scene holds fewer independent samples of long lags."""
    octaves = np.gradient(np.log(distance)) if distance.size > 1 else np.ones(1)
    weights = octaves / np.sqrt(distance)
    return np.sqrt(weights / weights.sum())


def _roughness(edges: Array, distance: Array, target: Array) -> Array:
    """Second differences of the shares, each relative to 1 - K at the band's own scale.

    The shares are taken to rise from zero, so waves longer than the scene get only the variance that
    the fit demands: they would only make whole members cloudier or clearer than the scene.
    """
    level = np.interp(2 / edges[1:], distance, np.maximum.accumulate(target))
    shares = np.vstack([np.zeros((2, level.size)), np.diag(1 / level)])
    return np.diff(shares[:-1], 2, axis=0) * _BANDS_PER_OCTAVE**2


def _log_slope(link: Link, fitted: Array, target: Array) -> Array:
    """The secant of log γ against 1 - K, between two values of 1 - K."""
    low, high = np.minimum(fitted, target) * 0.99, np.maximum(fitted, target) * 1.01
    first, second = (np.maximum(link.variogram(1 - value), 1e-30) for value in (low, high))
    return np.abs(np.log(second / first)) / (high - low)
