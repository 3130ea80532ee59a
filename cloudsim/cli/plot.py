"""`cloudsim plot`."""

import io
import logging
import os

import click

from cloudsim.cli import options
from cloudsim.cli.options import Members, Output
from cloudsim.cli.reading import Reading, reading_options
from cloudsim.cli.report import Report
from cloudsim.cli.types import Whole
from cloudsim.errors import ParameterError

# Each format, with the metadata to drop so that a rerun gives the same bytes.
_FORMATS: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


@options.command(
    "plot",
    "cloudsim plot tau.nc -n 6 -o members.png",
    "cloudsim plot clouds.nc --scene tau.txt --height h.txt -o overview.pdf",
)
@click.argument("field")
@click.option("--scene", metavar="TAU", help="Set the members beside this scene, with their statistics.")
@click.option("--height", metavar="H", help="The scene's heights, for --scene.")
@click.option(
    "--scale",
    type=click.Choice(["auto", "linear", "log"]),
    default="auto",
    help="Colour scale.  [default: log for skewed values]",
)
@click.option("--scaling", is_flag=True, help="Draw the spectrum, structure functions and moments instead.")
@options.scaling
@options.snapshot
@click.option("--title", help="A title for the page.")
@click.option("--dpi", type=Whole(30, 1200), default=150, help="Resolution.  [default: 150]")
@options.cloud_threshold(inherited=True)
@options.height_units
@options.dx
@options.chosen_members
@options.jobs
@options.output_path("Picture to write.")
@click.option("--format", type=click.Choice(list(_FORMATS)), help="[default: by the suffix, else png]")
@reading_options
@options.report
def plot(
    field: str,
    scene: str | None,
    height: str | None,
    scale: str,
    scaling: bool,
    scales: tuple[float, ...] | None,
    flux: str,
    hurst: float | None,
    time: float | None,
    title: str | None,
    dpi: int,
    cloud_threshold: float | None,
    height_units: str | None,
    dx: float | None,
    members: Members,
    jobs: int | None,
    output: str,
    format: str | None,
    reading: Reading,
    report: Report,
) -> None:
    """Draw a field, a sheet of members, or members beside their scene.

    A sheet shows the first 12 members unless -n says otherwise. With --scene the page has maps,
    covariances, histograms and the joint distribution, as figures 5-12 of Prigarin and Marshak (2009).
    FIELD may also be the output of 'qw theory', or the table of 'qw nonsteady --history'.
    """
    # Without a home folder it complains of its cache, and then copes.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    import matplotlib as mpl

    from cloudsim.analysis.maps import STYLE
    from cloudsim.cli.pages import Page
    from cloudsim.cli.session import open_session

    kind = format or os.path.splitext(output)[1][1:].lower() or "png"
    if kind not in _FORMATS:
        raise ParameterError("output", f"must end in .png, .pdf or .svg, not .{kind}, unless --format is given")
    if height is not None and scene is None:
        raise ParameterError("height", "belongs to a scene; add --scene TAU")
    if (scaling := scaling or scales is not None or flux != "auto" or hurst is not None) and scene is not None:
        raise ParameterError("scaling", "and --scene are different pages; draw one at a time")
    target = Output(output, "text" if kind == "svg" else "netcdf")  # only its being text or binary counts
    with open_session(report, target, reading) as session, mpl.rc_context(STYLE):
        page = Page(session, members, dx, cloud_threshold, height_units, scale, time)
        if scene is not None:
            figure = page.overview(field, scene, height, jobs)
        else:
            figure = page.scaling(field, scales, flux, hurst, jobs) if scaling else page.sheet(field)
        if title:
            figure.suptitle(title, fontsize=12)
        picture = io.BytesIO()
        figure.savefig(picture, format=kind, dpi=dpi, metadata=_FORMATS[kind])
        with session.files.stream(output) as stream:
            stream.write(picture.getvalue())
        session.summary.append(f"wrote {session.target}")
        session.figures = {"output": output, "format": kind}
