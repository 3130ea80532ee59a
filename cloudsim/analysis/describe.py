"""The figures of `stats`: for one field, and their mean and spread over an ensemble."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from cloudsim.analysis.lags import octave_lags, variogram
from cloudsim.analysis.objects import count_clouds_and_gaps, counting_doubt, euler_density
from cloudsim.analysis.pooling import Figures, Spread
from cloudsim.analysis.scaling import BYTES_PER_PIXEL, ScalingOptions, ScalingPool
from cloudsim.ensemble.runner import Runner
from cloudsim.ensemble.stack import Stack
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


def describe_members(
    stacks: Sequence[Stack],
    runner: Runner,
    options: ScalingOptions,
    cloud_threshold: float | None,
    periodic: bool,
    per_member: bool,
) -> Figures:
    """Each variable's figures: their mean and spread over the members, and the scaling of all together."""
    lead, names = stacks[0], [stack.name or "field" for stack in stacks]
    threshold = (cloud_threshold or 0.0) if lead.name == "h" else lead.cloud_threshold(cloud_threshold)
    scaling, dx = options.scaling_of(lead, periodic), lead.grid.dx

    def measure(arrays: tuple[Array, ...]) -> tuple[dict[str, Figures], list[Figures]]:
        figures = describe_variables(dict(zip(names, arrays, strict=True)), threshold, dx, scaling.periodic)
        return figures, [scaling.measure(values) for values in arrays]

    spreads, pools = {name: Spread() for name in names}, {name: ScalingPool(scaling) for name in names}
    singles: dict[str, list[Figures]] = {name: [] for name in names}
    measured = runner.map(measure, zip(*stacks, strict=True), len(lead), BYTES_PER_PIXEL * math.prod(lead.shape))
    for number, (figures, curves) in zip(lead.numbers, measured, strict=True):
        for name, curve in zip(names, curves, strict=True):
            spreads[name].add(figures[name])
            pools[name].add(curve)
            if per_member:
                singles[name].append({"member": number, **figures[name]})

    variables = {}
    for name, stack in zip(names, stacks, strict=True):
        for doubt in pools[name].doubts():
            warn(f"{name}: {doubt}" if len(names) > 1 else doubt)
        own: Figures = {"units": stack.quantity.units, "lag_km": [lag * dx for lag in variogram_lags(stack.shape)]}
        own |= spreads[name].mean | {"spread": spreads[name].std}
        if per_member:
            own["per_member"] = singles[name]
        variables[name] = own | {"scaling": pools[name].summary(dx)}
    header = {"members": len(lead), "shape": lead.shape, "dx": dx, "dx_source": lead.grid.dx_source}
    return header | {"cloud_threshold": threshold, "periodic": scaling.periodic, "variables": variables}
