"""The figures of `stats`: for one field, and their mean and spread over an ensemble."""

from collections.abc import Mapping

import numpy as np

from cloudsim.analysis.lags import octave_lags, variogram
from cloudsim.analysis.objects import count_clouds_and_gaps, counting_doubt, euler_density
from cloudsim.analysis.pooling import Figures
from cloudsim.errors import warn
from cloudsim.field import Array, cloud_mask


def one_point(values: Array, prefix: str = "") -> Figures:
    """Moments and quantiles of valid values; NaN if there are none."""
    values = values.astype(np.float64) if values.size else np.array([np.nan])
    quantiles = np.quantile(values, (0, 0.1, 0.5, 0.9, 1))
    figures = {"mean": values.mean(), "std": values.std(), "variance": values.var()}
    figures |= dict(zip(("min", "p10", "median", "p90", "max"), quantiles, strict=True))
    return {prefix + name: float(value) for name, value in figures.items()}


def cloud_figures(field: Array, mask: Array, dx: float, periodic: bool) -> Figures:
    """Cloud fraction, the cloudy values, and counts of clouds and gaps; `mask` is 1, 0 or NaN."""
    cloudy = mask == 1
    clouds, valid = np.count_nonzero(cloudy), np.count_nonzero(~np.isnan(mask))
    figures = {"cloud_fraction": clouds / valid if valid else np.nan, **one_point(field[cloudy], "cloudy_")}
    del figures["cloudy_variance"]
    figures |= dict(zip(("clouds", "gaps"), count_clouds_and_gaps(mask, periodic), strict=True))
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
    if doubt := counting_doubt(cloud_mask(fields.get("tau", next(iter(fields.values()))), threshold), periodic):
        warn(doubt)
    return {
        name: describe(values, cloud_mask(fields.get("tau", values), threshold), dx, periodic)
        for name, values in fields.items()
    }
