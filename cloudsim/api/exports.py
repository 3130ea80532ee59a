"""Writing 3-D clouds for radiative-transfer codes."""

import os
from dataclasses import replace
from typing import Any

from cloudsim.api.job import Figures, Job, open_job, python_command
from cloudsim.ensemble.production import Production
from cloudsim.ensemble.runner import Runner
from cloudsim.ensemble.stack import Stack
from cloudsim.errors import ParameterError, require_choice, require_range
from cloudsim.io.clouds import TARGETS
from cloudsim.io.reader import Input, Inputs, is_path
from cloudsim.io.request import ReadOptions
from cloudsim.io.writer import Destination
from cloudsim.volume.export import Clouds, Settings
from cloudsim.wording import counted

_USUAL_SURFACE = 288.15  # K


def export(
    field: Input,
    output: str | os.PathLike[str],
    *,
    to: str,
    height: Input = None,
    base: float | None = None,
    height_is: str | None = None,
    height_units: str | None = None,
    thickness: float | None = None,
    dz: float = 0.05,
    top: float | None = None,
    profile: str = "uniform",
    reff: float | None = None,
    droplet_number: float | None = None,
    reff_range: tuple[float, float] | None = None,
    surface_temperature: float | None = None,
    dx: float | None = None,
    count: int | None = None,
    first: int | None = None,
    jobs: int | None = None,
    **reading: Any,
) -> Figures:
    """Build liquid water from optical depth and height, and write it for a code. Gives what `--json` would print.

    `field` and `height` are paths, Ensembles, Fields, xarray objects or arrays. `to` is "netcdf", "shdom", "i3rc",
    "mystic", "at3d" or "mitsuba". The other arguments are the options of `cloudsim export`, and those of `read_field`.
    """
    options = ReadOptions(reff=reff, droplet_number=droplet_number, **reading)
    settings = Settings(
        base=base,
        height_is=height_is,
        height_units=height_units,
        thickness=thickness,
        dz=dz,
        top=top,
        profile=profile,
        reff=reff,
        droplet_number=droplet_number,
        reff_range=reff_range,
        surface_temperature=surface_temperature,
        dx=dx,
        time=options.time,
        count=count,
        first=first,
    )
    destination = destination_for(to, os.fspath(output))
    with open_job(python_command("export"), Runner(jobs), options, destination) as job:
        return export_clouds(job, field, height, to, settings, destination)


def destination_for(to: str, path: str) -> Destination:
    """Its format says only whether it is binary."""
    require_choice("to", to, ("netcdf", *TARGETS))
    return Destination(path, "netcdf" if to == "netcdf" or TARGETS[to].binary else "text")


def export_clouds(
    job: Job, field: Input, height: Input, to: str, settings: Settings, destination: Destination
) -> Figures:
    surface = _USUAL_SURFACE if settings.surface_temperature is None else settings.surface_temperature
    require_range("surface_temperature", surface, least=150, most=400)
    target = TARGETS.get(to)
    clouds = Clouds(*_open_maps(job.inputs, field, height, settings), settings, target.radii if target else None)
    own = {"to": to, "surface_temperature": surface, "height": os.fspath(height) if is_path(height) else None}
    if target is None:
        production = clouds.production(encode=None)
        layout = replace(production.layout, attributes={**production.layout.attributes, **own})
        return job.write(replace(production, layout=layout), destination)
    production = clouds.production(lambda volume: target.encode(volume, surface))
    _write_each(job, production, to, destination)
    return {"output": destination.path, "members": production.count, **clouds.parameters, **own}


def _open_maps(inputs: Inputs, field: Input, height: Input, settings: Settings) -> tuple[Stack, Stack | None]:
    settings.refuse_beside_thickness("height", height)
    heights: Stack | None = None
    keeps_water = settings.droplet_number is not None  # the radius then depends on the layering
    if height is not None:
        taus, heights = inputs.scene_pair(field, height, keeps_water=keeps_water)
    else:
        taus = inputs.one_field(field, "tau", as_map=True, keeps_water=keeps_water)
        taus = taus.require_optical_depth("give optical depths").snapshot()
        if settings.thickness is None:
            heights = inputs.heights_beside(field, taus, paired=True)
    chosen = (settings.first, settings.count)
    return taus.select(*chosen), heights and heights.select(*chosen)


def _write_each(job: Job, production: Production, to: str, destination: Destination) -> None:
    destination.check_placeholders()
    if production.count > 1 and not destination.per_member:
        raise ParameterError("output", f"needs {{member}} in its name, since a {to} file holds one member")
    for member in production.run(job.runner):
        with job.files.stream(destination.claim(job.files, member.number, "lwc")) as stream:
            stream.write(member.by_product.content)
    job.summary.append(f"wrote {counted(production.count, 'member')} for {to} to {destination}")
