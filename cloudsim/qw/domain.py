"""The box that objects are scattered over, with a margin round it or else wrapped."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from cloudsim.field import Array

CRATER_REACH = 3.5  # radii; a Gaussian crater is 5e-6 there


@dataclass(frozen=True)
class Domain:
    """From 0 to `sides` km along each axis, in array order. A periodic domain has no margins."""

    sides: tuple[float, ...]
    periodic: bool

    def volume(self, margin: float = 0.0) -> float:
        return float(np.prod(np.add(self.sides, 0 if self.periodic else 2 * margin)))

    def uniform(self, rng: np.random.Generator, count: int, margin: float) -> Array:
        margin = 0 if self.periodic else margin
        return rng.random((count, len(self.sides))) * np.add(self.sides, 2 * margin) - margin

    def poisson(self, rng: np.random.Generator, density: float, margin: float) -> Array:
        return self.uniform(rng, rng.poisson(density * self.volume(margin)), margin)

    def holds(self, centres: Array, margin: float) -> Array:
        if self.periodic:
            return np.ones(len(centres), bool)
        return np.asarray(((centres >= -margin) & (centres < np.add(self.sides, margin))).all(axis=1))

    def with_images(self, centres: Array, reach: Array | float) -> tuple[Array, Array]:
        """The centres, with the periodic copies that come within `reach` of the box; and the row that each copies."""
        rows, own_reach = np.arange(len(centres)), np.broadcast_to(reach, len(centres))
        for axis, side in enumerate(self.sides if self.periodic and rows.size else ()):
            reaches = own_reach[rows]
            parts = [(centres, rows)]
            for laps, sign in itertools.product(range(1, int(reaches.max() / side) + 2), (-1, 1)):
                moved = centres[:, axis] + sign * laps * side
                near = (moved > -reaches) & (moved < side + reaches)
                parts.append((centres[near] + sign * laps * side * np.eye(len(self.sides))[axis], rows[near]))
            centres, rows = (np.concatenate(part) for part in zip(*parts, strict=True))
        return centres, rows


class Support:
    """A fractal support (section 2.3): the product of 1 - exp(-r²/a²) over ever more Gaussian craters.

    Poisson craters of packing φ' leave a mean support of exp(-φ'), of which the paper's 1 - φ' is the first order.
    """

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._craters: list[tuple[cKDTree, float]] = []

    def dig(self, rng: np.random.Generator, packing: float, radius: float, margin: float) -> None:
        """Add craters of one size, for objects up to `margin` outside the box."""
        density = packing / (np.sqrt(np.pi) * radius) ** len(self._domain.sides)
        centres = self._domain.poisson(rng, density, margin + CRATER_REACH * radius)
        if len(centres):
            self._craters.append((_tree(self._domain.with_images(centres, CRATER_REACH * radius)[0]), radius))

    def thin(self, rng: np.random.Generator, centres: Array) -> Array:
        """Keep each centre with the probability that the support has there."""
        if not (self._craters and len(centres)):
            return centres
        tree, log_support = _tree(centres), np.zeros(len(centres))
        for craters, radius in self._craters:
            pairs = tree.sparse_distance_matrix(craters, CRATER_REACH * radius, output_type="ndarray")
            depth = np.log(np.maximum(-np.expm1(-((pairs["v"] / radius) ** 2)), 1e-300))
            log_support += np.bincount(pairs["i"], depth, len(centres))
        return centres[rng.random(len(centres)) < np.exp(log_support)]


def _tree(points: Array) -> cKDTree:
    return cKDTree(points, balanced_tree=False, compact_nodes=False)
