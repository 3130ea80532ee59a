"""The Gaussian field whose exponential has a given correlation: eq. 14 of Prigarin and Titov (1996), inverted."""

import math

import numpy as np

from cloudsim.errors import ParameterError, warn
from cloudsim.spectral.correlation_table import TOLERANCE
from cloudsim.spectral.covariance import Spectrum
from cloudsim.spectral.fitting import fit_bands, octave_edges

# The fitted lags, times the median wavenumber.
_LAGS = np.concatenate([np.geomspace(1e-9, 1, 180, endpoint=False), np.linspace(1, 40, 200)])
_LEAST_VARIOGRAM = 1e-11  # below it, 1 - K is mostly rounding


def undistorted(spectrum: Spectrum, log_variance: float, dimensions: int) -> Spectrum:
    distance = _LAGS / spectrum.quantile(np.array(0.5))
    wanted = 1 - spectrum.correlation(distance)  # as 1 - K, to keep its digits at short lags
    distance, wanted = distance[wanted > _LEAST_VARIOGRAM], wanted[wanted > _LEAST_VARIOGRAM]
    relative = -math.expm1(-log_variance) * wanted
    if relative.max() >= 1:
        raise ParameterError("correct_distortion", "cannot be met: no lognormal field so variable is so anticorrelated")
    variogram = -np.log1p(-relative) / log_variance
    bands = fit_bands(distance, variogram, 1 / variogram, octave_edges(distance, variogram), dimensions)
    if (miss := np.abs(1 - bands.correlation(distance) - variogram).max()) > TOLERANCE:
        warn(f"no lognormal field has exactly this covariance; that of its logarithm is up to {miss:.2g} away")
    return Spectrum.of_bands(bands)
