"""Heights and radii where optical depth was filled in or made finer.

Each is taken as a function of optical depth plus a rough remainder, both learnt from the scene.
"""

import numpy as np

from cloudsim.field import Array
from cloudsim.refine.interpolation import block_sums, octave_noise, repeated, through, with_block_sums
from cloudsim.refine.pyramid import resample

_BINS = 16
_FEWEST_PAIRS = 10
_DECAY_RANGE = (0.3, 0.8)  # of a variogram, from one octave to the next finer
_LOWEST = 0.5  # of a coarse pixel's value: no fine pixel starts lower


class Companion:
    """Learns from the pixels that are cloudy and have a value above 0, of which there must be some."""

    def __init__(self, tau: Array, values: Array) -> None:
        self._values, self._known = values, (tau > 0) & (values > 0)
        self._observed = (tau > 0) & (values >= 0)
        order = np.argsort(tau[self._known], kind="stable")
        bins = np.array_split(order, min(_BINS, max(order.size // _FEWEST_PAIRS, 1)))
        self._taus, self._means = ([own[self._known][part].mean(dtype=float) for part in bins] for own in (tau, values))
        self._range = float(values[self._known].min()), float(values[self._known].max())

        # Between neighbours it may follow optical depth less than it does over the scene.
        own, curve = (
            self._steps(field, 1) for field in (values, np.interp(np.nan_to_num(tau), self._taus, self._means))
        )
        self._following = float(np.clip(np.sum(own * curve) / max(np.sum(curve**2), 1e-30), 0, 1))
        self._remainder = np.where(self._known, values - self._expected(np.nan_to_num(tau)), 0)
        steps = (self._steps(self._remainder, 2**octave) for octave in range(max(min(tau.shape).bit_length() - 1, 2)))
        levels = [np.mean(own**2) / 2 if own.size >= _FEWEST_PAIRS else 0 for own in steps]
        self._levels = np.maximum.accumulate(levels)  # its semivariance at lags of 1, 2, 4, ...

    def filled(self, tau: Array, rng: np.random.Generator) -> Array:
        """Under this complete optical depth. Observed values in cloud stay, and clear sky is 0."""
        kept = (self._observed | (self._values > 0)) & (tau > 0)
        if np.array_equal(kept, tau > 0):
            return np.where(kept, self._values, 0).astype(np.float32)
        noise = octave_noise(np.diff(self._levels, prepend=0), tau.shape, False, rng)
        drawn = (self._expected(tau) + noise + through(self._remainder - noise, self._known)).clip(*self._range)
        return np.where(kept, self._values, drawn * (tau > 0)).astype(np.float32)

    def finer(self, coarse: tuple[Array, Array], tau: Array, periodic: bool, rng: np.random.Generator) -> Array:
        """Under a finer `tau`. Its mean within the cloud of each block is that of `coarse`: complete tau and values."""
        factor, (coarse_tau, values) = len(tau) // len(coarse[0]), coarse
        if not values.any():
            return np.zeros_like(tau)
        decay = np.clip(self._levels[0] / max(self._levels[1], 1e-30), *_DECAY_RANGE)
        levels = self._levels[0] * decay ** (np.log2(factor) - np.arange((factor - 1).bit_length()))
        field = resample(through(values - self._expected(coarse_tau), values > 0), tau.shape, periodic)
        field = field + self._expected(tau) + octave_noise(np.diff(levels, prepend=0), tau.shape, periodic, rng)
        field = np.maximum(field, _LOWEST * repeated(values, factor)) * (tau > 0)
        return with_block_sums(field, values * block_sums(tau > 0, factor), factor, periodic)

    def _expected(self, tau: Array) -> Array:
        return (self._following * np.interp(tau, self._taus, self._means)).astype(np.float32)

    def _steps(self, field: Array, lag: int) -> Array:
        """Between known pixels, along both axes."""
        pairs = ((np.s_[lag:], np.s_[:-lag]), (np.s_[:, lag:], np.s_[:, :-lag]))
        return np.concatenate([(field[a] - field[b])[self._known[a] & self._known[b]] for a, b in pairs]).astype(float)
