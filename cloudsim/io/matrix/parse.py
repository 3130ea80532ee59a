"""From text to a matrix: drop what is not data, convert the cells, and give the rows their shape."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cloudsim.errors import DataError, warn
from cloudsim.field import Array, as_values
from cloudsim.io.matrix.dialect import Dialect, find_decimal, find_separator, looks_numeric
from cloudsim.io.matrix.labels import find_labels
from cloudsim.io.request import ReadOptions
from cloudsim.wording import counted, shape_text

# A spreadsheet's #DIV/0! or ### is a bad cell, not the start of a comment.
_COMMENT = re.compile(
    r'^\s*"[#%!]|#(?!DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!|#{2,}[,;\t])(?<!##)(?<![\d.]#)|(?<!\S)(?:[%!]|//)'
)
_TIDY = {"\r\n": "\n", "\r": "\n", "\x85": "\n", "\u2028": "\n", "\u2212": "-", "\xa0": " ", "#N/A": "NA", "\ufeff": ""}
_SAMPLE = 24
_WIDEST_WRAP = 16  # values that Fortran or IDL put on a line


@dataclass(frozen=True)
class Line:
    number: int
    text: str
    after_blank: bool


@dataclass(frozen=True)
class _Table:
    """Lines of numbers, and how to read them."""

    label: str
    lines: list[Line]
    dialect: Dialect
    index: bool = False

    def cells(self, line: Line) -> list[str]:
        return self.dialect.split(line.text)[self.index :]


def parse_matrix(
    text: str, label: str, options: ReadOptions, tell: Callable[[str], None], first_line: int = 1
) -> Array:
    """The matrix as float32, with NaN for missing cells. `tell` hears what was skipped."""
    titles, lines, terminated = _split_titles(text, label, first_line)
    size, lines = _size_line(lines)
    sample = lines[1:] or lines
    separator = find_separator([line.text for line in sample[:: max(len(sample) // _SAMPLE, 1)]])
    if re.fullmatch(r" 0 1( \d+)+", lines[0].text) and sample[0].text.startswith("0 "):
        separator = " "  # pandas, which leaves a missing cell empty between single spaces
    decimal = {"comma": ",", "point": "."}.get(options.decimal or "")
    table = _Table(label, lines, Dialect(separator, decimal or find_decimal([x.text for x in lines], separator, label)))
    shape = options.input_shape or size
    table, named_columns = _without_labels(table, titles, options.labels, sized=shape is not None)
    if titles or size or table.index or len(table.lines) < len(lines):
        tell(
            f"{label}: the numbers start on line {table.lines[0].number}" + (", after an index" if table.index else "")
        )

    rows = _convert(table)
    if not terminated:
        _check_last_value(table)
    if shape is not None:
        return as_values(_rejoin(table, rows, shape, "--input-shape" if options.input_shape else "its size line"))
    values = _trim(table, _rectangle(table, rows), named_columns)
    height, width = values.shape
    if 2 < width <= _WIDEST_WRAP and height > 16 * width:
        warn(f"{label} has {height} rows of only {width} values; if they are wrapped, give --input-shape NY,NX")
    return as_values(values)


def parse_plain(text: str, label: str, first_line: int) -> Array:
    """A block of cloudsim's own text, which has no labels and ends in a line end."""
    lines, terminated = _content_lines(text, first_line)
    if not (lines and terminated):
        raise DataError(f"{label} is cut short after line {first_line - 1}; make it again")
    table = _Table(label, [replace(line, after_blank=False) for line in lines], Dialect(None))
    return as_values(_rectangle(table, _convert(table)))


def parse_table(text: str, label: str) -> tuple[Array, list[str]]:
    """Columns of float64, such as coordinates, with their names if a line gives them.

    Nothing here is taken for a size or an index, unless the index's name is left empty.
    """
    titles, lines, _ = _split_titles(text, label, 1)
    separator = find_separator([line.text for line in lines[:_SAMPLE]])
    dialect = Dialect(separator, find_decimal([line.text for line in lines], separator, label))
    names = dialect.split(titles[-1].text) if titles else []
    table = _Table(label, [replace(line, after_blank=False) for line in lines], dialect, index=names[:1] == [""])
    return _rectangle(table, _convert(table)), names[table.index :]


def _split_titles(text: str, label: str, first_line: int) -> tuple[list[Line], list[Line], bool]:
    """The lines of words at the top, the lines of numbers, and whether the last of those ended properly."""
    lines, terminated = _content_lines(text, first_line)
    start = next((i for i, line in enumerate(lines) if not _is_words(line.text)), len(lines))
    if start == len(lines):
        raise DataError(f"{label} holds no numbers; check that it is the right file")
    titles, lines = lines[:start], lines[start:]
    if all(line.text.rstrip().endswith(";") and line.text.count(";") == 1 for line in lines[:-1] or lines):
        lines = [replace(line, text=line.text.rstrip().removesuffix(";")) for line in lines]  # MATLAB's row ends
    return titles, [line for line in lines if line.text.strip()], terminated


