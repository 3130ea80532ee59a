"""`cloudsim qw`: the commands that make fields."""

from typing import Any

import click

from cloudsim.cli import options
from cloudsim.cli.generate import Run, generate, number, run_options
from cloudsim.cli.qw_options import cascade_options, class_options, duration, generations, largest_size, whole
from cloudsim.cli.qw_reports import fit, fluxes, theory
from cloudsim.cli.types import NUMBERS

_STATIC = "cloudsim qw static --largest-size 32 --generations 6 --packing 0.3 -o field.nc"
_NONSTEADY = "cloudsim qw nonsteady --packing 0.1 --times 1,1.5,2,2.5,3,3.5 --history packing.txt -o field.nc"
_SHAPE = "[NZ,]NY,NX"

_field_options = options.together(
    number("--buffer", "Centres fill this many of their sizes round the domain.", "3"),
    options.periodic,
    number("--level", "Give 1 where the field is at least this, else 0.", metavar="C"),
    click.option("--double-sided", is_flag=True, help="Cut the modulus of the field."),
    click.option(
        "--wavelets", metavar="FILE", help="Also save every wavelet in this text table; gzipped if named .gz."
    ),
    run_options(_SHAPE),
)
_classes = class_options("an eighth of the shorter of y and x")
_dispersion = options.together(
    cascade_options,
    click.option(
        "--dispersion",
        type=click.Choice(["uniform", "normal", "chi2"]),
        help="Where offspring fall: anywhere, near the parent, or round its edge.  [default: normal]",
    ),
    number("--dispersion-scale", "Sigma of normal, or s of chi2.", "4, or 1"),
)


def _place(run: Run, name: str, parameters: dict[str, Any]) -> None:
    from cloudsim.cli.qw_run import run_wavelets

    run_wavelets(run, name, parameters)


@options.command("static", _STATIC)
@_classes
@_field_options
def static(run: Run, **parameters: Any) -> None:
    """Wavelets at independent random places."""
    _place(run, "StaticWavelets", parameters)


@options.command("organized", "cloudsim qw organized --packing-exponent 1/4 --turbulence -o field.nc")
@_classes
@_field_options
def organized(run: Run, **parameters: Any) -> None:
    """Wavelets clustered on a fractal support.

    The clustering grows with --packing-exponent; at 0 this is the static model.
    """
    _place(run, "OrganizedWavelets", parameters)


@options.command("steady", "cloudsim qw steady --packing 0.1 --dispersion chi2 --wavelets table.txt -o field.nc")
@_classes
@_dispersion
@_field_options
def steady(run: Run, **parameters: Any) -> None:
    """A snapshot of a cascade in which wavelets decay into smaller ones."""
    _place(run, "SteadyWavelets", parameters)


@options.command("nonsteady", _NONSTEADY)
@_classes
@_dispersion
@duration
@click.option("--times", type=NUMBERS, metavar="T,...", help="Of the snapshots.  [default: six, 1 to 3.5 lifetimes]")
@click.option("--history", metavar="FILE", help="Write each class's packing fraction in time, beside its theory.")
@_field_options
def nonsteady(run: Run, **parameters: Any) -> None:
    """Snapshots of a cascade that is seeded for a while and then dies out."""
    _place(run, "NonSteadyWavelets", parameters)


@options.command("carpet", "cloudsim qw carpet --kind dirty --shape 729,729 -o carpet.nc")
@click.option(
    "--kind",
    type=click.Choice(["deterministic", "shuffled", "random", "dirty"]),
    help="Remove the centre, any one, each by chance, or mostly the centre.  [default: deterministic]",
)
@number("--dirt", "Chance that a dirty carpet loses an outer cell.", "0.01", metavar="P")
@generations("down to the pixel")
@run_options(_SHAPE, "243,243")
def carpet(run: Run, **parameters: Any) -> None:
    """Sierpinski carpets: 1 for fabric, 0 for a cut-out.

    Each side must be a power of 3.
    """
    from cloudsim.qw.fractals import Carpet

    generate(run, Carpet, parameters, "carpet")


@options.command("craters", "cloudsim qw craters --packing 1/3 --support-packing 1/3 -o craters.nc")
@largest_size("that of a crater covering scale-ratio^D of the domain", "Radius of the first generation.")
@generations("4")
@number("--packing", "Area of a generation's craters over the domain's.", "1/9")
@number("--scale-ratio", "Ratio of radii between generations.", "1/3")
@whole("--densify", "Size classes in a generation.", "1")
@click.option(
    "--counts",
    type=click.Choice(["poisson", "fixed", "fixed-first"]),
    help="How many craters each class has.  [default: poisson]",
)
@click.option("--profile", type=click.Choice(["disc", "gaussian"]), help="Sharp or soft craters.  [default: disc]")
@number("--support-packing", "Thin the craters by a fractal support of this packing.", "0")
@options.periodic
@run_options(_SHAPE)
def craters(run: Run, **parameters: Any) -> None:
    """Cratering processes: 1 where no crater has fallen."""
    from cloudsim.qw.fractals import Craters

    generate(run, Craters, parameters, "uncratered ground")


@click.group(
    cls=options.Group,
    commands=[static, organized, steady, nonsteady, fluxes, theory, fit, carpet, craters],
    epilog=options.examples(_STATIC, _NONSTEADY),
)
def qw() -> None:
    """Quasi-wavelet models, in 2 or 3 dimensions.

    Sums of Gaussian bumps of self-similar sizes, after Wilson, Pettit and Vecherin (2013).
    """
