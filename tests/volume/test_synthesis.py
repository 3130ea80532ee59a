from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from codes import shadow_and_lean
from scipy import ndimage
from support import attributes, read

import cloudsim
from cloudsim import Cloud, CloudModel

QUICK = "synth-cloud cloud.dat --effort 0.1 --seed 1"


def members(model, count):
    return list(cloudsim.draw_members(model, seed=1, count=count, jobs=1))


def steps(cloud):
    root = np.sqrt(cloud.extinction)
    return sum(np.mean(np.diff(root, axis=axis) ** 2) for axis in (1, 2))


def tops(cloud):
    return cloud.edges[len(cloud.extinction) - (cloud.extinction[::-1] > 0).argmax(axis=0)]


def likeness(one, other):
    """The peak correlation of two maps' fine detail, over all shifts."""
    a, b = (ndimage.laplace(np.log1p(cloud.tau)) for cloud in (one, other))
    return np.fft.irfft2(np.fft.rfft2(a) * np.fft.rfft2(b).conj()).max() / np.linalg.norm(a) / np.linalg.norm(b)


@pytest.fixture(scope="module")
def drawn(cloud):
    return members(CloudModel(cloud, periodic=True), 2)


def test_every_column_is_used_once(cloud, drawn):
    def masks(one):
        return sorted(map(bytes, (one.extinction > 0).reshape(len(one.extinction), -1).T))

    for member in drawn:
        assert masks(member) == masks(cloud)
        np.testing.assert_allclose(np.sort(member.tau, None), np.sort(cloud.tau, None), rtol=1e-5)
        profile = cloud.extinction.mean(axis=(1, 2))
        np.testing.assert_allclose(member.extinction.mean(axis=(1, 2)), profile, atol=0.01 * profile.max())
        assert np.array_equal(member.edges, cloud.edges)


def test_members_are_new_and_cast_the_same_shadows(cloud, drawn):
    shadow, lean = shadow_and_lean(cloud)
    assert abs(lean) > 0.1
    for member in drawn:
        own_shadow, own_lean = shadow_and_lean(member)
        assert own_shadow == pytest.approx(shadow, rel=0.025)
        assert abs(own_lean - lean) < 0.05
        assert likeness(member, cloud) < 0.35
    assert likeness(*drawn) < 0.35


def test_water_and_radius_vary_together_without_stripes(cloud, drawn):
    def correlation(one):
        return np.corrcoef(*(np.log(values[one.lwc > 0]) for values in (one.lwc, one.reff)))[0, 1]

    shuffled = np.random.default_rng(1).permuted(cloud.extinction.reshape(26, -1), axis=1).reshape(26, 64, 64)
    assert steps(replace(cloud, extinction=shuffled)) > 5 * steps(cloud)
    for member in drawn:
        assert correlation(member) == pytest.approx(correlation(cloud), abs=0.05)
        assert steps(member) < 1.5 * steps(cloud)
        assert cloud.reff[cloud.reff > 0].min() <= member.reff[member.reff > 0].min() * 1.0001
        assert member.reff.max() <= cloud.reff.max() * 1.0001


def test_uneven_layers_and_another_shape(cloud):
    uneven = replace(cloud, edges=0.5 + np.linspace(0, 1, 27) ** 1.4)
    member = CloudModel(uneven, shape=(96, 40), effort=0.2).draw(np.random.default_rng(1))
    assert member.extinction.shape == (26, 96, 40)
    assert member.tau.mean() == pytest.approx(uneven.tau.mean(), rel=0.01)
    profile = uneven.extinction.mean(axis=(1, 2))
    np.testing.assert_allclose(member.extinction.mean(axis=(1, 2)), profile, atol=0.02 * profile.max())


def test_a_uniform_slab_gives_itself():
    slab = Cloud(np.full((3, 9, 12), 20.0), 8.0, [1, 1.1, 1.2, 1.3], 0.1)
    member = CloudModel(slab, effort=0.2).draw(np.random.default_rng(1))
    np.testing.assert_allclose(member.lwc, slab.lwc, rtol=1e-5)


def test_a_member_depends_on_its_number_alone(cli, cloud):
    cli(f"{QUICK} --shape 24,32 -n 3 --jobs 2 -o all.nc")
    cli(f"{QUICK} --shape 24,32 --first 2 -o one.nc")
    model = CloudModel(cloud, shape=(24, 32), effort=0.1)
    for name in ("lwc", "reff", "extinction"):
        assert np.array_equal(read("all.nc", name)[2], read("one.nc", name)[0])
        assert np.array_equal(read("one.nc", name)[0], getattr(model.draw(cloudsim.member_rng(model, 1, 2)), name))
    assert read("one.nc", "z_bounds")[[0, -1], [0, 1]] == pytest.approx([0.6, 1.64])
    assert attributes("one.nc")["dx"] == 0.05


@pytest.mark.parametrize("lift", [None, 0, 3, -1.05])
def test_given_maps_are_kept(cloud, tau, h, lift):
    top = None if lift is None else np.where(tau > 0, h + lift, 0)
    member = CloudModel(cloud, effort=0.2).draw(np.random.default_rng(1), tau, top)
    np.testing.assert_allclose(member.tau, tau, rtol=1e-5)
    assert member.edges[0] >= 0
    np.testing.assert_allclose(np.diff(member.edges), 0.04)
    assert np.isclose(member.edges[:, None], cloud.edges).any(axis=0).all()
    if top is not None:
        assert np.abs(tops(member) - top)[tau > 0].max() < 0.02 + 1e-6


