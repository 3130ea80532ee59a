"""What second-order statistics can tell of a model (section 6.3): a1, aN, φ1 q1² and β + 2λ."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from cloudsim.errors import DataError, require_count, require_range
from cloudsim.field import Array
from cloudsim.qw.classes import SecondOrder
from cloudsim.wording import shape_text

NAMES = ("largest_size", "smallest_size", "energy", "exponent")
_CONTINUOUS = 16  # classes to a generation, which the paper finds as good as the integral
_LEAST_SIDE = 16


@dataclass(frozen=True)
class WaveletFit:
    """Fits the model's structure function, which, unlike a measured spectrum, suffers no aliasing or leakage.

    `densify` is K if the classes are known to be discrete, and None for a continuous range of sizes.
    """

    shape: tuple[int, ...]
    dx: float
    densify: int | None = None
    scale_ratio: float = 0.5

    def __post_init__(self) -> None:
        require_range("scale_ratio", self.scale_ratio, least=0.05, most=0.95)
        if self.densify is not None:
            require_count("densify", self.densify, 1, 1024)
        if max(self.shape) < _LEAST_SIDE:
            raise DataError(
                f"the field is {shape_text(self.shape)} pixels; a fit needs a side of at least {_LEAST_SIDE}"
            )

    @property
    def lags(self) -> Array:
        """In pixels, two to an octave."""
        longest = max(self.shape) // 2
        return np.unique(np.rint(2 ** np.arange(0, math.log2(longest) + 0.01, 0.5)).astype(int))

    def __call__(self, structure: Array, start: Array | None = None) -> tuple[Array, float]:
        """The values of NAMES for E[Δf²] at `lags`, and the RMS log misfit. `start` is a fit to similar data."""
        known = structure > 0
        if known.sum() < 5:
            raise DataError("the field is uniform or mostly missing, so it has no structure to fit")
        lags, logs = self.lags[known] * self.dx, np.log(structure[known])
        # Local slopes have nearly independent errors, which grow as the field holds fewer samples of a lag.
        weights = 1 / (0.01 + lags[1:] / (self.dx * max(self.shape)))

        def excess(x: Array) -> Array:
            return logs - np.log(self._statistics(*x).structure_function(lags))

        low, high = math.log(self.dx / 20), math.log(20 * lags[-1])
        bounds = ([math.log(self.dx / 2), 0, -1], [high, high - low, 4])
        if start is None:
            tops = np.linspace(math.log(lags[2]), math.log(lags[-1]), 7)
            starts = [
                np.array([top, max(top - math.log(inner * self.dx), 0.1), 0.7]) for top in tops for inner in (1, 4)
            ]
        else:
            starts = [np.clip([math.log(start[0]), math.log(start[0] / start[1]), start[3]], *bounds)]
        best = min(
            (least_squares(lambda x: np.diff(excess(x)) * weights, x, bounds=bounds) for x in starts),
            key=lambda r: r.cost,
        )
        top, span, exponent = best.x
        level = np.average(excess(best.x), weights=np.append(weights[0], weights) ** 2)
        values = np.array([math.exp(top), math.exp(top - span), math.exp(level), exponent])
        return values, float(np.sqrt(np.mean((excess(best.x) - level) ** 2)))

    def _statistics(self, top: float, span: float, exponent: float) -> SecondOrder:
        """For sizes from e^top down by e^span, and φ1 q1² = 1. The last class has a part weight, so this is smooth."""
        per_generation = self.densify or _CONTINUOUS
        step = -math.log(self.scale_ratio) / per_generation
        count = max(span / step + (self.densify is not None), 1e-3)
        places = np.arange(math.ceil(count))
        depth = step * (places + (0.5 if self.densify is None else 0))
        variances = np.minimum(count - places, 1) * np.exp(-exponent * depth) / per_generation
        return SecondOrder(np.exp(top - depth), variances, len(self.shape))
