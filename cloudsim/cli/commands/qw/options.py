"""The options that the quasi-wavelet commands share."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import click

from cloudsim.cli.drawing import given
from cloudsim.cli.options import Decorator, number, together
from cloudsim.cli.types import COUNT

if TYPE_CHECKING:
    from cloudsim.qw.classes import WaveletModel

SHAPE = "[NZ,]NY,NX"


def take_model(parameters: dict[str, Any], **defaults: Any) -> "WaveletModel":
    """The model of those parameters that are its own, which are removed from the rest."""
    from cloudsim.qw.classes import WaveletModel

    own = {field.name: parameters.pop(field.name, None) for field in fields(WaveletModel)}
    return WaveletModel(**(defaults | given(own)))


def whole(name: str, help: str, default: str) -> Decorator:
    return click.option(name, type=COUNT, metavar="N", help=f"{help}  [default: {default}]")


def largest_size(default: str, help: str = "a1, the size of the first generation.") -> Decorator:
    return number("--largest-size", help, default, metavar="KM")


def generations(default: str) -> Decorator:
    return whole("--generations", "Number of generations.", default)


scaling_options = together(
    number("--amplitude", "q1, the first generation's amplitude.", "1"),
    number("--packing-exponent", "beta: packing goes as size^beta.", "0"),
    number("--amplitude-exponent", "lambda: amplitude goes as size^lambda.", "1/3"),
    click.option("--turbulence", is_flag=True, help="Set lambda to (1 - beta)/3."),
    number("--scale-ratio", "Ratio of sizes between generations.", "1/2"),
)


def class_options(default_size: str) -> Decorator:
    return together(
        largest_size(default_size),
        generations("5"),
        number("--packing", "phi1, the first generation's packing fraction.", "0.3"),
        scaling_options,
        whole("--densify", "K, the size classes in a generation.", "1"),
    )


lifetime = number("--lifetime", "Lifetime of the first generation.", "1", metavar="T")
duration = number("--duration", "Seeding lasts from time 0 for this long.", "the lifetime", metavar="T")
cascade_options = together(
    click.option("--conserve", type=click.Choice(["energy", "mass"]), help="Mass sets lambda to 0.  [default: energy]"),
    number("--offspring-ratio", "Mean number of offspring, in place of --conserve.", metavar="M"),
    lifetime,
)
dimensions = whole("--dimensions", "2 or 3.", "2")
