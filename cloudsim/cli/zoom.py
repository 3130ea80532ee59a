"""`cloudsim cascade zoom`."""

from typing import TYPE_CHECKING, Any

import click

from cloudsim.cli import options
from cloudsim.cli.generate import given, number
from cloudsim.cli.options import Members, Output
from cloudsim.cli.reading import Reading, reading_options
from cloudsim.cli.report import Report
from cloudsim.cli.types import Whole
from cloudsim.errors import DataError, ParameterError, about

if TYPE_CHECKING:
    from cloudsim.io.stack import Stack

observed = options.together(
    number("--hurst", "H of the filter |k|^-H; 0 leaves the flux.", "0"),
    number("--power", "Power of the flux that is filtered.", "1"),
    click.option(
        "--order",
        type=click.Choice(["power-first", "filter-first"]),
        help="filter-first filters by H/power, then takes the power.  [default: power-first]",
    ),
)


@options.command(
    "zoom",
    "cloudsim cascade zoom flux.nc --seed 1 | cloudsim cascade zoom - --seed 1 -o fourfold.nc",
    "cloudsim cascade zoom flux.nc --window 0:64,0:64 --factor 4 --hurst 1/3 -o corner.nc",
)
@click.argument("flux")
@click.option("--factor", type=Whole(2), default=2, metavar="N", help="Enlargement.  [default: 2]")
@number("--alpha", "Levy index.", "the input's")
@number("--c1", "Codimension of the mean.", "the input's")
@observed
@options.dx
@options.chosen_members
@options.seed
@options.workers
@options.output()
@reading_options
@options.report
def zoom(
    flux: str,
    dx: float | None,
    members: Members,
    seed: int | None,
    jobs: int | None,
    output: Output,
    reading: Reading,
    report: Report,
    **parameters: Any,
) -> None:
    """Zoom into a flux, adding the finer scales.

    Enlarges the --window, or else the middle so that the shape stays. The result is a flux that can be
    zoomed again, unless --hurst or --power turn it into the observed field. --dx is the input's.
    """
    from cloudsim.cascade.continuous import CascadeZoom
    from cloudsim.cli.session import inherited, open_session, pixel_size
    from cloudsim.ensemble import Doubts, member_rng
    from cloudsim.field import Member, Quantity
    from cloudsim.io.layout import Layout

    with open_session(report, output, reading) as session:
        seed = session.choose_seed(seed, members)
        stack = session.one_field(flux, members).require_distinct()
        size, dx_source = pixel_size(dx, stack)
        factor = parameters["factor"]
        shape = stack.shape if reading.window is None else tuple(factor * n for n in stack.shape)
        model = CascadeZoom(shape=shape, dx=size / factor, **_flux_parameters(stack, given(parameters)))
        level = int(stack.attributes.get("zoom_level", 0)) + 1  # so that one seed serves every zoom in a row

        label = stack.label

        def work(task: tuple[int, Any]) -> Member:
            with about(label):
                return Member(task[0], {"field": model.draw(member_rng(model, seed, task[0], level - 1), task[1])})

        kept = {name: value for name, value in inherited(stack).items() if not name.startswith("input_input_")}
        attributes = kept | {"generator": "cascade zoom", **model.parameters, "zoom_level": level}
        attributes |= {"periodic": False, "origin": None}
        layout = Layout(shape, model.dx, dx_source, {"field": Quantity("universal multifractal", "1")}, attributes)
        tasks = zip(stack.numbers, stack, strict=True)
        session.write(
            layout, Doubts(model.doubt).watch(session.map(work, tasks, model.working_bytes, jobs)), len(stack)
        )


def _flux_parameters(stack: "Stack", parameters: dict[str, Any]) -> dict[str, Any]:
    stored = stack.attributes
    if stored.get("hurst", 0) != 0 or stored.get("power", 1) != 1:
        raise DataError(
            f"{stack.label} is filtered or raised to a power, so it is not a flux; make it with neither, "
            "and give --hurst and --power to the last zoom"
        )
    for name in ("alpha", "c1"):
        if name not in parameters and "c1" not in stored:
            raise ParameterError(name, f"is needed, because {stack.label} does not record it")
    return {name: stored.get(name) for name in ("alpha", "c1")} | parameters
