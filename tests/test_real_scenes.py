import pytest


@pytest.mark.parametrize("name", ["landsat", "cumulus", "stratocumulus", "seviri"])
def test_the_pooled_ensemble_matches_the_scene(cli, scenes, name):
    tau, h = scenes / f"{name}.tau.txt", scenes / f"{name}.h.txt"
    limits = {"cloud_fraction": 0.015, "histogram": 0.025, "mask_variogram_isotropic": 0.10}
    assert "warning" not in cli(f"synth-tau {tau} -n 1000 --seed 1 -o tau.nc").err
    members = "tau.nc"
    if h.exists():
        cli(f"joint-distr {tau} {h} -o joint.nc")
        cli("xy-sim joint.nc tau.nc --seed 1 -o clouds.nc")
        members, limits["joint"] = f"clouds.nc --height {h}", 0.03
    errors = cli.json(f"compare {tau} {members}")["errors"]
    assert {key: errors[key]["ensemble"] for key in limits if not errors[key]["ensemble"] <= limits[key]} == {}


@pytest.mark.parametrize("name", ["landsat", "cumulus", "stratocumulus", "seviri"])
def test_single_refined_members_match_the_scene(cli, scenes, name):
    tau, h = scenes / f"{name}.tau.txt", scenes / f"{name}.h.txt"
    limits = {"cloud_fraction": 0.001, "histogram": 0.005, "mask_variogram": 0.06, "texture_variogram": 0.06}
    cli(f"synth-tau {tau} --refine -n 5 --seed 1 -o tau.nc")
    members = "tau.nc"
    if h.exists():
        cli(f"joint-distr {tau} {h} -o joint.nc")
        cli("xy-sim joint.nc tau.nc --refine --seed 1 -o clouds.nc")
        members, limits = f"clouds.nc --height {h}", limits | {"joint": 0.02, "height_variogram": 0.15}
    errors = {key: error["member_median"] for key, error in cli.json(f"compare {tau} {members}")["errors"].items()}
    assert {key: errors[key] for key in limits if not errors[key] <= limits[key]} == {}
