from pathlib import Path

import numpy as np
import pytest
from support import assert_mean, attributes, read

from cloudsim import CloudsimWarning, ConditionalModel, JointDistribution, read_joint


def test_tables_equal_numpys_histogram(tau, h):
    joint = JointDistribution.from_fields(tau, h, bins=(7, 5))
    counts = np.histogram2d(tau[tau > 0], h[tau > 0], (joint.tau_edges, joint.h_edges))[0]
    assert counts.shape == (7, 5)
    np.testing.assert_allclose(joint.joint, counts / counts.sum())
    np.testing.assert_allclose(joint.h_given_tau, counts / counts.sum(axis=1, keepdims=True))
    np.testing.assert_allclose(joint.tau_given_h, counts / counts.sum(axis=0))


def test_default_bins_share_skewed_data_evenly_and_keep_ties_apart():
    tau = np.minimum(np.random.default_rng(0).lognormal(2, 2, (100, 100)), 100)
    shares = JointDistribution.from_fields(tau, tau).joint.sum(axis=1)
    assert shares[-1] == pytest.approx(np.mean(tau == 100))
    np.testing.assert_allclose(shares[:-2], 1 / 50, atol=2e-4)


@pytest.mark.parametrize("given", ["tau", "h"])
def test_draws_reproduce_the_joint_table_with_observed_values(tau, h, given):
    joint = JointDistribution.from_fields(tau, h, bins=(4, 3))
    model, rng = ConditionalModel(joint, given=given), np.random.default_rng(1)
    known, other = (tau, h) if given == "tau" else (h, tau)
    drawn = np.array([model.draw(rng, known) for _ in range(200)])
    assert ((drawn > 0) == (known > 0)).all()
    assert set(np.unique(drawn)) == set(np.unique(other))
    pairs = [(tau, one) if given == "tau" else (one, h) for one in drawn]
    tables = np.array([np.histogram2d(a.ravel(), b.ravel(), (joint.tau_edges, joint.h_edges))[0] for a, b in pairs])
    seen = joint.joint > 0
    assert not tables[:, ~seen].any()
    assert_mean(tables[:, seen] / joint.counts.sum(), joint.joint[seen])


def test_an_empty_bin_borrows_from_its_nearest_neighbour():
    joint = JointDistribution.from_fields([[1.0, 11.0]] * 8, [[2.0, 3.0]] * 8, bins=(10, 2), spacing="linear")
    assert joint.h_given_tau.tolist() == [[1, 0]] * 5 + [[0, 1]] * 5
    assert ConditionalModel(joint).draw(np.random.default_rng(0), [[0, 0.5, 4, 9, 50]]).tolist() == [[0, 2, 2, 3, 3]]


def test_missing_heights_are_left_out(tau, h):
    with pytest.warns(CloudsimWarning, match="no height"):
        joint = JointDistribution.from_fields(tau, np.where(tau > 10, np.nan, h))
    assert joint.counts.sum() == np.sum((tau > 0) & (tau <= 10))


@pytest.mark.parametrize("spacing", ["quantile", "linear", "log"])
def test_text_and_netcdf_hold_the_same_and_give_the_same(cli, spacing):
    cli("synth-tau tau.txt -n 2 --cloud-threshold 0.7 -o tau.nc")
    for name in ("joint.nc", "joint.txt"):
        cli(f"joint-distr tau.txt h.txt --cloud-threshold 0.7 --height-units km --spacing {spacing} -o {name}")
        assert "warning" not in cli(f"xy-sim {name} tau.nc --seed 3 -o {name}.out").err
    first, second = read_joint("joint.nc"), read_joint("joint.txt")
    assert first.cloud_threshold == second.cloud_threshold == 0.7
    for name in ("tau", "h", "counts", "tau_edges", "h_edges", "joint"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))
    np.testing.assert_array_equal(read("joint.nc.out", "h"), read("joint.txt.out", "h"))
    assert attributes("joint.txt.out", "h")["units"] == "km"


def test_a_damaged_text_file_is_refused(pipeline):
    pipeline("joint-distr tau.txt h.txt --bins 2,2 -o joint.txt")
    text = Path("joint.txt").read_text()
    for damaged, word in (
        (text[:-30], "cut short"),
        (text.replace("[joint] 2 2\n0.", "[joint] 2 2\n0.1"), "does not match"),
        (text.replace("cloudsim_format = 1", "cloudsim_format = 9"), "upgrade"),
    ):
        Path("bad.txt").write_text(damaged)
        pipeline.refuses("xy-sim bad.txt tau.nc -o out.nc", "bad.txt", word)


def test_draws_share_their_tau_and_extend_a_single_draw(pipeline):
    pipeline("xy-sim joint.nc tau.nc --first 4 -n 2 --draws 3 --seed 1 -o draws.nc")
    assert read("draws.nc", "realization").tolist() == [12, 13, 14, 15, 16, 17]
    assert read("draws.nc", "source_realization").tolist() == [4, 4, 4, 5, 5, 5]
    np.testing.assert_array_equal(read("draws.nc"), np.repeat(read("tau.nc")[4:6], 3, axis=0))
    heights = read("draws.nc", "h")
    np.testing.assert_array_equal(heights[::3], read("clouds.nc", "h")[4:6])
    assert len({one.tobytes() for one in heights}) == 6


def test_heights_may_come_first(pipeline, tau):
    pipeline("synth-tau h.txt -n 2 -o h.nc")
    assert "warning" not in pipeline("xy-sim joint.nc h.nc --given h -o out.nc").err
    np.testing.assert_array_equal(read("out.nc", "h"), read("h.nc"))
    assert set(np.unique(read("out.nc"))) <= set(np.unique(tau))


def test_warnings_of_another_threshold_and_of_values_out_of_range(pipeline, tau):
    pipeline("synth-tau tau.txt --cloud-threshold 2 -o thick.nc")
    assert "threshold is 2 for thick.nc but 0" in pipeline("xy-sim joint.nc thick.nc -q -o out.nc").err
    np.savetxt("tenfold.txt", 10 * tau)
    assert "outside the joint" in pipeline("xy-sim joint.nc tenfold.txt -q -o out.nc").err
