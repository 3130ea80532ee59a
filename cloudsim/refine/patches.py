"""Matching the distribution of small patches, one random projection at a time (Pitié, Kokaram and Dahyot 2005).

Only the histogram of each projection is kept of the scene, so no piece of it can be pasted.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cloudsim.field import Array
from cloudsim.refine.kernels import match_filters

_SIDE = 4
_FILTERS, _AT_ONCE, _QUANTILES, _MOST_PATCHES = 192, 12, 1024, 2**15


class Patches:
    """Learns from views of one scene, each a field and where it is valid."""

    def __init__(self, views: list[tuple[Array, Array]]) -> None:
        side = _SIDE
        rng = np.random.default_rng(0)  # fixed: the filters are part of the method, not of a member
        samples = []
        for field, valid in views:
            cover = sliding_window_view(valid, (side, side)).mean(axis=(2, 3))
            places = np.flatnonzero(cover >= min(np.quantile(cover[cover > 0], 0.75), 1))
            places = rng.choice(places, min(places.size, _MOST_PATCHES // len(views)), replace=False)
            samples.append(sliding_window_view(field, (side, side))[np.unravel_index(places, cover.shape)])
        patches = np.concatenate(samples).reshape(-1, side * side).astype(np.float64)

        # Left alone, the patch's mean would fill every projection; damp the strong components to hear the fine ones.
        centred = patches - patches.mean(axis=0)
        variances, components = np.linalg.eigh(centred.T @ centred + 1e-12 * np.eye(side * side))
        gains = np.minimum(np.median(variances) / np.maximum(variances, 1e-12), 1) ** 0.5
        filters = rng.standard_normal((_FILTERS, side * side)) @ (components * gains) @ components.T
        filters /= np.linalg.norm(filters, axis=1, keepdims=True)
        responses = np.sort((filters @ patches.T).astype(np.float32))
        self._filters = filters.astype(np.float32).reshape(-1, side, side)
        self._quantiles = np.ascontiguousarray(
            responses[:, np.linspace(0, len(patches) - 1, _QUANTILES).round().astype(int)]
        )

    def step(self, field: Array, periodic: bool, rng: np.random.Generator) -> Array:
        """The change that brings a few of the projections' histograms to the scene's."""
        extra = _SIDE - 1
        chosen = slice(start := rng.integers(_FILTERS - _AT_ONCE + 1), start + _AT_ONCE)
        image = np.pad(field, (0, extra), "wrap") if periodic else field
        change = match_filters(image, self._filters[chosen], self._quantiles[chosen])
        if periodic:
            change[:extra] += change[-extra:]
            change[:, :extra] += change[:, -extra:]
        return change[: field.shape[0], : field.shape[1]] / np.float32(_AT_ONCE)
