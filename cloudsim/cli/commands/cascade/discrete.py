"""`cloudsim cascade`: the discrete cascades."""

from typing import Any

import click

from cloudsim.cli import options
from cloudsim.cli.drawing import Run, generate, generator_options
from cloudsim.cli.options import Decorator, number
from cloudsim.cli.types import Whole

BOUNDED_EXAMPLE = "cloudsim cascade bounded --f 0.5 --slope 5/3 --mean 13 --shape 4096 -o tau.nc"

_mean = number("--mean", "Ensemble mean.", "1")
_codimension = number(
    "--codimension", "C: a child is active with probability branching^-C.", required=True, metavar="C"
)
universal_options = options.together(
    number("--alpha", "Levy index, above 0 and at most 2.", required=True),
    number("--c1", "Codimension of the mean, below the dimension.", required=True),
)


def _singular(microcanonical: bool = False) -> Decorator:
    usual = "microcanonical" if microcanonical else "canonical"
    return options.together(
        click.option("--branching", type=Whole(2), metavar="N", help="Scale ratio of a step.  [default: 2]"),
        click.option(
            "--microcanonical/--canonical",
            default=microcanonical,
            help=f"Conserve the flux in every eddy, or on average.  [default: {usual}]",
        ),
        _mean,
        generator_options(),
    )


@options.command("bounded", BOUNDED_EXAMPLE)
@number("--f", "Share moved at the first step.", "0.5")
@number("--c", "Its ratio from step to step.", "2^(-1/3)")
@number("--slope", "Spectral slope, from 1 to 2, in place of --c.")
@number("--mean", "Mean of every member.", "1")
@generator_options()
def bounded(run: Run, **parameters: Any) -> None:
    """The bounded cascade, as for stratocumulus optical depth.

    Each side must be a power of 2.
    """
    from cloudsim.cascade.discrete import BoundedCascade

    generate(run, BoundedCascade, parameters)


@options.command("beta-model", "cloudsim cascade beta-model --codimension 0.2 -o flux.nc")
@_codimension
@_singular()
def beta_model(run: Run, **parameters: Any) -> None:
    """Eddies that live or die: a fractal set."""
    from cloudsim.cascade.discrete import BetaModel

    generate(run, BetaModel, parameters)


@options.command("alpha-model", "cloudsim cascade alpha-model --codimension 1 --alpha 2 -o flux.nc")
@_codimension
@number("--alpha", "An active child has weight branching^(C/alpha); at least 1.", required=True)
@_singular()
def alpha_model(run: Run, **parameters: Any) -> None:
    """Eddies that are active or weak."""
    from cloudsim.cascade.discrete import AlphaModel

    generate(run, AlphaModel, parameters)


@options.command("p-model", "cloudsim cascade p-model --p 0.7 --shape 4096 -o flux.nc")
@number("--p", "Share of the flux that goes to half of the children.", "0.7")
@_singular(microcanonical=True)
def p_model(run: Run, **parameters: Any) -> None:
    """The microcanonical alpha-model."""
    from cloudsim.cascade.discrete import PModel

    generate(run, PModel, parameters)


@options.command("universal", "cloudsim cascade universal --alpha 2 --c1 0.1 --shape 243,243 --branching 3 -o flux.nc")
@universal_options
@_singular()
def universal(run: Run, **parameters: Any) -> None:
    """Discrete log-normal (alpha 2) and log-Levy cascades."""
    from cloudsim.cascade.discrete import UniversalCascade

    generate(run, UniversalCascade, parameters)
