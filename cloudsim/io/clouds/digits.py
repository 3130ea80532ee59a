"""Rows of indices and numbers as text, several times as fast as Python's own formatting.

Each piece of a row is looked up in a table of strings. They are padded with zero bytes, which are dropped at the end.
"""

import functools
from collections.abc import Sequence

import numpy as np

from cloudsim.field import Array

_HEAD, _TAIL = 3, 4  # digits; together they are the significant ones
_PLAIN = range(-4, _HEAD)  # the exponents of numbers that are written without one
_EXPONENTS = range(-45, 40)  # of float32
_SCALES = 10.0 ** (_HEAD + _TAIL - 1 - np.array(_EXPONENTS))


def rows_text(indices: Sequence[Array], numbers: Sequence[Array], separator: str) -> bytes:
    """From columns of whole numbers and then of float32, none of them negative."""
    pieces = [_wholes(int(column.max(initial=0)).bit_length(), separator)[column] for column in indices]
    for column, end in zip(numbers, [*separator * (len(numbers) - 1), "\n"], strict=True):
        pieces += _decimal_pieces(column, end)
    rows = np.empty(len(pieces[0]), [(str(place), piece.dtype) for place, piece in enumerate(pieces)])
    for place, piece in enumerate(pieces):
        rows[str(place)] = piece
    return rows.tobytes().translate(None, b"\0")


def _decimal_pieces(values: Array, end: str) -> list[Array]:
    values = values.astype(np.float64)
    places = np.floor(np.log10(np.where(values > 0, values, 1))).astype(np.intp) - _EXPONENTS.start
    digits = np.rint(values * _SCALES[places]).astype(np.int32)
    carried = np.flatnonzero(digits == 10 ** (_HEAD + _TAIL))
    digits[carried] //= 10
    places[carried] += 1
    head = digits // 10**_TAIL
    tail = digits - head * 10**_TAIL
    heads, head_rows, tails = _tables()
    return [heads[head_rows[places] + 2 * head + (tail == 0)], tails[tail], _endings(end)[places]]


@functools.cache
def _tables() -> tuple[Array, Array, Array]:
    """Heads for each plain exponent, as they are before a tail and alone; where each exponent's begin; and tails."""
    heads = []
    for exponent in _PLAIN:
        for head in range(10**_HEAD):
            text = f"{head * 10.0 ** (exponent + 1 - _HEAD):#.{_HEAD - 1 - exponent}f}"
            heads += [text, text.rstrip("0").rstrip(".")]
    rows = [2 * 10**_HEAD * _PLAIN.index(exponent if exponent in _PLAIN else 0) for exponent in _EXPONENTS]
    tails = [f"{tail:0{_TAIL}}".rstrip("0") for tail in range(10**_TAIL)]
    return _strings(heads), np.array(rows), _strings(tails)


@functools.cache
def _endings(end: str) -> Array:
    return _strings([end if exponent in _PLAIN else f"e{exponent:+03}{end}" for exponent in _EXPONENTS])


@functools.cache
def _wholes(bits: int, end: str) -> Array:
    return _strings([f"{number}{end}" for number in range(2**bits)])


def _strings(texts: list[str]) -> Array:
    """As integers where they fit, since those are copied fastest."""
    width = max(map(len, texts))
    size = next((size for size in (4, 8) if width <= size), None)
    return np.array(texts, f"S{size}").view(f"u{size}") if size else np.array(texts, "S")
