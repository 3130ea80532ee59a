"""A matrix of numbers from text."""

import numpy as np

from cloudsim.errors import DataError
from cloudsim.field import Array, as_values


def parse_matrix(text: str, label: str, first_line: int = 1) -> Array:
    rows: list[Array] = []
    blocks, after_blank = 0, True
    for number, line in enumerate(text.splitlines(), first_line):
        cells = line.partition("#")[0].replace(",", " ").split()
        if cells:
            try:
                rows.append(np.array(cells, float))
            except ValueError:
                raise DataError(f"{label} line {number} holds something other than numbers; fix it") from None
            if rows[-1].size != rows[0].size:
                raise DataError(
                    f"{label} line {number} has {rows[-1].size} values, not {rows[0].size}; make the rows equal"
                )
            blocks += after_blank
        after_blank = not line.strip() or (after_blank and not cells)
    if not rows:
        raise DataError(f"{label} holds no numbers; check that it is the right file")
    if 1 < blocks < len(rows):
        raise DataError(f"{label} has {blocks} blocks between blank lines; give one matrix to a file")
    return as_values(np.array(rows))
