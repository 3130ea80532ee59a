"""A spectrum from a user's table of correlation, radial spectrum or transect spectrum."""

import itertools

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from cloudsim.errors import DataError, warn
from cloudsim.field import Array
from cloudsim.spectral.bands import BandSpectrum
from cloudsim.spectral.fitting import fit_bands
from cloudsim.spectral.transects import variance_above

TABLE_KINDS = ("correlation-table", "spectrum-table", "transect-table")
_FINE_POINTS = 1000


def checked_table(table: ArrayLike, kind: str) -> Array:
    rows = np.array(table, float)
    if rows.ndim != 2 or rows.shape[1] != 2 or len(rows) < 3 or not np.isfinite(rows).all():
        raise DataError("the table must have two columns and at least three rows, with no value missing")
    first, second = rows.T
    if first[0] < 0 or not (np.diff(first) > 0).all():
        raise DataError("the table's first column must increase from 0 or more; sort its rows")
    if kind != "correlation-table":
        if (second < 0).any() or not second.any():
            raise DataError("the table's spectral density must be positive somewhere and nowhere negative")
        return rows
    peak = second[0] if first[0] == 0 else 1.0  # a covariance becomes a correlation
    if not 0 < np.abs(second).max() <= peak * (1 + 1e-6):
        raise DataError("the table's correlation must be greatest at distance 0, where it is 1 unless listed")
    return np.column_stack([first, second / peak])[first > 0]


def table_spectrum(rows: Array, kind: str, dimensions: int) -> BandSpectrum:
    first, second = rows.T
    if kind == "correlation-table":
        return _from_correlation(first, second, dimensions)
    k, density = _refined(first, second)
    if kind == "transect-table" and k[0] > 0 and dimensions > 1:  # a transect has power at every lower wavenumber
        k, density = np.append(0, k), np.append(density[0], density)
    shares = np.diff(k) * (density[1:] + density[:-1]) / 2
    if kind == "transect-table" and dimensions > 1:
        above = np.append(np.cumsum(shares[::-1])[::-1], 0)
        above[1:-1] = variance_above(k, density, k[1:-1]) if dimensions == 2 else (above + k * density)[1:-1]
        if (above - np.minimum.accumulate(above)).max() > 0.02 * above[0]:
            raise DataError(
                f"no isotropic {dimensions}-D field has this transect spectrum, which rises too much with "
                "wavenumber; smooth it"
            )
        shares = -np.diff(np.minimum.accumulate(above))
    return BandSpectrum(k, shares / shares.sum(), dimensions)


def _refined(k: Array, density: Array) -> tuple[Array, Array]:
    """More points, on straight lines between the given ones: in log-log axes where those can hold them."""
    parts = max(_FINE_POINTS // k.size, 1)
    pieces = (
        (np.geomspace if low else np.linspace)(low, high, parts, endpoint=False) for low, high in itertools.pairwise(k)
    )
    fine = np.concatenate([*pieces, k[-1:]])
    interval = np.minimum(np.arange(fine.size) // parts, k.size - 2)
    positive = (k[:-1] * density[:-1] * density[1:] > 0)[interval]
    at, known, values = [np.log(np.maximum(v, 1e-300)) for v in (fine, k, density)]
    return fine, np.where(positive, np.exp(np.interp(at, known, values)), np.interp(fine, k, density))


def _from_correlation(distance: Array, correlation: Array, dimensions: int) -> BandSpectrum:
    """Fit the table, interpolated, at log-spaced and evenly spaced distances alike."""
    ends = distance[0], distance[-1]
    lags = np.unique(np.concatenate([np.geomspace(*ends, 200), np.linspace(*ends, 200)]))
    curve = PchipInterpolator(np.append(0, distance), np.append(0, 1 - correlation))
    bands, misfit = fit_bands(lags, curve(lags), dimensions)
    if misfit > 0.02:
        warn(f"no {dimensions}-D field has the table's correlation; the nearest is used, up to {misfit:.2g} away")
    return bands
