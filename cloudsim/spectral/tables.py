"""A spectrum from a user's table of correlation, radial spectrum or transect spectrum."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from cloudsim.errors import DataError
from cloudsim.field import Array
from cloudsim.spectral.bands import BandSpectrum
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
    return rows


def table_spectrum(rows: Array, kind: str, dimensions: int) -> BandSpectrum:
    if kind == "correlation-table":
        from cloudsim.spectral.correlation_table import correlation_spectrum  # its solvers are slow to import

        return correlation_spectrum(rows, dimensions)
    k, density = _refined(*rows.T)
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
