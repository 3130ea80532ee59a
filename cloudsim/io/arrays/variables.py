"""Fields from the variables of any container: by the CF conventions, or by a known product's own rules."""

from dataclasses import replace

import numpy as np

from cloudsim.coordinates import square_side, warn_if_oblong
from cloudsim.ensemble.stack import Stack
from cloudsim.errors import DataError, note, warn
from cloudsim.field import CLOUD_TOP, OPTICAL_DEPTH, Array, Quantity, as_values
from cloudsim.grid import Axis, Grid
from cloudsim.io.arrays.axes import Arrangement, coordinate_of, find_arrangement
from cloudsim.io.arrays.container import Container, Variable
from cloudsim.io.arrays.packing import foreign_packing, has_offset, unpack
from cloudsim.io.conventions import check_format_version, split_attributes
from cloudsim.io.files.limits import check_pixels
from cloudsim.io.products import recognise
from cloudsim.io.products.modis import is_modis, swath_frame
from cloudsim.io.products.product import Patch, Product, Sky
from cloudsim.io.request import Request, choose_variables, role_of
from cloudsim.io.screening import screen
from cloudsim.units import tidy_units

_MANY_FAILED = 0.1  # of the retrieved pixels


def read_variables(container: Container, request: Request) -> list[Stack]:
    if container.is_ours:
        check_format_version(container.attributes["cloudsim_format"], container.label)
    if container.attributes.get("cloudsim_content") == "joint distribution":
        raise DataError(f"{container.label} is a joint distribution, not a field; check the order of the files")
    product = None if container.is_ours else recognise(container)
    return [_stack(container, variable, product, request) for variable in _choose(container, product, request)]


def _choose(container: Container, product: Product | None, request: Request) -> list[Variable]:
    if request.variable is not None:
        if exact := container.variables.get(request.variable.lstrip("/")):
            return [exact]
        if len(named := [v for v in container.variables.values() if v.name == request.variable]) == 1:
            return named
    elif product is not None:
        for role in (request.role,) if request.role else ("tau", "h"):
            if role in product.roles:
                return [product.roles[role]]
    candidates = {variable.path: _role(variable, product) for variable in _fields(container)}
    if product and request.role and request.variable is None and len(candidates) > 1:
        candidates = dict.fromkeys(candidates)  # another channel or resolution is for the user to choose
    chosen = choose_variables(container.label, candidates, request, container.is_ours)
    return [container.variables[path] for path in chosen]


def _role(variable: Variable, product: Product | None) -> str | None:
    return (product.role_of(variable) if product else None) or role_of(variable.name, variable.text("standard_name"))


def _fields(container: Container) -> list[Variable]:
    """The variables that could be meant: not coordinates, bounds, flags or scalars."""
    variables = container.variables.values()
    if container.is_ours:
        axes = {"x", "y", "z", "z_bounds", "time", "realization", *(name for v in variables for name in v.dimensions)}
        return [v for v in variables if v.name not in axes and set(v.dimensions) - {"realization"}]
    helpers = {"lat", "lon", "latitude", "longitude"} | {
        name.lower()
        for variable in variables
        for attribute in ("coordinates", "bounds", "ancillary_variables")
        for name in (variable.text(attribute) or "").split()
    }
    data = [v for v in variables if v.name.lower() not in helpers and v.name not in v.dimensions]
    for rank in (2, 1, 0):
        if found := [variable for variable in data if sum(size != 1 for size in variable.shape) >= rank]:
            return found
    return []


def _stack(container: Container, variable: Variable, product: Product | None, request: Request) -> Stack:
    label = container.label if _fields(container) == [variable] else f"{container.label}:{variable.path}"
    if 0 in variable.shape:
        raise DataError(f"{label} holds no values; check the command that made it")
    options, role = request.options, _role(variable, product)
    stored = find_arrangement(container, variable, options.window, label)
    if not request.paired:  # those may be opened whole only to be matched to a window
        check_pixels(stored.shape, label)
    modis = is_modis(container, product)
    if modis and not stored.frame.centres and len(stored.shape) == 2:
        frame, step = swath_frame(variable, stored.frame, stored.window)
        stored = replace(stored, frame=frame, steps=(step,), remark="the pixel size is that at nadir")
    elif product and product.dx:
        stored = replace(stored, steps=(product.dx,), remark="the pixel size is that at nadir")
    offset_first = _offset_first(container, variable, modis, options.unpack, label)

    def load(position: int) -> Array:
        patch = Patch(container, variable, stored.index_of(position), options, offset_first)
        sky = product.classify(patch) if product else None
        if position == 0:
            warn_if_oblong(stored.steps, label)
            if not container.is_ours and variable.name:
                note(_account(label, product, sky, stored))
        values = patch.values(variable) if sky is None else sky.values
        sorted_out = sky is not None and sky.clear is not None
        if sky is not None and sky.clear is not None:
            if role == "tau":
                _warn_of_failures(label, sky.values, sky.clear)
            if not request.paired:
                values = np.where(np.isnan(values) & sky.clear, 0, values)
        return screen(as_values(stored.orient(values)), stack, request, sorted_out)

    attributes = {k: v for k, v in container.attributes.items() if container.is_ours or k == "history"}
    attributes = {k: v.tolist() if isinstance(v, np.generic | np.ndarray) else v for k, v in attributes.items()}
    grid, attributes = split_attributes(_whole_grid(container, variable, stored), attributes)
    numbers = _member_numbers(container, variable, stored, label)
    stack = Stack(
        label=label,
        name=variable.name if container.is_ours else role,
        grid=grid.cut(stored.window),
        load=load,
        frame=stored.frame,
        numbers=numbers or range(1 if stored.member_axis is None else variable.shape[stored.member_axis]),
        numbered=bool(numbers),
        quantity=_quantity(container, variable, role, product),
        attributes=attributes,
        tags={
            tag.name: tag.read_all().tolist()
            for tag in container.variables.values()
            if container.is_ours and tag.dimensions == ("realization",) and tag.name != "realization"
        },
    )
    return stack


