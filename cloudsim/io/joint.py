"""A joint distribution as NetCDF or as one text file. Both hold the same attributes and tables."""

import json
import os
import re
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from cloudsim.errors import DataError, ParameterError
from cloudsim.field import Array, Quantity
from cloudsim.io.conventions import (
    JOINT_CONTENT,
    Described,
    check_format_version,
    header_lines,
    quantity_attributes,
)
from cloudsim.io.files.atomic import Transaction
from cloudsim.io.files.source import Source, open_source
from cloudsim.io.matrix.reader import JOINT_SIGNATURE
from cloudsim.io.matrix.writer import write_matrix
from cloudsim.io.writer import Destination
from cloudsim.scene.joint import JointDistribution

_TITLE = "Joint distribution of cloud optical depth and height"


@dataclass(frozen=True)
class _Table:
    dimensions: tuple[str, ...]
    dtype: str
    long_name: str


_CELLS = ("tau_bin", "h_bin")
_TABLES = {
    "tau_edges": _Table(("tau_edge",), "f8", "edges of the optical depth bins"),
    "h_edges": _Table(("h_edge",), "f8", "edges of the height bins"),
    "joint": _Table(_CELLS, "f8", "probability of each optical depth bin (row) and height bin (column)"),
    "h_given_tau": _Table(_CELLS, "f8", "probability of each height bin (column) given the row"),
    "tau_given_h": _Table(_CELLS, "f8", "probability of each optical depth bin (row) given the column"),
    "tau": _Table(("pair",), "f4", "optical depth of each distinct observed pair"),
    "h": _Table(("pair",), "f4", "height of each distinct observed pair"),
    "counts": _Table(("pair",), "i4", "number of pixels with each distinct observed pair"),
    "lags": _Table(("lag", "axis"), "i4", "lags in pixels along y and x"),
    "h_smoothness": _Table(("lag", "moment"), "f8", "moments of the differences of height within cloud"),
    "tau_smoothness": _Table(("lag", "moment"), "f8", "moments of the differences of log(1 + tau) within cloud"),
    "h_setting": _Table(("predictor",), "f8", "weights by which height depends on the place within a cloud"),
    "reff": _Table(("pair",), "f4", "effective radius of each distinct observed pair"),
    "reff_smoothness": _Table(("lag", "moment"), "f8", "moments of the differences of effective radius within cloud"),
}
_OPTIONAL = ("h_setting", "reff", "reff_smoothness")  # not in every file
_DERIVED = ("joint", "h_given_tau", "tau_given_h")


def joint_attributes(joint: JointDistribution) -> dict[str, Any]:
    return {
        "cloudsim_content": JOINT_CONTENT,
        "cloud_threshold": joint.cloud_threshold,
        "spacing": joint.spacing,
        "dx": joint.dx,
        "bins": list(joint.joint.shape),
        "pixels": int(joint.counts.sum()),
        **{f"h_{name}": value for name, value in asdict(joint.height).items()},
    }


def _tables(joint: JointDistribution) -> dict[str, Array]:
    tables = {name: getattr(joint, name) for name in _TABLES}
    return {name: values.astype(_TABLES[name].dtype) for name, values in tables.items() if values is not None}


def save_joint(
    files: Transaction, destination: Destination, joint: JointDistribution, attributes: Mapping[str, Any]
) -> None:
    if destination.is_split:
        raise ParameterError("output", "is one file for a joint distribution; drop {member} and {var}")
    if destination.is_text:
        with files.stream(destination.path) as stream:
            _write_text(stream, joint, attributes)
    else:
        with files.path(destination.path) as path:
            _write_netcdf(path, joint, attributes)


def _write_netcdf(path: Path, joint: JointDistribution, attributes: Mapping[str, Any]) -> None:
    from cloudsim.io.arrays.netcdf_writer import add_variable, create_dataset

    units = {"h": joint.height.units, "h_edges": joint.height.units, "reff": "um"}
    with create_dataset(path, _TITLE, {**attributes, **joint_attributes(joint)}) as dataset:
        for name, values in _tables(joint).items():
            table = _TABLES[name]
            quantity = Quantity(table.long_name, units.get(name, "1"))
            add_variable(dataset, name, Described(table.dimensions, values, quantity_attributes(quantity)))