def _content_lines(text: str, first_line: int) -> tuple[list[Line], bool]:
    """The lines that are neither blank nor comments, and whether the last of them ended properly."""
    for odd, plain in _TIDY.items():
        text = text.replace(odd, plain) if odd[0] in text else text
    lines, after_blank, terminated = [], False, True
    raw = text.rstrip("\x1a").split("\n")
    for number, line in enumerate(raw, first_line):
        comment = _COMMENT.search(line) if any(mark in line for mark in "#%!/") else None
        content = line[: comment.start()].rstrip() if comment else line
        if content.strip():
            lines.append(Line(number, content, after_blank))
            after_blank, terminated = False, number < first_line + len(raw) - 1 or line[-1] == " " or bool(comment)
        elif not comment:
            after_blank = True
    return lines, terminated


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s,;\"']+", re.sub(r"\[\d*,\d*\]", "label", text))


def _is_words(text: str) -> bool:
    """Whether a line is a title or a row of names, rather than numbers with perhaps a label or a slip."""
    words = _words(text)
    wordy = [word for word in words if not looks_numeric(word) and re.search(r"[^\W\d_deDE]|^[^\d*]+$", word)]
    return (
        not words
        or 2 * len(wordy) > len(words)
        or (bool(wordy) and words[0] == wordy[0] and (len(wordy) > 1 or len(words) < 3))
    )


def _size_line(lines: list[Line]) -> tuple[tuple[int, ...] | None, list[Line]]:
    """A leading `ny nx`, unless it is just the first row of two columns."""
    match = re.fullmatch(r"\s*([1-9]\d{0,9})[\s,;]+([1-9]\d{0,9})[\s,;]*", lines[0].text)
    if not match or len(lines) < 2:
        return None, lines
    size, separator = (int(match[1]), int(match[2])), find_separator([line.text for line in lines[1:_SAMPLE]])
    two_columns = len([cell for cell in Dialect(separator).split(lines[1].text) if cell]) == 2
    fits = size[0] * size[1] == 2 * (len(lines) - 1) if len(lines) > 2 else "." in lines[1].text
    return (None, lines) if two_columns and not fits else (size, lines[1:])


def _without_labels(table: _Table, titles: list[Line], asked: str | None, sized: bool) -> tuple[_Table, int]:
    """The table less its header and index, and the number of columns that a header names, or 0."""
    lines, dialect = table.lines, table.dialect
    rows = [dialect.split(line.text) for line in lines[:_SAMPLE]]
    names = dialect.split(titles[-1].text) if titles else []
    if len(names) == len(rows[0]) > 2 and 2 * sum(bool(cell) and looks_numeric(cell) for cell in names) > len(names):
        _row(table, titles[-1])  # a row of data with slips in it, not a title: this names the first
    if asked is not None:
        header = asked in ("header", "both") and len(names) not in (len(rows[0]), len(rows[0]) - 1)
        index = asked in ("index", "both")
    elif sized and len({len(row) for row in rows[1:]}) > 1:  # wrapped rows have no labels
        header = index = False
    else:
        starts = (line.text[:80] if dialect.separator else line.text.lstrip()[:80] for line in lines)
        column = [dialect.split(start.split(dialect.separator, 1)[0].strip() or '""')[0] for start in starts]
        if all(not row[-1] for row in rows):
            rows = [row[:-1] or row for row in rows]
        header, index = find_labels(rows, column, dialect, names, table.label)
    if header and len(lines) == 1:
        raise DataError(f"{table.label} holds a header but no numbers; check that it is the right file")
    table = replace(table, lines=lines[header:], index=index)
    names = dialect.split(lines[0].text) if header else names
    width = len(table.cells(table.lines[0]))
    return table, width if len(names) >= width and names[-1] else 0


def _convert(table: _Table) -> list[Array]:
    """Each line's values. NumPy's fast parser reads whatever it can, and agrees with the careful one."""
    dialect, texts = table.dialect, [line.text for line in table.lines]
    if dialect.decimal == "," and dialect.separator != "," and not any("." in text for text in texts):
        texts = [text.replace(",", ".") for text in texts]
    elif dialect.decimal == ",":
        return [_row(table, line) for line in table.lines]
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
            rows.append(_row(table, line))
    return rows


def _row(table: _Table, line: Line) -> Array:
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


