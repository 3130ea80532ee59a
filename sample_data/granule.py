"""Write the synthetic sample scene in the layout of a MODIS MOD06 granule.

`python sample_data/granule.py PATH [--failed]`; with `--failed`, retrievals fail in specks, lines and a patch.
"""

import sys
from pathlib import Path

import numpy as np
from pyhdf.SD import SD, SDC

CLOUDY, CLEAR = 57, 63  # the cloud mask's first byte, by day over water


def failures(shape: tuple[int, ...]) -> np.ndarray:
    failed = np.random.default_rng(0).random(shape) < 0.03
    failed[10::20] = True
    failed[34:48, 12:30] = True
    return failed


def main(path: str, fails: bool) -> None:
    tau, h, reff = (np.loadtxt(Path(__file__).with_name(f"{name}.txt")) for name in ("tau", "h", "reff"))
    retrieved = (tau > 0) & ~(failures(tau.shape) & fails)
    file = SD(path, SDC.WRITE | SDC.CREATE | SDC.TRUNC)
    file.title = "SYNTHETIC, not an observation"
    for name, values, scale, fill, units in (
        ("Cloud_Optical_Thickness", tau, 0.01, -9999, "none"),
        ("cloud_top_height_1km", 1000 * h, 1.0, -999, "meters"),
        ("Cloud_Effective_Radius", reff, 0.01, -9999, "micron"),
    ):
        variable = file.create(name, SDC.INT16, values.shape)
        variable.setfillvalue(fill)
        variable.scale_factor, variable.add_offset, variable.units = scale, 0.0, units
        variable[:] = np.where(retrieved, np.rint(values / scale), fill).astype(np.int16)
    mask = np.stack([np.where(tau > 0, CLOUDY, CLEAR), np.zeros(tau.shape)], axis=-1)
    file.create("Cloud_Mask_1km", SDC.INT8, mask.shape)[:] = mask.astype(np.int8)
    file.end()


if __name__ == "__main__":
    main(sys.argv[1], "--failed" in sys.argv[2:])
