"""`cloudsim export`."""

from typing import Any

import click

from cloudsim.cli import options
from cloudsim.cli.options import Members, number
from cloudsim.cli.reading import Reading, reading_options_but_radius
from cloudsim.cli.report import Report
from cloudsim.cli.types import NUMBERS, POSITIVE


@options.command(
    "export",
    "cloudsim export clouds.nc --to mystic --dx 0.03 --base 0.2 --height-is thickness -o 'wc3d_{member}.dat'",
    "cloudsim export tau.nc --to shdom --dx 0.05 --thickness 0.3 --profile linear --droplet-number 100 -o cloud.lwc",
    "cloudsim export les.nc --to i3rc -o cloud.lwc",
)
@click.argument("field")
@click.option(
    "--to", type=click.Choice(["netcdf", "shdom", "i3rc", "mystic", "at3d", "mitsuba"]), required=True, help="Format."
)
@click.option(
    "--field-is",
    type=click.Choice(["water", "extinction"]),
    help="What a plain 3-D field holds: g m-3, or km-1.",
)
@number("--base", "Height of the cloud base; needed with cloud tops.", "1", metavar="KM")
@options.height_is
@options.height_units
@click.option("--height", metavar="H", help="Take the heights from this file.")
@number("--thickness", "One thickness for every cloud, in place of heights.", metavar="KM")
@click.option("--dz", type=POSITIVE, metavar="KM", help="Thickness of a layer.  [default: 0.05, or a 3-D input's]")
@number("--top", "Top of the grid.", "the highest cloud top", metavar="KM")
@click.option(
    "--profile",
    type=click.Choice(["uniform", "linear"]),
    help="Liquid water is constant, or grows with height.  [default: uniform]",
)
@number("--reff", "Effective radius.", "that of its water path, else 10", metavar="MICRONS")
@number("--droplet-number", "Droplets per cm3, in place of --reff.", metavar="N")
@click.option("--reff-range", type=NUMBERS, metavar="MIN,MAX", help="Radii that your scattering table covers.")
@number("--surface-temperature", "For the temperatures of shdom and i3rc.", "288.15", metavar="K")
@click.option("--dx", type=POSITIVE, metavar="KM", help="Pixel size.  [default: the input's]")
@options.chosen_members
@options.jobs
@options.output_path("File to write; with {member} in it, one for each member.")
@reading_options_but_radius
@options.report
def export(
    field: str,
    to: str,
    height: str | None,
    members: Members,
    jobs: int | None,
    output: str,
    reading: Reading,
    report: Report,
    **settings: Any,
) -> None:
    """Write 3-D clouds for a radiative-transfer code.

    A 3-D FIELD is written cell for cell. On maps of optical depth and height, liquid water is built that keeps
    every column's optical depth. NetCDF holds all members; the other formats hold one to a file.
    """
    from cloudsim.api.exports import destination_for, export_clouds
    from cloudsim.api.job import open_job
    from cloudsim.ensemble.runner import Runner
    from cloudsim.volume.settings import Settings

    options.refuse_json_beside(output, report)
    destination = destination_for(to, output)
    settings |= {name: getattr(reading, name) for name in ("reff", "droplet_number", "time")}
    with open_job(report.command_line(), Runner(jobs), reading, destination) as job:
        figures = export_clouds(job, field, height, to, Settings(**settings, **vars(members)), destination)
    report.result(figures)
