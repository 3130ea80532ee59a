"""The random harmonics of a spectral model: eq. 10 of Prigarin and Titov (1996).

The paper leaves open where the rings part. Here they part on a fixed ladder of wavenumbers, in even steps of log k:
- every scale has enough harmonics, however little of the variance it holds;
- the ladder owes nothing to the grid, so tiles join;
- a change of covariance reweights the same waves, so the field changes little.
"""

import math
from dataclasses import dataclass

import numpy as np

from cloudsim.field import Array
from cloudsim.numerics.keyed import branch, uniform
from cloudsim.spectral.covariance import Spectrum
from cloudsim.spectral.harmonics import Harmonics

# The ladder has three tiers. These are the octaves that each adds below and above the middle of the spectrum.
_TIERS = ((3, 4), (10, 18), (16, 16))
_COARSENING = 4  # a tier's steps are this many of the last one's
_FINEST_STEP = 16  # in octaves, times the number of rings
_FEWEST_ON_LADDER = 16  # fewer rings than this share the variance equally
_HEAVY = 24  # a step with the variance of so many average rings is cut into that many
_CUT_STEPS, _BEYOND_LADDER, _BELOW_LADDER = range(len(_TIERS), len(_TIERS) + 3)  # keyed like further tiers

# Far from the origin, float64 cannot keep the phase of a wave more than so many octaves above the large scales.
_PRECISE_OCTAVES = 26
_FAINT_OCTAVES = 18  # more are allowed where they hold too little variance for that to show
_CEILING_STEP = 4  # octaves; a ceiling that followed every change of a parameter would move the waves under it

_RADIUS, _TURN, _HARMONICS = range(3)  # a ring's random numbers
_DIRECTION, _SIZE, _PHASE = range(3, 6)  # a harmonic's
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True, eq=False)
class _Steps:
    """Spans of wavenumber, each of which is cut into `parts` rings of equal variance."""

    lower: Array
    upper: Array
    tier: Array
    rung: Array
    parts: Array


class Rings:
    """About `count` rings of `directions` harmonics, for a unit Gaussian field with this spectrum.

    Args:
        metric: takes a lag to one in which the field is isotropic.
        frame: a metric near that one, in which the rings are round. What is left of the anisotropy goes into their
            amplitudes, so it can change without moving a wave.
        stratified: each ring draws its radius from its own part of the spectrum, and not from the whole.
    """

    def __init__(
        self, spectrum: Spectrum, count: int, directions: int, metric: Array, frame: Array, stratified: bool
    ) -> None:
        self._spectrum, self._directions, self._stratified = spectrum, directions, stratified
        self.ceiling = _ceiling(spectrum)
        on_ladder = stratified and count >= _FEWEST_ON_LADDER
        steps = _ladder(spectrum, count, self.ceiling) if on_ladder else _whole_spectrum(count)
        # A sharp peak would fall in other steps in each direction, so it needs rings that are round for it.
        smooth = not (steps.tier == _CUT_STEPS).any()
        self._frame = frame if smooth else metric
        self._stretch = None if np.array_equal(self._frame, metric) else np.linalg.solve(metric, frame)
        self._lay_out(steps)

    def _lay_out(self, steps: _Steps) -> None:
        """Give a ring to each part of each step that holds any variance."""
        stretches = np.ones(1) if self._stretch is None else np.linalg.svd(self._stretch, compute_uv=False)
        below = self._spectrum.cumulative(steps.lower * stretches.min())
        parts = np.where(self._spectrum.cumulative(steps.upper * stretches.max()) > below, steps.parts, 0)
        step = np.arange(parts.size).repeat(parts)
        part = np.arange(step.size) - (np.cumsum(parts) - parts)[step]
        self._tier, self._rung = steps.tier[step], steps.rung[step] + part
        cut = self._tier == _CUT_STEPS
        self._rung[cut] = np.arange(np.count_nonzero(cut))
        self._wide = ((self._tier > 0) & ~cut)[:, None]
        self._lower, self._upper = steps.lower[step, None], steps.upper[step, None]
        self._part, self._parts = part[:, None], parts[step, None]

    def waves(self, key: Array) -> tuple[Array, Array]:
        """A member's wavevectors in radians per km, shaped (axis, harmonic), and the variance of each."""
        return self._waves(*self._keys(key))

    def harmonics(self, key: Array) -> Harmonics:
        """Those waves, with the paper's amplitudes sqrt(-2 ln α) and uniform phases."""
        ring_keys, keys = self._keys(key)
        wavevectors, variances = self._waves(ring_keys, keys)
        size = np.sqrt(-2 * variances * np.log(uniform(keys.ravel(), _SIZE)))
        return Harmonics(wavevectors, size * np.exp(2j * np.pi * uniform(keys.ravel(), _PHASE)))

    def _keys(self, key: Array) -> tuple[Array, Array]:
        ring_keys = branch(branch(key, self._tier), self._rung)[:, None]
        return ring_keys, branch(branch(ring_keys, _HARMONICS), np.arange(self._directions))

    def _waves(self, ring_keys: Array, keys: Array) -> tuple[Array, Array]:
        dimensions = len(self._frame)
        directions = _directions(ring_keys, keys, dimensions)
        stretch = np.ones((1, 1))
        if self._stretch is not None:
            stretch = np.linalg.norm(np.einsum("ij,jrm->irm", self._stretch, directions), axis=0)

        below = self._spectrum.cumulative(self._lower * stretch)
        variance = (self._spectrum.cumulative(self._upper * stretch) - below) / self._parts
        # One radius for a wide ring would make or break its scale, so there each harmonic has its own.
        chance = uniform(np.where(self._wide, keys, ring_keys), _RADIUS)
        share = below + (self._part + chance) * variance if self._stratified else chance
        radius = self._spectrum.quantile(share.clip(0, 1)) / stretch
        radius = np.where(radius > self.ceiling, self.ceiling * 2**-chance, radius)  # there they are just as white

        variances = np.broadcast_to(variance / stretch**dimensions, keys.shape).ravel()
        wavevectors = np.einsum("ij,ik->jk", self._frame, (radius * directions).reshape(dimensions, -1))
        return wavevectors, variances / variances.sum()


