import numpy as np
import pytest
from support import read


def mask_variogram(masks):
    """At lags 1, 2, 4, ... to a quarter of the shorter side: the mean of the two axes, and of the two diagonals."""
    curve = []
    for r in 2 ** np.arange(int(np.log2(min(masks.shape[1:]) / 4)) + 1):
        axes = masks[:, r:] != masks[:, :-r], masks[:, :, r:] != masks[:, :, :-r]
        diagonals = masks[:, r:, r:] != masks[:, :-r, :-r], masks[:, r:, :-r] != masks[:, :-r, r:]
        curve += [sum(np.count_nonzero(changes) / changes.size for changes in pair) for pair in (axes, diagonals)]
    return np.array(curve)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["landsat", "cumulus", "stratocumulus", "seviri"])
def test_the_pooled_ensemble_matches_the_scene(cli, scenes, name):
    path, heights = scenes / f"{name}.tau.txt", scenes / f"{name}.h.txt"
    assert "warning" not in cli(f"synth-tau {path} -n 1000 --seed 1 -o tau.nc").err
    scene, members = np.loadtxt(path, np.float32)[None], read("tau.nc")
    clouds = [tau > 0 for tau in (scene, members)]
    assert abs(clouds[0].mean() - clouds[1].mean()) <= 0.015
    assert np.sqrt(np.mean(np.log(mask_variogram(clouds[0]) / mask_variogram(clouds[1])) ** 2)) <= 0.10

    cloudy = [scene[clouds[0]], members[clouds[1]]]
    below = [np.searchsorted(np.sort(values), cloudy[0], "right") / values.size for values in cloudy]
    assert abs(below[0] - below[1]).max() <= 0.025
    if heights.exists():
        cli(f"joint-distr {path} {heights} -o joint.nc")
        cli("xy-sim joint.nc tau.nc --seed 1 -o clouds.nc")
        pairs = list(
            zip(
                cloudy,
                (np.loadtxt(heights, np.float32)[None][clouds[0]], read("clouds.nc", "h")[clouds[1]]),
                strict=True,
            )
        )
        levels = [np.quantile(values, np.linspace(0.1, 0.9, 9), method="lower") for values in pairs[0]]
        joint = [
            [np.count_nonzero((t <= a) & (h <= b)) / t.size for a in levels[0] for b in levels[1]] for t, h in pairs
        ]
        assert abs(np.subtract(*joint)).max() <= 0.03


@pytest.mark.slow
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
