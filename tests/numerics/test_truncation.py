import numpy as np
import pytest
from scipy import integrate, stats
from support import assert_mean

from cloudsim.numerics.truncation import Marginal, Truncation
from cloudsim.scene.inversion import mask_link, normal_scores, score_link


@pytest.mark.parametrize(("model", "level"), [("A", -0.20), ("B", 0.55)])
def test_levels_of_the_papers_figure_3(model, level):
    assert Truncation(model, 0.58).level == pytest.approx(level, abs=0.005)


@pytest.mark.parametrize("model", "AB")
@pytest.mark.parametrize("fraction", [0.05, 0.4, 0.5, 0.9])
@pytest.mark.parametrize("k", [-0.7, 0.0, 0.3, 0.9])
def test_owen_forms_equal_the_bivariate_normal_integral(model, fraction, k):
    truncation = Truncation(model, fraction)
    d, s = truncation.level, np.sqrt(1 - k**2)

    def both_cloudy(v):
        other = stats.norm.sf(d, k * v, s) + (stats.norm.cdf(-d, k * v, s) if model == "B" else 0)
        return stats.norm.pdf(v) * other * (2 if model == "B" else 1)

    expected = integrate.quad(both_cloudy, d, np.inf)[0]
    assert truncation.indicator_covariance(np.array(k)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("model", "AB")
def test_inversion_undoes_the_owen_forms(model):
    truncation, k = Truncation(model, 0.3), np.array([-0.5, 0.1, 0.5, 0.9, 0.9999, 1])
    inverted = mask_link(truncation).correlation(0.3 - truncation.indicator_covariance(k))
    np.testing.assert_allclose(inverted, k if model == "A" else abs(k), atol=1e-5)


def test_model_b_takes_an_unreachable_covariance_as_no_correlation():
    assert mask_link(Truncation("B", 0.4)).correlation(np.array(0.3)) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("model", "AB")
@pytest.mark.parametrize("fraction", [0.02, 0.6, 1.0])
def test_marginal_gives_the_cloud_fraction_and_the_observed_values(model, fraction):
    gaussian = stats.norm.ppf((np.arange(10**6) + 0.5) / 10**6)
    field = Marginal(Truncation(model, fraction), np.array([1, 2, 2, 100], np.float32))(gaussian)
    shares = [np.mean(field == value) for value in (0, 1, 2, 100)]
    np.testing.assert_allclose(shares, [1 - fraction, fraction / 4, fraction / 2, fraction / 4], atol=1e-4)


def test_an_overcast_marginal_has_no_hole_however_low_the_field_goes():
    assert Marginal(Truncation("A", 1.0), np.array([3, 4.0]))(np.array([-9.0, 9.0])).tolist() == [3, 4]


@pytest.mark.parametrize("model", "AB")
@pytest.mark.parametrize("k", [0.3, 0.95])
def test_score_link_allows_for_ties(model, k):
    a, b = np.random.default_rng(1).standard_normal((2, 200_000))
    u = np.array([a, k * a + np.sqrt(1 - k**2) * b])
    scores = normal_scores(np.clip(u if model == "A" else abs(u), 0.3, 1.5))
    assert_mean((scores[0] - scores[1]) ** 2 / 2, score_link(Truncation(model, 0.5), scores).variogram(np.array(k)))
