"""Fields and tables as text that `numpy.loadtxt` and Fortran list input read."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import IO

import numpy as np

from cloudsim.field import Array, Member
from cloudsim.io.layout import CARRIED, Layout
from cloudsim.io.marks import format_mark


def number_strings(values: Array) -> list[str]:
    """The shortest decimals that read back as the same numbers in the array's own type."""
    return np.where(np.isnan(values), "NaN", values.astype(str)).tolist()


def write_matrix(stream: IO[bytes], values: Array, separator: str = " ") -> None:
    """One row per y. The layers of a 3-D field follow each other."""
    for row in values.reshape(-1, values.shape[-1]):
        stream.write((separator.join(number_strings(row)) + "\n").encode())


def write_marked(stream: IO[bytes], layout: Layout, members: Iterable[Member]) -> None:
    """Every member and variable, each under a line that lets cloudsim read it back."""
    common = {"dx": layout.dx, "dx_source": layout.dx_source, "shape": ",".join(map(str, layout.shape))}
    if layout.times is not None:
        common["times"] = ",".join(map(str, layout.times))
    for key in CARRIED:
        value = layout.attributes.get(key)
        common[key] = int(value) if isinstance(value, bool) else value
    for member in members:
        for name, quantity in layout.variables.items():
            keys = common | asdict(quantity)
            stream.write((format_mark(member.number, name, keys) + "\n").encode())
            write_matrix(stream, member.arrays[name])


def write_table(stream: IO[bytes], title: str, columns: Mapping[str, Array]) -> None:
    """Named columns under a comment."""
    lines = [f"# {line}" for line in (*title.splitlines(), " ".join(columns))]
    lines += [" ".join(f"{value:.9g}" for value in row) for row in zip(*columns.values(), strict=True)]
    stream.write(("\n".join(lines) + "\n").encode())
