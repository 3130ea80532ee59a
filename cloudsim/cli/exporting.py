"""The body of `export`: settling what the input and the options say of the clouds, and writing them."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cloudsim.cli.options import Members
from cloudsim.cli.session import Session, inherited, pixel_size, require_optical_depth, with_units
from cloudsim.ensemble import require_memory
from cloudsim.errors import DataError, ParameterError, require_range, warn
from cloudsim.field import Array, Member, Quantity, height_meaning
from cloudsim.io.cloud_files import TARGETS
from cloudsim.io.layout import Layout
from cloudsim.io.stack import Stack
from cloudsim.units import kilometres_per
from cloudsim.volume import Layering, Volume
from cloudsim.wording import counted, shape_text

_BYTES_PER_CELL = 120
_HIGHEST_KM = 25
_VARIABLES = {
    "lwc": Quantity("liquid water content", "g m-3", "mass_concentration_of_cloud_liquid_water_in_air"),
    "reff": Quantity("effective radius", "um", "effective_radius_of_cloud_liquid_water_particles"),
    "extinction": Quantity(
        "extinction", "km-1", "volume_extinction_coefficient_of_radiative_flux_in_air_due_to_cloud_particles"
    ),
}


@dataclass(frozen=True)
class Settings:
    """The options of `export`; None where one was not given."""

    base: float | None
    height_is: str | None
    height_units: str | None
    height: str | None
    thickness: float | None
    dz: float
    top: float | None
    profile: str
    reff: float | None
    droplet_number: float | None
    reff_range: tuple[float, ...] | None
    surface_temperature: float | None
    dx: float | None
    time: float | None


class Export:
    """Checks everything, over all the members, before anything is written."""

    def __init__(self, session: Session, field: str, members: Members, to: str, settings: Settings) -> None:
        self._session, self._to, self._settings = session, to, settings
        self._taus, self._heights = self._open(field, members)
        self._dx, self._dx_source = pixel_size(settings.dx, self._taus)
        if self._dx_source == "default":
            raise ParameterError("dx", f"is needed, because {self._taus.label} does not give its pixel size")
        self._meaning = self._settle_meaning()
        self._surface = 288.15 if settings.surface_temperature is None else settings.surface_temperature
        require_range("surface_temperature", self._surface, least=150, most=400)
        self._layering = self._settle_layering()
        self._to_km = 1.0
        self._layers = self._layering.layers(self._survey())
        cells = (self._layers, *self._taus.shape)
        self._room = _BYTES_PER_CELL * math.prod(cells)
        require_memory(self._room, "dz", f"{settings.dz:g}, giving {shape_text(cells)} cells,")

    def _open(self, field: str, members: Members) -> tuple[Stack, Stack | None]:
        session, settings = self._session, self._settings
        heights: Stack | None = None
        if settings.thickness is not None:
            require_range("thickness", settings.thickness, above=0, most=_HIGHEST_KM)
            for option in ("height", "height_is", "height_units"):
                if getattr(settings, option) is not None:
                    raise ParameterError(option, "describes heights, which --thickness replaces; give only one")
        if settings.height is not None:
            taus, heights = session.scene_pair(field, settings.height)
        else:
            taus = require_optical_depth(session.stacks(field, "tau")[0], "give optical depths")
            heights = None if settings.thickness else session.heights_beside(field, taus, paired=True)
        if heights is None and settings.thickness is None:
            raise ParameterError("thickness", f"or --height is needed, because {taus.label} has no heights")
        taus = taus.select(members.first, members.count).at_time(settings.time)
        if len(taus.shape) != 1:
            taus.require_map()
        heights = heights and heights.select(members.first, members.count)
        if heights and list(heights.numbers) != list(taus.numbers):
            raise DataError(f"{taus.label} and {heights.label} hold different members; give matching files")
        return taus, heights

    def _settle_meaning(self) -> str:
        if self._heights is None:
            return "thickness"
        stored, asked = height_meaning(self._heights.quantity), self._settings.height_is
        if stored and asked and stored != asked:
            warn(f"{self._heights.label} says that h is the cloud's {stored}, but it is taken as the {asked}, as asked")
        if meaning := asked or stored:
            return meaning
        raise ParameterError("height_is", f"top or thickness is needed, because {self._heights.label} does not say")

    def _settle_layering(self) -> Layering:
        settings, target = self._settings, TARGETS.get(self._to)
        if settings.base is None and self._meaning == "top":
            raise ParameterError("base", "is needed to turn cloud tops into thicknesses")
        # A field made from liquid water path keeps that path only with the radius that converted it.
        usual = next((v for k, v in self._taus.attributes.items() if k.replace("input_", "") == "reff" and v), 10.0)
        layering = Layering(
            base=1.0 if settings.base is None else settings.base,
            dz=settings.dz,
            profile=settings.profile,
            reff=usual if settings.reff is None and settings.droplet_number is None else settings.reff,
            droplet_number=settings.droplet_number,
            reff_range=settings.reff_range or (target.reff_range if target else None),
        )
        low, high = layering.reff_range or (0, math.inf)
        if layering.reff is not None and not low <= layering.reff <= high:
            if settings.reff_range or (target and target.strict):
                raise ParameterError(
                    "reff", f"must be from {low:.3g} to {high:.3g} for {self._to}, not {layering.reff:g}"
                )
            warn(
                f"{self._to}'s usual table ends at {low:.2g} and {high:g} microns, and drops cells outside; see --reff"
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
        """Settle the heights' units, check every member, and give the thickness that the grid must hold."""
        self._to_km = self._settle_units()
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
        if top is not None and not base + thickest * (1 - 1e-6) <= top <= 1000:
            raise ParameterError("top", f"must be from the highest cloud top, {base + thickest:.6g} km, to 1000")
        return thickest if top is None else top - base

    def _settle_units(self) -> float:
        if self._heights is None:
            return 1.0
        label, units = self._heights.label, with_units(self._heights, self._settings.height_units).units
        highest = max(float(np.nan_to_num(h).max()) for h in self._heights)
        if factor := kilometres_per(units):
            if highest * factor > 4 * _HIGHEST_KM:
                raise DataError(f"{label} reaches {highest:g} {units}, far above any cloud; check its units")
            return factor
        if highest > _HIGHEST_KM or units not in (None, "1"):
            raise ParameterError("height_units", f"km or m is needed: {label} gives neither, and reaches {highest:g}")
        warn(f"{label} does not give its units, so its heights are taken as km; --height-units settles it")
        return 1.0

    def _volumes(self, jobs: int | None) -> Iterator[tuple[int, Any]]:
        """Each member's number, with its Volume for NetCDF or else the bytes of its file."""
        layering, target = self._layering, TARGETS.get(self._to)
        # A file of one member depends on that member alone, so that shards of an ensemble give the same files.
        shared = self._layers if target is None or self._settings.top is not None else None

        def work(columns: tuple[Array, Array]) -> tuple[Volume | bytes, int]:
            volume = layering.fill(*columns, self._dx, shared or layering.layers(float(columns[1].max())))
            return target.encode(volume, self._surface) if target else volume, volume.clipped

        clipped, tasks = 0, map(self._columns, range(len(self._taus)))
        for number, (content, count) in zip(
            self._taus.numbers, self._session.map(work, tasks, self._room, jobs), strict=True
        ):
            clipped += count
            yield number, content
        if clipped and layering.reff_range:
            low, high = layering.reff_range
            warn(
                f"{counted(clipped, 'cell')} had a radius outside {low:.3g} to {high:.3g} microns, which was "
                "moved into that range with the optical depth kept; --reff-range sets another"
            )

    def write(self, jobs: int | None) -> None:
        session, layering, count = self._session, self._layering, len(self._taus)
        resolved = vars(self._settings) | vars(layering) | {"to": self._to, "height_is": self._meaning, "dx": self._dx}
        resolved |= {
            "surface_temperature": self._surface,
            "height_units": self._heights and ("km" if self._to_km == 1 else "m"),
        }
        radius = f"{layering.reff:g} microns" if layering.reff else f"{layering.droplet_number:g} droplets per cm3"
        session.summary.append(
            f"base {layering.base:g} km, up to {counted(self._layers, 'layer')} of {layering.dz:g} km, "
            f"{layering.profile} water, {radius}"
        )
        if self._to == "netcdf":
            shape, edges = (self._layers, *(1, *self._taus.shape)[-2:]), layering.edges(self._layers)
            attributes = inherited(self._taus) | resolved
            made = (
                Member(n, {name: getattr(volume, name) for name in _VARIABLES}) for n, volume in self._volumes(jobs)
            )
            session.write(Layout(shape, self._dx, self._dx_source, _VARIABLES, attributes, layers=edges), made, count)
            return
        destination = replace(session.destination, format="netcdf")
        destination.check_names(count, ())
        if count > 1 and not destination.per_member:
            raise ParameterError("output", f"needs {{member}} in its name, since a {self._to} file holds one member")
        for number, content in session.report.progress(self._volumes(jobs), count):
            name = destination.name(number, "lwc")
            if destination.per_member:
                session.files.make_folder(os.path.dirname(name))
            with session.files.stream(name) as stream:
                stream.write(content)
        session.summary.append(f"wrote {counted(count, 'member')} for {self._to} to {session.target}")
        session.figures = {"output": destination.path, "members": count, **resolved}
