"""Fields from the variables of any container, by the CF conventions."""

import numpy as np

from cloudsim.errors import DataError
from cloudsim.field import Array, Quantity, as_values
from cloudsim.io.container import Container, Variable
from cloudsim.io.grid import Grid, coordinate_of, find_grid
from cloudsim.io.packing import unpack
from cloudsim.io.request import Request, choose_variables
from cloudsim.io.stack import Stack, check_format_version
from cloudsim.units import tidy_units


def read_variables(container: Container, request: Request) -> list[Stack]:
    ours = "cloudsim_format" in container.attributes
    if ours:
        check_format_version(container.attributes["cloudsim_format"], container.label)
    if container.attributes.get("cloudsim_content") == "joint distribution":
        raise DataError(f"{container.label} is a joint distribution, not a field; check the order of the files")
    if named := container.variables.get((request.variable or "").lstrip("/")):
        return [variable_stack(container, named, ours)]
    candidates = {variable.path: variable.text("standard_name") for variable in _fields(container, ours)}
    chosen = choose_variables(container.label, candidates, request, ours)
    return [variable_stack(container, container.variables[path], ours) for path in chosen]


def _fields(container: Container, ours: bool) -> list[Variable]:
    """The variables that could be meant: not coordinates, bounds or scalars."""
    variables = container.variables.values()
    if ours:
        return [variable for variable in variables if len(variable.shape) > 1]
    helpers = {
        name
        for variable in variables
        for attribute in ("coordinates", "bounds", "ancillary_variables")
        for name in (variable.text(attribute) or "").split()
    }
    data = [v for v in variables if v.name not in helpers and v.name not in v.dimensions]
    for rank in (2, 1):
        if found := [variable for variable in data if sum(size > 1 for size in variable.shape) >= rank]:
            return found
    return []


def variable_stack(container: Container, variable: Variable, ours: bool) -> Stack:
    label = container.label if len(_fields(container, ours)) == 1 else f"{container.label}:{variable.path}"
    if 0 in variable.shape:
        raise DataError(f"{label} holds no values; check the command that made it")
    grid = find_grid(container, variable, label, ours)
    if not grid.shape:
        raise DataError(f"{label} is a single number, not a field; name another variable")

    def load(position: int) -> Array:
        return as_values(grid.orient(unpack(variable.read(grid.index_of(position)), variable, label)))

    attributes = {k: v for k, v in container.attributes.items() if ours or k == "history"}
    attributes = {k: v.item() if isinstance(v, np.generic) else v for k, v in attributes.items()}
    numbers = _member_numbers(container, variable, grid, label)
    return Stack(
        label=label,
        name=variable.name,
        shape=grid.shape,
        load=load,
        numbers=numbers or range(1 if grid.member_axis is None else variable.shape[grid.member_axis]),
        numbered=bool(numbers),
        quantity=Quantity(
            variable.text("long_name"), tidy_units(variable.text("units")), variable.text("standard_name")
        ),
        dx=None if attributes.get("dx_source") == "default" else grid.dx or attributes.get("dx"),
        attributes=attributes | grid.attributes,
        tags={
            tag.name: tag.read_all().tolist()
            for tag in container.variables.values()
            if ours and tag.dimensions == ("realization",) and tag.name != "realization"
        },
    )


def _member_numbers(container: Container, variable: Variable, grid: Grid, label: str) -> list[int]:
    """The realization coordinate, which is a scalar once xarray has selected one member."""
    if grid.member_axis is None:
        found = container.beside(variable, "realization")
        found = found if found and not found.shape else None
    else:
        found = coordinate_of(container, variable, grid.member_axis)
    if found is None:
        return []
    numbers = np.ravel(unpack(found.read_all(), found, label))
    if not ((numbers >= 0) & (numbers < 2**31) & (numbers == np.rint(numbers))).all():
        raise DataError(f"{label} has realizations that are not whole numbers from 0; renumber them")
    return numbers.astype(int).tolist()
