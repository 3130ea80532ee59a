"""Exchanging columns between pixels until each suits its place. No column is dropped or used more often."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from cloudsim.field import Array
from cloudsim.volume.synthesis.columns import Columns, Footprint, roughness
from cloudsim.volume.synthesis.shadows import Steering

_FIRST_ROUNDS, _ROUNDS = 3, 30  # the latter at an effort of 1
_UNSETTLED_ROUNDS = 3
_SHARE = 0.6  # of the pixels move in a round; if all did, neighbours would chase each other
_GROUP = 96  # pixels of like optical depth, among which the best exchange is found exactly
_MIXING = 0.06  # of the ranks of optical depth, over which a group is drawn
_MEASURE_WEIGHT = 3  # of optical depth and top, beside 1 for the surroundings
_MOST_COHESION = 8


def arrange(
    columns: Columns,
    chosen: Array,
    footprint: Footprint,
    top: Array | None,
    steering: Steering | None,
    rng: np.random.Generator,
    effort: float,
) -> Array:
    """The chosen columns in a better order. `top` is that wanted at each cloudy pixel, if any is."""
    tau, chosen = footprint.depths, chosen.copy()
    wanted = _MEASURE_WEIGHT * columns.measures(tau, top)
    offered = _MEASURE_WEIGHT * columns.measures(columns.tau, None if top is None else columns.top)
    ranks = np.argsort(np.argsort(tau, kind="stable")) / tau.size

    places = np.hstack([wanted, footprint.setting() / columns.tau_spread])
    traits = np.hstack([offered, columns.setting / columns.tau_spread])
    for _ in range(_FIRST_ROUNDS):
        _exchange(chosen, places, traits, _groups(ranks, 1, rng))

    # A column is wanted where its old neighbours were like the new, and by `cohesion` where it is itself like them.
    cohesion, parts = 1.0, [offered, columns.around, columns.shapes]
    traits = np.hstack([*parts, steering.shadows.opacities(columns.extinction)] if steering else parts)
    for done in range(math.ceil(_ROUNDS * effort)):
        settled, extinction = done >= _UNSETTLED_ROUNDS, columns.scaled(chosen, tau)
        shapes = columns.shapes_of(extinction)
        around = footprint.around(shapes)
        if settled:
            excess = math.log(max(roughness(shapes, around), 1e-9) / max(columns.roughness, 1e-9))
            cohesion = min(max(cohesion + excess, 0), _MOST_COHESION)
        parts = [wanted, around, np.float32(cohesion) * around]
        places = np.hstack([*parts, steering.rewards(extinction, settled)] if steering else parts)
        _exchange(chosen, places, traits, _groups(ranks, _SHARE, rng))
    return chosen


def _groups(ranks: Array, share: float, rng: np.random.Generator) -> list[Array]:
    pixels = np.flatnonzero(rng.random(ranks.size) < share)
    pixels = pixels[np.argsort(ranks[pixels] + _MIXING * rng.random(pixels.size))]
    return [group for group in np.split(pixels, range(rng.integers(1, _GROUP), pixels.size, _GROUP)) if group.size > 1]


def _exchange(chosen: Array, places: Array, traits: Array, groups: list[Array]) -> None:
    """Within each group, the order with the least squared distance between places and traits."""
    for pixels in groups:
        own = chosen[pixels]
        costs = -places[pixels].astype(float) @ traits[own].T.astype(float)
        costs -= costs.mean(axis=0)  # this changes no order, but the solver is quicker
        chosen[pixels] = own[linear_sum_assignment(costs)[1]]
