"""The four ways to place wavelets: static, organized, and steady and non-steady cascades."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from cloudsim.errors import ParameterError, require_choice, require_range, warn
from cloudsim.field import Array
from cloudsim.parametric import Parametric
from cloudsim.qw.classes import WaveletModel
from cloudsim.qw.domain import Domain, Support
from cloudsim.qw.wavelets import Wavelets
from cloudsim.resources import usable_memory
from cloudsim.wording import bytes_text

BYTES_PER_WAVELET = 240
# Each dispersion's usual scale, and the distance that one offspring in 10^4 exceeds, both for a scale of 1.
_DISPERSIONS = {"uniform": (None, 0.0), "normal": (4.0, 3.9), "chi2": (1.0, 23.6)}


@dataclass(frozen=True)
class _Brood:
    """Wavelets of one class."""

    generation: float
    centre: Array
    birth: Array | None = None
    family: Array | None = None

    def take(self, rows: Array) -> "_Brood":
        assert self.birth is not None
        assert self.family is not None
        return _Brood(self.generation, self.centre[rows], self.birth[rows], self.family[rows])


def require_room(count: float, what: str) -> None:
    needed, available = count * BYTES_PER_WAVELET, usable_memory()
    if not needed <= available:
        raise ParameterError(
            "generations",
            f"must be lower: these parameters imply {count:.3g} {what}, which need {bytes_text(needed)} of memory "
            f"where {bytes_text(available)} is available",
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class _Placed(Parametric):
    model: WaveletModel
    periodic: bool = False
    buffer: float = 3.0
    level: float | None = None
    double_sided: bool = False

    _domain: Domain = field(init=False, repr=False)

    _dimensions: ClassVar[tuple[int, ...]] = (2, 3)
    _bytes_per_pixel: ClassVar[int] = 16

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range("buffer", self.buffer, least=0, most=100)
        if self.level is not None:
            require_range("level", self.level, least=0 if self.double_sided else None)
        elif self.double_sided:
            raise ParameterError("double_sided", "is a kind of cut, so it needs a level")
        self._keep(
            model=replace(self.model, dimensions=len(self.shape)),
            _domain=Domain(tuple(size * self.dx for size in self.shape), self.periodic),
        )
        require_room(self._most_wavelets(), "wavelets")
        smallest = self.model.size()[-1]
        if smallest < self.dx * (1 - 1e-9):
            warn(
                f"the smallest wavelets, of {smallest:.3g} km, are finer than the grid's {self.dx:g} km, and will "
                "show as noise; lower --generations or --dx"
            )
        if self.periodic and min(self._domain.sides) < 2.5 * self.model.largest_size:
            warn("the periodic domain is under 2.5 times the largest size, so wavelets overlap themselves; enlarge it")

    def _most_wavelets(self) -> float:
        """How many are held at once, on average; periodic copies take as much room as a buffer."""
        return self._in_buffer(self.model.number_density())

    def _in_buffer(self, densities: Array, margin: float = 0) -> float:
        volumes = [Domain(self._domain.sides, False).volume((self.buffer + margin) * a) for a in self.model.size()]
        return float((densities * volumes).sum())

    @property
    def working_bytes(self) -> int:
        return self._grid_bytes + int(BYTES_PER_WAVELET * self._most_wavelets())

    @property
    def parameters(self) -> dict[str, Any]:
        return {name: value for name, value in super().parameters.items() if name != "model"} | self.model.parameters

    def _broods(self, rng: np.random.Generator) -> Iterator[_Brood]:
        raise NotImplementedError

    def wavelets(self, rng: np.random.Generator) -> Wavelets:
        """The ensemble behind the member that `draw` would give with these random numbers."""
        broods = list(self._broods(rng))
        counts = [len(brood.centre) for brood in broods]
        classes = np.array([brood.generation for brood in broods])
        centre = np.concatenate([brood.centre for brood in broods])
        birth, family = (
            np.concatenate(
                [np.full(len(b.centre), none) if getattr(b, name) is None else getattr(b, name) for b in broods]
            )
            for name, none in (("birth", -np.inf), ("family", -1))
        )
        laps = np.floor(centre / self._domain.sides) if self.periodic else np.zeros(centre.shape)
        return Wavelets(
            centre=centre - laps * self._domain.sides,
            generation=classes.repeat(counts),
            size=self.model.size(classes).repeat(counts),
            amplitude=self.model.amplitudes(classes).repeat(counts) * (2 * rng.integers(2, size=birth.size) - 1),
            birth=birth,
            death=np.where(np.isinf(birth), np.inf, birth + self.model.lifetimes(classes).repeat(counts)),
            family=family,
            laps=laps.astype(np.int32),
            shape=self.shape,
            dx=self.dx,
            periodic=self.periodic,
            densify=self.model.densify,
        )

    def render(self, wavelets: Wavelets) -> Array:
        return self._cut(wavelets.render())

    def draw(self, rng: np.random.Generator) -> Array:
        """One member, as float32."""
        return self.render(self.wavelets(rng))

    def _cut(self, values: Array) -> Array:
        """Section 3.5."""
        if self.level is None:
            return values
        return ((np.abs(values) if self.double_sided else values) >= self.level).astype(np.float32)


@dataclass(frozen=True, kw_only=True, eq=False)
class StaticWavelets(_Placed):
    """Wavelets of random sign at independent, uniform places (section 4.1).

    Args:
        model: a `WaveletModel`; its dimensions follow `shape`.
        buffer: centres also fill this many of their own sizes round the domain, unless it is `periodic`.
        level: give 1 where the field, or with `double_sided` its modulus, is at least this, and 0 elsewhere.
    """

    stream: ClassVar[str] = "qw static"

    def _broods(self, rng: np.random.Generator) -> Iterator[_Brood]:
        model = self.model
        for generation, size, density in zip(model.classes, model.size(), model.number_density(), strict=True):
            yield _Brood(generation, self._domain.poisson(rng, density, self.buffer * size))


@dataclass(frozen=True, kw_only=True, eq=False)
class OrganizedWavelets(_Placed):
    """Wavelets kept out of the craters of every larger size (section 4.2). Arguments are `StaticWavelets`'s.

    The craters' packing is -β ln ℓ to a generation, which gives eq. 17 exactly. At β = 0 this is the static model.
    """

    stream: ClassVar[str] = StaticWavelets.stream

    def __post_init__(self) -> None:
        require_range("packing_exponent", self.model.packing_exponent, least=0)
        super().__post_init__()

    @property
    def _crater_packing(self) -> float:
        return -self.model.packing_exponent * math.log(self.model.scale_ratio) / self.model.densify

    def _most_wavelets(self) -> float:
        model = replace(self.model, packing_exponent=0, turbulence=False, conserve=None)
        return self._in_buffer(model.number_density() * (1 + 2 * self._crater_packing * model.densify / model.packing))

    def _broods(self, rng: np.random.Generator) -> Iterator[_Brood]:
        model, support = self.model, Support(self._domain)
        for generation, size in zip(model.classes, model.size(), strict=True):
            fully_active = model.packing / (model.densify * size**model.dimensions)
            yield _Brood(generation, support.thin(rng, self._domain.poisson(rng, fully_active, self.buffer * size)))
            if self._crater_packing and generation < model.classes[-1]:
                support.dig(rng, self._crater_packing, size, self.buffer * size)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Cascading(_Placed):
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
    ) -> Iterator[_Brood]:
        """Seed the production class `first` from `start` for `duration`; give it and `steps` generations of offspring.

        `families` holds one number: that of the next seed.
        """
        model, last = self.model, first + steps
        rate = float(model.number_density(first) / model.lifetimes(first))
        centre = self._domain.poisson(rng, rate * duration, self._margin(first, last))
        count = len(centre)
        brood = _Brood(first, centre, start + duration * rng.random(count), families[0] + np.arange(count))
        families[0] += count
        yield brood
        for _ in range(steps):
            parent = brood.generation
            brood = brood.take(
                np.arange(len(brood.centre)).repeat(rng.poisson(model.mean_offspring, len(brood.centre)))
            )
            assert brood.birth is not None
            centre = brood.centre + model.size(parent) * self._displacements(rng, len(brood.centre))
            brood = _Brood(parent + 1, centre, brood.birth + model.lifetimes(parent), brood.family)
            brood = brood.take(self._domain.holds(centre, self._margin(parent + 1, last)))
            yield brood

    def _displacements(self, rng: np.random.Generator, count: int) -> Array:
        """In a uniform direction, at a distance from eq. 48 or 49."""
        scale = self.dispersion_scale or 0
        normal = self.dispersion == "normal"
        distance = scale * np.abs(rng.standard_normal(count)) if normal else scale**2 * rng.chisquare(4, count)
        direction = rng.standard_normal((count, len(self.shape)))
        return direction * (distance / np.sqrt((direction**2).sum(axis=1)))[:, None]

    def _scattered(self, rng: np.random.Generator, generation: float, start: float, duration: float) -> _Brood:
        """Under uniform dispersion offspring come from all of space, and so are independent of each other."""
        rate = float(self.model.number_density(generation) / self.model.lifetimes(generation))
        centre = self._domain.poisson(rng, rate * duration, self._margin(generation, generation))
        return _Brood(generation, centre, start + duration * rng.random(len(centre)))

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

    def _broods(self, rng: np.random.Generator) -> Iterator[_Brood]:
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

    def _broods(self, rng: np.random.Generator) -> Iterator[_Brood]:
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
