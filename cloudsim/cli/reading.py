"""The options of every command that reads a scene."""

import re
from typing import Any

import click

from cloudsim.cli.options import bundle
from cloudsim.cli.types import NUMBER, SIZES
from cloudsim.io.request import ReadOptions as Reading
from cloudsim.io.request import Window


class _WindowType(click.ParamType):
    name = "window"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Window:
        matches = [re.fullmatch(r"(-?\d+)?:(-?\d+)?", part) for part in str(value).replace(" ", "").split(",")]
        if not all(matches):
            self.fail(f"{value!r} is not a slice for each axis, like 100:356,0:256", param, ctx)
        return tuple(slice(*(end and int(end) for end in match.groups())) for match in matches if match)


class ReadingOption(click.Option):
    """Listed under its own heading in --help."""

    heading = "Reading the input"


def _option(*names: str, **settings: Any) -> Any:
    return click.option(*names, cls=ReadingOption, **settings)


reading_options = bundle(
    "reading",
    Reading,
    _option("--window", type=_WindowType(), metavar="Y0:Y1,X0:X1", help="Only these pixels, as stored."),
    _option(
        "--missing",
        type=click.Choice(["clear", "unknown"]),
        help="What fill means, where the file does not say.  [default: unknown]",
    ),
    _option("--fill-value", "fill_values", type=NUMBER, multiple=True, help="A value that is fill; may be repeated."),
    _option(
        "--partly-cloudy/--no-partly-cloudy", default=True, help="Merge MODIS's partly cloudy pixels.  [default: yes]"
    ),
    _option("--unpack", type=click.Choice(["cf", "modis"]), help="Rule for scale and offset.  [default: the file's]"),
    _option("--input-shape", type=SIZES, metavar="NY,NX", help="Rejoin the wrapped rows of a text matrix."),
    _option("--labels", type=click.Choice(["none", "header", "index", "both"]), help="Labels round a text matrix."),
    _option("--decimal", type=click.Choice(["point", "comma"]), help="Decimal mark of a text matrix."),
)
