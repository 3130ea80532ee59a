"""A spectrum from a table of correlations, which may be rounded, coarse, oscillating or cut short."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from cloudsim.errors import warn
from cloudsim.field import Array
from cloudsim.spectral.bands import BandSpectrum
from cloudsim.spectral.fitting import fit_bands, octave_edges

TOLERANCE = 0.02  # of K; a larger miss gets a warning
_CLOSE = 0.005  # a fit that comes this near needs no second try
_COARSEST_ROUNDING = 0.005  # rows with fewer decimals were chosen, not rounded
_TRUSTED = 20  # times its rounding, for a value of 1 - K whose relative error is small
_BELOW_TABLE, _BEYOND_TABLE = 64, 30  # how many times shorter and longer than its own the fitted lags are
_LAGS, _MOST_ROWS = 200, 1500
_UNFINISHED = 0.05  # a last correlation that has not died away
_POWERS = (0.05, 2)  # of distance in 1 - K at short lags, from nearly white noise to a smooth field
_TAIL_WEIGHTS = (1, 0.03, 0)  # an oscillation need not stop where its table does
_SHARPENINGS, _PEAK_BANDS, _PEAK_PARTS = 4, 12, 4


def correlation_spectrum(rows: Array, dimensions: int) -> BandSpectrum:
    """`rows` hold distance and correlation, or covariance if the first is at distance 0."""
    table = _Table(rows)
    spectrum = table.best_fit(dimensions)
    if (miss := table.miss(spectrum)) > TOLERANCE:
        warn(f"no {dimensions}-D field has the table's correlation; the nearest is used, up to {miss:.2g} away")
    elif (last := 1 - table.variogram[-1]) > _UNFINISHED and not table.oscillates:
        warn(
            f"the table ends at a correlation of {last:.2g}, and is taken to decay exponentially from there; "
            "let it run until the correlation has died away"
        )
    return spectrum


class _Table:
    """The rows as a variogram 1 - K, and the curve through them that is fitted."""

    def __init__(self, rows: Array) -> None:
        distance, covariance = rows.T
        peak = covariance[0] if distance[0] == 0 else 1.0
        self.distance, self.variogram = distance[distance > 0], 1 - covariance[distance > 0] / peak
        self._error = min(max(_rounding(covariance) / peak, _jitter(self.variogram)), _COARSEST_ROUNDING)
        # Nearer to 1 than that, a correlation says little of the fine scales: 1.000 would mean that there are none.
        start = min(int(np.argmax(self.variogram > _TRUSTED * self._error)), self.distance.size - 2)
        trusted = self.distance[start:], np.maximum(self.variogram[start:], self._error)
        parts = _head(*trusted, self.distance[0] / _BELOW_TABLE), _body(*trusted), _tail(*trusted)
        self._lags, self._curve, doubt = (np.concatenate(column) for column in zip(*parts, strict=True))
        self._weights = 1 / (self._curve + doubt / TOLERANCE)

    def miss(self, spectrum: BandSpectrum) -> float:
        some = slice(None, None, -(-self.distance.size // (4 * _MOST_ROWS)))
        return float(np.abs(1 - spectrum.correlation(self.distance[some]) - self.variogram[some]).max())

    def best_fit(self, dimensions: int) -> BandSpectrum:
        """The smooth spectrum that also dies away beyond the table, unless the rows themselves rule it out."""
        edges = octave_edges(self._lags, self._curve)
        plain = self._fit(edges, dimensions, tail_weight=1, smoothing=1)
        if self._is_close(plain):
            return plain
        for tail_weight in _TAIL_WEIGHTS if self.oscillates else _TAIL_WEIGHTS[:1]:
            sharp = self._sharpened(edges, dimensions, tail_weight)
            if self._is_close(sharp):
                return sharp
        return sharp if self.miss(sharp) <= TOLERANCE < self.miss(plain) else plain

    @property
    def oscillates(self) -> bool:
        return bool(self.variogram.max() > 1 + TOLERANCE)

    def _is_close(self, spectrum: BandSpectrum) -> bool:
        return self.miss(spectrum) <= _CLOSE + 2 * self._error

    def _sharpened(self, edges: Array, dimensions: int, tail_weight: float) -> BandSpectrum:
        """A correlation that oscillates for long needs a peak narrower than a band."""
        for _ in range(_SHARPENINGS + 1):
            spectrum = self._fit(edges, dimensions, tail_weight, smoothing=1e-3)
            if self._is_close(spectrum):
                break
            peaks = np.argsort(spectrum.weights)[-_PEAK_BANDS:]
            edges = np.union1d(edges, np.linspace(edges[peaks], edges[peaks + 1], _PEAK_PARTS + 1)[1:-1])
        return spectrum

    def _fit(self, edges: Array, dimensions: int, tail_weight: float, smoothing: float) -> BandSpectrum:
        weights = self._weights * np.where(self._lags > self.distance[-1], tail_weight, 1)
        return fit_bands(self._lags, self._curve, weights, edges, dimensions, smoothing)


def _rounding(values: Array) -> float:
    """Half of the last decimal that the first rows use."""
    first = values[:10]
    exact = (places for places in range(13) if np.allclose(first.round(places), first, rtol=1e-14, atol=0))
    return 0.5 * 10.0 ** -next(exact, 13)


def _jitter(variogram: Array) -> float:
    """How far the variogram falls back while it is still small, as that of a measured table does."""
    highest = np.maximum.accumulate(np.maximum(variogram, 0))
    return float((highest - variogram)[highest < _TRUSTED * _COARSEST_ROUNDING].max(initial=0))


# Each of the curve's three parts is its lags, its 1 - K, and how far off that may be.


def _head(distance: Array, variogram: Array, shortest: float) -> tuple[Array, Array, Array]:
    """Below the trusted rows, the exp(-(r/L)^p) that those start with."""
    first = slice(max(int(np.searchsorted(distance, 2 * distance[0], "right")), 2))
    exponent = -np.log1p(-np.minimum(variogram[first], 1 - _COARSEST_ROUNDING))
    power = np.clip(np.polyfit(np.log(distance[first]), np.log(exponent), 1)[0], *_POWERS)
    lags = np.geomspace(shortest, distance[0], _LAGS // 4, endpoint=False)
    curve = -np.expm1(-exponent[0] * (lags / distance[0]) ** power)
    return lags, curve, TOLERANCE * curve * np.log(distance[0] / lags)


def _body(distance: Array, variogram: Array) -> tuple[Array, Array, Array]:
    """The rows, and lags between them, which count for less where two ways of interpolating disagree."""
    ends = distance[0], distance[-1]
    rows = distance[:: -(-distance.size // _MOST_ROWS)]
    lags = np.unique(np.concatenate([rows, np.geomspace(*ends, _LAGS), np.linspace(*ends, _LAGS)]))
    curve, other = (kind(distance, variogram)(lags) for kind in (PchipInterpolator, CubicSpline))
    return lags, curve, 10 * np.abs(curve - other)


def _tail(distance: Array, variogram: Array) -> tuple[Array, Array, Array]:
    """Beyond the rows, an exponential decay of the last correlation, at the mean rate of the table's second half."""
    end, last = distance[-1], 1 - variogram[-1]
    midway = 1 - np.interp(end / 2, distance, variogram)
    rate = 2 * np.log(midway / last) if 0 < last < midway else 1.0  # per length of the table
    near = np.linspace(1, 4, _LAGS // 2 + 1)[1:]
    ratios = np.append(near, np.geomspace(near[-1], _BEYOND_TABLE, _LAGS // 4)[1:])
    correlation = last * np.exp(-max(rate, 5 / _BEYOND_TABLE) * (ratios - 1))
    return end * ratios, 1 - correlation, np.abs(correlation)
