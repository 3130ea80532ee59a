"""Random numbers that belong to an object, and not to its place in a stream.

A harmonic or a wavelet that has a key of its own keeps its random numbers when others come and go. So a small change
of a parameter, under one seed, makes a small change in the field. Keys split by the SplitMix64 function (Steele, Lea
and Flood 2014), because NumPy's generators cannot be keyed an array at a time.
"""

import numpy as np
from numpy.typing import ArrayLike

from cloudsim.field import Array

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_LAST_SHIFT = 31
_FRACTION_BITS = 52
_POISSON_REACH = 10  # standard deviations


def root_key(rng: np.random.Generator) -> Array:
    """The key from which all of a member's descend, as an array of one."""
    return rng.integers(2**64, size=1, dtype=np.uint64)


def branch(keys: Array, labels: ArrayLike) -> Array:
    """An independent key for each key and whole-number label. The two arrays broadcast."""
    steps = np.atleast_1d(labels).astype(np.int64).view(np.uint64) + np.uint64(1)
    mixed = keys + steps * _STRIDE
    for shift, factor in _ROUNDS:
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    mixed ^= mixed >> np.uint64(_LAST_SHIFT)
    return mixed


def uniform(keys: Array, labels: ArrayLike) -> Array:
    """A number strictly between 0 and 1 for each key and label."""
    bits = branch(keys, labels) >> np.uint64(64 - _FRACTION_BITS)
    return (bits.view(np.int64) + 0.5) * 2.0**-_FRACTION_BITS


def poisson(keys: Array, label: int, mean: ArrayLike) -> Array:
    """A Poisson count for each key. With a larger mean it is never smaller."""
    from scipy.special import pdtr, pdtrik

    chance, means = uniform(keys, label), np.asarray(mean, float)
    if means.ndim == 0:  # one table serves every key
        return np.searchsorted(pdtr(np.arange(means + _POISSON_REACH * (np.sqrt(means) + 2)), means), chance)
    counts = np.maximum(np.ceil(np.nan_to_num(pdtrik(chance, means))) - 1, 0)
    return (counts + (pdtr(counts, means) < chance)).astype(np.int64)


def offspring(keys: Array, counts: Array) -> tuple[Array, Array]:
    """The keys of so many children of each key, and the row of each child's parent."""
    parents = np.arange(keys.size).repeat(counts)
    return branch(keys[parents], np.arange(parents.size) - (np.cumsum(counts) - counts)[parents]), parents
