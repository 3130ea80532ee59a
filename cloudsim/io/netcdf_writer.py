"""Fields as NetCDF-4 by CF-1.8, written member by member."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from cloudsim.field import Member, Quantity
from cloudsim.io.layout import TAGS, Layout, file_attributes
from cloudsim.io.netcdf import CHUNK_CACHE

_CHUNK_VALUES = 2**22
_BATCH_VALUES = 2**18


@contextmanager
def create_dataset(path: Path, title: str, attributes: Mapping[str, Any]) -> Iterator[Any]:
    dataset = netCDF4.Dataset(path, "w", format="NETCDF4")
    try:
        for name, value in file_attributes(title, attributes).items():
            dataset.setncattr(name, _attribute(value))
        yield dataset
    except BaseException:
        with suppress(RuntimeError, OSError):  # the first error is the one to report
            dataset.close()
        raise
    dataset.close()


def _attribute(value: Any) -> Any:
    if isinstance(value, str):  # as bytes it is a char attribute, which Fortran reads, even if not ASCII
        return value.encode("utf-8", "replace")
    array = np.asarray(value)
    return array.astype(np.int32) if array.dtype.kind == "i" and (abs(array) < 2**31).all() else value


def describe(variable: Any, quantity: Quantity) -> None:
    variable.setncatts({name: _attribute(value) for name, value in asdict(quantity).items() if value})


@contextmanager
def open_netcdf_writer(path: Path, layout: Layout) -> Iterator[Callable[[Member], None]]:
    """A function that appends one member to a new file."""
    attributes = {**layout.attributes, "dx": layout.dx, "dx_source": layout.dx_source}
    with create_dataset(path, "Cloud fields", attributes) as dataset:
        _define(dataset, layout)
        dataset.set_auto_maskandscale(False)
        numbers: list[int] = []
        tags: dict[str, list[Any]] = {}
        waiting: list[Member] = []
        batch = _BATCH_VALUES // math.prod(layout.shape)  # each write has a fixed cost, so small members share one

        def flush() -> None:
            for name in layout.variables if waiting else ():
                arrays = [member.arrays[name] for member in waiting]
                dataset[name][len(numbers) - len(arrays) : len(numbers)] = np.stack(arrays) if batch else arrays[0]
            waiting.clear()

        def append(member: Member) -> None:
            waiting.append(member)
            numbers.append(member.number)
            for name, value in member.tags.items():
                tags.setdefault(name, []).append(value)
            if len(waiting) >= batch:
                flush()

        yield append
        flush()
        dataset["realization"][:] = numbers
        for name, values in tags.items():
            tag = dataset.createVariable(name, "i4" if isinstance(values[0], int) else "f4", ("realization",))
            describe(tag, Quantity(TAGS.get(name, name), "1"))
            tag[:] = values


def _define(dataset: Any, layout: Layout) -> None:
    dataset.createDimension("realization", None)
    realization = dataset.createVariable("realization", "i4", ("realization",))
    describe(realization, Quantity("ensemble member", "1", "realization"))
    for axis, size in zip(layout.axes, layout.shape, strict=True):
        dataset.createDimension(axis, size)
    track = {} if layout.points is None else dict(zip("xyz", layout.points.T, strict=False))
    origin = dict(zip("xyz", np.ravel(layout.attributes.get("origin") or ())[::-1], strict=False))
    grid = {
        axis: origin.get(axis, 0) + np.arange(size) * layout.dx
        for axis, size in zip(layout.axes, layout.shape, strict=True)
        if axis in ("z", "y", "x")
    }
    if layout.layers is not None:
        grid["z"] = (layout.layers[1:] + layout.layers[:-1]) / 2
    for axis, values in (grid | track).items():
        coordinate = dataset.createVariable(axis, "f8", ("point" if track else axis,))
        standard_name = "height" if axis == "z" else f"projection_{axis}_coordinate"
        describe(coordinate, Quantity(f"{axis} distance", "km", standard_name))
        coordinate.setncatts(({} if track else {"axis": axis.upper()}) | ({"positive": "up"} if axis == "z" else {}))
        coordinate[:] = values
    if layout.layers is not None:
        dataset.createDimension("bound", 2)
        dataset.createVariable("z_bounds", "f8", ("z", "bound"))[:] = np.column_stack(
            [layout.layers[:-1], layout.layers[1:]]
        )
        dataset["z"].bounds = "z_bounds"
    if layout.times is not None:
        # CF's time needs a date, which model time lacks; any date serves.
        time = dataset.createVariable("time", "f8", ("time",))
        describe(time, Quantity("model time", "seconds since 2000-01-01 00:00:00", "time"))
        time.setncatts({"axis": "T", "calendar": "standard"})
        time[:] = layout.times
    for name, quantity in layout.variables.items():
        variable = dataset.createVariable(
            name,
            "f4",
            ("realization", *layout.axes),
            chunksizes=(1, *_chunk(layout.shape)),
            fill_value=np.nan if layout.may_miss else False,
        )
        variable.set_var_chunk_cache(size=CHUNK_CACHE)
        describe(variable, quantity)
        if track:
            variable.coordinates = " ".join(track)


def _chunk(shape: tuple[int, ...]) -> list[int]:
    """A whole member, or equal slabs of one that is large."""
    chunk, room = [], _CHUNK_VALUES
    for size in reversed(shape):
        parts = -(-size // room)
        chunk.append(-(-size // parts))
        room = max(room // size, 1)
    return chunk[::-1]
