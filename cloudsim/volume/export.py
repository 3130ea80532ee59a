"""From maps to 3-D clouds: settling what the maps and the options say of the clouds, and checking every member."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cloudsim.ensemble.production import Layout, Production
from cloudsim.ensemble.resources import require_memory
from cloudsim.ensemble.stack import Stack
from cloudsim.errors import DataError, ParameterError, note, require_choice, require_range, warn
from cloudsim.field import HEIGHTS, Array, Member, height_meaning, with_units
from cloudsim.grid import Axis
from cloudsim.units import grams_per_m2, kilometres_per
from cloudsim.volume.cells import QUANTITIES
from cloudsim.volume.layering import Layering, RadiusLimits, Volume
from cloudsim.water import USUAL_RADIUS
from cloudsim.wording import counted, shape_text

_BYTES_PER_CELL = 120
_HIGHEST_KM, _HIGHEST_TOP_KM = 25, 1000
_USUAL_BASE = 1.0


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `export`; None where nothing was said."""

    base: float | None
    height_is: str | None
    height_units: str | None
    thickness: float | None
    dz: float
    top: float | None
    profile: str
    reff: float | None
    droplet_number: float | None
    reff_range: tuple[float, ...] | None
    surface_temperature: float | None
    dx: float | None
    time: float | str | None
    count: int | None
    first: int | None

    def __post_init__(self) -> None:
        if self.height_is is not None:
            require_choice("height_is", self.height_is, tuple(HEIGHTS))
        if self.thickness is not None:
            require_range("thickness", self.thickness, above=0, most=_HIGHEST_KM)
            for option in ("height_is", "height_units"):
                self.refuse_beside_thickness(option, getattr(self, option))

    def refuse_beside_thickness(self, option: str, value: object) -> None:
        if self.thickness is not None and value is not None:
            raise ParameterError(option, "describes heights, which --thickness replaces; give only one")


@dataclass(frozen=True)
class Built:
    """The by-product of a member: its file, if it has one of its own, and how many radii were moved into range."""

    content: bytes | None
    clipped: int


