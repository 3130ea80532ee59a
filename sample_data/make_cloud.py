"""Write the synthetic sample cloud: cumulus made of bubbles that lean with a wind, in MYSTIC's format.

It is geometry and noise, made without cloudsim, so that the examples do not feed the model its own output.
"""

from pathlib import Path

import numpy as np
from scipy import ndimage

SIDE, LAYERS, DX, DZ, BASE = 64, 26, 0.05, 0.04, 0.6
PLUMES, BUBBLES = 13, 14
SHEAR = np.array([0.15, 0.45])  # km of y and x for each km of height
ADIABATIC_WATER, DROPLETS = 1.3, 90  # g m-3 per km above the base, and per cm3


def depth_inside(rng: np.random.Generator, z: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """In km, and negative outside the bubbles. The sides wrap."""
    width, depth = SIDE * DX, np.full((LAYERS, SIDE, SIDE), -1.0)
    for size in np.geomspace(0.27, 0.06, PLUMES):
        foot = width * rng.random(2)
        for _ in range(BUBBLES):
            height, radius = 3 * size * rng.random() ** 1.5, size * rng.uniform(0.45, 0.85)
            centre = foot + SHEAR * height + (0.6 * size - 0.1 * height) * rng.standard_normal(2)
            north, east = ((axis - at + width / 2) % width - width / 2 for axis, at in zip((y, x), centre, strict=True))
            depth = np.maximum(depth, radius - np.sqrt(north**2 + east**2 + (z - height) ** 2))
    return depth


def noise(rng: np.random.Generator, width: float) -> np.ndarray:
    smooth = ndimage.gaussian_filter(rng.standard_normal((LAYERS, SIDE, SIDE)), width, mode="wrap")
    return smooth / smooth.std()


def main() -> None:
    rng = np.random.default_rng(2009)
    z, y, x = np.ix_((np.arange(LAYERS) + 0.5) * DZ, np.arange(SIDE) * DX, np.arange(SIDE) * DX)
    depth = depth_inside(rng, z, y, x) + 0.018 * noise(rng, 1)
    undiluted = np.clip(depth / 0.1, 0, 1) * np.exp(0.15 * noise(rng, 1.2))
    lwc = ADIABATIC_WATER * z * undiluted
    reff = 100 * np.cbrt(0.33 * ADIABATIC_WATER * z * undiluted**0.4 / DROPLETS)
    cloudy = lwc > 0.004
    rows = np.column_stack([np.argwhere(cloudy)[:, ::-1] + 1, lwc[cloudy], reff[cloudy].clip(min=3)])
    edges = " ".join(f"{edge:g}" for edge in BASE + DZ * np.arange(LAYERS + 1))
    header = f"# SYNTHETIC cumulus, not a simulation or an observation\n{SIDE} {SIDE} {LAYERS} 3\n{DX} {DX} {edges}"
    np.savetxt(Path(__file__).with_name("cloud.dat"), rows, "%d %d %d %.3f %.1f", header=header, comments="")


if __name__ == "__main__":
    main()
