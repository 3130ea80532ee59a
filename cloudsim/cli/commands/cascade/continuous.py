"""`cloudsim cascade`: continuous cascades, and zooms into them."""

from typing import Any

import click

from cloudsim.cli import options
from cloudsim.cli.commands.cascade.discrete import universal_options
from cloudsim.cli.drawing import Run, drawing, generate, generator_options, given, run_options
from cloudsim.cli.options import number
from cloudsim.cli.reading import reading_options
from cloudsim.cli.types import Whole

CONTINUOUS_EXAMPLE = "cloudsim cascade continuous --alpha 1.8 --c1 0.1 --hurst 1/3 --shape 512,512 -o field.nc"

_observed = options.together(
    number("--hurst", "H of the filter |k|^-H; 0 leaves the flux.", "0"),
    number("--power", "Power of the flux that is filtered.", "1"),
    click.option(
        "--order",
        type=click.Choice(["power-first", "filter-first"]),
        help="filter-first filters by H/power, then takes the power.  [default: power-first]",
    ),
)


@options.command(
    "continuous",
    CONTINUOUS_EXAMPLE,
    "cloudsim cascade continuous --alpha 2 --c1 0.4 --power 1/3 --hurst 1/3 -o cloud.nc",
)
@universal_options
@_observed
@number("--mean", "Scale the field to this ensemble mean.", "as it comes; 1 for a power of 1")
@options.periodic
@generator_options()
def continuous(run: Run, **parameters: Any) -> None:
    """Universal multifractals, without the cells of a discrete cascade."""
    from cloudsim.cascade.continuous import ContinuousCascade

    generate(run, ContinuousCascade, parameters)


@options.command(
    "zoom",
    "cloudsim cascade zoom flux.nc --seed 1 | cloudsim cascade zoom - --seed 1 -o fourfold.nc",
    "cloudsim cascade zoom flux.nc --window 0:64,0:64 --factor 4 --hurst 1/3 -o corner.nc",
)
@click.argument("flux")
@click.option("--factor", type=Whole(2), default=2, metavar="N", help="Enlargement.  [default: 2]")
@number("--alpha", "Levy index.", "the input's")
@number("--c1", "Codimension of the mean.", "the input's")
@_observed
@run_options(options.dx, options.chosen_members, options.seed, reading_options)
def zoom(flux: str, run: Run, **parameters: Any) -> None:
    """Zoom into a flux, adding the finer scales.

    Enlarges the --window, or else the middle so that the shape stays. The result is a flux that can be
    zoomed again, unless --hurst or --power turn it into the observed field. --dx is the input's.
    """
    from cloudsim.cascade.continuous import CascadeZoom

    with drawing(run) as opened:
        stack = opened.members(flux)
        windowed = opened.job.inputs.options.window is not None
        opened.write(CascadeZoom.into(stack, whole=windowed, **given(parameters)), stack)
