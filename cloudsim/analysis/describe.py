"""The figures of `stats`: for one field, and their mean and spread over an ensemble."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cloudsim.analysis.lags import octave_lags, variogram
from cloudsim.analysis.objects import count_pieces, euler_density
from cloudsim.field import Array, cloud_mask

Figures = dict[str, Any]


def one_point(values: Array, prefix: str = "") -> Figures:
    """Moments and quantiles of valid values; NaN if there are none."""
    values = values.astype(np.float64) if values.size else np.array([np.nan])
    quantiles = np.quantile(values, (0, 0.1, 0.5, 0.9, 1))
    figures = {"mean": values.mean(), "std": values.std(), "variance": values.var()}
    figures |= dict(zip(("min", "p10", "median", "p90", "max"), quantiles, strict=True))
    return {prefix + name: float(value) for name, value in figures.items()}


def cloud_figures(field: Array, mask: Array, dx: float, periodic: bool) -> Figures:
    """Cloud fraction, the cloudy values, and counts of clouds and gaps; `mask` is 1, 0 or NaN."""
    cloudy, clear = mask == 1, mask == 0
    clouds, valid = np.count_nonzero(cloudy), np.count_nonzero(~np.isnan(mask))
    figures = {"cloud_fraction": clouds / valid if valid else np.nan, **one_point(field[cloudy], "cloudy_")}
    del figures["cloudy_variance"]
    figures |= {"clouds": count_pieces(cloudy, periodic), "gaps": count_pieces(clear, periodic)}
    if field.ndim == 2:
        figures["clouds_minus_holes_per_km2"] = euler_density(mask, periodic) / dx**2
    return figures


def variogram_lags(shape: tuple[int, ...]) -> list[int]:
    return octave_lags(max(shape) // 2)


def describe(field: Array, mask: Array, dx: float, periodic: bool) -> Figures:
    """Every figure of one field: numbers, and for each axis a variogram at `variogram_lags`."""
    valid = field[~np.isnan(field)]
    figures = {"valid_pixels": valid.size, "missing_pixels": field.size - valid.size, **one_point(valid)}
    figures |= cloud_figures(field, mask, dx, periodic)
    lags = variogram_lags(field.shape)
    directions = dict(zip("xyz", np.eye(field.ndim, dtype=int)[::-1].tolist(), strict=False))
    for name, values in (("variogram", field), ("mask_variogram", mask)):
        figures |= {f"{name}_{axis}": variogram(values, unit, lags) for axis, unit in directions.items()}
    return figures


def describe_variables(fields: Mapping[str, Array], threshold: float, dx: float, periodic: bool) -> dict[str, Figures]:
    """The figures of each variable of a member. Beside tau, every variable has tau's clouds."""
    return {
        name: describe(values, cloud_mask(fields.get("tau", values), threshold), dx, periodic)
        for name, values in fields.items()
    }


class Spread:
    """The running mean and standard deviation of figures over members, leaving out those that are NaN."""

    def __init__(self) -> None:
        self._sums: dict[str, Array] = {}  # count, mean, and sum of squared deviations (Welford 1962)

    def add(self, figures: Mapping[str, Any]) -> None:
        for name, value in figures.items():
            count, mean, squares = self._sums.get(name, np.zeros((3, *np.shape(value))))
            known = np.isfinite(value)
            step = np.where(known, value - mean, 0)
            count = count + known
            share = step / np.maximum(count, 1)
            self._sums[name] = np.array([count, mean + share, squares + step * (step - share)])

    @staticmethod
    def merged(spreads: Sequence["Spread"]) -> Figures:
        """The mean over all their members."""
        means = {}
        for name in spreads[0]._sums:
            counts, parts, _ = np.stack([spread._sums[name] for spread in spreads], axis=1)
            total = counts.sum(axis=0)
            means[name] = (counts * parts).sum(axis=0) / np.where(total > 0, total, np.nan)
        return means

    @property
    def mean(self) -> Figures:
        return {name: np.where(n > 0, mean, np.nan)[()] for name, (n, mean, _) in self._sums.items()}

    @property
    def std(self) -> Figures:
        return {
            name: np.where(n > 1, np.sqrt(squares / np.maximum(n - 1, 1)), np.nan)[()]
            for name, (n, _, squares) in self._sums.items()
        }
