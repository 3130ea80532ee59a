"""The self-similar sizes, amplitudes, numbers and lifetimes of the size classes, and the theory that they give."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cloudsim.errors import ParameterError, require_choice, require_count, require_range
from cloudsim.field import Array

_STEPS_PER_OCTAVE = 64  # of the quadrature that stands for the integral over sizes


def check_classes(scale_ratio: float, densify: int, generations: int = 1) -> None:
    require_count("generations", generations, 1, 40)
    require_count("densify", densify, 1, 1024)
    require_range("scale_ratio", scale_ratio, least=0.05, below=1)


@dataclass(frozen=True, kw_only=True)
class WaveletModel:
    """How wavelets of the Gaussian parent exp(-π ξ²/2) scale from one generation to the next.

    Args:
        largest_size, packing, amplitude, lifetime: a1 in km, φ1, q1 and τ1 of the first generation.
        packing_exponent, amplitude_exponent: β and λ, in φ ∝ a^β and q ∝ a^λ. λ is 1/3 by default, (1 - β)/3 with
            `turbulence` (eq. 29), and 0 if mass is conserved.
        densify: K size classes to a generation.
        scale_ratio: ℓ, the ratio of sizes between generations.
        conserve: "energy" (the default) or "mass"; or give the mean number of offspring, `offspring_ratio`.

    The methods take a generation i, which runs 1, 1 + 1/K, ..., and by default give every class.
    """

    largest_size: float = 1.0
    generations: int = 5
    packing: float = 0.3
    amplitude: float = 1.0
    packing_exponent: float = 0.0
    amplitude_exponent: float | None = None
    turbulence: bool = False
    densify: int = 1
    scale_ratio: float = 0.5
    dimensions: int = 2
    lifetime: float = 1.0
    conserve: str | None = None
    offspring_ratio: float | None = None

    def __post_init__(self) -> None:
        for name in ("largest_size", "packing", "amplitude", "lifetime"):
            require_range(name, getattr(self, name), least=1e-9, most=1e9)
        check_classes(self.scale_ratio, self.densify, self.generations)
        require_count("dimensions", self.dimensions, 2, 3)
        require_range("packing_exponent", self.packing_exponent, least=-3, most=3)
        if self.conserve is not None:
            require_choice("conserve", self.conserve, ("energy", "mass"))
        if self.offspring_ratio is not None:
            require_range("offspring_ratio", self.offspring_ratio, least=1e-3, most=1e6)
            if self.conserve is not None:
                raise ParameterError("offspring_ratio", "follows from what is conserved; give only one of the two")
        if self.turbulence and self.amplitude_exponent is not None:
            raise ParameterError("amplitude_exponent", "follows from turbulence; give only one of the two")
        require_range("amplitude_exponent", self._lambda, least=-1, most=3)
        if self.conserve == "mass" and self._lambda != 0:
            raise ParameterError("conserve", f"mass needs an amplitude exponent of 0, not {self._lambda:g}")

    @property
    def _lambda(self) -> float:
        if self.turbulence:
            return (1 - self.packing_exponent) / 3
        default = 0.0 if self.conserve == "mass" else 1 / 3
        return default if self.amplitude_exponent is None else self.amplitude_exponent

    @property
    def mean_offspring(self) -> float:
        """M: eq. 43, of which eq. 34 is the case λ = 0."""
        return self.offspring_ratio or self.scale_ratio ** -(self.dimensions + 2 * self._lambda)

    @property
    def lifetime_ratio(self) -> float:
        """Eq. 33."""
        return self.scale_ratio ** (self.packing_exponent - self.dimensions) / self.mean_offspring

    @property
    def parameters(self) -> dict[str, object]:
        resolved = {"amplitude_exponent": self._lambda, "offspring_ratio": self.mean_offspring}
        return vars(self) | resolved | {"conserve": None if self.offspring_ratio else self.conserve or "energy"}

    @property
    def classes(self) -> Array:
        return 1 + np.arange(self.generations * self.densify) / self.densify

    def _steps(self, generation: ArrayLike | None) -> Array:
        return (self.classes if generation is None else np.asarray(generation, float)) - 1

    def size(self, generation: ArrayLike | None = None) -> Array:
        """Eq. 15."""
        return self.largest_size * self.scale_ratio ** self._steps(generation)

    def amplitudes(self, generation: ArrayLike | None = None) -> Array:
        """Eq. 80."""
        return self.amplitude * self.scale_ratio ** (self._lambda * self._steps(generation))

    def packing_fraction(
        self, generation: ArrayLike | None = None, time: float | None = None, duration: float | None = None
    ) -> Array:
        """Eq. 17 or, at a `time` in a cascade seeded from 0 for `duration` (by default τ1), its share by eq. 110."""
        steady = self.packing * self.scale_ratio ** (self.packing_exponent * self._steps(generation))
        if time is None:
            return steady
        age, life = time - self.onset(generation), self.lifetimes(generation)
        stopped = age - (self.lifetime if duration is None else duration)
        return steady * ((age / life).clip(0, 1) - (stopped / life).clip(0, 1))

    def number_density(self, generation: ArrayLike | None = None) -> Array:
        """Wavelets of one class per km^D, by eq. 25."""
        return self.packing_fraction(generation) / (self.densify * self.size(generation) ** self.dimensions)

    def lifetimes(self, generation: ArrayLike | None = None) -> Array:
        return self.lifetime * self.lifetime_ratio ** self._steps(generation)

    def onset(self, generation: ArrayLike | None = None) -> Array:
        """When a class first appears after seeding starts (eq. 103)."""
        rate = math.log(self.lifetime_ratio)
        steps = self._steps(generation)
        return self.lifetime * (np.expm1(rate * steps) / math.expm1(rate) if rate else steps)

    def theory(
        self,
        *,
        continuous: bool = False,
        smallest_size: float | None = None,
        time: float | None = None,
        duration: float | None = None,
    ) -> "SecondOrder":
        """The second-order statistics: summed over the classes or, if `continuous`, integrated over sizes.

        The integral ends at `smallest_size`, by default a1 ℓ^generations, which is the limit of large K.
        `time` and `duration` are as for `packing_fraction`.
        """
        if duration is not None:
            require_range("duration", duration, above=0)
        generation, width = self.classes, 1 / self.densify
        if continuous:
            span = float(self.generations)
            if smallest_size is not None:
                require_range("smallest_size", smallest_size, least=1e-15 * self.largest_size, below=self.largest_size)
                span = math.log(smallest_size / self.largest_size, self.scale_ratio)
            count = math.ceil(-span * math.log2(self.scale_ratio) * _STEPS_PER_OCTAVE)
            generation, width = 1 + span * (np.arange(count) + 0.5) / count, span / count
        variances = width * self.packing_fraction(generation, time, duration) * self.amplitudes(generation) ** 2
        return SecondOrder(self.size(generation), variances, self.dimensions)


@dataclass(frozen=True, eq=False)
class SecondOrder:
    """The statistics of wavelets with these sizes, each size adding its variance φ q²/K (eq. 67)."""

    sizes: Array
    variances: Array
    dimensions: int

    @property
    def variance(self) -> float:
        return float(self.variances.sum())

    def spectrum(self, wavenumber: ArrayLike) -> Array:
        """Φ(k) of eqs. 63 and 66, whose integral over all wavevectors is the variance; k in radians per km."""
        y = np.asarray(wavenumber, float)[..., None] * self.sizes
        return (self.variances * (self.sizes / np.pi) ** self.dimensions * np.exp(-(y**2) / np.pi)).sum(axis=-1)

    def correlation(self, distance: ArrayLike) -> Array:
        """B(r) of eqs. 71 and 73, which is the variance at r = 0."""
        return (self.variances * np.exp(self._exponent(distance))).sum(axis=-1)

    def structure_function(self, distance: ArrayLike) -> Array:
        """D(r) of eq. 92. At long range it tends to twice the variance, not to the variance as the paper says."""
        return -2 * (self.variances * np.expm1(self._exponent(distance))).sum(axis=-1)

    def _exponent(self, distance: ArrayLike) -> Array:
        return -np.pi / 4 * (np.asarray(distance, float)[..., None] / self.sizes) ** 2
