"""From stored numbers to physical values: fill, valid range, sign and packing."""

from typing import Any

import numpy as np

from cloudsim.errors import DataError
from cloudsim.field import Array
from cloudsim.io.container import Variable


def unpack(stored: Array, variable: Variable, label: str) -> Array:
    """Physical values by the CF rules, as float64 or the stored float type, NaN where missing.

    Fill and valid range are tested on the stored numbers, before scaling.
    """
    rules = _Rules(variable, label)
    stored = rules.with_sign(stored)
    missing = np.zeros(stored.shape, bool)
    for fill in rules.fills():
        missing |= stored == fill
    scale, offset = rules.number("scale_factor", 1.0), rules.number("add_offset", 0.0)
    values = stored if stored.dtype.kind == "f" and (scale, offset) == (1, 0) else stored * np.float64(scale)
    if offset:
        values = values + offset
    low, high = rules.valid_range()
    if low is not None:
        missing |= stored < low
    if high is not None:
        missing |= stored > high
    return np.where(missing, np.nan, values) if missing.any() else values


class _Rules:
    """A variable's attributes as numbers that can be compared with its stored values."""

    def __init__(self, variable: Variable, label: str) -> None:
        self.variable, self.label = variable, label
        self.dtype = variable.dtype.newbyteorder("=")
        self.unsigned = self.dtype.kind == "i" and (variable.text("_Unsigned") or "").lower() == "true"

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

    def number(self, name: str, default: float) -> float:
        values = self.numbers(name)
        # Through its shortest decimal, a float32 scale of 0.01 is 0.01 and not 0.0099999998.
        return float(str(values[0])) if values.size else default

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
        return declared + self.as_stored("missing_value")

    def valid_range(self) -> tuple[Any, Any]:
        both = self.as_stored("valid_range")
        if len(both) == 2:
            return both[0], both[1]
        return next(iter(self.as_stored("valid_min")), None), next(iter(self.as_stored("valid_max")), None)
