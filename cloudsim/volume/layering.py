"""Three-dimensional liquid water from optical depth and thickness, with every column's optical depth kept."""

import math
from dataclasses import dataclass

import numpy as np

from cloudsim.errors import require_choice
from cloudsim.field import Array
from cloudsim.volume.cloud import Cloud
from cloudsim.water import check_droplets, radius_from_extinction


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

    def __post_init__(self) -> None:
        require_choice("profile", self.profile, ("uniform", "linear"))
        check_droplets(self.reff, self.droplet_number)

    def layers(self, thickness: float) -> int:
        """How many hold a cloud this thick. A sliver that is only rounding gets no layer of its own."""
        return max(math.ceil(thickness / self.dz - 1e-4), 1)

    def edges(self, layers: int) -> Array:
        return self.base + self.dz * np.arange(layers + 1)

    def optical_depth_of(self, path: Array, thickness: Array, layers: int) -> Array:
        """That which gives columns this water path in g m-2, where the radius follows the water."""
        unit = self.fill(np.ones_like(path), thickness, 1, layers)
        return (path / (unit.lwc.sum(axis=0) * self.dz * 1000)) ** (2 / 3)  # water goes as extinction to the 3/2

    def fill(self, tau: Array, thickness: Array, dx: float, layers: int) -> Cloud:
        """A cloud top within a layer thins that whole cell, and a cloud of no thickness goes in the lowest layer."""
        # Extinction goes as height to the power 0, 1 or, where the radius grows too, 2/3.
        power = 1 if self.profile == "uniform" else 2 if self.droplet_number is None else 5 / 3
        depth = np.clip(thickness.astype(np.float64) / self.dz, 1, layers)
        depth = np.where(depth % 1 < 1e-4, np.floor(depth), depth)
        extinction, below = np.empty((layers, *tau.shape), np.float32), np.zeros(tau.shape)
        for layer in range(layers):
            share = np.minimum((layer + 1) / depth, 1) ** power
            extinction[layer], below = tau * (share - below) / self.dz, share

        reff = (
            np.float32(self.reff)
            if self.droplet_number is None
            else radius_from_extinction(extinction, self.droplet_number)
        )
        return Cloud(extinction, np.asarray(reff), self.edges(layers), dx)