def _check_last_value(table: _Table) -> None:
    """Text without a final line end may have been cut in its last number. A fixed format shows whether it was."""
    *others, last = [cell for line in table.lines[-_SAMPLE:] for cell in table.cells(line)] or [""]
    if not last and all(not table.cells(line)[-1] for line in table.lines[-_SAMPLE:-1]) and len(table.lines) > 1:
        return  # every row ends in a separator

    def form(cell: str) -> str:
        return re.sub(r"\d", "0", cell.lstrip("+-").lstrip("0123456789")).replace("-", "+")

    forms = {form(cell) for cell in others if re.search(r"\d", cell)}
    fixed = len(forms) == 1 and "" not in forms and len(table.lines) > 1
    where = f"{table.label} ends without a line end on line {table.lines[-1].number}"
    if fixed and len(form(last)) < len(min(forms)) and len(others) >= _SAMPLE and not last[:1].isalpha():
        raise DataError(f"{where}, in the middle of a number; it was cut short, so fetch or make it again")
    if not fixed or form(last) not in forms:
        warn(f"{where}, so its last value, {last!r}, may be cut short")


def _rejoin(table: _Table, rows: list[Array], shape: tuple[int, ...], whose: str) -> Array:
    """Rows of a stated shape, from lines that may each hold only part of one."""
    wanted = int(np.prod(shape, dtype=float))
    if sum(map(len, rows)) != wanted and all(table.cells(line)[-1:] == [""] for line in table.lines[:-1]):
        rows = [row[:-1] if table.cells(x)[-1:] == [""] else row for row, x in zip(rows, table.lines, strict=True)]
    lengths = np.array([len(row) for row in rows])
    if lengths.sum() != wanted:
        raise DataError(
            f"{table.label} has {lengths.sum()} values, but {whose} says {shape_text(shape)}; "
            "check the size, and that the file is whole and no numbers touch"
        )
    even = (lengths[:-1] == lengths[0]).all() and lengths[-1] <= lengths[0]
    if even and (len(rows), lengths[0]) == shape[::-1] != shape and whose != "--input-shape":
        start = f"{table.label} starts with {shape[0]} {shape[1]}"
        if lengths[0] <= _WIDEST_WRAP:
            raise DataError(f"{start}, which may be nx ny, or ny nx over wrapped rows; give --input-shape NY,NX")
        warn(f"{start}, taken as nx ny to suit its rows; --input-shape says otherwise")
        return np.array(rows)
    row_ends = np.arange(shape[-1], wanted, shape[-1])
    wraps = even and (len(rows) == 1 or lengths[0] <= max(shape[-1], _WIDEST_WRAP))
    if not (wraps or np.isin(row_ends, np.cumsum(lengths)).all()):
        raise DataError(
            f"{table.label} has lines that do not break into rows of {shape[-1]} values, as {whose} says; "
            "give --input-shape NY,NX with the rows first"
        )
    return np.concatenate(rows).reshape(shape)


def _rectangle(table: _Table, rows: list[Array]) -> Array:
    width = Counter(map(len, rows)).most_common(1)[0][0]
    for place, (line, row) in enumerate(zip(table.lines, rows, strict=True)):
        if len(row) > width and not any(table.cells(line)[width:]):
            rows[place] = row[:width]
        elif len(row) != width:
            raise DataError(
                f"{table.label} line {line.number} has {counted(len(row), 'value')} where others have {width}; "
                "mend it, or give --input-shape NY,NX if the rows are wrapped"
            )
    starts = [0, *(i for i, line in enumerate(table.lines) if i and line.after_blank), len(rows)]
    heights = set(np.diff(starts))
    if len(starts) > 2 and len(heights) == 1 and heights != {1}:
        raise DataError(
            f"{table.label} has {len(starts) - 1} equal blocks between blank lines, which may be members or parts "
            "of one field; split the file, or give --input-shape NY,NX for one field"
        )
    return np.array(rows)


def _trim(table: _Table, values: Array, named_columns: int) -> Array:
    """Drop the empty rows and columns that spreadsheets leave round a table, unless labels claim them."""
    missing = np.isnan(values)
    if missing.all() or not (missing[[0, -1]].all(axis=1).any() or missing[:, [0, -1]].all(axis=0).any()):
        return values
    filled = np.array([[bool(cell) for cell in table.cells(line)[: values.shape[1]]] for line in table.lines])
    rows, columns = (np.flatnonzero(filled.any(axis=axis)) for axis in (1, 0))
    if not (table.index or named_columns):
        values = values[rows[0] : rows[-1] + 1]
    if not named_columns:
        values = values[:, 0 if table.index else columns[0] : columns[-1] + 1]
    if values.shape != missing.shape:
        warn(
            f"{table.label} has empty rows or columns at its edge, dropped to leave {shape_text(values.shape)}; "
            "--input-shape keeps them as missing"
        )
    return values
