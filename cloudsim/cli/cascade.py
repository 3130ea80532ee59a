"""`cloudsim cascade`."""

from typing import Any

import click

from cloudsim.cli import options
from cloudsim.cli.generate import Run, generate, number, run_options
from cloudsim.cli.options import Decorator
from cloudsim.cli.types import Whole
from cloudsim.cli.zoom import observed, zoom

_BOUNDED = "cloudsim cascade bounded --f 0.5 --slope 5/3 --mean 13 --shape 4096 -o tau.nc"
_CONTINUOUS = "cloudsim cascade continuous --alpha 1.8 --c1 0.1 --hurst 1/3 --shape 512,512 -o field.nc"

_mean = number("--mean", "Ensemble mean.", "1")
_codimension = number(
    "--codimension", "C: a child is active with probability branching^-C.", required=True, metavar="C"
)
_universal = options.together(
    number("--alpha", "Levy index, above 0 and at most 2.", required=True),
    number("--c1", "Codimension of the mean, below the dimension.", required=True),
)


def _singular(microcanonical: bool = False) -> Decorator:
    return options.together(
        click.option("--branching", type=Whole(2), metavar="N", help="Scale ratio of a step.  [default: 2]"),
        click.option(
            "--microcanonical/--canonical",
            default=microcanonical,
            help=f"Conserve the flux in every eddy, or on average.  [default: {'micro' * microcanonical}canonical]",
        ),
        _mean,
        run_options(),
    )


def _discrete(run: Run, name: str, parameters: dict[str, Any], long_name: str) -> None:
    from cloudsim.cascade import discrete

    generate(run, getattr(discrete, name), parameters, long_name)


@options.command("bounded", _BOUNDED)
@number("--f", "Share moved at the first step.", "0.5")
@number("--c", "Its ratio from step to step.", "2^(-1/3)")
@number("--slope", "Spectral slope, from 1 to 2, in place of --c.")
@number("--mean", "Mean of every member.", "1")
@run_options()
def bounded(run: Run, **parameters: Any) -> None:
    """The bounded cascade, as for stratocumulus optical depth.

    Each side must be a power of 2.
    """
    _discrete(run, "BoundedCascade", parameters, "bounded cascade")


@options.command("beta-model", "cloudsim cascade beta-model --codimension 0.2 -o flux.nc")
@_codimension
@_singular()
def beta_model(run: Run, **parameters: Any) -> None:
    """Eddies that live or die: a fractal set."""
    _discrete(run, "BetaModel", parameters, "beta-model flux")


@options.command("alpha-model", "cloudsim cascade alpha-model --codimension 1 --alpha 2 -o flux.nc")
@_codimension
@number("--alpha", "An active child has weight branching^(C/alpha); at least 1.", required=True)
@_singular()
def alpha_model(run: Run, **parameters: Any) -> None:
    """Eddies that are active or weak."""
    _discrete(run, "AlphaModel", parameters, "alpha-model flux")


@options.command("p-model", "cloudsim cascade p-model --p 0.7 --shape 4096 -o flux.nc")
@number("--p", "Share of the flux that goes to half of the children.", "0.7")
@_singular(microcanonical=True)
def p_model(run: Run, **parameters: Any) -> None:
    """The microcanonical alpha-model."""
    _discrete(run, "PModel", parameters, "p-model flux")


@options.command("universal", "cloudsim cascade universal --alpha 2 --c1 0.1 --shape 243,243 --branching 3 -o flux.nc")
@_universal
@_singular()
def universal(run: Run, **parameters: Any) -> None:
    """Discrete log-normal (alpha 2) and log-Levy cascades."""
    _discrete(run, "UniversalCascade", parameters, "discrete universal flux")


@options.command(
    "continuous", _CONTINUOUS, "cloudsim cascade continuous --alpha 2 --c1 0.4 --power 1/3 --hurst 1/3 -o cloud.nc"
)
@_universal
@observed
@number("--mean", "Scale the field to this ensemble mean.", "as it comes; 1 for a power of 1")
@options.periodic
@run_options()
def continuous(run: Run, **parameters: Any) -> None:
    """Universal multifractals, without the cells of a discrete cascade."""
    from cloudsim.cascade.continuous import ContinuousCascade

    generate(run, ContinuousCascade, parameters, "universal multifractal")


@click.group(
    cls=options.Group,
    commands=[bounded, beta_model, alpha_model, p_model, universal, continuous, zoom],
    epilog=options.examples(_BOUNDED, _CONTINUOUS),
)
def cascade() -> None:
    """Multiplicative cascades, in 1, 2 or 3 dimensions.

    After Wilson, Schertzer and Lovejoy (1991). The sides of a discrete cascade are powers of its branching.
    """
