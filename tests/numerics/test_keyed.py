import numpy as np
import pytest
from support import assert_mean

from cloudsim.numerics import keyed


def test_keyed_numbers_are_uniform_and_independent():
    keys = keyed.branch(keyed.root_key(np.random.default_rng(1)), np.arange(200_000))
    first, second = (keyed.uniform(keys, label) - 0.5 for label in (0, 1))
    child = keyed.uniform(keyed.branch(keys, 0), 0) - 0.5
    for samples, expected in ((first, 0), (first**2, 1 / 12), (first * second, 0), (first * child, 0)):
        assert_mean(samples, expected)
    assert_mean(first[1:] * first[:-1], 0)


@pytest.mark.parametrize("mean", [1e-3, 0.7, 12, 1e5])
@pytest.mark.parametrize("one_mean", [True, False])
def test_keyed_counts_are_poisson_and_grow_with_their_mean(mean, one_mean):
    keys = keyed.branch(keyed.root_key(np.random.default_rng(1)), np.arange(20_000))
    counts, more = (keyed.poisson(keys, 0, m if one_mean else np.full(keys.size, m)) for m in (mean, 1.1 * mean))
    assert_mean(np.column_stack([counts, (counts - mean) ** 2]), mean)
    assert (more >= counts).all()
