"""`cloudsim convert`."""

from dataclasses import replace

import click

from cloudsim.cli import options
from cloudsim.cli.options import Members, Output
from cloudsim.cli.reading import Reading, reading_options
from cloudsim.cli.report import Report


@options.command(
    "convert",
    "cloudsim convert MOD06.hdf --window 800:1056,500:756 -o tau.nc",
    "cloudsim convert clouds.nc:h --first 7 -n 1 -o h7.txt",
)
@click.argument("field")
@click.option(
    "--as",
    "role",
    type=click.Choice(["tau", "h"]),
    help="Read it as an optical depth or a height: that variable, with negatives missing.",
)
@options.height_units
@options.snapshot
@options.dx
@options.chosen_members
@options.output()
@reading_options
@options.report
def convert(
    field: str,
    role: str | None,
    height_units: str | None,
    time: float | None,
    dx: float | None,
    members: Members,
    output: Output,
    reading: Reading,
    report: Report,
) -> None:
    """Write any input as NetCDF or a text matrix.

    The output is the field as every other command understands it: unpacked, with y increasing, clear
    sky as 0 and missing pixels as NaN.
    """
    from cloudsim.cli.session import inherited, open_session, pixel_size, with_units
    from cloudsim.field import OPTICAL_DEPTH, Member
    from cloudsim.io.layout import CARRIED, Layout

    with open_session(report, output, reading) as session:
        found = session.stacks(field, role, either_role=True)
        found = found if time is None else [stack.at_time(time) for stack in found]
        stacks = {role or s.name or "field": s.select(members.first, members.count) for s in found}
        lead = next(iter(stacks.values())).require_3d_at_most()
        variables = {}
        for name, stack in stacks.items():
            quantity = with_units(stack, height_units if name != "tau" else None)
            bare_tau = name == "tau" and quantity.units in (None, "1")
            variables[name] = OPTICAL_DEPTH if bare_tau else replace(quantity, long_name=quantity.long_name or name)
        kept = {name: lead.attributes.get(name) for name in CARRIED}
        layout = Layout(
            lead.shape, *pixel_size(dx, lead), variables, inherited(lead) | kept, may_miss=True, **lead.placement
        )
        copies = (
            Member(number, {name: s.load(i) for name, s in stacks.items()}, {k: v[i] for k, v in lead.tags.items()})
            for i, number in enumerate(lead.numbers)
        )
        session.write(layout, copies, len(lead))
