"""`cloudsim qw`."""

import click

from cloudsim.cli.commands.qw.fields import NONSTEADY_EXAMPLE, STATIC_EXAMPLE, nonsteady, organized, static, steady
from cloudsim.cli.commands.qw.fractals import carpet, craters
from cloudsim.cli.commands.qw.reports import fit, fluxes, theory
from cloudsim.cli.options import Group, examples


@click.group(
    cls=Group,
    commands=[static, organized, steady, nonsteady, fluxes, theory, fit, carpet, craters],
    epilog=examples(STATIC_EXAMPLE, NONSTEADY_EXAMPLE),
)
def qw() -> None:
    """Quasi-wavelet models, in 2 or 3 dimensions.

    Sums of Gaussian bumps of self-similar sizes, after Wilson, Pettit and Vecherin (2013).
    """
