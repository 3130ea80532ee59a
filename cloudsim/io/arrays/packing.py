"""From stored numbers to physical values: fill, valid range, sign and packing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cloudsim.errors import DataError
from cloudsim.field import Array
from cloudsim.io.arrays.container import Variable

_SCALES = ("scale_factor", "ScaleFactor", "Slope", "slope")
_OFFSETS = ("add_offset", "Offset", "Intercept", "intercept")
_OTHER_FILLS = ("missing_value", "FillValue", "fill_value", "MissingValue")


def unpack(
    stored: Array, variable: Variable, label: str, offset_first: bool = False, more_fills: Sequence[float] = ()
) -> Array:
    """Physical values, as float64 or the stored float type, NaN where missing.

    The CF rule is stored * scale + offset; with `offset_first` it is MODIS's, scale * (stored - offset).
    Fill and valid range are tested on the stored numbers, before scaling.
    """
    rules = _Rules(variable, label)
    stored = rules.with_sign(stored)
    missing = np.zeros(stored.shape, bool)
    for fill in [*rules.fills(), *map(np.float64, more_fills)]:
        missing |= stored == fill
    scale, offset = rules.scale, rules.offset
    values = stored
    if stored.dtype.kind != "f" or (scale, offset) != (1, 0):
        values = stored * np.float64(scale) + (-offset * scale if offset_first else offset)
    low, high = rules.valid_range()
    # Some producers give the range of packed integers in physical units, as floats.
    physical = stored.dtype.kind != "f" and scale != 1 and isinstance(high if low is None else low, float)
    tested, slack = (values, abs(scale) / 2) if physical and not rules.spans_stored(high, scale) else (stored, 0)
    if low is not None:
        missing |= tested < low - slack
    if high is not None:
        missing |= tested > high + slack
    return np.where(missing, np.nan, values) if missing.any() else values


def unpack_field(
    stored: Array, variable: Variable, label: str, offset_first: bool, more_fills: Sequence[float]
) -> Array:
    """The same, with the packed number nearest to zero as exactly 0: clear sky must not become a trace of cloud."""
    values, rules = unpack(stored, variable, label, offset_first, more_fills), _Rules(variable, label)
    if stored.dtype.kind == "f" or not rules.offset:
        return values
    return np.where(np.abs(values) <= 0.51 * abs(rules.scale), 0, values)


def foreign_packing(variable: Variable) -> list[str]:
    """The attributes outside CF that are taken for a scale or an offset."""
    chosen = (next((name for name in names if name in variable.attributes), names[0]) for names in (_SCALES, _OFFSETS))
    return [name for name in chosen if name not in (_SCALES[0], _OFFSETS[0])]


def has_offset(variable: Variable, label: str) -> bool:
    return _Rules(variable, label).offset != 0


class _Rules:
    """A variable's attributes as numbers that can be compared with its stored values."""

    def __init__(self, variable: Variable, label: str) -> None:
        self.variable, self.label = variable, label
        self.dtype = variable.dtype.newbyteorder("=")
        marked = (variable.text("_Unsigned") or "").lower() == "true"
        wraps = list(np.sign(self.numbers("valid_range"))) == [0, -1]  # as (0, -1) for a byte of flags
        self.unsigned = self.dtype.kind == "i" and (marked or wraps)
        self.scale, self.offset = self.number(_SCALES, 1.0), self.number(_OFFSETS, 0.0)

    def with_sign(self, stored: Array) -> Array:
        stored = stored.astype(self.dtype, copy=False)
        return stored.view(f"u{stored.itemsize}") if self.unsigned else stored

    def numbers(self, name: str) -> Array:
        value = self.variable.attributes.get(name, ())
        try:
            return np.array(value.replace(",", " ").split(), float) if isinstance(value, str) else np.ravel(value)
        except ValueError:
            raise DataError(
                f"{self.label} has {name} = {value!r}, which is not a number; correct the attribute"
            ) from None

    def number(self, names: Sequence[str], default: float) -> float:
        values = self.numbers(next((name for name in names if name in self.variable.attributes), names[0]))
        if not values.size:
            return default
        # Through its shortest decimal, a float32 scale of 0.01 is 0.01 and not 0.0099999998.
        return float(str(np.float32(values[0]))) if np.float32(values[0]) == values[0] else float(values[0])

    def spans_stored(self, high: float | None, scale: float) -> bool:
        """Whether an upper limit is too large to be physical, being beyond what the type can be unpacked to."""
        return high is not None and high > 2 ** (8 * self.dtype.itemsize) * abs(scale) + self.offset

    def as_stored(self, name: str) -> list[Any]:
        values = self.numbers(name)
        if self.dtype.kind == "f":
            with np.errstate(over="ignore"):
                return list(values.astype(self.dtype))
        wrap = 2 ** (8 * self.dtype.itemsize) if self.unsigned or self.dtype.kind == "u" else 0
        return [value + wrap if value < 0 and values.dtype.kind == "i" else value for value in values.tolist()]

    def fills(self) -> list[Any]:
        declared = self.as_stored("_FillValue")
        if not declared and self.variable.default_fill is not None and not self.unsigned:
            declared = [self.dtype.type(self.variable.default_fill)]
        return declared + [fill for name in _OTHER_FILLS for fill in self.as_stored(name)]

    def valid_range(self) -> tuple[Any, Any]:
        both = self.as_stored("valid_range")
        if len(both) == 2:
            return both[0], both[1]
        return next(iter(self.as_stored("valid_min")), None), next(iter(self.as_stored("valid_max")), None)
