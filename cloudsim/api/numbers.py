"""Describing members, comparing them with a scene, and fitting a model to them."""

from typing import Any

from cloudsim.analysis.comparison import Versus, compare_members
from cloudsim.analysis.describe import describe_members
from cloudsim.analysis.pooling import Figures
from cloudsim.analysis.scaling import ScalingOptions
from cloudsim.ensemble.runner import Runner
from cloudsim.errors import DataError
from cloudsim.io.reader import Input, Inputs
from cloudsim.io.request import ReadOptions
from cloudsim.units import kilometres_per


def stats(
    field: Input,
    *,
    cloud_threshold: float | None = None,
    periodic: bool = False,
    per_member: bool = False,
    scales: tuple[float, float] | None = None,
    flux: str = "auto",
    hurst: float | None = None,
    time: float | None = None,
    dx: float | None = None,
    count: int | None = None,
    first: int | None = None,
    jobs: int | None = None,
    **reading: Any,
) -> Figures:
    """The figures that `cloudsim stats --json` prints, with NumPy's arrays for its lists.

    `field` is a path, an Ensemble, a Field, an xarray object or an array. The other arguments are the command's
    options, and those of `read_field`.
    """
    with Inputs(ReadOptions(**reading)) as inputs, Runner(jobs) as runner:
        stacks = [s.require_3d_at_most().select(first, count).at_time(time).with_dx(dx) for s in inputs.stacks(field)]
        scaling = ScalingOptions(scales, flux, hurst)
        return describe_members(stacks, runner, scaling, cloud_threshold, periodic, per_member)


def compare(
    scene: Input,
    members: Input,
    *,
    height: Input = None,
    cloud_threshold: float | None = None,
    count: int | None = None,
    first: int | None = None,
    jobs: int | None = None,
    **reading: Any,
) -> Figures:
    """How far members are from their scene: the figures that `cloudsim compare --json` prints.

    The inputs are as for `stats`. `height` is the scene's, and the options of `read_field` apply to the scene.
    """
    with Inputs(ReadOptions(**reading)) as inputs, Runner(jobs) as runner:
        return compare_members(open_versus(inputs, scene, height, members, first, count), runner, cloud_threshold)


def fit_wavelets(
    field: Input,
    *,
    densify: int | None = None,
    scale_ratio: float | None = None,
    time: float | None = None,
    dx: float | None = None,
    count: int | None = None,
    first: int | None = None,
    jobs: int | None = None,
    **reading: Any,
) -> Figures:
    """The quasi-wavelet model that fits a field: the figures that `cloudsim qw fit --json` prints.

    The arguments are the command's, as for `stats`.
    """
    from cloudsim.analysis.wavelet_fit import fit_members  # its solver is slow to import

    with Inputs(ReadOptions(**reading)) as inputs, Runner(jobs) as runner:
        stack = inputs.one_field(field).require_3d_at_most().select(first, count).at_time(time).with_dx(dx)
        return fit_members(stack, runner, densify, scale_ratio)


def open_versus(
    inputs: Inputs, scene: Input, height: Input, members: Input, first: int | None, count: int | None
) -> Versus:
    """The reading options are for the scene alone. Its heights are given the units of the members'."""
    taus = inputs.cloud_map(members, "tau", options=ReadOptions()).select(first, count)
    heights = inputs.heights_beside(members, taus, options=ReadOptions())
    heights = heights and heights.select(first, count)
    if height is None:
        return Versus(inputs.cloud_map(scene, "tau").single(), None, taus, heights)
    if heights is None:
        raise DataError(f"{taus.label} has no h to set beside --height; add it with 'cloudsim xy-sim'")
    tau, h = (stack.single() for stack in inputs.scene_pair(scene, height))
    own, theirs = kilometres_per(h.units), kilometres_per(heights.quantity.units)
    return Versus(tau, h.values * (own / theirs) if own and theirs else h.values, taus, heights)
