"""Wavelets placed by decay: the steady and non-steady cascades of sections 5.1 and 7."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from cloudsim.errors import ParameterError, require_choice, require_range
from cloudsim.field import Array
from cloudsim.qw.placement import Brood, Placed
from cloudsim.qw.wavelets import Wavelets

# Each dispersion's usual scale, and the distance that one offspring in 10^4 exceeds, both for a scale of 1.
_DISPERSIONS = {"uniform": (None, 0.0), "normal": (4.0, 3.9), "chi2": (1.0, 23.6)}


@dataclass(frozen=True, kw_only=True, eq=False)
class _Cascading(Placed):
    """At the end of its life each wavelet gives way to a Poisson number of offspring (section 5.1)."""

    dispersion: str = "normal"
    dispersion_scale: float | None = None

    def __post_init__(self) -> None:
        require_choice("dispersion", self.dispersion, tuple(_DISPERSIONS))
        if self.dispersion_scale is None:
            self._keep(dispersion_scale=_DISPERSIONS[self.dispersion][0])
        elif self.dispersion == "uniform":
            raise ParameterError("dispersion_scale", "does not apply to uniform dispersion")
        else:
            require_range("dispersion_scale", self.dispersion_scale, above=0, most=100)
        super().__post_init__()

    @property
    def _stray(self) -> float:
        """How far, in parent's sizes, descendants get. The paper's buffer of 3 would leave the edges empty."""
        scale = (self.dispersion_scale or 0) ** (2 if self.dispersion == "chi2" else 1)
        return (
            0 if self.periodic else _DISPERSIONS[self.dispersion][1] * scale / math.sqrt(1 - self.model.scale_ratio**2)
        )

    def _margin(self, generation: float, last: float) -> float:
        """Beyond this, a wavelet has no descendant up to the generation `last` that counts."""
        return (self.buffer + self._stray * (generation < last - 0.5)) * float(self.model.size(generation))

    def _descend(
        self, rng: np.random.Generator, first: float, steps: int, start: float, duration: float, families: list[int]
    ) -> Iterator[Brood]:
        """Seed the production class `first` from `start` for `duration`; give it and `steps` generations of offspring.

        `families` holds one number: that of the next seed.
        """
        model, last = self.model, first + steps
        rate = float(model.number_density(first) / model.lifetimes(first))
        centre = self._domain.poisson(rng, rate * duration, self._margin(first, last))
        count = len(centre)
        brood = Brood(first, centre, start + duration * rng.random(count), families[0] + np.arange(count))
        families[0] += count
        yield brood
        for _ in range(steps):
            parent = brood.generation
            brood = brood.take(
                np.arange(len(brood.centre)).repeat(rng.poisson(model.mean_offspring, len(brood.centre)))
            )
            assert brood.birth is not None
            centre = brood.centre + model.size(parent) * self._displacements(rng, len(brood.centre))
            brood = Brood(parent + 1, centre, brood.birth + model.lifetimes(parent), brood.family)
            brood = brood.take(self._domain.holds(centre, self._margin(parent + 1, last)))
            yield brood

    def _displacements(self, rng: np.random.Generator, count: int) -> Array:
        """In a uniform direction, at a distance from eq. 48 or 49."""
        scale = self.dispersion_scale or 0
        normal = self.dispersion == "normal"
        distance = scale * np.abs(rng.standard_normal(count)) if normal else scale**2 * rng.chisquare(4, count)
        direction = rng.standard_normal((count, len(self.shape)))
        return direction * (distance / np.sqrt((direction**2).sum(axis=1)))[:, None]

    def _scattered(self, rng: np.random.Generator, generation: float, start: float, duration: float) -> Brood:
        """Under uniform dispersion offspring come from all of space, and so are independent of each other."""
        rate = float(self.model.number_density(generation) / self.model.lifetimes(generation))
        centre = self._domain.poisson(rng, rate * duration, self._margin(generation, generation))
        return Brood(generation, centre, start + duration * rng.random(len(centre)))

    def _largest_family(self) -> float:
        """The descendants of one seed come all together or not at all, so the mean count can understate them."""
        whole = self.model.mean_offspring ** (self.model.generations - 1)
        spread = float(
            np.minimum(np.divide(self._domain.sides, self.model.largest_size * (self._stray / 4 or 1e-9)), 1).prod()
        )
        return 0 if self.dispersion == "uniform" else whole * spread


@dataclass(frozen=True, kw_only=True, eq=False)
class SteadyWavelets(_Cascading):
    """The wavelets alive at time 0 in a cascade that has always been seeded. Other arguments are `StaticWavelets`'s.

    Args:
        dispersion: offspring lie at a distance of ξ parent's sizes, which is "normal" with σ = `dispersion_scale`
            (default 4), or s² times "chi2" with 4 degrees of freedom (default s = 1); or anywhere, if "uniform".
    """

    stream: ClassVar[str] = "qw steady"

    def _most_wavelets(self) -> float:
        return max(self._in_buffer(self.model.number_density(), self._stray), self._largest_family())

    def _broods(self, rng: np.random.Generator) -> Iterator[Brood]:
        model, families = self.model, [0]
        for place, (generation, life) in enumerate(zip(model.classes, model.lifetimes(), strict=True)):
            if self.dispersion == "uniform":
                yield self._scattered(rng, generation, -life * (1 - 1e-12), life * (1 - 1e-12))
                continue
            # Lifetimes are fixed, so a family is one generation at a time: each class has seeds of its own.
            steps, first = place // model.densify, model.classes[place % model.densify]
            start = model.onset(first) - model.onset(generation) - life
            *_, brood = self._descend(rng, first, steps, float(start), life, families)
            yield replace(brood, birth=np.clip(np.asarray(brood.birth), -life * (1 - 1e-12), 0))


@dataclass(frozen=True, kw_only=True, eq=False)
class NonSteadyWavelets(_Cascading):
    """A cascade seeded from time 0 for `duration`, by default τ1 (section 7). Other arguments are `SteadyWavelets`'s.

    A member has a first axis of snapshots at `times`, by default six from τ1 to 3.5 τ1. Its wavelets are all
    that ever live, whatever the times.
    """

    duration: float | None = None
    times: tuple[float, ...] | None = None

    stream: ClassVar[str] = "qw nonsteady"

    def __post_init__(self) -> None:
        times = self.model.lifetime * np.linspace(1, 3.5, 6) if self.times is None else np.ravel(self.times)
        if not times.size or not np.isfinite(times).all() or not (np.diff(times) > 0).all():
            raise ParameterError("times", "must be one or more finite times that increase")
        self._keep(
            times=tuple(times.tolist()), duration=self.model.lifetime if self.duration is None else self.duration
        )
        require_range("duration", self._duration, above=0)
        super().__post_init__()

    @property
    def _duration(self) -> float:
        return self.duration or 0

    @property
    def _grid_bytes(self) -> int:
        return super()._grid_bytes * len(self.times or ())

    def _most_wavelets(self) -> float:
        ever = self.model.number_density() * self._duration / self.model.lifetimes()
        return max(self._in_buffer(ever, self._stray), self._largest_family())

    def _broods(self, rng: np.random.Generator) -> Iterator[Brood]:
        model, families = self.model, [0]
        if self.dispersion == "uniform":
            yield from (self._scattered(rng, i, float(model.onset(i)), self._duration) for i in model.classes)
            return
        for first in model.classes[: model.densify]:
            for brood in self._descend(
                rng, first, model.generations - 1, float(model.onset(first)), self._duration, families
            ):
                yield brood.take(self._domain.holds(brood.centre, self._margin(brood.generation, brood.generation)))

    def render(self, wavelets: Wavelets) -> Array:
        return self._cut(np.stack([wavelets.render(time) for time in self.times or ()]))

    @property
    def history_times(self) -> Array:
        """From the first birth to the last death."""
        return np.linspace(0, self._duration + float(self.model.onset(self.model.classes[-1] + 1)), 201)

    def packing_history(self, wavelets: Wavelets) -> Array:
        """The packing fraction of each class in the domain at `history_times`, shaped (time, class)."""
        inside = wavelets.select(region=[(0, side) for side in self._domain.sides])
        columns = []
        for generation in self.model.classes:
            own = inside.select(generation=generation)
            born, dead = (np.searchsorted(np.sort(v), self.history_times, "right") for v in (own.birth, own.death))
            columns.append((born - dead) * self.model.densify * self.model.size(generation) ** len(self.shape))
        return np.column_stack(columns) / self._domain.volume()
