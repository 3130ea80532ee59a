"""`cloudsim stats`."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from cloudsim.cli import options
from cloudsim.cli.options import Members
from cloudsim.cli.reading import Reading, reading_options
from cloudsim.cli.report import Report, table
from cloudsim.errors import warn
from cloudsim.wording import counted, shape_text

if TYPE_CHECKING:
    from cloudsim.analysis.pooling import Figures, Spread
    from cloudsim.io.stack import Stack

_BYTES_PER_PIXEL = 160


@options.command("stats", "cloudsim stats tau.txt --dx 0.03", "cloudsim stats flux.nc --scales 2,32 --json")
@click.argument("field")
@options.cloud_threshold(inherited=True)
@click.option("--periodic", is_flag=True, help="Take the field to wrap.  [default: as stored]")
@click.option("--per-member", is_flag=True, help="Give each member's figures too.")
@options.scaling
@options.snapshot
@options.dx
@options.chosen_members
@options.jobs
@reading_options
@options.report
def stats(
    field: str,
    cloud_threshold: float | None,
    periodic: bool,
    per_member: bool,
    scales: tuple[float, ...] | None,
    flux: str,
    hurst: float | None,
    time: float | None,
    dx: float | None,
    members: Members,
    jobs: int | None,
    reading: Reading,
    report: Report,
) -> None:
    """Describe a field or an ensemble in numbers.

    Gives one-point figures, the cloud fraction, counts of clouds and gaps, and variograms, each as the mean
    and spread over the members. Then the scaling exponents of the pooled members, with standard errors.
    """
    from cloudsim.analysis.describe import describe_variables
    from cloudsim.analysis.flux import observation_of
    from cloudsim.analysis.pooling import Spread
    from cloudsim.analysis.scaling import ScalingPool, scaling_in_km
    from cloudsim.cli.session import open_session, pixel_size, stored_threshold

    with open_session(report, reading=reading) as session:
        stacks = {
            stack.name or "field": stack.require_3d_at_most().select(members.first, members.count).at_time(time)
            for stack in session.stacks(field)
        }
        lead = next(iter(stacks.values()))
        size, dx_source = pixel_size(dx, lead)
        threshold = 0.0 if lead.name == "h" and cloud_threshold is None else stored_threshold(cloud_threshold, lead)
        wraps = periodic or bool(lead.attributes.get("periodic"))
        scaling = scaling_in_km(lead.shape, wraps, scales, flux, size, observation_of(lead.attributes, hurst, flux))

        def measure(arrays: tuple[Any, ...]) -> tuple[dict[str, "Figures"], list["Figures"]]:
            figures = describe_variables(dict(zip(stacks, arrays, strict=True)), threshold, size, wraps)
            return figures, [scaling.measure(values) for values in arrays]

        room = _BYTES_PER_PIXEL * math.prod(lead.shape)
        measured = report.progress(session.map(measure, zip(*stacks.values(), strict=True), room, jobs), len(lead))
        spreads, pools = {name: Spread() for name in stacks}, {name: ScalingPool(scaling) for name in stacks}
        singles: dict[str, list[Figures]] = {name: [] for name in stacks}
        for number, (figures, curves) in zip(lead.numbers, measured, strict=True):
            for name, own in zip(stacks, curves, strict=True):
                spreads[name].add(figures[name])
                pools[name].add(own)
                if per_member:
                    singles[name].append({"member": number, **figures[name]})

    for name, pool in pools.items():
        for doubt in pool.doubts():
            warn(f"{name}: {doubt}" if len(pools) > 1 else doubt)
    results = {
        name: _results(stack, spreads[name], singles[name], size) | {"scaling": pools[name].summary(size)}
        for name, stack in stacks.items()
    }
    header = {"members": len(lead), "shape": lead.shape, "dx": size, "dx_source": dx_source}
    header |= {"cloud_threshold": threshold, "periodic": wraps}
    text = "\n\n".join(_text(name, header, result) for name, result in results.items())
    report.result(header | {"variables": results}, text)


def _results(stack: "Stack", spread: "Spread", singles: list["Figures"], dx: float) -> dict[str, Any]:
    from cloudsim.analysis.describe import variogram_lags

    results = {"units": stack.quantity.units, "lag_km": [lag * dx for lag in variogram_lags(stack.shape)]}
    return results | spread.mean | {"spread": spread.std} | ({"per_member": singles} if singles else {})


def _text(name: str, header: Mapping[str, Any], result: Mapping[str, Any]) -> str:
    spread, several = result["spread"], header["members"] > 1
    curves = [key for key in spread if spread[key].ndim]
    numbers = [key for key in spread if key not in curves]
    units = "" if result["units"] in (None, "1") else f" ({result['units']})"
    assumed = " (assumed)" if header["dx_source"] == "default" else ""
    parts = [
        f"{name}{units}: {counted(header['members'], 'member')}, {shape_text(header['shape'])} pixels of "
        f"{header['dx']:g} km{assumed}, cloud above {header['cloud_threshold']:g}",
        table(["figure", "mean", "spread"], ([key, result[key], spread[key]] for key in numbers))
        if several
        else table(["figure", "value"], ([key, result[key]] for key in numbers)),
        table(["lag_km", *curves], zip(*(result[key] for key in ["lag_km", *curves]), strict=True)),
        _scaling_text(result["scaling"]),
    ]
    if "per_member" in result:
        columns = ["member", *numbers]
        parts.append(table(columns, ([row[key] for key in columns] for row in result["per_member"])))
    return "\n\n".join(parts)


def _scaling_text(scaling: Mapping[str, Any]) -> str:
    errors = scaling["error"]
    rows = [[name, scaling[name], error] for name, error in errors.items() if name not in ("zeta", "K")]
    for name in ("zeta", "K"):
        series = zip(scaling[f"{name}_orders"], scaling[name], errors[name], strict=True)
        rows += [[f"{name}({order:g})", value, error] for order, value, error in series]
    lags, waves = (" to ".join(f"{end:.4g}" for end in scaling[key]) or "no" for key in ("scales_km", "wavelengths_km"))
    heading = f"scaling over lags and boxes of {lags} km, and wavelengths of {waves} km; K(q) of the {scaling['flux']}"
    heading += f"\n({scaling['bias']})" if scaling["bias"] else ""
    return heading + "\n" + table(["figure", "pooled", "error"], rows)
