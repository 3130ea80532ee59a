"""`cloudsim stats`."""

from collections.abc import Mapping
from typing import Any

import click

from cloudsim.cli import options
from cloudsim.cli.options import Members
from cloudsim.cli.reading import Reading, reading_options
from cloudsim.cli.report import Report, table
from cloudsim.wording import counted, shape_text


@options.command("stats", "cloudsim stats tau.txt --dx 0.03", "cloudsim stats flux.nc --scales 2,32 --json")
@click.argument("field")
@options.cloud_threshold(inherited=True)
@click.option("--periodic", is_flag=True, help="Take the field to wrap.  [default: as stored]")
@click.option("--per-member", is_flag=True, help="Give each member's figures too.")
@options.scaling
@options.dx
@options.chosen_members
@options.jobs
@reading_options
@options.report
def stats(field: str, members: Members, reading: Reading, report: Report, **settings: Any) -> None:
    """Describe a field or an ensemble in numbers.

    Gives one-point figures, the cloud fraction, counts of clouds and gaps, and variograms, each as the mean
    and spread over the members. Then the scaling exponents of the pooled members, with standard errors.
    """
    from cloudsim.api import numbers

    result = numbers.stats(field, **settings, **vars(members), **vars(reading))
    report.result(result, "\n\n".join(_text(name, result, own) for name, own in result["variables"].items()))


def _text(name: str, header: Mapping[str, Any], result: Mapping[str, Any]) -> str:
    spread, several = result["spread"], header["members"] > 1
    curves = [key for key in spread if spread[key].ndim]
    numbers = [key for key in spread if key not in curves]
    units = "" if result["units"] in (None, "1") else f" ({result['units']})"
    lags = [key for key in result if key.startswith("lag_")]
    parts = [
        f"{name}{units}: {counted(header['members'], 'member')}, {_grid_text(header)}, "
        f"cloud above {header['cloud_threshold']:g}",
        table(["figure", "mean", "spread"], ([key, result[key], spread[key]] for key in numbers))
        if several
        else table(["figure", "value"], ([key, result[key]] for key in numbers)),
        table([*lags, *curves], zip(*(result[key] for key in [*lags, *curves]), strict=True)),
        _scaling_text(result["scaling"], header["lag_units"]),
    ]
    if "per_member" in result:
        columns = ["member", *numbers]
        parts.append(table(columns, ([row[key] for key in columns] for row in result["per_member"])))
    return "\n\n".join(parts)


def _grid_text(header: Mapping[str, Any]) -> str:
    assumed = " (assumed)" if header.get("dx_source") == "default" else ""
    pixels = [f"pixels of {header['dx']:g} km{assumed}"] if header["dx"] else []
    spans = [
        f"{name} from {span['first']:.8g} to {span['last']:.8g}" + ("" if span["units"] == "1" else f" {span['units']}")
        for name, span in header["coordinates"].items()
    ]
    values = "values: " if spans else ""
    return f"{shape_text(header['shape'])} {values}{', '.join(spans + pixels)}"


def _scaling_text(scaling: Mapping[str, Any], units: str) -> str:
    errors = scaling["error"]
    rows = [[name, scaling[name], error] for name, error in errors.items() if name not in ("zeta", "K")]
    for name in ("zeta", "K"):
        series = zip(scaling[f"{name}_orders"], scaling[name], errors[name], strict=True)
        rows += [[f"{name}({order:g})", value, error] for order, value, error in series]
    ranges = (scaling[f"{name}_{units}"] for name in ("scales", "wavelengths"))
    lags, waves = (f"{' to '.join(f'{end:.4g}' for end in ends) or 'no'} {units}" for ends in ranges)
    heading = f"scaling over lags and boxes of {lags}, and wavelengths of {waves}; K(q) of the {scaling['flux']}"
    heading += f"\n({scaling['bias']})" if scaling["bias"] else ""
    return heading + "\n" + table(["figure", "pooled", "error"], rows)
