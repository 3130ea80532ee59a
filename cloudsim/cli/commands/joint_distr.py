"""`cloudsim joint-distr`."""

from typing import Any

import click

from cloudsim.cli import options
from cloudsim.cli.options import Output
from cloudsim.cli.reading import Reading, reading_options
from cloudsim.cli.report import Report
from cloudsim.cli.types import SIZES
from cloudsim.errors import about, note, warn
from cloudsim.wording import shape_text


@options.command(
    "joint-distr",
    "cloudsim joint-distr tau.txt h.txt --height-is top --height-units km -o joint.nc",
    "cloudsim joint-distr tau.txt h.txt --bins 30,20 --spacing linear -o joint.txt",
)
@click.argument("tau")
@click.argument("h")
@click.option("--bins", type=SIZES, metavar="M,N", help="Bins of tau and of h.  [default: automatic]")
@click.option(
    "--spacing",
    type=click.Choice(["quantile", "linear", "log"]),
    default="quantile",
    help="Bins of equal count, width or ratio.  [default: quantile]",
)
@options.cloud_threshold()
@options.height_units
@options.height_is
@options.output("File to write.")
@reading_options
@options.report
def joint_distr(tau: str, h: str, output: Output, reading: Reading, report: Report, **parameters: Any) -> None:
    """Measure how optical depth and height go together.

    Writes the joint distribution of TAU and H over their cloudy pixels, and both conditional
    distributions (Prigarin and Marshak 2009, steps 8-10), for xy-sim. H is cloud top or thickness.
    """
    from cloudsim.api.job import open_job
    from cloudsim.ensemble.runner import Runner
    from cloudsim.io.joint import joint_attributes, save_joint
    from cloudsim.scene.joint import JointDistribution

    destination = output.destination(report)
    with open_job(report.command_line(), Runner(), reading, destination) as job:
        taus, heights = job.inputs.scene_pair(tau, h)
        fields = taus.single(), heights.single()
        with about(f"{taus.label} and {heights.label}"):
            joint = JointDistribution.from_fields(*fields, **parameters)
        save_joint(job.files, destination, joint, job.provenance)
    bins = joint.joint.shape
    if parameters["bins"] not in (None, bins):
        warn(f"tied values leave {shape_text(bins)} bins, not {shape_text(parameters['bins'])}")
    note(
        f"{joint.counts.sum()} cloudy pixels: tau {joint.tau.min():.4g} to {joint.tau.max():.4g}, "
        f"h {joint.h.min():.4g} to {joint.h.max():.4g} {joint.height.units or '(units unknown)'}"
    )
    note(f"wrote {shape_text(bins)} {joint.spacing} bins to {destination}")
    report.result({"output": destination.path, **joint_attributes(joint)})
