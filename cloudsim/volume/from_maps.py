"""Exporting maps: settling what they and the options say of the clouds, and checking every member."""

import math
from dataclasses import replace

import numpy as np

from cloudsim.ensemble.resources import require_memory
from cloudsim.ensemble.stack import Stack
from cloudsim.errors import DataError, ParameterError, note, warn
from cloudsim.field import Array, require_complete
from cloudsim.grid import SPACE, Axis, Grid
from cloudsim.units import grams_per_m2
from cloudsim.volume.cloud import Cloud
from cloudsim.volume.export import BYTES_PER_CELL, Source
from cloudsim.volume.heights import Heights, settle_meaning
from cloudsim.volume.layering import Layering
from cloudsim.volume.settings import USUAL_BASE, Settings
from cloudsim.water import USUAL_RADIUS
from cloudsim.wording import counted, shape_text

_USUAL_DZ = 0.05  # km


class MapClouds:
    """The clouds over maps of optical depth and height. Everything is checked, in every member, before any is built."""

    def __init__(self, taus: Stack, settings: Settings) -> None:
        if taus.grid.names == SPACE:
            raise ParameterError(
                "field_is", f"water or extinction is needed, because {taus.label} is 3-D and does not say"
            )
        heights = taus.beside.get("h")
        if heights is None and settings.thickness is None:
            raise ParameterError("thickness", f"or --height is needed, because {taus.label} has no heights")
        self._taus = taus if taus.grid.names in (("x",), ("y",), ("point",)) else taus.require_map()
        self._settings, self._map = settings, taus.grid.with_dx(settings.dx)
        if self._map.known_dx is None:
            raise ParameterError("dx", f"is needed, because {taus.label} does not give its pixel size")
        self._meaning = "thickness" if heights is None else settle_meaning(heights, settings.height_is)
        self._layering = self._settle_layering()
        self._heights = heights and Heights.of(heights, settings.height_units)
        self._layers = self._layering.layers(self._survey())

    def source(self, one_grid: bool) -> Source:
        """Without `one_grid`, a member's layers depend on it alone, so that shards give the same files."""
        layering, taus, dx = self._layering, self._taus, self._map.dx
        grams = grams_per_m2(taus.quantity.units)  # it stays a water path only beside a number of droplets
        shared = self._layers if one_grid or self._settings.top is not None else None
        cells = (self._layers, *taus.shape)
        room = BYTES_PER_CELL * math.prod(cells)
        require_memory(room, "dz", f"{layering.dz:g}, giving {shape_text(cells)} cells,")

        def build(task: tuple[Array, Array]) -> Cloud:
            tau, thickness = task
            layers = shared or layering.layers(float(thickness.max()))
            if grams:
                tau = layering.optical_depth_of(tau * grams, thickness, layers)
            return layering.fill(tau, thickness, dx, layers)

        radius = f"{layering.reff:g} microns" if layering.reff else f"{layering.droplet_number:g} droplets per cm3"
        note(
            f"base {layering.base:g} km, up to {counted(self._layers, 'layer')} of {layering.dz:g} km, "
            f"{layering.profile} water, {radius}"
        )
        settled = {"height_is": self._meaning, "height_units": self._heights and self._heights.units, "dx": dx}
        parameters = self._settings.stated | vars(layering) | settled
        tasks = map(self._columns, range(len(taus)))
        return Source(self._grid(), list(taus.numbers), tasks, build, room, parameters, taus.inherited)

    def _grid(self) -> Grid:
        grid = self._map
        if len(grid.axes) == 1:  # a line, or a track, becomes one row
            grid = replace(grid, axes=(Axis("y", 1), replace(grid.axes[0], name="x")), points=None)
        return grid.under(Axis.of_layers(self._layering.edges(self._layers)))

    def _settle_layering(self) -> Layering:
        settings = self._settings
        if settings.base is None and self._meaning == "top":
            raise ParameterError("base", "is needed to turn cloud tops into thicknesses")
        # A field made from liquid water path keeps that path only with the radius that converted it.
        stored = (value for name, value in self._taus.attributes.items() if name.replace("input_", "") == "reff")
        usual = next(filter(None, stored), USUAL_RADIUS)
        return Layering(
            base=USUAL_BASE if settings.base is None else settings.base,
            dz=settings.dz or _USUAL_DZ,
            profile=settings.profile or "uniform",
            reff=usual if settings.reff is None and settings.droplet_number is None else settings.reff,
            droplet_number=settings.droplet_number,
        )

    def _columns(self, position: int) -> tuple[Array, Array]:
        """A member's optical depths and thicknesses in km, as maps."""
        tau = np.atleast_2d(self._taus.load(position))
        if self._heights is None:
            return tau, np.full(tau.shape, self._settings.thickness)
        h = self._heights.load(position)
        return tau, np.where(tau > 0, h - (self._layering.base if self._meaning == "top" else 0), 0)

    def _survey(self) -> float:
        """Check every member, and give the thickness that the grid must hold."""
        cloudy = flat = 0
        thickest = 0.0
        for position in range(len(self._taus)):
            tau, thickness = self._columns(position)
            require_complete(self._taus.label, tau, thickness)
            cloudy += int(np.count_nonzero(tau))
            flat += int(np.count_nonzero((tau > 0) & (thickness <= 0)))
            thickest = max(thickest, float(thickness.max()))
        base, top = self._layering.base, self._settings.top
        what = f"their top at or below the base of {base:g} km" if self._meaning == "top" else "no thickness"
        if 2 * flat > cloudy:
            raise DataError(f"{flat} of {cloudy} cloudy columns have {what}; check --base, --height-is and the units")
        if flat:
            warn(f"{flat} of {cloudy} cloudy columns have {what}, and are put in the lowest layer")
        self._settings.check_top(base + thickest)
        return thickest if top is None else top - base
