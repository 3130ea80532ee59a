"""`cloudsim qw`: the commands that give numbers."""

import math
from typing import Any

import click

from cloudsim.cli import options, qw_options
from cloudsim.cli.generate import number
from cloudsim.cli.options import Members
from cloudsim.cli.reading import Reading, reading_options
from cloudsim.cli.report import Report, table
from cloudsim.cli.types import NUMBERS
from cloudsim.errors import ParameterError, about, require_count, warn

_BYTES_PER_PIXEL = 48
_LEAST_SAMPLES = 8  # for the errors; fewer members are cut into strips
_SYMBOLS = ("a1, km", "aN, km", "phi1 q1^2", "beta + 2 lambda")


def _columns(columns: dict[str, Any]) -> str:
    return table(list(columns), zip(*columns.values(), strict=True))


@options.command("fluxes", "cloudsim qw fluxes --generations 8 --forward-fraction 2/3 --source-class 3")
@qw_options.generations("8")
@number("--forward-fraction", "Share of its energy that a class passes to smaller wavelets.", "1", metavar="F")
@qw_options.whole("--source-class", "The generation that gets a unit source.", "1")
@click.option("--sources", type=NUMBERS, metavar="S,...", help="The source of every generation instead.")
@qw_options.largest_size("1")
@qw_options.scaling_options
@qw_options.lifetime
@qw_options.dimensions
@options.report
def fluxes(
    forward_fraction: float | None,
    source_class: int | None,
    sources: tuple[float, ...] | None,
    report: Report,
    **parameters: Any,
) -> None:
    """Balance the energy of a two-way cascade.

    Gives each generation's fluxes, and the number density that carries them.
    """
    from cloudsim.cli.qw_run import take_model
    from cloudsim.qw.fluxes import energy_fluxes

    model = take_model(parameters, generations=len(sources) if sources else 8)
    if sources is None:
        require_count("source_class", source_class or 1, 1, model.generations)
        sources = tuple(float(place == (source_class or 1)) for place in range(1, model.generations + 1))
    elif source_class is not None:
        raise ParameterError("source_class", "and --sources say the same thing; give only one")
    columns = energy_fluxes(model, sources, 1.0 if forward_fraction is None else forward_fraction)
    losses = {"leaves_upward": columns["backward"][0], "leaves_downward": columns["forward"][-1]}
    ending = (
        f"{losses['leaves_upward']:.5g} leaves upward, to larger scales, and {losses['leaves_downward']:.5g} downward"
    )
    report.result(columns | losses, f"{_columns(columns)}\n\n{ending}")


@options.command(
    "theory", "cloudsim qw theory --generations 7 --densify 4", "cloudsim qw theory --packing 0.1 --time 2 --json"
)
@qw_options.class_options("1")
@qw_options.dimensions
@number("--smallest-size", "aN, where the continuous forms end.", "a1 scale-ratio^generations", metavar="KM")
@number("--time", "Give the non-steady cascade at this time.", metavar="T")
@qw_options.duration
@qw_options.cascade_options
@click.option("--distances", type=NUMBERS, metavar="KM,...", help="[default: across the range of sizes]")
@click.option("--wavenumbers", type=NUMBERS, metavar="K,...", help="In radians per km.  [default: likewise]")
@options.report
def theory(
    smallest_size: float | None,
    time: float | None,
    duration: float | None,
    distances: tuple[float, ...] | None,
    wavenumbers: tuple[float, ...] | None,
    report: Report,
    **parameters: Any,
) -> None:
    """Variance, spectrum, correlation and structure function.

    Each is given as the sum over the size classes, and as the integral over a continuous range of sizes.
    """
    import numpy as np

    from cloudsim.cli.qw_run import take_model

    if duration is not None and time is None:
        raise ParameterError("duration", "describes a non-steady cascade, so it needs --time")
    model = take_model(parameters)
    forms = {
        "discrete": model.theory(time=time, duration=duration),
        "continuous": model.theory(continuous=True, smallest_size=smallest_size, time=time, duration=duration),
    }
    octaves = math.log2(model.largest_size / min(form.sizes[-1] for form in forms.values()))
    scales = model.largest_size * 2 ** -np.arange(-2, octaves + 1.5, 0.5)
    r, k = np.array(distances or scales[::-1]), np.array(wavenumbers or 1 / scales)
    figures = {
        name: {
            "variance": form.variance,
            "spectrum": form.spectrum(k),
            "correlation": form.correlation(r),
            "structure_function": form.structure_function(r),
        }
        for name, form in forms.items()
    }

    def both(*keys: str) -> dict[str, Any]:
        return {f"{key}_{name}": figures[name][key] for key in keys for name in forms}

    parts = [
        table(["variance", "value"], both("variance").items()),
        _columns({"wavenumber": k} | both("spectrum")),
        _columns({"distance": r} | both("correlation", "structure_function")),
    ]
    report.result({"parameters": model.parameters, "wavenumber": k, "distance": r, **figures}, "\n\n".join(parts))


