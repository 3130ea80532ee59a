"""The estimators, on fields with known answers that no generator of cloudsim made."""

import functools

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import stats

from cloudsim.analysis.scaling import MOMENT_ORDERS, STRUCTURE_ORDERS, Scaling, ScalingPool, fit_universal


def pooled(fields, **options):
    pool = ScalingPool(Scaling(fields[0].shape, **options))
    for field in fields:
        pool.add(pool.scaling.measure(field))
    return pool.summary(1)


@pytest.mark.slow
@pytest.mark.parametrize("gaps", [False, True])
def test_brownian_motion(gaps):
    rng = np.random.default_rng(0)
    walks = rng.standard_normal((600, 4096)).cumsum(axis=1)
    if gaps:
        walks[::2, rng.integers(0, 4096, 50)] = np.nan
    result = pooled(walks, scales=(16, 256))
    assert np.all(abs(result["zeta"] - STRUCTURE_ORDERS / 2) < 4 * result["error"]["zeta"])
    assert abs(result["spectral_slope"] - 2) < 4 * result["error"]["spectral_slope"] < 0.1
    assert result["fractal_dimension"] == pytest.approx(1.5, abs=0.02)
    assert result["flux"] == "gradient"


@pytest.mark.parametrize("periodic", [False, True])
def test_white_noise_has_a_flat_spectrum_that_sums_to_its_variance(periodic):
    result = pooled(3 * np.random.default_rng(0).standard_normal((20, 100, 128)), periodic=periodic)
    np.testing.assert_allclose(result["spectrum"][:-1], 9 / np.pi, rtol=0.05)
    assert abs(result["H1"]) < 4 * result["error"]["H1"]


@pytest.mark.parametrize("weights", [[1.4, 0.6], [[1.5, 1.1], [0.9, 0.5]]])
def test_a_deterministic_multinomial_measure_has_its_exact_k(weights):
    result = pooled([functools.reduce(np.kron, [np.array(weights)] * 8)], flux="field")
    np.testing.assert_allclose(result["K"], [np.log2(np.mean(np.power(weights, q))) for q in MOMENT_ORDERS], atol=1e-9)
    assert np.isnan(result["error"]["C1"])


def test_the_universal_fit_returns_its_parameters():
    assert fit_universal(0.2 * (MOMENT_ORDERS**0.7 - MOMENT_ORDERS) / -0.3) == pytest.approx((0.7, 0.2))


def test_pooled_skewness_and_kurtosis_are_scipys():
    fields = 1e4 + np.random.default_rng(0).gamma(2, size=(25, 200)) + np.arange(25)[:, None] / 10
    result = pooled(fields)
    assert result["skewness"] == pytest.approx(stats.skew(fields, None))
    assert result["kurtosis"] == pytest.approx(stats.kurtosis(fields, None, fisher=False))


@pytest.mark.slow
def test_errors_match_the_scatter_between_ensembles():
    walks = np.random.default_rng(0).standard_normal((40, 8, 256)).cumsum(axis=2)
    values, errors = np.array([(r["H1"], r["error"]["H1"]) for r in map(pooled, walks)]).T
    assert np.sqrt(np.mean(errors**2)) / values.std(ddof=1) == pytest.approx(1, abs=4 / np.sqrt(2 * 39))


def test_the_range_is_stated_in_km(cli):
    assert "boxes of 1 to 4 km" in cli("stats tau.txt --dx 0.5 --scales 1,5").out
    cli.refuses("stats tau.txt --scales 3,5", "--scales", status=2)


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["64", "8,32,32", "2,2"])
def test_stats_and_plots_take_any_dimension(cli, shape):
    cli(f"cascade bounded --shape {shape} -n 2 -o a.nc")
    assert cli.json("stats a.nc")["variables"]["field"]["mean"] == pytest.approx(1)
    for page in ("", "--scaling"):
        assert "warning" not in cli(f"plot a.nc {page} --dpi 40 -o a.png").err
        assert imread("a.png").std() > 0.05


@pytest.mark.slow
def test_a_conserved_flux_gives_its_parameters_back_with_no_options(cli):
    cli("cascade continuous --alpha 1.6 --c1 0.1 --periodic -n 30 --seed 1 -o a.nc")
    scaling = cli.json("stats a.nc")["variables"]["field"]["scaling"]
    assert scaling["flux"] == "field"
    assert (scaling["alpha"], scaling["C1"]) == pytest.approx((1.6, 0.1), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("c1", "options"),
    [
        (0.3, "--alpha 1.8 --hurst 0.25 --periodic"),
        (0.1, "--alpha 1.2 --hurst 1/3 --periodic"),
        (0.1, "--alpha 1.2 --hurst 1/3"),
        (0.1, "--alpha 1.5 --hurst 1/3 --power 1/3 --order filter-first --periodic"),
        (0.1, "--alpha 1.5 --power 1/2 --periodic"),
        (0.1, "--alpha 1.5 --shape 64,64,64 --periodic"),
    ],
)
def test_a_cascades_file_leads_to_its_own_flux(cli, c1, options):
    cli(f"cascade continuous --c1 {c1} {options} -n 8 --seed 1 -o a.nc")
    result = cli.json("stats a.nc")
    assert result["variables"]["field"]["scaling"]["C1"] == pytest.approx(c1, rel=0.2)
    assert result["warnings"] == []


def test_a_bare_field_gets_a_warning_where_the_choice_of_flux_is_close(cli):
    cli("cascade continuous --alpha 1.8 --c1 0.3 --hurst 0.25 --periodic --seed 1 -o a.txt")
    assert "does not tell a flux from a filtered one" in cli("stats a.txt --periodic").err
    told = cli.json("stats a.txt --periodic --hurst 0.25")
    assert told["variables"]["field"]["scaling"]["flux"] == "recovered flux"
    assert not any("does not tell" in warning for warning in told["warnings"])
    assert "undoing the filter left" in cli("stats a.txt --periodic --hurst 0.9").err
    assert "only stands in for the flux" in cli("stats a.txt --flux gradient").out
    cli.refuses("stats a.txt --flux field --hurst 0.25", "--hurst", status=2)


def test_a_fit_at_its_bound_has_a_warning_and_no_error(cli):
    cli("cascade continuous --alpha 1.8 --c1 0.3 --hurst 0.25 --periodic -n 4 --seed 1 -o a.nc")
    result = cli.json("stats a.nc --flux field")
    scaling = result["variables"]["field"]["scaling"]
    assert (scaling["alpha"], scaling["error"]["alpha"]) == (2, None)
    assert "bound" in result["warnings"][0]


def test_a_filter_that_cannot_be_undone_leaves_the_gradient_and_a_warning(cli):
    cli("cascade continuous --alpha 1.8 --c1 0.1 --hurst 1/3 --shape 8,256 -n 4 --seed 1 -o thin.nc")
    gappy = np.random.default_rng(0).random((64, 64))
    gappy[5, 5] = np.nan
    np.savetxt("gappy.txt", gappy)
    for line in ("stats thin.nc", "stats gappy.txt --hurst 1/3 --missing unknown"):
        result = cli.json(line)
        assert result["variables"]["field"]["scaling"]["flux"] == "gradient"
        assert "cannot be undone" in result["warnings"][0]