class Clouds:
    """The clouds over maps of optical depth and height. Everything is checked, in every member, before any is built."""

    def __init__(self, taus: Stack, heights: Stack | None, settings: Settings, radii: RadiusLimits | None) -> None:
        if heights is None and settings.thickness is None:
            raise ParameterError("thickness", f"or --height is needed, because {taus.label} has no heights")
        if heights and list(heights.numbers) != list(taus.numbers):
            raise DataError(f"{taus.label} and {heights.label} hold different members; give matching files")
        self._taus = taus if taus.grid.names in (("x",), ("y",), ("point",)) else taus.require_map()
        self._heights, self._settings = heights, settings
        self._map = taus.grid.with_dx(settings.dx)
        if self._map.known_dx is None:
            raise ParameterError("dx", f"is needed, because {taus.label} does not give its pixel size")
        self._meaning = self._settle_meaning()
        self._layering = self._settle_layering(radii)
        self._to_km = self._settle_units()
        self._layers = self._layering.layers(self._survey())
        cells = (self._layers, *taus.shape)
        self._room = _BYTES_PER_CELL * math.prod(cells)
        require_memory(self._room, "dz", f"{settings.dz:g}, giving {shape_text(cells)} cells,")

    @property
    def parameters(self) -> dict[str, Any]:
        """As resolved."""
        units = None if self._heights is None else "km" if self._to_km == 1 else "m"
        settled = {"height_is": self._meaning, "height_units": units, "dx": self._map.dx}
        stated = {name: value for name, value in vars(self._settings).items() if name not in ("count", "first")}
        return stated | vars(self._layering) | settled

    def production(self, encode: Callable[[Volume], bytes] | None) -> Production:
        """Members of water, radius and extinction on one grid; or, with `encode`, each member's own file."""
        layering, dx = self._layering, self._map.dx
        grams = grams_per_m2(self._taus.quantity.units)  # it stays a water path only beside a number of droplets
        # A file of one member depends on that member alone, so that shards of an ensemble give the same files.
        shared = self._layers if encode is None or self._settings.top is not None else None

        def make(task: tuple[int, Array, Array]) -> Member:
            number, tau, thickness = task
            layers = shared or layering.layers(float(thickness.max()))
            if grams:
                tau = layering.optical_depth_of(tau * grams, thickness, layers)
            volume = layering.fill(tau, thickness, dx, layers)
            if encode:
                return Member(number, {}, by_product=Built(encode(volume), volume.clipped))
            arrays = {name: getattr(volume, name) for name in QUANTITIES}
            return Member(number, arrays, by_product=Built(None, volume.clipped))

        radius = f"{layering.reff:g} microns" if layering.reff else f"{layering.droplet_number:g} droplets per cm3"
        note(
            f"base {layering.base:g} km, up to {counted(self._layers, 'layer')} of {layering.dz:g} km, "
            f"{layering.profile} water, {radius}"
        )
        tasks = ((number, *self._columns(place)) for place, number in enumerate(self._taus.numbers))
        return Production(self._layout(), len(self._taus), tasks, make, self._room, [_Clipping(layering)])

    def _layout(self) -> Layout:
        grid = self._map
        if len(grid.axes) == 1:  # a line, or a track, becomes one row
            grid = replace(grid, axes=(Axis("y", 1), replace(grid.axes[0], name="x")), points=None)
        layers = Axis.of_layers(self._layering.edges(self._layers))
        return Layout(grid.under(layers), QUANTITIES, self._taus.inherited | self.parameters)

    def _settle_meaning(self) -> str:
        if self._heights is None:
            return "thickness"
        stored, asked = height_meaning(self._heights.quantity), self._settings.height_is
        if stored and asked and stored != asked:
            warn(f"{self._heights.label} says that h is the cloud's {stored}, but it is taken as the {asked}, as asked")
        if meaning := asked or stored:
            return meaning
        raise ParameterError("height_is", f"top or thickness is needed, because {self._heights.label} does not say")

    def _settle_layering(self, radii: RadiusLimits | None) -> Layering:
        settings = self._settings
        if settings.base is None and self._meaning == "top":
            raise ParameterError("base", "is needed to turn cloud tops into thicknesses")
        # A field made from liquid water path keeps that path only with the radius that converted it.
        stored = (value for name, value in self._taus.attributes.items() if name.replace("input_", "") == "reff")
        usual = next(filter(None, stored), USUAL_RADIUS)
        layering = Layering(
            base=_USUAL_BASE if settings.base is None else settings.base,
            dz=settings.dz,
            profile=settings.profile,
            reff=usual if settings.reff is None and settings.droplet_number is None else settings.reff,
            droplet_number=settings.droplet_number,
            reff_range=settings.reff_range or ((radii.low, radii.high) if radii else None),
        )
        low, high = layering.reff_range or (0, math.inf)
        if layering.reff is not None and not low <= layering.reff <= high:
            if radii is None or radii.strict or settings.reff_range:
                whose = "" if radii is None else f" for {radii.code}"
                raise ParameterError("reff", f"must be from {low:.3g} to {high:.3g}{whose}, not {layering.reff:g}")
            warn(
                f"{radii.code}'s usual table ends at {low:.2g} and {high:g} microns, and drops cells outside; "
                "see --reff"
            )
        return layering

    def _columns(self, position: int) -> tuple[Array, Array]:
        """A member's optical depths and thicknesses in km, as maps."""
        tau = np.atleast_2d(self._taus.load(position))
        if self._heights is None:
            return tau, np.full(tau.shape, self._settings.thickness)
        h = self._heights.load(position).astype(np.float64) * self._to_km
        return tau, np.where(tau > 0, h - (self._layering.base if self._meaning == "top" else 0), 0)

    def _survey(self) -> float:
        """Check every member, and give the thickness that the grid must hold."""
        cloudy = flat = 0
        thickest = 0.0
        for position in range(len(self._taus)):
            tau, thickness = self._columns(position)
            if missing := int(np.count_nonzero(np.isnan(tau) | np.isnan(thickness))):
                raise DataError(
                    f"{self._taus.label} has {counted(missing, 'pixel')} without an optical depth or height; "
                    "choose a --window without any, or export members made by synth-tau"
                )
            cloudy += int(np.count_nonzero(tau))
            flat += int(np.count_nonzero((tau > 0) & (thickness <= 0)))
            thickest = max(thickest, float(thickness.max()))
        base, top = self._layering.base, self._settings.top
        what = f"their top at or below the base of {base:g} km" if self._meaning == "top" else "no thickness"
        if 2 * flat > cloudy:
            raise DataError(f"{flat} of {cloudy} cloudy columns have {what}; check --base, --height-is and the units")
        if flat:
            warn(f"{flat} of {cloudy} cloudy columns have {what}, and are put in the lowest layer")
        if top is not None and not base + thickest * (1 - 1e-6) <= top <= _HIGHEST_TOP_KM:
            raise ParameterError(
                "top", f"must be from the highest cloud top, {base + thickest:.6g} km, to {_HIGHEST_TOP_KM}"
            )
        return thickest if top is None else top - base

    def _settle_units(self) -> float:
        if self._heights is None:
            return 1.0
        label = self._heights.label
        units = with_units(self._heights.quantity, self._settings.height_units, label).units
        highest = max(float(np.nan_to_num(h).max()) for h in self._heights)
        if factor := kilometres_per(units):
            if highest * factor > 4 * _HIGHEST_KM:
                raise DataError(f"{label} reaches {highest:g} {units}, far above any cloud; check its units")
            return factor
        if highest > _HIGHEST_KM or units not in (None, "1"):
            raise ParameterError("height_units", f"km or m is needed: {label} gives neither, and reaches {highest:g}")
        warn(f"{label} does not give its units, so its heights are taken as km; --height-units settles it")
        return 1.0


class _Clipping:
    """Counts the radii that were moved into range."""

    def __init__(self, layering: Layering) -> None:
        self._range, self._clipped = layering.reff_range, 0

    def add(self, member: Member) -> None:
        self._clipped += member.by_product.clipped

    def finish(self) -> None:
        if self._clipped and self._range:
            low, high = self._range
            warn(
                f"{counted(self._clipped, 'cell')} had a radius outside {low:.3g} to {high:.3g} microns, which was "
                "moved into that range with the optical depth kept; --reff-range sets another"
            )
