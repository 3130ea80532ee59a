"""What the functions and models make of objects in memory."""

from pathlib import Path

import numpy as np
import pytest
import xarray
from support import attributes

import cloudsim
from cloudsim import DataError, ParameterError


def test_an_array_lies_as_the_data_array_beside_it(cli, tau, h):
    rows = {
        "y": ("y", np.arange(len(tau))[::-1], {"units": "km"}),
        "x": ("x", np.arange(tau.shape[1]), {"units": "km"}),
    }
    turned = xarray.DataArray(tau[::-1], rows, ("y", "x")).T
    settings = {"to": "mystic", "height_is": "thickness", "height_units": "km", "dx": 1}
    cloudsim.export(tau, "plain.dat", height=h, **settings)
    cloudsim.export(turned, "turned.dat", height=h[::-1].T, **settings)
    assert Path("turned.dat").read_bytes() == Path("plain.dat").read_bytes()


def test_models_take_no_stored_numbers_for_values(tau, h):
    with pytest.raises(DataError, match="packed"):
        cloudsim.SceneModel(xarray.DataArray(tau, attrs={"scale_factor": 0.01}))
    with pytest.raises(DataError, match="read_field"):
        cloudsim.SceneModel("tau.txt")
    with pytest.raises(ParameterError, match="read_field"):
        cloudsim.draw_ensemble(cloudsim.SceneModel(tau), window=np.s_[:32, :32])
    filled = xarray.DataArray(np.where(tau == tau.max(), 9999, tau), attrs={"_FillValue": 9999})
    assert cloudsim.JointDistribution.from_fields(filled, h).tau.max() < tau.max()


def test_an_ensemble_is_written_with_its_own_parameters(cli, tau):
    cloudsim.write_ensemble(cloudsim.draw_ensemble(cloudsim.SceneModel(tau), seed=1), "python.nc")
    cli("synth-tau tau.txt --seed 1 -o command.nc")
    python, command = attributes("python.nc"), attributes("command.nc")
    assert set(python) == {name for name in command if not name.startswith("read_")}
