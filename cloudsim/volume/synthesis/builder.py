"""The steps from a map to a cloud, in order."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cloudsim.field import Array
from cloudsim.refine import REFINING_BYTES_PER_PIXEL
from cloudsim.volume.cloud import Cloud, cloudy_layers, trimmed
from cloudsim.volume.synthesis.arrangement import arrange
from cloudsim.volume.synthesis.columns import Columns, Footprint
from cloudsim.volume.synthesis.finish import balance, blend, graininess
from cloudsim.volume.synthesis.shadows import Shadows, Steering
from cloudsim.volume.synthesis.tops import Ceiling, Hanging

if TYPE_CHECKING:
    from cloudsim.refine.texture import Texture

_BYTES_PER_CELL = 22  # of the result
_BYTES_PER_CLOUDY_LAYER, _BYTES_PER_CLOUDY_PIXEL = 36, 600  # of each column, while it is arranged


class Builder:
    """Learns from a real cloud. `shape` and `periodic` are those of the maps that it draws itself."""

    def __init__(self, cloud: Cloud, shape: tuple[int, ...], periodic: bool, effort: float) -> None:
        self.cloud, self.shape, self._periodic, self._effort = cloud, shape, periodic, effort
        self._layers, cloudy_part = cloudy_layers(cloud), trimmed(cloud)
        self.columns, self._shadows = Columns(cloudy_part), Shadows(cloudy_part)
        footprint = Footprint(cloud.tau, periodic=False)
        self._graininess = graininess(footprint, cloudy_part.extinction[:, footprint.cloudy].T)
        self._texture: Texture | None = None

    def texture(self) -> "Texture":
        """Prepared at the first call, since given maps need none."""
        if self._texture is None:
            from cloudsim.refine.texture import Texture  # compiles

            self._texture = Texture(self.cloud.tau, self.shape, self._periodic, self._effort)
        return self._texture

    @property
    def working_bytes(self) -> int:
        """Of a new cloud."""
        fraction = len(self.columns) / math.prod(self.cloud.extinction.shape[1:])
        return self.room((self.cloud.edges.size - 1, *self.shape), fraction)

    def room(self, cells: tuple[int, ...], cloud_fraction: float) -> int:
        arranging = cloud_fraction * (_BYTES_PER_CLOUDY_LAYER * self.columns.thickness.size + _BYTES_PER_CLOUDY_PIXEL)
        return math.ceil(math.prod(cells[1:]) * (REFINING_BYTES_PER_PIXEL + _BYTES_PER_CELL * cells[0] + arranging))

    def new(self, rng: np.random.Generator) -> Cloud:
        columns, footprint = self.columns, Footprint(self.texture().draw(rng), self._periodic)
        chosen = columns.deal_evenly(footprint.depths, rng)
        steering = Steering(self._shadows, footprint, only_lean=False)
        _, extinction, reff = self._arranged(chosen, footprint, None, steering, rng)
        profile = columns.extinction.sum(axis=0, dtype=float)
        return self._assembled(footprint, balance(extinction, columns.thickness, footprint.depths, profile), reff)

    def on_map(self, rng: np.random.Generator, footprint: Footprint, ceiling: Ceiling | None) -> Cloud:
        if ceiling is not None:
            return self._under_tops(rng, footprint, self.hanging(footprint.tau, ceiling))
        chosen = self.columns.deal_nearest(footprint.depths, None, rng)
        steering = Steering(self._shadows, footprint, only_lean=True)
        _, extinction, reff = self._arranged(chosen, footprint, None, steering, rng)
        return self._assembled(footprint, extinction, reff)

    def hanging(self, tau: Array, ceiling: Ceiling) -> Hanging:
        return Hanging.of(ceiling, tau > 0, self.columns, self.cloud.edges)

    def _under_tops(self, rng: np.random.Generator, footprint: Footprint, hanging: Hanging) -> Cloud:
        """The tops say how it leans, so nothing is steered."""
        wanted = hanging.top - hanging.lift
        chosen = self.columns.deal_nearest(footprint.depths, wanted, rng)
        hung = hanging.hang(self.columns, *self._arranged(chosen, footprint, wanted, None, rng))
        extinction, reff = map(footprint.spread, hung)
        return replace(self.cloud, extinction=extinction, reff=reff, edges=hanging.edges)

    def _arranged(
        self,
        chosen: Array,
        footprint: Footprint,
        top: Array | None,
        steering: Steering | None,
        rng: np.random.Generator,
    ) -> tuple[Array, Array, Array]:
        """The column at each cloudy pixel, with its extinction and radii there."""
        columns = self.columns
        if not chosen.size:
            return chosen, columns.extinction[:0], columns.reff[:0]
        chosen = arrange(columns, chosen, footprint, top, steering, rng, self._effort)
        extinction, reff = columns.scaled(chosen, footprint.depths), columns.reff[chosen]
        return chosen, *blend(footprint, extinction, reff, columns.thickness, self._graininess)

    def _assembled(self, footprint: Footprint, extinction: Array, reff: Array) -> Cloud:
        cells = np.zeros((2, self.cloud.edges.size - 1, *footprint.tau.shape), np.float32)
        for volume, rows in zip(cells, (extinction, reff), strict=True):
            volume[self._layers][:, footprint.cloudy] = rows.T
        return replace(self.cloud, extinction=cells[0], reff=cells[1])
