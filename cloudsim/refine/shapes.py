"""The steps that give a field the scene's small shapes, as opposed to its statistics at a distance."""

import numpy as np

from cloudsim.field import Array
from cloudsim.refine.contrast import Contrast
from cloudsim.refine.exemplars import Exemplars, context_of, lattice
from cloudsim.refine.patches import Patches
from cloudsim.refine.pyramid import resample, shrink

_EXEMPLAR_RATE, _COARSER_EXEMPLAR_RATE, _PATCH_RATE, _CONTRAST_RATE = 0.35, 0.25, 2.0, 0.7
_STRIDE = 3
_CONTEXT_EVERY = 4  # steps; it changes slowly


class Shapes:
    """What is learnt of a scene at one resolution, from views that are each a latent field and where it is valid."""

    def __init__(self, views: list[tuple[Array, Array]]) -> None:
        self.exemplars, self.patches, self.contrast = Exemplars(views), Patches(views), Contrast(views)


class Shaping:
    """Takes those steps for one member. Every other one is at half the resolution, if there are `coarser` shapes."""

    def __init__(self, shapes: Shapes, coarser: Shapes | None, periodic: bool, rng: np.random.Generator) -> None:
        self._shapes, self._coarser, self._periodic, self._rng = shapes, coarser, periodic, rng
        self._prices, self._coarser_prices = shapes.exemplars.new_prices(), shapes.exemplars.new_prices()
        self._context, self._steps = np.empty(0), 0

    def step(self, latent: Array) -> Array:
        """The change of the latent field."""
        shapes, periodic, rng = self._shapes, self._periodic, self._rng
        if self._steps % _CONTEXT_EVERY == 0:
            self._context = context_of(latent, periodic)
        self._steps += 1
        change = _EXEMPLAR_RATE * self._towards(shapes.exemplars, latent, self._context, self._prices)
        change += _CONTRAST_RATE * shapes.contrast.step(latent, periodic)
        if self._steps % 2 == 0:
            change += _PATCH_RATE * shapes.patches.step(latent, periodic, rng)
        elif coarser := self._coarser:
            small = shrink(latent, periodic)
            coarse = self._towards(coarser.exemplars, small, context_of(small, periodic), self._coarser_prices)
            coarse = _COARSER_EXEMPLAR_RATE * coarse + _PATCH_RATE * coarser.patches.step(small, periodic, rng)
            change += resample(coarse, latent.shape, periodic)
        return change

    def _towards(self, exemplars: Exemplars, field: Array, context: Array, prices: Array) -> Array:
        corners = lattice(field.shape, _STRIDE, self._periodic, self._rng)
        return exemplars.step(field, context, corners, self._rng, prices)
