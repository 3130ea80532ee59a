"""The one door through which fields are read, whatever their format."""

import os
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from cloudsim.errors import DataError, require_choice, warn
from cloudsim.field import Array, Field
from cloudsim.io.request import Request
from cloudsim.io.source import Source, open_source, split_argument
from cloudsim.io.stack import Stack
from cloudsim.wording import counted


class Inputs(ExitStack):
    """The open inputs of one command. A file or pipe that is named twice is opened once."""

    def __init__(self) -> None:
        super().__init__()
        self._sources: dict[str, Source] = {}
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
        if source.kind == "text":
            from cloudsim.io.text import read_text

            stacks = read_text(source, request)
        else:
            from cloudsim.io.netcdf import open_netcdf
            from cloudsim.io.variables import read_variables

            stacks = read_variables(open_netcdf(source, self), request)
        if any(list(stack.numbers) != list(stacks[0].numbers) for stack in stacks[1:]):
            raise DataError(f"{source.label} has different members for each variable; make it again, whole")
        return [_screened(stack, request) for stack in stacks]

    def stack(self, argument: str, request: Request) -> Stack:
        stacks = self.stacks(argument, request)
        if len(stacks) > 1:
            names = ", ".join(str(stack.name) for stack in stacks)
            raise DataError(f"{argument} holds several fields ({names}); name one as FILE:VARIABLE")
        return stacks[0]


def _screened(stack: Stack, request: Request) -> Stack:
    """Check values as they are loaded: none is infinite, and no optical depth or height is negative."""

    def load(position: int) -> Array:
        values = stack.load(position)
        if infinite := int(np.count_nonzero(np.isinf(values))):
            raise DataError(
                f"{stack.label} holds {counted(infinite, 'value')} beyond the range of float32; "
                "mark missing pixels as NaN"
            )
        if request.role is None or not (negative := values < 0).any():
            return values
        if stack.name == "field" and stack.numbered:
            raise DataError(
                f"{stack.label} is a generated field with negative values, so it cannot serve as "
                f"{request.role}; turn it into clouds first"
            )
        warn(
            f"{stack.label} has {counted(int(negative.sum()), 'negative value')} "
            f"(down to {np.nanmin(values):g}), taken as missing"
        )
        return np.where(negative, np.float32(np.nan), values)

    return replace(stack, load=load)


def read_field(path: str | os.PathLike[str], *, role: str | None = None, member: int | None = None) -> Field:
    """Read one field from `FILE` or `FILE:VARIABLE`, as the commands do.

    Args:
        role: "tau" or "h" picks that variable and takes negative values as missing.
        member: the number of the member to read from a file that holds several.
    """
    if role is not None:
        require_choice("role", role, ("tau", "h"))
    with Inputs() as inputs:
        stack = inputs.stack(os.fspath(path), Request(role))
        return (stack if member is None else stack.select(member, 1)).single()
