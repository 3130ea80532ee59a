import re

import numpy as np
import pytest
from scipy.special import j0
from support import assert_mean, gaussian_field, read, z_scores

from cloudsim import CloudsimWarning, DataError, ParameterError, SceneModel, draw_members
from cloudsim.numerics.variogram import radial_variogram

LAGS = np.array([1, 2, 4, 8, 16])
CORRELATIONS = {
    "exponential": lambda r: np.exp(-r / 6),
    "gaussian": lambda r: np.exp(-((r / 6) ** 2)),
    "damped wave": lambda r: j0(0.3 * r) * np.exp(-r / 30),
}


def ensemble(model, count):
    return np.array(list(draw_members(model, seed=1, count=count, jobs=1)))


def broken(v, model, level=0.5):
    return np.maximum((v if model == "A" else abs(v)) - level, 0)


def test_variogram_equals_a_count_of_pairs():
    rng = np.random.default_rng(0)
    field = np.where(rng.random((9, 12)) < 0.2, np.nan, rng.random((9, 12)))
    y, x = np.nonzero(~np.isnan(field))
    distance = np.hypot(y[:, None] - y, x[:, None] - x)
    squares = (field[y, x][:, None] - field[y, x]) ** 2
    measured = radial_variogram(field)
    for r, gamma, pairs in zip(measured.distance[:8], measured.semivariance, measured.pairs, strict=False):
        at = np.isclose(distance, r)
        assert (gamma, pairs) == pytest.approx((squares[at].mean() / 2, at.sum() / 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "name"), [*(("A", name) for name in CORRELATIONS), ("B", "exponential"), ("B", "gaussian")]
)
def test_each_model_recovers_a_known_correlation(model, name):
    """The truth must lie within the scatter of single scenes' estimates, which must itself be small."""
    rng, truth = np.random.default_rng(3), CORRELATIONS[name]
    scenes = [broken(gaussian_field(truth, 256, rng), model) for _ in range(12)]
    fits = np.array([SceneModel(scene, model=model).correlation(LAGS) for scene in scenes])
    scatter = fits.std(axis=0, ddof=1)
    assert np.all(abs(fits.mean(axis=0) - truth(LAGS)) < 2 * scatter), (fits.mean(axis=0), scatter)
    assert scatter.max() < 0.1


def test_the_wrong_model_does_not_recover_it():
    rng, truth = np.random.default_rng(3), CORRELATIONS["exponential"]
    fits = [SceneModel(broken(gaussian_field(truth, 256, rng), "B")).correlation(LAGS) for _ in range(4)]
    assert z_scores(fits, truth(LAGS)).max() > 10


def test_missing_pixels_are_left_out_and_not_taken_as_clear():
    rng, truth = np.random.default_rng(4), CORRELATIONS["exponential"]
    scene = broken(gaussian_field(truth, 256, rng), "A")
    holes = rng.random(scene.shape) < 0.3
    holes[:, 100:110] = True
    whole, gappy = SceneModel(scene), SceneModel(np.ma.array(scene, mask=holes))
    assert gappy.cloud_fraction == np.mean(scene[~holes] > 0)
    # Both see the same clouds, so they differ by less than two scenes would: 0.02 at this size.
    np.testing.assert_allclose(gappy.correlation(LAGS), whole.correlation(LAGS), atol=0.02)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("model", "AB")
def test_ensemble_has_the_scenes_fraction_histogram_and_mask_covariance(tau, model, periodic):
    fitted = SceneModel(tau, model=model, periodic=periodic, shape=(50, 81))
    members = ensemble(fitted, 400)
    assert set(np.unique(members)) <= set(np.unique(tau))
    levels = np.array([0, 1, 5, 15])
    assert_mean((members[..., None] > levels).mean(axis=(1, 2)), (tau[..., None] > levels).mean(axis=(0, 1)))
    for lag in (1, 3):
        expected = fitted.structure.truncation.indicator_covariance(fitted.correlation(lag))
        assert_mean((members[:, lag:] * members[:, :-lag] > 0).mean(axis=(1, 2)), expected)
        assert_mean((members[..., lag:] * members[..., :-lag] > 0).mean(axis=(1, 2)), expected)
    assert fitted.structure.misfit < 0.05


