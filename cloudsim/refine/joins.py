"""Matching the steps between neighbours within a scene's gaps, and across their rims, to those elsewhere in it."""

from dataclasses import dataclass

import numpy as np

from cloudsim.field import Array
from cloudsim.refine.pyramid import blur

_WIDTH = 1.5  # pixels, over which the level of the cloud is taken
_SOFTENING = 0.55  # pixels; sharpening single pixels in a hole would grow a chessboard
_CLASSES = 16
_RATE, _STRONGEST = 0.8, 0.3
_FEW = 30  # pairs; with no more, only half of the error is corrected
_MOST_PAIRS = 2**18


@dataclass(frozen=True, eq=False)
class _Pairs:
    """Neighbours of one kind, and the scene's mean square step at some levels of cloud."""

    first: Array
    second: Array
    curve: tuple[Array, Array]
    in_hole: bool


class Joins:
    """`logarithm` is log(1 + tau). Wide `holes` and narrow gaps are matched apart, and so are the two axes."""

    def __init__(self, latent: Array, logarithm: Array, known: Array, holes: Array) -> None:
        level, pixels = blur(latent, _WIDTH, periodic=False).ravel(), np.arange(known.size).reshape(known.shape)
        self._groups: list[_Pairs] = []
        for here, there in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
            first, second = (pixels[side][known[here] & known[there]] for side in (here, there))
            if not first.size:
                continue
            first, second = (own[:: -(-own.size // _MOST_PAIRS)] for own in (first, second))
            curve = _curve(level[first] + level[second], (logarithm.flat[first] - logarithm.flat[second]) ** 2)
            for part in (holes, ~known & ~holes):
                inside, rim = part[here] & part[there], part[here] & known[there] | known[here] & part[there]
                self._groups.append(_Pairs(pixels[here][inside], pixels[there][inside], curve, part is holes))
                self._groups.append(_Pairs(pixels[here][rim], pixels[there][rim], curve, in_hole=False))

    def step(self, latent: Array, table: tuple[Array, Array]) -> Array:
        """The change of a latent field. `table` gives log(1 + tau) at some of its values."""
        level, soft = (blur(latent, width, periodic=False).ravel() for width in (_WIDTH, _SOFTENING))
        flat, change = latent.ravel(), np.zeros(latent.size, np.float32)
        for group in self._groups:
            first, second = group.first, group.second
            own = np.sum((np.interp(flat[first], *table) - np.interp(flat[second], *table)) ** 2)
            usual = np.sum(np.interp(level[first] + level[second], *group.curve))
            gain = np.clip(np.sqrt(usual / (own + 1e-30)) - 1, -_STRONGEST, _STRONGEST)
            field = soft if gain > 0 and group.in_hole else flat
            pull = np.float32(_RATE * gain * first.size / (first.size + _FEW)) * (field[first] - field[second])
            change[first] += pull
            change[second] -= pull
        return change.reshape(latent.shape)


def _curve(levels: Array, squares: Array) -> tuple[Array, Array]:
    """The mean square step in classes of the level."""
    classes = np.array_split(np.argsort(levels), min(_CLASSES, -(-levels.size // _FEW)))
    return np.array([levels[own].mean() for own in classes]), np.array([squares[own].mean() for own in classes])
