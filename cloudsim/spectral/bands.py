"""A radial spectrum made of adjoining bands of wavenumber."""

from dataclasses import dataclass

import numpy as np
from scipy.special import j1

from cloudsim.field import Array


def band_correlations(edges: Array, distance: Array) -> Array:
    """J0(ρ r) averaged over each annulus a ≤ ρ < b, shaped (distance, band).

    The average is 2 [b J1(b r) - a J1(a r)] / (r (b² - a²)), and 1 at r = 0.
    """
    r = np.maximum(np.asarray(distance, dtype=np.float64), 1e-9)[:, None]
    return 2 * np.diff(edges * j1(edges * r), axis=1) / (r * np.diff(edges**2))


@dataclass(frozen=True, eq=False)
class BandSpectrum:
    """The radial spectral density z(ρ) of Prigarin and Marshak (2009), eq. 6.

    Band j holds the share `weights[j]` of the variance, spread evenly over the annulus between
    `edges[j]` and `edges[j + 1]`, in radians per pixel. The weights are non-negative and sum to 1.
    """

    edges: Array
    weights: Array

    @property
    def cumulative(self) -> Array:
        """The share of the variance below each edge."""
        return np.concatenate([[0.0], np.cumsum(self.weights)])

    def correlation(self, distance: Array) -> Array:
        """K(r) = ∫ z(ρ) J0(ρ r) dρ, with r in pixels."""
        return (band_correlations(self.edges, distance) * self.weights).sum(axis=1)

    def quantile(self, share: Array) -> Array:
        """The wavenumber below which lies this share of the variance."""
        return np.sqrt(np.interp(share, self.cumulative, self.edges**2))

    def ring_shares(self, rings: int) -> Array:
        """Cut the variance into `rings` parts, as cumulative shares from 0 to 1.

        Equal parts would leave the finest scales, which hold little variance but shape every cloud
        edge, to a few strong harmonics: ripples. So each octave of lags gets the same number of
        rings, placed where its variogram comes from.
        """
        lags = 2.0 ** np.arange(np.ceil(np.log2(4 / self.edges[1])) + 1)
        parts = np.maximum(1 - band_correlations(self.edges, lags), 1e-12) * self.weights
        need = np.cumsum((parts / parts.sum(axis=1, keepdims=True)).mean(axis=0))
        shares = np.interp(np.linspace(0, 1, rings + 1), np.concatenate([[0.0], need]), self.cumulative)
        shares[0], shares[-1] = 0.0, 1.0
        return shares