def _whole_grid(container: Container, variable: Variable, stored: Arrangement) -> Grid:
    """Before any window is cut. Only cloudsim's own files have axes that are not even in space."""
    grid = Grid.of_shape(stored.frame.shape)
    if container.is_ours:
        found = container.variables
        if "point" in variable.dimensions:
            return Grid.of_points(np.column_stack([found[axis].read_all() for axis in "xyz" if axis in found]))
        axes = list(grid.axes)
        for place, name in enumerate(variable.dimensions[axis] for axis in stored.axes):
            if name == "time":
                axes[place] = Axis.of_times(found["time"].read_all())
            elif name == "z" and "z_bounds" in found:
                bounds = found["z_bounds"].read_all()
                axes[place] = Axis.of_layers(np.append(bounds[:, 0], bounds[-1, 1]))
        grid = Grid(tuple(axes))
    return grid.with_dx(square_side(stored.steps), "input").with_flipped(stored.flipped_names)


def _offset_first(container: Container, variable: Variable, modis: bool, asked: str | None, label: str) -> bool:
    """Whether to unpack as scale (stored - offset), the rule of MODIS and of HDF4's own calibration."""
    if asked is None and (names := foreign_packing(variable)):
        warn(
            f"{label} is unpacked by its {' and '.join(names)} as stored * scale + offset; check that, or see --unpack"
        )
    if asked is not None:
        return asked == "modis"
    chosen = modis or (container.kind == "hdf4" and "calibrated_nt" in variable.attributes)
    says_cf = "CF" in str(container.attributes.get("Conventions", ""))
    doubtful = chosen != (container.kind == "hdf4") and (chosen or not says_cf)
    if doubtful and has_offset(variable, label):
        rule, other = ("scale (stored - offset)", "cf") if chosen else ("stored scale + offset", "modis")
        warn(f"{label} does not say how it is packed, and is read as {rule}; --unpack {other} takes the other rule")
    return chosen


def _quantity(container: Container, variable: Variable, role: str | None, product: Product | None) -> Quantity:
    units = tidy_units(variable.text("units") or variable.text("unit") or variable.text("Units"))
    standard_name = variable.text("standard_name")
    if container.is_ours:
        return Quantity(variable.text("long_name"), units, standard_name)
    if role == "tau" and units in (None, "1"):
        return OPTICAL_DEPTH
    if role == "h" and product and product.role_of(variable):
        return replace(CLOUD_TOP, units=units)
    known = role_of(None, standard_name) is not None
    return Quantity(variable.text("long_name") or variable.name or None, units, standard_name if known else None)


def _account(label: str, product: Product | None, sky: Sky | None, stored: Arrangement) -> str:
    """What was chosen, and how many pixels of each kind it has."""
    parts = [product.name] if product else []
    if sky is not None:
        missing = np.isnan(sky.values)
        clear = (sky.values == 0) | (missing & (False if sky.clear is None else sky.clear))
        kinds = {"cloudy": sky.values > 0, "clear": clear, "failed or unknown": missing & ~clear}
        for where in sky.kinds.values():
            kinds = {name: rest & ~where for name, rest in kinds.items()}
        counts = {name: np.count_nonzero(where) for name, where in (kinds | dict(sky.kinds)).items()}
        parts.append(", ".join(f"{count} {name}" for name, count in counts.items() if count or name in kinds))
    parts += [f"{name} reversed so that it increases" for name in stored.flipped_names]
    if list(stored.axes) != sorted(stored.axes):
        parts.append("transposed to (y, x)")
    if stored.remark:
        parts.append(stored.remark)
    return f"read {label}: {'; '.join(parts)}" if parts else f"read {label}"


def _warn_of_failures(label: str, values: Array, clear: Array) -> None:
    """Say so where enough cloud may be missing to matter. Pixels far from any retrieval are night or space."""
    unknown, cloudy = np.isnan(values) & ~clear, values > 0
    usable_rows, usable_columns = ((cloudy | clear).any(axis=axis, keepdims=True) for axis in (-1, 0))
    failed = np.count_nonzero(unknown & usable_rows & usable_columns)
    if failed > _MANY_FAILED * np.count_nonzero(cloudy):
        warn(f"{label} has {failed} missing pixels among its retrievals; if they are cloud, the cloud fraction is low")


def _member_numbers(container: Container, variable: Variable, stored: Arrangement, label: str) -> list[int]:
    """The realization coordinate, which is a scalar once xarray has selected one member."""
    if stored.member_axis is None:
        found = container.beside(variable, "realization")
        found = found if found and not found.shape else None
    else:
        found = coordinate_of(container, variable, stored.member_axis)
    if found is None:
        return []
    numbers = np.ravel(unpack(found.read_all(), found, label))
    if not ((numbers >= 0) & (numbers < 2**31) & (numbers == np.rint(numbers))).all():
        raise DataError(f"{label} has realizations that are not whole numbers from 0; renumber them")
    return numbers.astype(int).tolist()
