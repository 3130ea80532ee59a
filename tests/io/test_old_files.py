"""Files of every released format still open whole. They were made from one another, as their histories say."""

import numpy as np
import pytest
from support import ROOT, read

from cloudsim import read_field, read_joint, read_wavelets

FORMAT_1 = ROOT / "tests" / "data" / "format-1"


@pytest.mark.parametrize("name", ["clouds.nc", "clouds.txt", "counted.txt"])
def test_fields(cli, name):
    cli(f"convert {FORMAT_1 / name} -o now.nc")
    for variable in ("tau", "h"):
        np.testing.assert_array_equal(read("now.nc", variable), read(FORMAT_1 / "clouds.nc", variable))
    assert read("now.nc", "realization").tolist() == [3, 4]
    cli(
        f"export {FORMAT_1 / name} --base 1 --to netcdf -o volume.nc"
    )  # needs the pixel size, and h's units and meaning
    assert read_field(FORMAT_1 / name, role="h", member=3).dx == 0.5


@pytest.mark.parametrize("name", ["joint.nc", "joint.txt"])
def test_joint_distributions(cli, name):
    joint = read_joint(FORMAT_1 / name)
    for table in (
        "tau",
        "h",
        "counts",
        "joint",
        "h_given_tau",
        "tau_given_h",
        "lags",
        "h_smoothness",
        "tau_smoothness",
    ):
        np.testing.assert_array_equal(getattr(joint, table), read(FORMAT_1 / "joint.nc", table))
    assert (joint.cloud_threshold, joint.height.units) == (0.5, "km")
    assert "warning" not in cli(f"xy-sim {FORMAT_1 / name} {FORMAT_1 / 'clouds.nc'} --refine -o now.nc").err


def test_wavelet_tables():
    wavelets = read_wavelets(FORMAT_1 / "wavelets.txt")
    np.testing.assert_allclose(wavelets.render(), read(FORMAT_1 / "wavelets.nc", "field")[0], atol=1e-5)
    assert wavelets.families()["count"].sum() == len(wavelets)
