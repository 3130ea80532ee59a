"""`cloudsim remap`."""

import math
from typing import Any

import click

from cloudsim.cli import options
from cloudsim.cli.generate import number
from cloudsim.cli.options import Members, Output
from cloudsim.cli.reading import Reading, reading_options
from cloudsim.cli.report import Report
from cloudsim.errors import ParameterError, about

_BYTES_PER_PIXEL = 64


@options.command(
    "remap",
    "cloudsim remap field.nc --cloud-fraction 0.4 -o clouds.nc",
    "cloudsim spectral gaussian --length 5 | cloudsim remap - --like tau.txt -o tau.nc",
)
@click.argument("field")
@number("--level", "Give the excess over this level, and 0 below it.", metavar="C")
@number("--cloud-fraction", "The same, at the level that gives each member this fraction.", metavar="F")
@click.option("--like", metavar="SCENE", help="Give each member this scene's cloud fraction and histogram.")
@click.option("--double-sided", is_flag=True, help="Use the modulus of the field.")
@click.option("--binary", is_flag=True, help="Give a mask: 1 for cloud, 0 for clear sky.")
@options.cloud_threshold()
@options.snapshot
@options.dx
@options.chosen_members
@options.workers
@options.output()
@reading_options
@options.report
def remap(
    field: str,
    like: str | None,
    time: float | None,
    dx: float | None,
    members: Members,
    jobs: int | None,
    output: Output,
    reading: Reading,
    report: Report,
    **parameters: Any,
) -> None:
    """Turn any field into clouds.

    With --like the output is tau, ready for xy-sim, and the threshold and reading options apply to the scene.
    """
    import numpy as np

    from cloudsim.cli.session import inherited, open_session, pixel_size
    from cloudsim.field import OPTICAL_DEPTH, Member, Quantity
    from cloudsim.io.layout import Layout
    from cloudsim.remap import Remap

    if like is None and parameters["cloud_threshold"]:
        raise ParameterError("cloud_threshold", "applies to a scene, so it needs --like; or give --level")
    with open_session(report, output, reading) as session:
        scenes = [] if like is None else session.stacks(like, "tau")
        values = scenes[0].single() if scenes else None
        with about(str(like)):
            cut = Remap(like=values, **parameters)
        stack = session.one_field(field, members, options=Reading() if scenes else reading)
        stack = stack if time is None else stack.at_time(time)
        if cut.binary:
            name, quantity = "field", Quantity("cloud mask", "1", "cloud_binary_mask")
        elif scenes:
            name, quantity = "tau", OPTICAL_DEPTH
        else:
            name, quantity = "field", Quantity("excess over the level", stack.quantity.units or "1")

        label, snapshots = stack.label, "times" in stack.placement

        def work(task: tuple[int, Any]) -> Member:
            number, values = task
            with about(label):
                return Member(number, {name: np.stack(list(map(cut, values))) if snapshots else cut(values)})

        attributes = inherited(stack) | parameters | {"like": like}
        layout = Layout(stack.shape, *pixel_size(dx, stack, *scenes), {name: quantity}, attributes, **stack.placement)
        room = _BYTES_PER_PIXEL * math.prod(stack.shape)
        session.write(layout, session.map(work, zip(stack.numbers, stack, strict=True), room, jobs), len(stack))
