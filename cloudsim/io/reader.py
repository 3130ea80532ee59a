"""The one door through which fields are read, whatever their format."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from cloudsim.errors import DataError, require_choice
from cloudsim.field import Field
from cloudsim.io.container import Container
from cloudsim.io.grid import window_slices
from cloudsim.io.marks import find_blocks
from cloudsim.io.request import ReadOptions, Request, Window
from cloudsim.io.source import Source, open_source, split_argument
from cloudsim.io.stack import Stack
from cloudsim.io.text import open_matrix, read_marked
from cloudsim.io.variables import read_variables


class Inputs(ExitStack):
    """The open inputs of one command. A file or pipe that is named twice is opened once."""

    def __init__(self) -> None:
        super().__init__()
        self._sources: dict[str, Source] = {}
        self._containers: dict[str, Container] = {}
        self.identities: set[tuple[int, int]] = set()  # grows as files are opened

    def source(self, name: str) -> Source:
        if name not in self._sources:
            self._sources[name] = open_source(name, self)
            self.identities.add(self._sources[name].identity)
        return self._sources[name]

    def stacks(self, argument: str, request: Request) -> list[Stack]:
        """The variable that the request picks, or all those of a cloudsim file if it has no role."""
        name, variable = split_argument(argument)
        source, request = self.source(name), replace(request, variable=variable)
        if source.kind == "text" and (blocks := find_blocks(source.path, source.label)):
            stacks = read_marked(source, blocks, request)
        else:
            if variable is not None and source.kind in ("text", "npy"):
                raise DataError(f"{source.label} is a plain array without variables; drop ':{variable}'")
            if name not in self._containers:
                self._containers[name] = self._open(source, request)
            stacks = read_variables(self._containers[name], request)
        if any(list(stack.numbers) != list(stacks[0].numbers) for stack in stacks[1:]):
            raise DataError(f"{source.label} has different members for each variable; make it again, whole")
        return [_as_part(stack, request.options.window) for stack in stacks]

    def _open(self, source: Source, request: Request) -> Container:
        """Each library is imported only for a file that needs it."""
        if source.kind == "text":
            return open_matrix(source, request)
        if source.kind == "npy":
            from cloudsim.io.npy import open_npy

            return open_npy(source)
        if source.kind == "hdf4":
            from cloudsim.io.hdf4 import open_hdf4

            return open_hdf4(source, self)
        from cloudsim.io.netcdf import open_netcdf

        return open_netcdf(source, self)


def _as_part(stack: Stack, window: Window | None) -> Stack:
    """Part of a field neither wraps nor starts where the whole did."""
    if stack.shape == stack.frame.shape:
        return stack
    origin, step = stack.attributes.get("origin"), stack.attributes.get("dx", 1)
    if origin is not None:
        starts = [part.start for part in window_slices(window, stack.frame.shape, stack.label)]
        origin = (np.ravel(origin) + step * np.array(starts)).tolist()
    return replace(stack, attributes={**stack.attributes, "periodic": None, "origin": origin})


def only_one(stacks: list[Stack], argument: str) -> Stack:
    if len(stacks) > 1:
        names = ", ".join(str(stack.name) for stack in stacks)
        raise DataError(f"{argument} holds several fields ({names}); name one as FILE:VARIABLE")
    return stacks[0]


def read_field(
    path: str | os.PathLike[str],
    *,
    role: str | None = None,
    member: int | None = None,
    window: Window | None = None,
    missing: str | None = None,
    fill_values: Sequence[float] = (),
    input_shape: tuple[int, ...] | None = None,
    partly_cloudy: bool = True,
    labels: str | None = None,
    decimal: str | None = None,
    unpack: str | None = None,
) -> Field:
    """Read one field from `FILE` or `FILE:VARIABLE`, as the commands do.

    Args:
        role: "tau" or "h" picks that variable and takes negative values as missing.
        member: the number of the member to read from a file that holds several.
        window: slices of y and x as stored, such as `numpy.s_[100:200, :50]`.

    The other arguments are the command line's reading options of the same names.
    """
    if role is not None:
        require_choice("role", role, ("tau", "h"))
    options = ReadOptions(window, missing, tuple(fill_values), input_shape, partly_cloudy, labels, decimal, unpack)
    with Inputs() as inputs:
        stack = only_one(inputs.stacks(os.fspath(path), Request(role, options=options)), os.fspath(path))
        return (stack if member is None else stack.select(member, 1)).single()
