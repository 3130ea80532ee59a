"""A second variable that has the joint distribution and is as smooth as the scene's."""

import math

import numpy as np

from cloudsim.field import Array
from cloudsim.refine.pyramid import resample
from cloudsim.refine.smoothness import POWERS, channels, octave_of_lags
from cloudsim.refine.variograms import Descent, Octave, Variograms

_STEPS = 60
_WEIGHTS = np.array([1, 0.1, 0.2, 0.03])


class Relief:
    """Arranges given values within each class of pixels. `table` is the scene's smoothness at `lags`."""

    def __init__(self, lags: Array, table: Array, classes: Array, expected: Array, periodic: bool) -> None:
        """`classes` is each pixel's bin of the given variable, or -1 if it is clear; `expected` is its mean there."""
        known = dict(zip(map(tuple, lags.tolist()), table, strict=True))
        octaves: list[Octave] = []
        while own := [lag for lag in octave_of_lags(len(octaves), classes.shape).tolist() if tuple(lag) in known]:
            target = np.array([known[tuple(lag)] for lag in own])
            octaves.append(Octave(len(octaves), np.array(own), target[:, : 4 if len(octaves) < 3 else 2]))
        self._variograms = Variograms(octaves, POWERS, _WEIGHTS, periodic)
        self._expected, self._valid = expected, (classes >= 0).astype(np.float32)
        self._pixels = np.flatnonzero(classes >= 0)
        self._classes = classes.ravel()[self._pixels]

    def misfit(self, values: Array) -> float:
        return self._variograms.misfit(channels(values, self._expected), self._valid)

    def arrange(self, values: Array, rng: np.random.Generator, effort: float) -> Array:
        """The pixel that each of the values goes to. They are sorted by class, and within each class."""
        classes = np.sort(self._classes)
        latent = _without_ties(values, classes)
        spacing = 4 * float(np.ptp(latent)) + 1e-6
        groups, field, moving = np.zeros((3, *self._valid.shape), np.float32)
        place = np.arange(classes.size) - np.searchsorted(classes, classes)
        labels = 1 + np.cumsum(place % max(math.isqrt(classes.size), 16) == 0)
        groups, slopes = groups.astype(np.int64), np.ones((POWERS.size, *field.shape), np.float32)

        def ranked(scores: Array) -> Array:
            own = scores.ravel()[self._pixels].clip(latent.min() - spacing / 4, latent.max() + spacing / 4)
            return self._pixels[np.argsort(self._classes * spacing + own.astype(np.float64))]

        pixels = ranked(self._expected + self._noise(rng))
        octaves = self._variograms.octaves
        typical_step = math.sqrt(octaves[0].target[:, 0].max()) if octaves else 0.0
        if not typical_step:
            return pixels
        descent = Descent(self._variograms, typical_step, self._valid)
        for _ in range(math.ceil(_STEPS * effort)):
            field.flat[pixels], moving.flat[pixels], groups.flat[pixels] = values, latent, labels
            pixels = ranked(moving + descent.step(channels(field, self._expected), slopes, groups))
        return pixels

    def _noise(self, rng: np.random.Generator) -> Array:
        """Gaussian noise with about the scene's variogram of departures from the expected value."""
        shape, periodic = self._valid.shape, self._variograms.periodic
        levels = np.maximum.accumulate([0, *(octave.target[:, 1].mean() / 2 for octave in self._variograms.octaves)])
        noise = 1e-3 * math.sqrt(levels[-1] or 1) * rng.standard_normal(shape)
        for octave, variance in enumerate(np.diff(levels)):
            coarse = rng.standard_normal([max(size >> octave, 2) for size in shape], np.float32)
            part = resample(coarse, shape, periodic, 1.5 if octave else 1)
            noise += part * math.sqrt(variance) / part.std()
        return noise


def _without_ties(values: Array, classes: Array) -> Array:
    """Each class's sorted values with its runs of ties made into ramps, so that small steps can add up."""
    latent = values.astype(np.float64)
    for own in np.split(latent, np.flatnonzero(np.diff(classes)) + 1):
        distinct, counts = np.unique(own, return_counts=True)
        own[:] = np.interp(np.arange(own.size) + 0.5, np.cumsum(counts) - counts / 2, distinct)
        own += 1e-4 * np.ptp(values) * np.linspace(-1, 1, own.size)
    return latent
