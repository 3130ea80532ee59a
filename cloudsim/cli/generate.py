"""The options and the body that every parametric generator's command shares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from cloudsim.cli import options
from cloudsim.cli.options import Decorator, Members, Output
from cloudsim.cli.report import Report
from cloudsim.cli.types import NUMBER, POSITIVE

if TYPE_CHECKING:
    from cloudsim.cli.session import Session


@dataclass(frozen=True)
class Run:
    shape: tuple[int, ...] | None
    dx: float | None
    members: Members
    seed: int | None
    jobs: int | None
    output: Output
    report: Report


def run_options(metavar: str = "[[NZ,]NY,]NX", shape: str = "256,256") -> Decorator:
    return options.together(
        options.shape(shape, metavar),
        click.option("--dx", type=POSITIVE, metavar="KM", help="Pixel size.  [default: 1]"),
        options.new_members,
        options.seed,
        options.workers,
        options.output(),
        options.report,
        options.bundle("run", Run),
    )


def number(name: str, help: str, default: str | None = None, required: bool = False, metavar: str = "X") -> Decorator:
    """A numeric parameter. Left out, it is None and the model's own default, stated here for --help, applies."""
    stated = f"  [default: {default}]" if default else ""
    return click.option(name, type=NUMBER, required=required, metavar=metavar, help=help + stated)


def given(parameters: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if value is not None}


def generate(
    run: Run,
    build: Callable[..., Any],
    parameters: dict[str, Any],
    long_name: str,
    units: str = "1",
    read: Callable[["Session"], dict[str, Any]] | None = None,
) -> None:
    """Build a model from its parameters, and any more that `read` takes from files; then write its members."""
    from cloudsim.cli.session import open_session

    with open_session(run.report, run.output) as session:
        session.choose_seed(run.seed, run.members)
        model = build(**given({"shape": run.shape, "dx": run.dx, **parameters, **(read(session) if read else {})}))
        session.generate(model, model_layout(run, model, long_name, units), run.members, run.jobs)


def model_layout(run: Run, model: Any, long_name: str, units: str) -> Any:
    from cloudsim.field import Quantity
    from cloudsim.io.layout import Layout

    return Layout(
        model.shape,
        model.dx,
        "default" if run.dx is None else "option",
        {"field": Quantity(long_name, units)},
        {"generator": click.get_current_context().command_path.removeprefix("cloudsim "), **model.parameters},
        points=getattr(model, "points", None),
    )
