"""An ensemble of wavelets, to be counted, filtered and rendered (the paper's appendix A.2 and A.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cloudsim.errors import DataError, ParameterError, require_range
from cloudsim.field import Array
from cloudsim.qw.domain import Domain

COLUMNS = ("centre", "generation", "size", "amplitude", "birth", "death", "family", "laps")
Span = float | tuple[float, float]
Region = Sequence[tuple[float, float]]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Wavelets:
    """Arrays with a row for each wavelet, those in the buffer round the domain included.

    Attributes:
        centre: in km, with axes in array order. The domain runs from 0 to `shape` times `dx`.
        generation, size, amplitude: its class i, a in km, and its signed amplitude.
        birth, death: it exists from the first to just before the second; always, in a static model.
        family: the number of the seed that it descends from, or -1 if it has none.
        laps: how many times its line of descent has wrapped round each axis of a periodic domain.
    """

    centre: Array
    generation: Array
    size: Array
    amplitude: Array
    birth: Array
    death: Array
    family: Array
    laps: Array

    shape: tuple[int, ...]
    dx: float
    periodic: bool
    densify: int

    def __len__(self) -> int:
        return self.size.size

    @property
    def _domain(self) -> Domain:
        return Domain.of(self.shape, self.dx, self.periodic)

    def select(
        self,
        *,
        generation: Span | None = None,
        size: Span | None = None,
        time: Span | None = None,
        region: Region | None = None,
    ) -> "Wavelets":
        """Those with a generation or size, or within a pair of limits; alive at a time, or during a span of it;
        and centred in a region, which is a pair of limits for each axis.
        """
        keep = np.ones(len(self), bool)
        for values, span in ((self.generation, generation), (self.size, size)):
            if span is not None:
                keep &= (values >= np.min(span) * (1 - 1e-9)) & (values <= np.max(span) * (1 + 1e-9))
        if time is not None:
            keep &= (self.birth <= np.max(time)) & (self.death > np.min(time))
        if region is not None:
            low, high = self._limits(region)
            keep &= ((self.centre >= low) & (self.centre < high)).all(axis=1)
        return replace(self, **{name: getattr(self, name)[keep] for name in COLUMNS})

    def packing_fraction(self, generation: float, *, time: float | None = None, region: Region | None = None) -> float:
        """K N a^D / V (eq. 25) of one class, in a region or else in the domain.

        A non-steady cascade needs the `time`: its wavelets do not all live at once.
        """
        if time is None and len(self) and self.birth.max() >= self.death.min():
            raise ParameterError("time", "is needed, because these wavelets do not all live at once")
        region = [(0, side) for side in self._domain.sides] if region is None else region
        sizes = self.select(generation=generation, time=time, region=region).size
        low, high = self._limits(region)
        return self.densify * float((sizes ** len(self.shape)).sum() / np.prod(high - low))

    def families(self) -> dict[str, Array]:
        """For each generation of each family: its `count`, `centroid` (eq. 50) and `spread`, s of eq. 51.

        It needs a periodic domain. Any other has lost the wavelets that strayed beyond its buffer, which are most.
        """
        if (self.family < 0).any():
            raise DataError("these wavelets were placed independently, so they have no families; use a cascade")
        if not self.periodic and (self.generation >= 2).any():
            raise DataError("these families have lost the wavelets that left the domain; make the cascade periodic")
        keys, index, count = np.unique(
            np.column_stack([self.family, self.generation]), axis=0, return_inverse=True, return_counts=True
        )
        index, sides = index.ravel(), np.array(self._domain.sides)
        places = self.centre + self.laps * sides
        centroid = np.column_stack([np.bincount(index, axis, count.size) / count for axis in places.T])
        # The square of one wavelet is itself spread about its centre, by a²/(2π) along each axis.
        squares = ((places - centroid[index]) ** 2).sum(axis=1) + sides.size * self.size**2 / (2 * np.pi)
        return {
            "family": keys[:, 0].astype(np.int64),
            "generation": keys[:, 1],
            "count": count,
            "centroid": centroid % sides if self.periodic else centroid,
            "spread": np.sqrt(np.bincount(index, squares, count.size) / count),
        }

    def render(self, time: float | None = None) -> Array:
        """The field (eq. 12) of those alive at `time`, or of all, as float32."""
        from cloudsim.qw.render import render_wavelets  # compiles, so only when it is needed

        if time is not None:
            require_range("time", time)
        shown = self if time is None else self.select(time=time)
        return render_wavelets(self._domain, self.shape, self.dx, shown.centre, shown.size, shown.amplitude)

    def _limits(self, region: Region) -> tuple[Array, Array]:
        limits = np.asarray(region, float)
        if limits.shape != (len(self.shape), 2) or not (limits[:, 0] < limits[:, 1]).all():
            raise ParameterError("region", f"must be {len(self.shape)} pairs of increasing limits, in array order")
        return limits[:, 0], limits[:, 1]
