"""Three-dimensional liquid water from optical depth and thickness, with every column's optical depth kept."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cloudsim.errors import ParameterError, require_choice, require_range
from cloudsim.field import Array
from cloudsim.water import EXTINCTION_FACTOR, check_droplets, radius_from_extinction


@dataclass(frozen=True)
class RadiusLimits:
    """The radii in µm that a code accepts: by its own rule if `strict`, else with its usual table."""

    code: str
    low: float
    high: float
    strict: bool = False


@dataclass(frozen=True, eq=False)
class Volume:
    """Cells shaped (z, y, x), all 0 where clear. `edges` are the heights between layers, in km like `dx`."""

    extinction: Array  # km-1
    reff: Array  # µm
    edges: Array
    dx: float
    clipped: int = 0  # cells whose radius was moved into the allowed range

    @property
    def lwc(self) -> Array:
        """g m-3."""
        return self.extinction * self.reff / np.float32(EXTINCTION_FACTOR)


@dataclass(frozen=True, kw_only=True)
class Layering:
    """Fills each column from a flat `base` up to its own thickness, in layers of `dz` km.

    A "linear" profile has water growing in proportion to the height above the base. Droplets have one `reff`, or
    else one `droplet_number` in cm-3, so that their radius grows with the water.
    """

    base: float
    dz: float
    profile: str = "uniform"
    reff: float | None = None
    droplet_number: float | None = None
    reff_range: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        require_range("base", self.base, least=0, most=100)
        require_range("dz", self.dz, least=1e-4, most=100)
        require_choice("profile", self.profile, ("uniform", "linear"))
        check_droplets(self.reff, self.droplet_number)
        if self.reff_range is not None and (
            len(self.reff_range) != 2 or not 0 < self.reff_range[0] < self.reff_range[1]
        ):
            raise ParameterError("reff_range", "must be two radii above 0, the smaller first")

    def layers(self, thickness: float) -> int:
        """How many hold a cloud this thick. A sliver that is only rounding gets no layer of its own."""
        return max(math.ceil(thickness / self.dz - 1e-4), 1)

    def edges(self, layers: int) -> Array:
        return self.base + self.dz * np.arange(layers + 1)

    def optical_depth_of(self, path: Array, thickness: Array, layers: int) -> Array:
        """That which gives columns this water path in g m-2, where the radius follows the water."""
        unit = replace(self, reff_range=None).fill(np.ones_like(path), thickness, 1, layers)
        return (path / (unit.lwc.sum(axis=0) * self.dz * 1000)) ** (2 / 3)  # water goes as extinction to the 3/2

    def fill(self, tau: Array, thickness: Array, dx: float, layers: int) -> Volume:
        """A cloud top within a layer thins that whole cell, and a cloud of no thickness goes in the lowest layer."""
        # Extinction goes as height to the power 0, 1 or, where the radius grows too, 2/3.
        power = 1 if self.profile == "uniform" else 2 if self.droplet_number is None else 5 / 3
        depth = np.clip(thickness.astype(np.float64) / self.dz, 1, layers)
        depth = np.where(depth % 1 < 1e-4, np.floor(depth), depth)
        extinction, below = np.empty((layers, *tau.shape), np.float32), np.zeros(tau.shape)
        for layer in range(layers):
            share = np.minimum((layer + 1) / depth, 1) ** power
            extinction[layer], below = tau * (share - below) / self.dz, share

        if self.droplet_number is None:
            return Volume(extinction, np.float32(self.reff) * (extinction > 0), self.edges(layers), dx)
        reff = radius_from_extinction(extinction, self.droplet_number)
        low, high = self.reff_range or (0, math.inf)
        allowed = np.where(reff > 0, reff.clip(low, high), reff)
        return Volume(extinction, allowed, self.edges(layers), dx, int(np.count_nonzero(allowed != reff)))
