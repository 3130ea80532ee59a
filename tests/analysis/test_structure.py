from dataclasses import replace

import numpy as np
import pytest
from codes import shadow_and_lean

import cloudsim
from cloudsim import Cloud

pytestmark = pytest.mark.filterwarnings("ignore:.*(K\\(q\\)|slope)")


def test_profiles_of_two_slabs():
    extinction = np.zeros((3, 8, 8))
    extinction[0, :4], extinction[2, :, :2] = 30, 60
    reff = np.ones((3, 8, 8)) * np.array([5, 1, 10])[:, None, None]
    figures = cloudsim.stats(Cloud(extinction, reff, [1, 1.1, 1.2, 1.4], 0.1))["cloud"]
    assert figures["cloud_fraction_profile"].tolist() == [0.5, 0, 0.25]
    assert figures["lwc_profile"] == pytest.approx([0.05, 0, 0.1])
    assert figures["reff_profile"] == pytest.approx([5, np.nan, 10], nan_ok=True)
    assert [figures[name] for name in ("cloud_cover", "tau", "water_path")] == pytest.approx([0.625, 4.5, 25])
    assert figures["overlap"] == pytest.approx([np.nan, 0], nan_ok=True)


def test_the_overlap_of_a_markov_chain_falls_exponentially():
    rng, keep = np.random.default_rng(1), 0.8
    layers = [rng.random((128, 128)) < 0.3]
    for _ in range(11):
        layers.append(np.where(rng.random((128, 128)) < keep, layers[-1], rng.random((128, 128)) < 0.3))
    figures = cloudsim.stats(Cloud(np.array(layers), 10, 0.1 * np.arange(13), 0.1))["cloud"]
    error = 1 / 128  # of a correlation between two layers
    assert figures["overlap"] == pytest.approx(keep ** np.arange(1, 12), abs=4 * error)
    assert figures["overlap_length"] == pytest.approx(-0.1 / np.log(keep), rel=4 * np.e * error)


def test_shadows_turn_with_the_cloud(cloud):
    shadow, lean = shadow_and_lean(cloud)
    turned = replace(cloud, extinction=cloud.extinction[:, ::-1, ::-1], reff=cloud.reff[:, ::-1, ::-1])
    result = cloudsim.compare(cloud, turned)
    figures, errors = result["figures"], result["errors"]
    assert figures["shadow"]["scene"] == pytest.approx(shadow, rel=0.03)
    assert complex(figures["lean_x"]["scene"], figures["lean_y"]["scene"]) == pytest.approx(lean, abs=0.02)
    assert errors["lean"]["ensemble"] == pytest.approx(2 * abs(lean), abs=0.03)
    assert max(errors[name]["ensemble"] for name in ("lwc_profile", "reff_profile", "overlap", "shadow")) < 1e-6


def test_a_cloud_on_other_layers_is_compared_on_the_originals(cli):
    cli("export cloud.dat --dz 0.02 --to mystic -o fine.dat")
    cli("export cloud.dat --base 0.6 --to mystic -o flat.dat")
    fine, flat = (cli.json(f"compare cloud.dat {name}.dat")["errors"] for name in ("fine", "flat"))
    assert fine["extinction_profile"]["ensemble"] < 1e-5
    assert flat["cloud_fraction_profile"]["ensemble"] > 0.5
    assert "lean" not in cli.json("compare cloud.dat:tau fine.dat")["errors"]


def test_the_printed_tables(cli):
    assert "separation_km" in cli("stats cloud.dat --per-member").out
    assert "separation_km" not in cli("stats cloud.dat:lwc").out
