"""Optical-depth fields that each match the scene, built from coarse to fine."""

import math

import numpy as np
from scipy import fft, ndimage

from cloudsim.field import Array
from cloudsim.numerics.convolution import convolve, spectrum_of
from cloudsim.refine.counts import Counts
from cloudsim.refine.latent import at_quantiles, latent_field, ranks
from cloudsim.refine.patches import Patches
from cloudsim.refine.pyramid import halved, resample, shrink
from cloudsim.refine.variograms import ALL_VALID, Descent, Variograms, measure_octaves

_TABLE = 8192  # ranks at which the channels are tabulated
# The channels: the cloud mask, log(1 + tau), tau and two thresholds; then log(1 + tau) again, to other powers.
_POWERS = np.array([2, 2, 2, 2, 2, 1, 4])
_WEIGHTS = np.array([1, 1, 0.3, 0.2, 0.2, 2, 0.15])
_CHANNELS_BY_OCTAVE = (7, 7, 7, 3)
_COARSEST_SIDE = 24
_STARTS, _FIRST_STEPS, _MIDDLE_STEPS, _LAST_STEPS = 24, 30, 16, 36  # at an effort of 1
_PATCH_RATE = 2.0


class Texture:
    """Prepares from a scene, in which 0 is clear and NaN missing, and then draws members of one shape."""

    def __init__(self, scene: Array, shape: tuple[int, ...], periodic: bool, effort: float) -> None:
        self._effort = effort
        values = np.sort(scene[~np.isnan(scene)])
        self._values, channels = at_quantiles(values, math.prod(shape)), _channels(values)
        views = [(latent_field(scene), ~np.isnan(scene))]
        self._counts = Counts(*views[0], values, math.prod(shape))
        self._levels = [_Level(views, channels, shape, periodic)]
        while min(*halved(views[0][0].shape), *halved(shape)) >= _COARSEST_SIDE:
            # A coarser scene has fewer patches, so it is also seen on grids moved by a pixel.
            shifts = ((0, 0), (1, 1), (0, 1), (1, 0))
            views = [_shrunk(*views[place % len(views)], shift) for place, shift in enumerate(shifts)]
            shape = halved(shape)
            self._levels.insert(0, _Level(views, channels, shape, periodic))

    def draw(self, rng: np.random.Generator) -> Array:
        order, coarser = self._levels[0].best_start(rng, math.ceil(_STARTS * self._effort)), None
        for level in self._levels:
            last = level is self._levels[-1]
            steps = _LAST_STEPS if last else _MIDDLE_STEPS if coarser else _FIRST_STEPS
            order = level.enlarge(coarser.latent[order], rng) if coarser else order
            order = level.improve(order, rng, math.ceil(steps * self._effort), coarser, self._counts if last else None)
            coarser = level
        return self._values[order]

    def misfit(self, member: Array) -> float:
        return self._levels[-1].variograms.misfit(self._levels[-1].fields(ranks(member)))


def _channels(values: Array) -> Array:
    """The functions of tau whose variograms are matched, tabulated by rank."""
    tau, cloudy = at_quantiles(values, _TABLE), values[values > 0]
    thresholds, logarithm = (tau > level for level in np.quantile(cloudy, (1 / 3, 2 / 3))), np.log1p(tau)
    return np.array([tau > 0, logarithm, tau / cloudy.mean(), *thresholds, logarithm, logarithm], np.float32)


def _shrunk(field: Array, valid: Array, shift: tuple[int, int]) -> tuple[Array, Array]:
    moved = np.pad(np.array([field, valid])[:, shift[0] :, shift[1] :], [(0, 0), *((0, n) for n in shift)], "edge")
    field, cover = shrink(moved, periodic=False)
    return field, cover >= min(0.5, cover.max())