def _directions(ring_keys: Array, keys: Array, dimensions: int) -> Array:
    """Unit vectors shaped (axis, ring, direction), one in each equal part of half a circle or sphere."""
    if dimensions == 1:
        return np.ones((1, *keys.shape))
    places = np.arange(keys.shape[1])
    along = (places + uniform(keys, _DIRECTION)) / places.size
    if dimensions == 2:
        return np.stack([np.sin(np.pi * along), np.cos(np.pi * along)])
    turns = np.exp(2j * np.pi * uniform(ring_keys, _TURN)) * np.exp(1j * _GOLDEN_ANGLE * places)
    plane = turns * np.sqrt(1 - along**2)  # equal steps in height hold equal areas
    return np.stack([along, plane.imag, plane.real])


def _ceiling(spectrum: Spectrum) -> float:
    """The highest wavenumber that a harmonic may have."""
    precise = 2**_PRECISE_OCTAVES * spectrum.quantile(np.array(0.01))
    amplitude_above = math.sqrt(max(1 - float(spectrum.cumulative(precise)), 4.0**-_FAINT_OCTAVES))
    return 2.0 ** (_CEILING_STEP * round(math.log2(precise / amplitude_above) / _CEILING_STEP))


def _whole_spectrum(count: int) -> _Steps:
    return _Steps(np.zeros(1), np.full(1, np.inf), np.array([_CUT_STEPS]), np.zeros(1, int), np.array([count]))


def _ladder(spectrum: Spectrum, count: int, ceiling: float) -> _Steps:
    unit = _FINEST_STEP / count
    # A slowly falling spectrum has its median among waves that no grid resolves.
    tenth, median = spectrum.quantile(np.array([0.1, 0.5]))
    starts, tiers = _rungs(math.log2(min(median, 8 * tenth)) / unit, unit)
    edges = 2.0 ** (unit * starts)
    kept = np.count_nonzero(edges <= ceiling)
    edges = np.concatenate([[0], edges[:kept], [np.inf]])
    tier = np.concatenate([[_BELOW_LADDER], tiers[: kept - 1], [_BEYOND_LADDER]])
    rung = np.concatenate([[0], starts[: kept - 1], [0]])

    load = count * np.diff(spectrum.cumulative(edges))
    tier[(load > min(_HEAVY, count / 2)) & (tier != _BEYOND_LADDER)] = _CUT_STEPS
    parts = np.where(np.isin(tier, (_CUT_STEPS, _BEYOND_LADDER)), np.maximum(np.rint(load), 1), 1)
    return _Steps(edges[:-1], edges[1:], tier, rung, parts.astype(int))


def _rungs(middle: float, unit: float) -> tuple[Array, Array]:
    """Where each step starts, in units of the finest, and its tier. Steps start at multiples of their own length."""
    starts, tiers = [], []
    low = high = _COARSENING * round(middle / _COARSENING)
    for tier, (below, above) in enumerate(_TIERS):
        step, next_step = _COARSENING**tier, _COARSENING ** min(tier + 1, len(_TIERS) - 1)
        lower = next_step * min(round((low - below / unit) / next_step), low // next_step)
        higher = next_step * max(round((high + above / unit) / next_step), -(-high // next_step))
        starts.append(np.concatenate([np.arange(lower, low, step), np.arange(high, higher, step)]))
        tiers.append(np.full(starts[-1].size, tier))
        low, high = lower, higher
    order = np.argsort(np.concatenate(starts))
    return np.concatenate(starts)[order], np.concatenate(tiers)[order]
