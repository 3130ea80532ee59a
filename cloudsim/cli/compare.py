"""`cloudsim compare`."""

import math
from dataclasses import asdict

import click

from cloudsim.cli import options
from cloudsim.cli.options import Members
from cloudsim.cli.reading import Reading, reading_options
from cloudsim.cli.report import Report, table
from cloudsim.errors import about
from cloudsim.wording import counted

_BYTES_PER_PIXEL = 80
_AMONG = ["median member", "10 %", "90 %"]


@options.command(
    "compare", "cloudsim compare tau.txt tau.nc", "cloudsim compare tau.txt clouds.nc --height h.txt --json"
)
@click.argument("scene")
@click.argument("ensemble", metavar="MEMBERS")
@click.option("--height", metavar="H", help="The scene's heights, to compare the members' h too.")
@options.cloud_threshold(inherited=True)
@options.chosen_members
@options.jobs
@reading_options
@options.report
def compare(
    scene: str,
    ensemble: str,
    height: str | None,
    cloud_threshold: float | None,
    members: Members,
    jobs: int | None,
    reading: Reading,
    report: Report,
) -> None:
    """Measure how well members match their scene.

    Each row is given for the ensemble pooled into one sample, which is what the published method
    matches, and among single members. An error of 0 is perfect. Histogram and joint errors are the
    largest gap between distribution functions; variogram errors are RMS log ratios, so 0.05 is about 5 %.
    """
    from cloudsim.analysis.comparison import Comparison
    from cloudsim.cli.session import open_session, stored_threshold
    from cloudsim.cli.versus import read_members, read_scene
    from cloudsim.field import check_threshold

    with open_session(report, reading=reading) as session:
        taus, heights = read_members(session, ensemble, members, need_heights=height is not None)
        stack, tau, h = read_scene(session, scene, height, heights)
        threshold = stored_threshold(cloud_threshold, taus)
        check_threshold(threshold)
        with about(stack.label):
            comparison = Comparison(tau, h, threshold, taus.shape)
        measured = session.map(
            lambda pair: comparison.measure(*pair),
            ((taus.load(i), heights.load(i) if heights and height else None) for i in range(len(taus))),
            _BYTES_PER_PIXEL * math.prod(taus.shape),
            jobs,
        )
        for sums in report.progress(measured, len(taus)):
            comparison.add(sums)

    result = comparison.result()
    parts = [
        f"{stack.label} against {counted(len(taus), 'member')} of {taus.label}, cloud above {threshold:g}",
        table(["figure", "scene", "ensemble", *_AMONG], ([k, *v.values()] for k, v in result.figures.items())),
        table(["error", "ensemble", *_AMONG], ([k, *v.values()] for k, v in result.errors.items())),
    ]
    report.result({"members": len(taus), "cloud_threshold": threshold, **asdict(result)}, "\n\n".join(parts))