def test_columns_are_stretched_to_given_thicknesses(cloud, tau, h):
    model = CloudModel(cloud, effort=0.2, height_is="thickness", height_units="m")
    member = model.draw(np.random.default_rng(1), tau, 1000 * h)
    bases = member.edges[(member.extinction > 0).argmax(axis=0)]
    assert np.ptp(bases[tau > 0]) == 0
    assert np.abs(tops(member) - bases - h)[tau > 0].max() < 0.02 + 1e-6
    np.testing.assert_allclose(member.tau, tau, rtol=1e-5)
    with pytest.raises(cloudsim.DataError, match="far above any cloud"):
        CloudModel(cloud).draw(np.random.default_rng(1), tau, 1000 * h)


def test_its_own_maps_give_back_its_shadows(cloud):
    model, (shadow, lean) = CloudModel(cloud, periodic=True), shadow_and_lean(cloud)
    for top in (None, tops(cloud)):
        member = model.draw(np.random.default_rng(1), cloud.tau, top)
        own_shadow, own_lean = shadow_and_lean(member)
        assert np.array_equal(member.edges, cloud.edges)
        assert (own_shadow, own_lean) == (pytest.approx(shadow, rel=0.05), pytest.approx(lean, abs=0.05))


def test_members_of_xy_sim_get_a_cloud_each(pipeline):
    said = pipeline(f"{QUICK} --tau clouds.nc --height-is top --first 3 -n 2 -o two.nc").err
    assert "taken as the cloud's" in said
    assert read("two.nc", "realization").tolist() == [3, 4]
    np.testing.assert_allclose(read("two.nc", "extinction").sum(axis=1) * 0.04, read("clouds.nc")[3:5], rtol=1e-4)
    pipeline(f"{QUICK} --tau clouds.nc --height-is top --first 4 -n 1 -o one.nc")
    alone = read("one.nc", "extinction")[0]
    np.testing.assert_allclose(read("two.nc", "extinction")[1, : len(alone)], alone, rtol=1e-6)


def test_one_scene_gets_any_number_of_clouds(cli, cloud, tau, h):
    cli(f"{QUICK} --tau tau.txt --height h.txt --height-is top --height-units km --window 0:30,0:40 -n 2 -o two.nc")
    first, second = read("two.nc", "extinction")
    assert first.shape[1:] == (30, 40)
    assert not np.array_equal(first, second)
    model = CloudModel(cloud, effort=0.1, height_is="top", height_units="km")
    same = cloudsim.draw_ensemble(model, tau[:30, :40], height=h[:30, :40], count=2, seed=1)
    assert np.array_equal(same["extinction"][1], second)


def test_maps_unlike_the_cloud_get_a_warning(cli, tau):
    assert "warning" not in cli(f"{QUICK} --tau cloud.dat --dx 0.06 -o a.nc").err
    assert "20 times as wide" in cli(f"{QUICK} --tau tau.txt --dx 1 -o a.nc").err
    np.savetxt("thick.txt", 10 * tau)
    said = cli(f"{QUICK} --tau thick.txt -o a.nc").err
    assert "far from the cloud's" in said
    assert "over twice the cloud's most water" in said
    np.savetxt("clear.txt", 0 * tau)
    cli(f"{QUICK} --tau clear.txt -o a.nc")
    assert not read("a.nc", "lwc").any()


def test_bad_input(cli, cloud, tau):
    Path("clear.dat").write_text("16 16 2 3\n0.1 0.1 1 1.1 1.2\n")
    Path("speck.dat").write_text("16 16 2 3\n0.1 0.1 1 1.1 1.2\n3 3 1 0.2 9\n")
    cloudsim.write_ensemble(replace(cloud, extinction=np.where(cloud.reff > 16, np.nan, cloud.extinction)), "gaps.nc")
    np.savetxt("gaps.txt", np.where(tau > 20, np.nan, tau))
    for line, words, status in [
        ("clear.dat", "all clear", 1),
        ("speck.dat", "only 1 cloudy column", 1),
        ("cloud.dat --window 0:5,0:64", "at least 8 x 8", 1),
        ("tau.txt", "is a map", 1),
        ("cloud.dat:tau", "is a map", 1),
        ("gaps.nc", "missing cell", 1),
        ("cloud.dat --tau gaps.txt", "missing pixel", 1),
        ("cloud.dat --shape 200000,200000", "memory", 2),
        ("cloud.dat --shape 4,64", "--shape", 2),
        ("cloud.dat --tau tau.txt --shape 32,32", "--shape", 2),
        ("cloud.dat --height h.txt", "--tau", 2),
        ("cloud.dat --tau tau.txt --height h.txt", "--height-is", 2),
    ]:
        cli.refuses(f"synth-cloud {line} --seed 1 -o out.nc", words, status=status)
    cli.refuses("synth-cloud cloud.dat -o out.dat", "export", status=2)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "limit"), [("cumulus.mystic.dat", 0.025), ("stratocumulus.i3rc.lwc", 0.015)])
def test_real_clouds(real_clouds, name, limit):
    real = cloudsim.read_cloud(real_clouds / name)
    made = members(CloudModel(real, periodic=True), 4)
    (shadow, lean), (shadows, leans) = shadow_and_lean(real), np.array([shadow_and_lean(m) for m in made]).T
    assert np.sqrt(np.mean(np.abs(shadows / shadow - 1) ** 2)) < limit
    assert np.sqrt(np.mean(np.abs(leans - lean) ** 2)) < 0.05
    assert max(likeness(member, real) for member in made) < 0.35
