"""Steering columns to where the whole cloud intercepts slanting light as the real one does.

That share, in each direction, is what sets the albedo under a low sun and how it varies with the sun's azimuth.
"""

import numpy as np

from cloudsim.field import Array
from cloudsim.volume.cloud import Cloud
from cloudsim.volume.slant import along_beam, beam_offsets, slant_depths
from cloudsim.volume.synthesis.columns import Footprint

_ZENITHS, _AZIMUTHS = (45, 65), 8
_STOPPING_DEPTH = 1.7  # the vertical optical depth that stops 1 - 1/e of the light: between the beam's and the diffuse
_DARKEST = 20  # a cell counts as no thicker, in those units
_GAIN = 32  # from a relative error to a price


class Shadows:
    """Those of the real cloud."""

    def __init__(self, cloud: Cloud) -> None:
        self._thickness = (np.diff(cloud.edges) / _STOPPING_DEPTH).astype(np.float32)
        self.beams = [
            beam_offsets(cloud, zenith, 360 * (step + place / len(_ZENITHS)) / _AZIMUTHS)
            for place, zenith in enumerate(_ZENITHS)
            for step in range(_AZIMUTHS)
        ]
        footprint = Footprint(cloud.tau, periodic=False)
        extinction = cloud.extinction[:, footprint.cloudy].T
        self.shares = _shares(self.depths(footprint.spread(self.cell_depths(extinction))))
        self.usual_opacity = float(self.opacities(extinction).sum(axis=1).mean())

    def cell_depths(self, extinction: Array) -> Array:
        return np.minimum(extinction * self._thickness, _DARKEST)

    def opacities(self, extinction: Array) -> Array:
        """The share of the light reaching it that each cell of these columns stops."""
        return -np.expm1(-self.cell_depths(extinction))

    def depths(self, cells: Array) -> Array:
        """A map for each beam."""
        return np.array([slant_depths(cells, offsets) for offsets in self.beams])


class Steering:
    """Keeps a price on light in each direction for one member, which rises while the member stops too little of it.

    A given map casts shadows of its own size, so for one `only_lean` is steered: how opposite directions differ.
    """

    def __init__(self, shadows: Shadows, footprint: Footprint, only_lean: bool) -> None:
        self.shadows, self._footprint, self._only_lean = shadows, footprint, only_lean
        self._prices = np.zeros(len(shadows.beams))

    def rewards(self, extinction: Array, settled: bool) -> Array:
        """What opacity would be worth in each cell of each column. Prices accumulate once the member has `settled`."""
        shadows, cloudy = self.shadows, self._footprint.cloudy
        cells = self._footprint.spread(shadows.cell_depths(extinction))
        depths = shadows.depths(cells)
        errors = np.log(shadows.shares / _shares(depths)).reshape(len(_ZENITHS), _AZIMUTHS)
        if self._only_lean:
            errors = (errors - np.roll(errors, _AZIMUTHS // 2, axis=1)) / 2
        change = _GAIN * errors.ravel()
        if settled:
            self._prices += change
        weights = (self._prices + change) / (len(shadows.beams) * shadows.usual_opacity)

        passing = np.zeros_like(cells)
        for offsets, depth, weight in zip(shadows.beams, depths, weights, strict=True):
            along_beam(np.float32(weight) * np.exp(-depth), offsets, passing)
        return (passing[:, cloudy] * np.exp(cells[:, cloudy])).T  # the light that would pass without the cell itself


def _shares(depths: Array) -> Array:
    return np.maximum(-np.expm1(-depths).mean(axis=(1, 2), dtype=float), 1e-30)