class _Level:
    """The scene at one resolution, and the steps that bring a member of that resolution to it."""

    def __init__(
        self, views: list[tuple[Array, Array]], channels: Array, shape: tuple[int, ...], periodic: bool
    ) -> None:
        self.shape, self.periodic = shape, periodic
        field, valid = views[0]
        ordered, count = np.sort(field[valid]), math.prod(shape)
        self.latent = np.interp(np.linspace(0, ordered.size - 1, count), np.arange(ordered.size), ordered).astype(
            np.float32
        )
        self._rows = (2 * np.arange(count) + 1) * _TABLE // (2 * count)
        self._channels = channels

        rows = np.zeros(field.shape, np.intp)
        rows[valid] = (2 * ranks(field[valid]) + 1) * _TABLE // (2 * ordered.size)
        fields = channels.take(rows, axis=1)
        in_cloud = ((fields[0] > 0) & valid)[:, 1:]
        steps = np.diff(field)[in_cloud if in_cloud.any() else ...]
        self._typical_step = float(np.sqrt(np.mean(steps**2))) + 1e-6
        self._slopes = _slopes(at_quantiles(ordered, _TABLE), channels, 0.8 * self._typical_step)
        known = ALL_VALID if valid.all() else valid.astype(np.float32)
        octaves = measure_octaves(fields, known, _POWERS, np.minimum(field.shape, shape).tolist(), _CHANNELS_BY_OCTAVE)
        self.variograms = Variograms(octaves, _POWERS, _WEIGHTS, periodic)
        self.patches = Patches(views)
        self._domain = (
            shape
            if periodic
            else tuple(fft.next_fast_len(n + min(n, m) // 2, True) for n, m in zip(shape, field.shape, strict=True))
        )
        self._gain = _gain(field, valid, self._domain)

    def fields(self, order: Array) -> Array:
        return self._channels.take(self._rows[order], axis=1)

    def _gaussian(self, rng: np.random.Generator) -> Array:
        noise = convolve(rng.standard_normal(self._domain, np.float32), self._gain)
        return noise[: self.shape[0], : self.shape[1]]

    def best_start(self, rng: np.random.Generator, count: int) -> Array:
        """The ranks of the Gaussian field whose longer lags fit best."""
        starts = (ranks(self._gaussian(rng)) for _ in range(count))
        return min(
            starts,
            key=lambda order: self.variograms.misfit(
                self.fields(order), start=min(1, len(self.variograms.octaves) - 1)
            ),
        )

    def enlarge(self, coarse: Array, rng: np.random.Generator) -> Array:
        """The ranks of a coarser latent field, with Gaussian detail at the scales that it lacks."""
        noise = self._gaussian(rng)
        return ranks(resample(coarse - shrink(noise, self.periodic), self.shape, self.periodic) + noise)

    def improve(
        self, order: Array, rng: np.random.Generator, steps: int, coarser: "_Level | None", counts: Counts | None
    ) -> Array:
        descent = Descent(self.variograms, self._typical_step)
        for left in range(steps, 0, -1):
            latent, rows = self.latent[order], self._rows[order]
            change = self.patches.step(latent, self.periodic, rng)
            if coarser:
                coarse = coarser.patches.step(shrink(latent, self.periodic), self.periodic, rng)
                change += resample(coarse, self.shape, self.periodic)
            change *= _PATCH_RATE * min(max(4 * left / steps, 0.15), 1)  # these steps are noisy, so they fade
            groups = order // math.isqrt(order.size)
            change += descent.step(self._channels.take(rows, axis=1), self._slopes.take(rows, axis=1), groups)
            order = ranks(latent + change)
            if counts and left <= 0.4 * steps and left % 2:
                for _ in range(3 if left == 1 else 1):
                    order = ranks(counts.step(self.latent[order], self.latent, self._typical_step / 2))
        return order


def _slopes(latent: Array, channels: Array, width: float) -> Array:
    """Each channel's derivative with respect to the latent value, smoothed so that a threshold has one."""
    grid, step = np.linspace(latent[0], latent[-1] + 1e-6, 1024, retstep=True)
    even = np.array([np.interp(grid, latent, channel) for channel in channels])
    smooth = ndimage.gaussian_filter1d(even, min(max(width / step, 1), 256), order=1, mode="nearest") / step
    return np.array([np.interp(latent, grid, slope) for slope in smooth], np.float32)


def _gain(field: Array, valid: Array, domain: tuple[int, ...]) -> Array:
    """The root of the scene's spectrum, smoothed by a lag window so that it keeps directions but not the layout."""
    padded = tuple(2 * size for size in field.shape)
    centred = np.where(valid, field - field[valid].mean(), 0).astype(np.float64)
    sums, pairs = (fft.irfft2(np.abs(fft.rfft2(f, padded)) ** 2, padded) for f in (centred, valid * 1.0))
    y, x = np.ix_(*(np.rint(fft.fftfreq(size) * size).astype(int) for size in padded))
    window = np.exp(-((y / field.shape[0]) ** 2 + (x / field.shape[1]) ** 2) / 0.25**2)
    covariance = np.zeros(domain)
    np.add.at(covariance, (y % domain[0], x % domain[1]), window * sums / np.maximum(pairs, 1))
    return np.sqrt(np.maximum(spectrum_of(covariance), 0)).astype(np.float32)
