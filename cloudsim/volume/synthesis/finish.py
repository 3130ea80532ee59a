"""The last touches to arranged columns. None changes a column's optical depth, or which cells are cloudy."""

import numpy as np

from cloudsim.field import Array
from cloudsim.volume.synthesis.columns import Footprint

_BLENDING_ROUNDS = 6
_BALANCING_ROUNDS = 8
_MOST_BALANCING = 2  # the factor by which a layer may be changed in one round


def graininess(footprint: Footprint, extinction: Array) -> Array:
    """For each layer, the mean square log ratio of a cell to the cloud beside it, weighted by extinction."""
    return _mean_squares(
        np.log(_ratios(extinction, footprint.around(extinction), footprint.around(extinction > 0))), extinction
    )


def blend(footprint: Footprint, extinction: Array, reff: Array, thickness: Array, wanted: Array) -> tuple[Array, Array]:
    """Move cells towards the cloud beside them, in each layer that is more striped than the real cloud's."""
    neighbours = footprint.around(extinction > 0)
    for _ in range(_BLENDING_ROUNDS):
        around = footprint.around(extinction)
        ratios = _ratios(extinction, around, neighbours)
        own = np.maximum(_mean_squares(np.log(ratios), extinction), 1e-30)
        shares = (1 - np.sqrt(wanted / own)).clip(0, 0.5).astype(np.float32)
        reff = reff * _ratios(reff, footprint.around(extinction * reff), around) ** -shares
        extinction = _with_depths(extinction * ratios**-shares, thickness, footprint.depths)
    return extinction, reff


def balance(extinction: Array, thickness: Array, tau: Array, profile: Array) -> Array:
    """Scale layers and columns in turn, until the layers' sums go as `profile` does: iterative proportional fitting."""
    wanted = profile * (tau.sum(dtype=float) / (profile @ thickness))
    for _ in range(_BALANCING_ROUNDS):
        factors = wanted / np.maximum(extinction.sum(axis=0, dtype=float), 1e-30)
        factors = factors.clip(1 / _MOST_BALANCING, _MOST_BALANCING).astype(np.float32)
        extinction = _with_depths(extinction * factors, thickness, tau)
    return extinction


def _ratios(values: Array, sums: Array, weights: Array) -> Array:
    """Of the values to the means that the others give; 1 where a cell is clear, or has no cloud beside it."""
    return np.divide(values * weights, sums, out=np.ones_like(values), where=(values > 0) & (sums > 0))


def _mean_squares(values: Array, extinction: Array) -> Array:
    return np.sum(extinction * values**2, axis=0, dtype=float) / np.maximum(extinction.sum(axis=0, dtype=float), 1e-30)


def _with_depths(extinction: Array, thickness: Array, tau: Array) -> Array:
    return extinction * (tau / np.einsum("nz,z->n", extinction, thickness))[:, None]
