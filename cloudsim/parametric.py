"""What the generators that start from a few numbers have in common."""

import math
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from cloudsim.ensemble import require_memory
from cloudsim.errors import ParameterError, require_count, require_range
from cloudsim.field import Array
from cloudsim.wording import shape_text


@dataclass(frozen=True, kw_only=True, eq=False)
class Parametric:
    """A generator on a grid of `shape` pixels, in array order, each `dx` km wide.

    A subclass checks its parameters and prepares in `__post_init__`, keeping what it works out with `_keep`.
    """

    shape: tuple[int, ...] = (256, 256)
    dx: float = 1.0

    stream: ClassVar[str]
    _dimensions: ClassVar[tuple[int, ...]] = (1, 2, 3)
    _bytes_per_pixel: ClassVar[int] = 28

    def __post_init__(self) -> None:
        sizes = np.ravel(np.array(self.shape, object)).tolist()
        if len(sizes) not in self._dimensions:
            allowed = " or ".join(map(str, self._dimensions))
            raise ParameterError("shape", f"must have {allowed} sizes, not {shape_text(sizes)}")
        for size in sizes:
            require_count("shape", size)
        require_range("dx", self.dx, above=0)
        self._keep(shape=tuple(map(int, sizes)))
        require_memory(self._grid_bytes, "shape", shape_text(self.shape))

    def _keep(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    @property
    def _grid_bytes(self) -> int:
        return self._bytes_per_pixel * math.prod(self.shape)

    @property
    def working_bytes(self) -> int:
        return self._grid_bytes

    def doubt(self, values: Array) -> str | None:
        """What is amiss with a member that the model allows but nobody expects, to follow "3 of 20 members"."""
        return None

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter as resolved, to be stored with the members."""
        return {field.name: getattr(self, field.name) for field in fields(self) if field.init}