def _write_text(stream: IO[bytes], joint: JointDistribution, attributes: Mapping[str, Any]) -> None:
    lines = [JOINT_SIGNATURE, *header_lines(_TITLE, {**attributes, **joint_attributes(joint)})]
    stream.write(("\n".join(lines) + "\n").encode())
    for name, values in _tables(joint).items():
        sizes = " ".join(map(str, values.shape))
        stream.write(f"\n# {_TABLES[name].long_name}\n[{name}] {sizes}\n".encode())
        for start in range(0, len(values), 10):
            write_matrix(stream, values[start : start + 10])
    stream.write(b"\n[end]\n")


def read_joint(path: str | os.PathLike[str]) -> JointDistribution:
    """Read what `cloudsim joint-distr` wrote, as NetCDF or as text."""
    with ExitStack() as cleanup:
        return load_joint(open_source(os.fspath(path), cleanup))[0]


def load_joint(source: Source) -> tuple[JointDistribution, Mapping[str, Any]]:
    """The distribution, and the attributes of its file."""
    try:
        attributes, tables = _parse_text(source) if source.kind == "text" else _parse_netcdf(source)
        joint = _assemble(attributes, tables) if attributes else None
    except (KeyError, ValueError, TypeError, OverflowError) as error:
        if str(error).startswith(source.label):
            raise
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise DataError(f"{source.label} is damaged ({cause}); run 'cloudsim joint-distr' again") from error
    if joint is None:
        raise DataError(f"{source.label} is not a joint distribution; make one with 'cloudsim joint-distr'")
    return joint, attributes


def _parse_netcdf(source: Source) -> tuple[Mapping[str, Any], dict[str, Array]]:
    from cloudsim.io.arrays.netcdf import open_netcdf

    with ExitStack() as cleanup:
        container = open_netcdf(source, cleanup) if source.kind == "netcdf" else None
        if container is None or container.attributes.get("cloudsim_content") != JOINT_CONTENT:
            return {}, {}
        check_format_version(container.attributes["cloudsim_format"], source.label)
        return container.attributes, {name: stored.read_all() for name, stored in container.variables.items()}


def _parse_text(source: Source) -> tuple[Mapping[str, Any], dict[str, Array]]:
    text = source.path.read_text("utf-8-sig", "replace")
    if not text.startswith(JOINT_SIGNATURE):
        return {}, {}
    header, *sections = re.split(r"(?m)^\[(\w+)\](.*)$", re.sub(r"(?m)^#.*$", "", text))
    pairs = (line.split("=", 1) for line in header.splitlines() if line.strip())
    attributes = {name.strip(): json.loads(value) for name, value in pairs}
    check_format_version(attributes["cloudsim_format"], source.label)
    if sections[-3:-2] != ["end"]:
        raise ValueError("it is cut short")
    return attributes, {
        name: np.array(body.split(), float).reshape([int(size) for size in sizes.split()])
        for name, sizes, body in zip(sections[:-3:3], sections[1::3], sections[2::3], strict=False)
    }


def _assemble(attributes: Mapping[str, Any], tables: Mapping[str, Array]) -> JointDistribution:
    absent = {*_DERIVED, *(name for name in _OPTIONAL if name not in tables)}
    joint = JointDistribution(
        **{name: tables[name].astype(_TABLES[name].dtype) for name in _TABLES if name not in absent},
        cloud_threshold=float(attributes["cloud_threshold"]),
        spacing=attributes["spacing"],
        dx=attributes.get("dx"),
        height=Quantity(**{name: attributes.get(f"h_{name}") for name in asdict(Quantity())}),
    )
    # Draws come from the pairs, so an edit to a matrix would otherwise be ignored in silence.
    for name in _DERIVED:
        derived = getattr(joint, name)
        if tables[name].shape != derived.shape or not np.allclose(tables[name], derived, rtol=0, atol=1e-9):
            raise ValueError(f"its table {name} does not match its observed pairs")
    return joint
