"""Times one peer library, in its own environment and on one thread: `python benchmarks/peers.py NAME`.

Prints its version and the median seconds for each extra member, after one that warms it up. Nothing is written.
"""

import os
import statistics
import sys
import time
from importlib.metadata import version

for library in ("OMP", "OPENBLAS", "MKL", "RAYON"):
    os.environ[f"{library}_NUM_THREADS"] = "1"


def gstools():
    import gstools as gs
    import numpy as np

    gs.config.NUM_THREADS = 1
    field, axis = gs.SRF(gs.Exponential(dim=2, len_scale=20), mode_no=1000, seed=1), np.arange(512.0)
    field.structured([axis[:8], axis[:8]])
    return lambda k: field.structured([axis, axis], seed=k + 2), 3, 0


def gaussianfft():
    import gaussianfft as grf

    variogram = grf.variogram("exponential", 60.0)  # its range is three of our lengths
    return lambda k: grf.simulate(variogram, 2048, 1.0, 2048, 1.0), 5, 1


def scaleinvariance():
    import scaleinvariance as si

    si.set_num_threads(1)
    return lambda k: si.FIF_ND((2048, 2048), alpha=1.8, C1=0.1, H=1 / 3, periodic=True), 5, 1


if __name__ == "__main__":
    draw, repeats, warm_ups = globals()[sys.argv[1]]()
    times = []
    for member in range(warm_ups + repeats):
        start = time.perf_counter()
        draw(member)
        times.append(time.perf_counter() - start)
    print(version(sys.argv[1]), statistics.median(times[warm_ups:]))
