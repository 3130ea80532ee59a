"""`cloudsim xy-sim`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from cloudsim.cli import options
from cloudsim.cli.options import Members, Output
from cloudsim.cli.reading import Reading, reading_options
from cloudsim.cli.report import Report
from cloudsim.cli.types import COUNT
from cloudsim.errors import DataError, ParameterError, about, warn

if TYPE_CHECKING:
    from cloudsim.cli.session import Session
    from cloudsim.field import Array, Member, Quantity
    from cloudsim.io.stack import Stack
    from cloudsim.scene.conditional import ConditionalModel

_MANY_OUTSIDE = 0.01  # of the cloudy pixels
_BYTES_PER_PIXEL = 64


@options.command(
    "xy-sim",
    "cloudsim xy-sim joint.nc tau.nc --seed 1 -o clouds.nc",
    "cloudsim synth-tau tau.txt | cloudsim xy-sim joint.nc - --draws 3 -o '{var}_{member}.txt'",
)
@click.argument("joint")
@click.argument("field", metavar="TAU")
@click.option(
    "--given",
    type=click.Choice(["tau", "h"]),
    default="tau",
    help="What the input holds; the other is drawn.  [default: tau]",
)
@click.option(
    "--draws",
    type=COUNT,
    default=1,
    metavar="N",
    help="Draws over each member; draw j of member k is numbered k N + j.  [default: 1]",
)
@options.refine("Make the drawn field as smooth as the scene's.")
@click.option("--periodic", is_flag=True, help="The input wraps, so a refined field must.  [default: as stored]")
@options.cloud_threshold(inherited=True)
@options.dx
@options.chosen_members
@options.seed
@options.workers
@options.output()
@reading_options
@options.report
def xy_sim(
    joint: str,
    field: str,
    given: str,
    draws: int,
    refine: bool,
    effort: float,
    periodic: bool,
    cloud_threshold: float | None,
    dx: float | None,
    members: Members,
    seed: int | None,
    jobs: int | None,
    output: Output,
    reading: Reading,
    report: Report,
) -> None:
    """Add a height field to each optical-depth field.

    Draws h at every cloudy pixel of every member of TAU from the distribution JOINT that joint-distr
    wrote (Prigarin and Marshak 2009, step 11), and writes tau and h together.
    """
    from cloudsim.cli.session import inherited, open_session, pixel_size, require_optical_depth, stored_threshold
    from cloudsim.field import check_threshold
    from cloudsim.io.joint import load_joint
    from cloudsim.io.layout import Layout
    from cloudsim.io.source import split_argument
    from cloudsim.scene.conditional import ConditionalModel

    with open_session(report, output, reading) as session:
        seed = session.choose_seed(seed, members)
        distribution, joint_attributes = load_joint(session.inputs.source(split_argument(joint)[0]))
        session.inherit(joint_attributes)
        # synth-tau calls its output tau even where its scene held heights.
        stack = session.cloud_map(field, given, either_role=given == "h").select(members.first, members.count)
        _check_numbers(stack, draws)
        if given == "tau":
            require_optical_depth(stack, "add --given h if it holds heights")
        threshold = stored_threshold(cloud_threshold, stack) if given == "tau" else cloud_threshold or 0.0
        check_threshold(threshold)
        if given == "tau" and threshold != distribution.cloud_threshold:
            warn(
                f"the cloud threshold is {threshold:g} for {stack.label} but {distribution.cloud_threshold:g} "
                f"in {joint}; give every command the same --cloud-threshold"
            )

        periodic = periodic or bool(stack.attributes.get("periodic"))
        model = ConditionalModel(distribution, given=given, refine=refine, effort=effort, periodic=periodic)
        attributes = inherited(stack) | {
            "given": given,
            "draws": draws,
            "refine": refine,
            "effort": effort if refine else None,
            "periodic": periodic,
            "cloud_threshold": threshold if given == "tau" else distribution.cloud_threshold,
            "joint_bins": distribution.joint.shape,
            "joint_spacing": distribution.spacing,
            "joint_cloud_threshold": distribution.cloud_threshold,
        }
        layout = Layout(stack.shape, *pixel_size(dx, stack), _quantities(model, stack), attributes)
        if refine and distribution.dx and layout.dx_source != "default" and abs(layout.dx / distribution.dx - 1) > 0.05:
            warn(f"the scene's pixels were {distribution.dx:g} km, not {layout.dx:g}, but its smoothness is per pixel")
        session.write(layout, _draw(session, model, stack, threshold, draws, seed, jobs), len(stack) * draws)


def _check_numbers(stack: "Stack", draws: int) -> None:
    from cloudsim.ensemble import MAX_MEMBER

    stack.require_distinct()
    if (max(stack.numbers) + 1) * draws - 1 > MAX_MEMBER:
        raise ParameterError("draws", f"{draws} would number members past {MAX_MEMBER}; ask for fewer")


def _quantities(model: "ConditionalModel", stack: "Stack") -> dict[str, "Quantity"]:
    from dataclasses import replace

    from cloudsim.field import OPTICAL_DEPTH

    height, units = model.joint.height, stack.quantity.units
    if model.given == "h" and units not in (None, "1"):
        if height.units not in (None, units):
            raise DataError(
                f"{stack.label} is in {units} but the joint distribution's heights are in {height.units}; "
                "make both from heights in the same units"
            )
        height = replace(height, units=units)
    return {"tau": OPTICAL_DEPTH, "h": replace(height, long_name=height.long_name or "cloud height")}


def _draw(
    session: "Session",
    model: "ConditionalModel",
    stack: "Stack",
    threshold: float,
    draws: int,
    seed: int,
    jobs: int | None,
) -> Iterator["Member"]:
    import numpy as np

    from cloudsim.cli.session import misfit_text
    from cloudsim.ensemble import member_rng
    from cloudsim.field import Member, clear_below
    from cloudsim.scene.refine import REFINING_BYTES_PER_PIXEL

    low, high = model.observed_range
    cloudy = outside = 0

    numbers, carried = stack.numbers, stack.tags.get("tau_misfit")
    misfit, label = "h_misfit" if model.given == "tau" else "tau_misfit", stack.label

    def tasks() -> Iterator[tuple[int, int, "Array"]]:
        nonlocal cloudy, outside
        for place, values in enumerate(stack):
            values = clear_below(values, threshold)
            cloudy += int(np.count_nonzero(values))
            outside += int(np.count_nonzero((values > 0) & (values < low) | (values > high)))
            yield from ((place, draw, values) for draw in range(draws))

    def work(task: tuple[int, int, "Array"]) -> Member:
        place, draw, values = task
        with about(label):
            other = model.draw(member_rng(model, seed, numbers[place], draw), values)
        tau, h = (values, other) if model.given == "tau" else (other, values)
        # synth-tau calls its misfit tau's, whatever its scene held.
        tags = {} if carried is None else {f"{model.given}_misfit": carried[place]}
        tags |= {"source_realization": numbers[place], "draw": draw} if draws > 1 else {}
        tags |= {misfit: model.misfit(values, other)} if model.refine else {}
        return Member(numbers[place] * draws + draw, {"tau": tau, "h": h}, tags)

    misfits = []
    room = (REFINING_BYTES_PER_PIXEL if model.refine else _BYTES_PER_PIXEL) * stack.shape[0] * stack.shape[1]
    for member in session.map(work, tasks(), room, jobs):
        misfits += [member.tags[misfit]] if model.refine else []
        yield member
    if misfits:
        session.summary.append(misfit_text(misfits))
    if outside > _MANY_OUTSIDE * cloudy:
        warn(
            f"{outside / cloudy:.1%} of the cloudy values in {stack.label} are outside the joint distribution's "
            f"range of {model.given}, {low:.4g} to {high:.4g}, and were given its nearest bin"
        )
