"""The non-negative band spectrum nearest to a given correlation function."""

import numpy as np
from scipy.optimize import nnls

from cloudsim.field import Array
from cloudsim.spectral.bands import BandSpectrum, band_variograms


def solve_shares(matrix: Array) -> Array:
    """The z ≥ 0 with Σ z = 1 that makes matrix·z least.

    With that sum, basis·z - target is (basis - target)·z, so any fit of shares takes this form.
    """
    rows: Array = np.vstack([matrix, np.ones(matrix.shape[1])])
    wanted = np.zeros(len(rows))
    wanted[-1] = 1
    scale = np.linalg.norm(rows, axis=0)
    shares = nnls(rows / scale, wanted, maxiter=100 * scale.size)[0] / scale
    return shares / shares.sum()


def fit_bands(distance: Array, variogram: Array, dimensions: int) -> tuple[BandSpectrum, float]:
    """Fit 1 - K at increasing, positive distances. Also gives the largest error in K.

    Errors count relative to 1 - K, so that the smallest scales are right too. A slight penalty on
    roughness spreads the variance over the bands, of which the bare fit would keep only a few.
    """
    low, high = 0.05 / distance[-1], 8 / distance[0]
    edges = np.concatenate([[0], np.geomspace(low, high, int(8 * np.log2(high / low)) + 1)])
    basis = band_variograms(edges, distance, dimensions)
    target = np.maximum(variogram, 1e-14)
    level = np.interp(2 / edges[1:], distance, np.maximum.accumulate(target))
    residual = (basis / target[:, None] - 1) / np.sqrt(distance.size)
    shares = solve_shares(np.vstack([residual, 0.02 * np.diff(np.diag(1 / level), 2, axis=0)]))
    return BandSpectrum(edges, shares, dimensions), float(np.abs((basis * shares).sum(axis=1) - variogram).max())
