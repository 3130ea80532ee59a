"""What every writer is told about the fields that are coming."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cloudsim import __version__
from cloudsim.field import Array, Quantity
from cloudsim.io.stack import FORMAT_VERSION

# What a field keeps through every command that leaves its pixels in place.
GEOMETRY = ("periodic", "y_flipped", "x_flipped", "origin")

# What later commands act on, and so what `convert` and the marks of a text stream keep.
CARRIED: tuple[str, ...] = ("seed", "cloud_threshold", "periodic", "y_flipped", "x_flipped")
CARRIED += ("alpha", "c1", "hurst", "power", "order", "generator", "zoom_level", "densify", "scale_ratio", "reff")

TAGS = {
    "source_realization": "member of the input over which this one was drawn",
    "draw": "number of the draw over that member",
    "tau_misfit": "RMS log ratio of the refined optical depth's variograms to the scene's",
    "h_misfit": "RMS log ratio of the refined height's variograms to the scene's",
}


@dataclass(frozen=True)
class Layout:
    """`dx` is in km; `dx_source` is "option", "input" or "default", which means that nobody gave it."""

    shape: tuple[int, ...]
    dx: float
    dx_source: str
    variables: Mapping[str, Quantity]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    may_miss: bool = False  # generated members never have missing pixels
    points: Array | None = None  # rows of x, y, z, where the values are not on a grid
    layers: Array | None = None  # the heights between layers in km, where z is not in steps of dx from 0
    times: Array | None = None  # of the snapshots along a first axis, which `shape` includes

    @property
    def axes(self) -> tuple[str, ...]:
        if self.points is not None:
            return ("point",)
        time = () if self.times is None else ("time",)
        return time + ("z", "y", "x")[len(time) - len(self.shape) :]


def file_attributes(title: str, attributes: Mapping[str, Any]) -> dict[str, Any]:
    """The global attributes of any NetCDF output. There is no timestamp: a rerun gives the same bytes."""
    return {
        "Conventions": "CF-1.8",
        "title": title,
        "source": f"cloudsim {__version__}",
        "cloudsim_version": __version__,
        "cloudsim_format": FORMAT_VERSION,
        **{name: int(v) if isinstance(v, bool) else v for name, v in attributes.items() if v is not None},
    }
