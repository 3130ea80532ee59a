import numpy as np
import pytest
from support import read

from cloudsim import CloudsimWarning, Remap


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"level": 1}, [0, 0, 0, 3]),
        ({"level": 1, "double_sided": True}, [2, 0, 0, 3]),
        ({"level": -1, "binary": True}, [0, 1, 1, 1]),
        ({"cloud_fraction": 0.5}, [0, 0, 1, 4]),
        ({"like": [[9, 0.1, 0.1, 9], [0, 0, 5, 5], [np.nan] * 4], "cloud_threshold": 0.1}, [0, 0, 5, 9]),
    ],
)
def test_cuts(options, expected):
    assert Remap(**options)([-3, 0, 1, 4]).tolist() == expected


def test_ties_are_not_split_by_position():
    with pytest.warns(CloudsimWarning, match="tied"):
        assert Remap(cloud_fraction=0.5)([0] * 7 + [1]).tolist() == [0] * 7 + [1]


def test_any_generator_can_feed_xy_sim(pipeline, tau):
    pipeline("spectral gaussian --length 5 --shape 68,68 --first 3 -n 2 --seed 1 -o v.nc")
    pipeline.refuses("xy-sim joint.nc v.nc -o out.nc", "remap")
    pipeline("remap v.nc --like tau.txt -o like.nc")
    assert "warning" not in pipeline("xy-sim joint.nc like.nc -o out.nc").err
    assert read("out.nc", "realization").tolist() == [3, 4]
    order = np.argsort(read("v.nc", "field")[1], axis=None)
    np.testing.assert_array_equal(read("out.nc")[1].ravel()[order], np.sort(tau, axis=None))
    pipeline.refuses("remap v.nc -o out.nc", "exactly one", status=2)