@options.command("fit", "cloudsim qw static --generations 7 --shape 1024,1024 -n 16 | cloudsim qw fit -")
@click.argument("field")
@qw_options.whole("--densify", "Fit discrete classes, K to a generation.", "as stored, else a continuous range")
@number("--scale-ratio", "Ratio of sizes between generations.", "as stored, else 1/2")
@options.snapshot
@options.dx
@options.chosen_members
@options.jobs
@reading_options
@options.report
def fit(
    field: str,
    densify: int | None,
    scale_ratio: float | None,
    time: float | None,
    dx: float | None,
    members: Members,
    jobs: int | None,
    reading: Reading,
    report: Report,
) -> None:
    """Fit a model to a field's structure function.

    Gives the largest and smallest sizes, phi1 q1^2 and beta + 2 lambda: all that second-order statistics can tell.
    """
    from cloudsim.analysis.lags import mean_square_increments
    from cloudsim.analysis.pooling import Jackknife
    from cloudsim.cli.session import open_session, pixel_size
    from cloudsim.qw.fit import NAMES, WaveletFit

    with open_session(report, reading=reading) as session:
        stack = session.one_field(field, members).at_time(time)
        size, stored, pool = pixel_size(dx, stack)[0], stack.attributes, Jackknife()
        ratio = stored.get("scale_ratio", 0.5) if scale_ratio is None else scale_ratio
        with about(stack.label):
            fitter = WaveletFit(stack.shape, size, densify or stored.get("densify"), ratio)
        lags, room = fitter.lags, _BYTES_PER_PIXEL * math.prod(stack.shape)
        parts = -(-_LEAST_SAMPLES // len(stack))
        for curves in report.progress(
            session.map(lambda v: mean_square_increments(v, lags, parts), stack, room, jobs), len(stack)
        ):
            for curve in curves:
                pool.add({"structure": curve})
    with about(stack.label):
        estimate = fitter(pool.mean()["structure"], [curves["structure"] for curves in pool.replicates()])
    values, errors, misfit = estimate.values, estimate.errors, estimate.misfit
    for doubt in estimate.doubts:
        warn(doubt)
    figures = dict(zip(NAMES, values, strict=True)) | {"error": dict(zip(NAMES, errors, strict=True))}
    form = "a continuous range of sizes" if fitter.densify is None else f"discrete classes with K = {fitter.densify}"
    rows = ([f"{name} ({symbol})", *row] for name, symbol, *row in zip(NAMES, _SYMBOLS, values, errors, strict=True))
    text = f"{table(['parameter', 'value', 'error'], rows)}\n\n{form}, within {misfit:.1%} of the structure function"
    report.result(figures | {"misfit": misfit, "densify": fitter.densify, "scale_ratio": ratio, "dx": size}, text)
