"""`cloudsim synth-tau`."""

import os
from typing import TYPE_CHECKING, Any

import click

from cloudsim.cli import options
from cloudsim.cli.options import Members, Output
from cloudsim.cli.reading import Reading, reading_options
from cloudsim.cli.report import Report
from cloudsim.cli.types import COUNT
from cloudsim.errors import about, warn
from cloudsim.wording import shape_text

if TYPE_CHECKING:
    from cloudsim.cli.session import Session
    from cloudsim.field import Member, Quantity
    from cloudsim.io.stack import Stack
    from cloudsim.scene.diagnostics import Diagnostics
    from cloudsim.scene.model import SceneModel


@options.command(
    "synth-tau",
    "cloudsim synth-tau tau.txt -n 100 --seed 1 -o tau.nc",
    "cloudsim synth-tau tau.txt --refine --shape 256,512 --periodic --dx 0.03 -o big.txt",
)
@click.argument("scene")
@options.refine("Make every single member match the scene, in all directions.")
@options.truncation_model
@options.cloud_threshold()
@click.option(
    "--correlation-from",
    type=click.Choice(["auto", "mask", "tau"]),
    default="auto",
    help="Measure the cloud mask, or the normal scores of tau.  [default: the mask, unless overcast]",
)
@click.option("--rings", type=COUNT, metavar="J", help="Rings of harmonics.  [default: automatic]")
@click.option("--directions", type=COUNT, metavar="M", help="Harmonics in a ring.  [default: automatic]")
@click.option("--diagnostics", metavar="DIR", help="Write covariances and histograms there, as text tables.")
@options.shape("the scene's")
@options.periodic
@options.dx
@options.new_members
@options.seed
@options.workers
@options.output()
@reading_options
@options.report
def synth_tau(
    scene: str,
    diagnostics: str | None,
    dx: float | None,
    members: Members,
    seed: int | None,
    jobs: int | None,
    output: Output,
    reading: Reading,
    report: Report,
    **parameters: Any,
) -> None:
    """Make optical-depth fields like an observed scene.

    Over the ensemble, the members have the cloud fraction, the covariance of the cloud mask and the
    histogram of SCENE (Prigarin and Marshak 2009, steps 1-7). In SCENE, 0 is clear and NaN is missing.
    With --refine each member has them, and the scene's texture too.
    """
    from cloudsim.analysis.straying import Straying
    from cloudsim.cli.session import misfit_text, open_session, pixel_size
    from cloudsim.field import clear_below
    from cloudsim.io.layout import Layout
    from cloudsim.scene.diagnostics import Diagnostics
    from cloudsim.scene.model import SceneModel

    unused = {"model": "A", "correlation_from": "auto", "rings": None, "directions": None}
    for name in unused if parameters["refine"] else ():
        if parameters[name] != unused[name]:
            warn(f"--{name.replace('_', '-')} belongs to the published method, and does not affect refined members")
    with open_session(report, output, reading) as session:
        session.choose_seed(seed, members)
        stack = session.cloud_map(scene, "tau")
        field = stack.single()
        with about(stack.label):
            model = SceneModel(field, **parameters)
        report.say(*_summary(stack, model))

        flips = {name: value for name, value in stack.attributes.items() if name in ("y_flipped", "x_flipped")}
        attributes = _attributes(model) | flips
        layout = Layout(model.sampling.shape, *pixel_size(dx, stack), {"tau": _quantity(stack)}, attributes)
        tables = None if diagnostics is None else Diagnostics(model.structure, layout.dx)
        session.files.make_folder(diagnostics or "")
        straying = Straying(clear_below(field.values, model.cloud_threshold))
        misfits: list[float] = []

        def watch(member: "Member") -> None:
            misfits.extend(member.tags.values())
            straying.add(member.arrays["tau"])
            if tables:
                tables.add(member.arrays["tau"])

        session.generate(
            model,
            layout,
            members,
            jobs,
            watch,
            lambda values: {"tau_misfit": model.misfit(values)} if model.refine else {},
        )
        if model.refine:
            session.summary.append(misfit_text(misfits))
        elif far := straying.far():
            errors = ", ".join(f"{name} by {error:.2f}" for name, error in far.items())
            session.summary.append(f"single members stray from the scene ({errors}); --refine makes each one match it")
        if tables and diagnostics is not None:
            _write_diagnostics(session, tables, diagnostics)


def _summary(stack: "Stack", model: "SceneModel") -> list[str]:
    structure, sampling = model.structure, model.sampling
    missing = stack.shape[0] * stack.shape[1] - round(structure.cloudy_values.size / model.cloud_fraction)
    lines = [
        f"{stack.label}: {shape_text(stack.shape)} pixels"
        + (f" ({missing} missing)" if missing else "")
        + f", cloud fraction {model.cloud_fraction:.4f}, "
        f"mean cloudy tau {structure.cloudy_values.mean(dtype=float):.4g}",
        f"model {model.model}: truncation level {model.truncation_level:.4f}, {sampling.rings} rings of "
        f"{sampling.directions} harmonics, {structure.correlation_from} variogram fitted to {structure.misfit:.1%}",
    ]
    return lines[:1] if model.refine else lines


def _attributes(model: "SceneModel") -> dict[str, Any]:
    published = {
        "model": model.model,
        "correlation_from": model.structure.correlation_from,
        "rings": model.sampling.rings,
        "directions": model.sampling.directions,
        "truncation_level": model.truncation_level,
        "variogram_misfit": model.structure.misfit,
    }
    return {
        "cloud_threshold": model.cloud_threshold,
        "cloud_fraction": model.cloud_fraction,
        "shape": model.sampling.shape,
        "periodic": model.periodic,
        "refine": model.refine,
        **({"effort": model.effort} if model.refine else published),
    }


def _quantity(stack: "Stack") -> "Quantity":
    """Optical depth, unless the scene is something else, such as the heights for 'xy-sim --given h'."""
    from cloudsim.field import OPTICAL_DEPTH

    return OPTICAL_DEPTH if stack.quantity.units in (None, "1") and stack.name != "h" else stack.quantity


def _write_diagnostics(session: "Session", diagnostics: "Diagnostics", folder: str) -> None:
    from cloudsim.io.text_writer import write_table

    for name, table in diagnostics.tables().items():
        with session.files.stream(os.path.join(folder, f"{name}.txt")) as stream:
            write_table(stream, table.title, table.columns)
