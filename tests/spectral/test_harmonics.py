import numpy as np
import pytest
from scipy import integrate
from scipy.special import j0
from support import assert_mean, z_scores

from cloudsim.spectral.bands import BandSpectrum
from cloudsim.spectral.gridding import FINE, ROUGH, summing_bytes
from cloudsim.spectral.harmonics import Harmonics, ring_harmonics

SPECTRUM = BandSpectrum(np.array([0, 0.1, 0.4, 1.0, 9.0]), np.array([0.3, 0.4, 0.2, 0.1]))


def direct_sum(harmonics, axes):
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return (np.exp(1j * points @ harmonics.wavevectors) @ harmonics.amplitudes).real


def unit_amplitudes(rng, count):
    return rng.standard_normal(2 * count).view(complex) / np.sqrt(count)


@pytest.mark.parametrize("tolerance", [FINE, ROUGH])
@pytest.mark.parametrize("shape", [(33, 20), (1, 7), (3, 4096), (2, 9000), (101,), (41, 40, 43)])
@pytest.mark.slow
def test_fast_sum_equals_the_direct_sum_above_nyquist_too(shape, tolerance):
    rng = np.random.default_rng(0)
    harmonics = Harmonics(rng.uniform(-30, 30, (len(shape), 200)), unit_amplitudes(rng, 200))
    error = harmonics.on_grid(shape, tolerance) - direct_sum(harmonics, [np.arange(n) - n // 2 for n in shape])
    assert np.sqrt(np.mean(error**2)) < 3 * tolerance


def test_periodic_sum_equals_the_direct_sum_on_the_lattice():
    rng, shape = np.random.default_rng(0), np.array([[9], [14]])
    steps, amplitudes = rng.integers(-30, 30, (2, 300)), unit_amplitudes(rng, 300)
    moved = Harmonics(2 * np.pi * (steps + rng.uniform(-0.49, 0.49, steps.shape)) / shape, amplitudes)
    expected = direct_sum(Harmonics(2 * np.pi * steps / shape, amplitudes), [np.arange(9), np.arange(14)])
    np.testing.assert_allclose(moved.on_torus((9, 14)), expected, atol=1e-5)


@pytest.mark.parametrize("r", [0, 1, 7.5])
def test_band_correlation_is_the_hankel_transform(r):
    bands = zip(SPECTRUM.edges[:-1], SPECTRUM.edges[1:], SPECTRUM.weights, strict=True)
    expected = sum(w * integrate.quad(lambda k: 2 * k * j0(k * r), a, b)[0] / (b * b - a * a) for a, b, w in bands)
    assert SPECTRUM.correlation(np.array([r]))[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(("rings", "directions"), [(1, 1), (3, 2), (40, 16)])
def test_ensemble_covariance_is_exact_for_any_number_of_harmonics(rings, directions):
    rng, shares = np.random.default_rng(2), SPECTRUM.ring_shares(rings)
    fields = np.array([ring_harmonics(SPECTRUM.quantile, shares, directions, rng).on_grid((8, 9)) for _ in range(3000)])
    lags = np.array([(0, 0), (0, 1), (3, 0), (3, 4)])
    products = np.array([(fields[:, y:, x:] * fields[:, : 8 - y, : 9 - x]).mean(axis=(1, 2)) for y, x in lags]).T
    assert_mean(products, SPECTRUM.correlation(np.hypot(*lags.T)))
    assert z_scores(products, SPECTRUM.correlation(2 * np.hypot(*lags.T))).max() > 4


@pytest.mark.parametrize("shape", [(3, 20000), (200, 2, 150)])
def test_a_thin_grid_is_summed_in_layers_and_in_little_memory(shape):
    rng = np.random.default_rng(0)
    harmonics = Harmonics(rng.uniform(-30, 30, (len(shape), 20)), unit_amplitudes(rng, 20))
    error = harmonics.on_grid(shape) - direct_sum(harmonics, [np.arange(n) - n // 2 for n in shape])
    assert np.sqrt(np.mean(error**2)) < 3 * FINE
    assert summing_bytes(shape, FINE) < 40 * np.prod(shape)