@pytest.mark.parametrize("periodic", [True, False])
def test_only_periodic_members_join_without_a_seam(tau, periodic):
    members = ensemble(SceneModel(tau, periodic=periodic, shape=(40, 51)), 200) > 0
    for axis in (1, 2):
        changes = (members != np.roll(members, 1, axis)).mean(axis=3 - axis)
        assert (z_scores(changes[:, 0] - changes[:, 1:].mean(axis=1), 0) < 4) == periodic


def test_no_wave_stands_out_of_a_members_spectrum(tau):
    """Ripples are lone peaks. Among 2000 exponential variables the largest passes 20 once in 200 000."""
    k = np.hypot(*np.meshgrid(*[2 * np.pi * np.fft.fftfreq(68)] * 2))
    taper = np.outer(*[np.hanning(68)] * 2)

    def peak(**sampling):
        members = np.log1p(ensemble(SceneModel(tau, **sampling), 60))
        power = abs(np.fft.fft2((members - members.mean()) * taper))[:, k > 0.5] ** 2
        power /= power.mean(axis=0)
        return np.median((power / power.mean(axis=1, keepdims=True)).max(axis=1))

    assert peak() < 20 < peak(rings=4, directions=2)


@pytest.mark.parametrize("model", "AB")
@pytest.mark.slow
def test_an_overcast_scene_takes_its_correlation_from_tau(model):
    rng, truth = np.random.default_rng(5), CORRELATIONS["exponential"]
    fields = [gaussian_field(truth, 192, rng) for _ in range(8)]
    with pytest.warns(CloudsimWarning, match="overcast.*normal scores"):
        models = [SceneModel(np.minimum(np.exp(v if model == "A" else abs(v)), 4), model=model) for v in fields]
    assert_mean([fitted.correlation(LAGS[:3]) for fitted in models], truth(LAGS[:3]), limit=5)
    assert ensemble(models[0], 3).min() > 0


def test_a_uniform_slab_gives_uniform_members():
    with pytest.warns(CloudsimWarning, match="overcast"):
        assert (ensemble(SceneModel(np.full((16, 16), 7.0)), 2) == 7).all()


def test_values_at_the_threshold_are_clear():
    scene = np.random.default_rng(0).choice([0, 0.1, 0.2, 5], (32, 32))
    model = SceneModel(scene, cloud_threshold=0.1)
    assert model.cloud_fraction == np.mean(scene > 0.15)
    assert set(np.unique(ensemble(model, 2))) == set(np.float32([0, 0.2, 5]))


def test_a_scene_that_no_isotropic_model_fits_gets_a_warning():
    with pytest.warns(CloudsimWarning, match="misses the scene's variogram"):
        SceneModel(np.indices((32, 32)).sum(axis=0) % 2)


@pytest.mark.parametrize(
    "wrong", [{"model": "C"}, {"rings": 0}, {"directions": 1.5}, {"shape": (5,)}, {"cloud_threshold": -1}]
)
def test_wrong_parameters_are_named(tau, wrong):
    with pytest.raises(ParameterError, match=next(iter(wrong))):
        SceneModel(tau, **wrong)


def test_negative_values_are_not_taken_for_clear_sky(tau):
    with pytest.raises(DataError, match="negative"):
        SceneModel(tau - 1)


def test_model_b_says_when_it_leaves_many_members_overcast(cli):
    """One clear corner in a cloud deck: model B can make so long a gap only by waves longer than the scene."""
    field = gaussian_field(lambda r: np.exp(-r / 300), 128, np.random.default_rng(0))
    np.savetxt("deck.txt", np.maximum(field - np.quantile(field, 0.1), 0))
    said = cli("synth-tau deck.txt --model B -n 200 --seed 1 -o b.nc").err
    assert "model B does not suit this scene" in said
    assert "--model A or --refine" in said
    stated = int(re.search(r"about (\d+)% of them overcast", said)[1]) / 100
    assert np.mean((read("b.nc") > 0).mean(axis=(1, 2)) > 0.999) > stated - 4 * np.sqrt(0.25 / 200)
    assert "warning" not in cli("synth-tau tau.txt --model B -o b.nc").err
