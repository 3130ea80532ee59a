"""Under one seed, a small change of one parameter makes a small change in the field."""

from dataclasses import replace

import numpy as np
import pytest
from support import read

from cloudsim import (
    NonSteadyWavelets,
    OrganizedWavelets,
    StaticWavelets,
    SteadyWavelets,
    WaveletModel,
    member_rng,
)

BROKEN = "spectral broken --cloud-fraction"


@pytest.mark.parametrize(
    ("line", "first", "second", "least"),
    [
        ("spectral gaussian --length {}", 8, 8.8, 0.97),
        ("spectral gaussian --length {} --origin 9000,-9000", 8, 8.8, 0.97),
        ("spectral gaussian --length {} --periodic", 8, 8.8, 0.97),
        ("spectral gaussian --length {} --shape 4096", 8, 8.8, 0.97),
        ("spectral gaussian --covariance gaussian --length {} --shape 32,32,32", 4, 4.4, 0.97),
        ("spectral gaussian --length 8 --nu {}", 1, 1.1, 0.97),
        ("spectral gaussian --length 8 --anisotropy {}", 2, 2.2, 0.97),
        ("spectral gaussian --length 8 --anisotropy 3 --angle {}", 30, 33, 0.97),
        ("spectral gaussian --length 4 --shape 32,32,32 --vertical-anisotropy {}", 0.1, 0.11, 0.97),
        ("spectral lognormal --outer-scale {}", 50, 55, 0.9),
        ("spectral lognormal --outer-scale 50 --periodic --slope {}", 1.6, 1.7, 0.97),
        ("spectral lognormal --length 8 --correct-distortion --variance {}", 29, 32, 0.97),
        (BROKEN + " {} --rho 0.5", 0.3, 0.33, 0.9),
        (BROKEN + " {} --covariance gaussian --clouds-per-area 0.01", 0.3, 0.33, 0.9),
        *(("cascade continuous --c1 0.1 --hurst 1/3 --alpha {}", a, a + 0.02, 0.95) for a in (0.98, 0.99, 1.49, 1.98)),
        ("cascade continuous --alpha 1.8 --c1 {}", 0.1, 0.11, 0.97),
        ("cascade universal --c1 0.05 --alpha {}", 1.9, 2, 0.9),
        ("cascade bounded --f {}", 0.5, 0.55, 0.97),
        # A tenth more wavelets leave a correlation of 1/sqrt(1.1).
        *(
            (f"qw {kind} --largest-size 16 --packing {{}}", 0.3, 0.33, 0.9)
            for kind in ("static", "steady", "nonsteady")
        ),
        ("qw static --largest-size {}", 16, 17.6, 0.85),
        ("qw static --largest-size 16 --buffer {}", 3, 4, 0.999),
        ("qw organized --largest-size 16 --packing-exponent {}", 0.25, 0.275, 0.9),
        ("qw craters --largest-size 16 --generations 3 --packing {}", 0.1, 0.11, 0.9),
    ],
)
def test_the_field_changes_little(cli, line, first, second, least):
    for name, value in (("a", first), ("b", second)):
        cli(f"{line.format(value)} --seed 1 -o {name}.nc")
    assert np.corrcoef(*(read(f"{name}.nc", "field").ravel() for name in "ab"))[0, 1] > least


@pytest.mark.parametrize("generations", [1, 2])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("kind", [StaticWavelets, OrganizedWavelets, SteadyWavelets, NonSteadyWavelets])
def test_another_generation_leaves_the_larger_wavelets_as_they_were(kind, periodic, generations):
    model = WaveletModel(largest_size=8, generations=generations, packing_exponent=0.25, densify=2)
    fewer, more = (
        generator.wavelets(member_rng(generator, 1, 0))
        for generator in (
            kind(model=one, shape=(64, 64), periodic=periodic)
            for one in (model, replace(model, generations=generations + 1))
        )
    )
    kept = more.select(generation=(1, generations + 0.5))
    assert 0 < len(fewer) < len(more)
    for column in ("centre", "amplitude", "birth"):
        np.testing.assert_array_equal(getattr(kept, column), getattr(fewer, column))
