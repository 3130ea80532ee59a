"""From lines of numbers to their values, or to the line and column of what is wrong."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from cloudsim.errors import DataError, warn
from cloudsim.field import Array
from cloudsim.io.matrix.dialect import Dialect
from cloudsim.io.matrix.lines import SAMPLE, Line


@dataclass(frozen=True)
class Table:
    """Lines of numbers, and how to read them."""

    label: str
    lines: list[Line]
    dialect: Dialect
    index: bool = False

    def cells(self, line: Line) -> list[str]:
        return self.dialect.split(line.text)[self.index :]


def convert(table: Table) -> list[Array]:
    """Each line's values. NumPy's fast parser reads whatever it can, and agrees with the careful one."""
    dialect, texts = table.dialect, [line.text for line in table.lines]
    if dialect.decimal == "," and dialect.separator != "," and not any("." in text for text in texts):
        texts = [text.replace(",", ".") for text in texts]
    elif dialect.decimal == ",":
        return [parse_row(table, line) for line in table.lines]
    try:
        return list(np.loadtxt(texts, delimiter=dialect.separator, comments=None, ndmin=2)[:, table.index :])
    except ValueError:
        pass
    rows = []
    for line, text in zip(table.lines, texts, strict=True):
        try:
            cells = text.replace("_", "?").replace("D", "E").split(dialect.separator)[table.index :]
            rows.append(np.array([cell or "nan" for cell in cells], float))
        except ValueError:
            rows.append(parse_row(table, line))
    return rows


def parse_row(table: Table, line: Line) -> Array:
    cells = table.cells(line)
    values = [table.dialect.number(cell) for cell in cells]
    if None not in values:
        return np.array(values, float)
    place = values.index(None)
    cell, offset = cells[place], 0
    for earlier in cells[:place]:
        offset = max(line.text.find(earlier, offset) + len(earlier), offset)
    column = max(line.text.find(cell, offset), offset) + 1
    if "**" in cell or set(cell) == {"#"}:
        cause = "a value too wide for its format; write the file again with a wider one"
    elif re.fullmatch(r"[-+\d.edED]+", cell) and (cell.count(".") > 1 or re.search(r"[\d.][-+]", cell)):
        cause = "numbers that touch; write the file again with a blank between them"
    else:
        cause = "which is not a number; correct it, or write NaN for a missing value"
    raise DataError(f"{table.label} line {line.number}, column {column} has {cell[:30]!r}, {cause}")


def check_widths(table: Table) -> None:
    """Whole numbers that touch in a fixed-width format read as one: a cell that ends on a later column's edge."""
    lines = table.lines[:SAMPLE]
    if table.dialect.separator is not None or table.index or len({len(line.text) for line in lines}) > 1:
        return
    cells = [(line, match) for line in lines for match in re.finditer(r" *(\S+)", line.text)]
    width, count = Counter(len(match[0]) for _, match in cells).most_common(1)[0]
    if width < 3 or count < 0.6 * len(cells) or any(match.end() % width for _, match in cells):
        return
    for line, match in cells:
        if len(match[1]) > width:
            raise DataError(
                f"{table.label} line {line.number}, column {match.start(1) + 1} has {match[1]!r}, numbers of {width} "
                "columns that touch; write the file again with a blank between them"
            )


def check_last_value(table: Table) -> None:
    """Text without a final line end may have been cut in its last number. A fixed format shows whether it was."""
    *others, last = [cell for line in table.lines[-SAMPLE:] for cell in table.cells(line)] or [""]
    if not last and all(not table.cells(line)[-1] for line in table.lines[-SAMPLE:-1]) and len(table.lines) > 1:
        return  # every row ends in a separator

    def form(cell: str) -> str:
        return re.sub(r"\d", "0", cell.lstrip("+-").lstrip("0123456789")).replace("-", "+")

    forms = {form(cell) for cell in others if re.search(r"\d", cell)}
    fixed = len(forms) == 1 and "" not in forms and len(table.lines) > 1
    where = f"{table.label} ends without a line end on line {table.lines[-1].number}"
    if fixed and len(form(last)) < len(min(forms)) and len(others) >= SAMPLE and not last[:1].isalpha():
        raise DataError(f"{where}, in the middle of a number; it was cut short, so fetch or make it again")
    if not fixed or form(last) not in forms:
        warn(f"{where}, so its last value, {last!r}, may be cut short")
