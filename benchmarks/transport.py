"""The albedo of a 3-D cloud, by Monte Carlo with maximal cross-sections.

Sides wrap, the surface is black, nothing is absorbed, and scattering is Henyey and Greenstein's with g = 0.85.
"""

import numba
import numpy as np

from cloudsim import Cloud
from cloudsim.volume.cloud import trimmed

G = 0.85
AZIMUTHS = np.radians(10 + 45 * np.arange(8))


@numba.njit(fastmath=True)
def _scattered(direction: tuple, rng: np.random.Generator) -> tuple:
    cosine = (1 + G**2 - ((1 - G**2) / (1 + G * (2 * rng.random() - 1))) ** 2) / (2 * G)
    (u, v, w), (a, b, c) = direction, (rng.standard_normal(), rng.standard_normal(), rng.standard_normal())
    a, b, c = v * c - w * b, w * a - u * c, u * b - v * a  # at right angles to it, in a random direction
    sine = np.sqrt(max(1 - cosine**2, 0) / (a * a + b * b + c * c))
    return cosine * u + sine * a, cosine * v + sine * b, cosine * w + sine * c


@numba.njit(fastmath=True)
def _fates(extinction: np.ndarray, edges: np.ndarray, dx: float, beam: tuple, photons: int, rng) -> tuple:
    """The shares of the photons that are reflected, and that are scattered at all."""
    layers, ny, nx = extinction.shape
    most = np.array([layer.max() + 1e-9 for layer in extinction])
    reflected = touched = 0
    for _ in range(photons):
        x, y, z, layer, direction = nx * dx * rng.random(), ny * dx * rng.random(), edges[-1], layers - 1, beam
        scattered = False
        while 0 <= layer < layers:
            rising = direction[2] > 0
            out, free = (edges[layer + rising] - z) / direction[2], rng.exponential() / most[layer]
            step = min(out, free)
            x, y, z = x + step * direction[0], y + step * direction[1], z + step * direction[2]
            if out <= free:
                layer += 1 if rising else -1
            elif rng.random() * most[layer] < extinction[layer, int(np.floor(y / dx)) % ny, int(np.floor(x / dx)) % nx]:
                direction, scattered = _scattered(direction, rng), True
        reflected += layer == layers
        touched += scattered
    return reflected / photons, touched / photons


def sunlight(cloud: Cloud, photons: int = 240_000) -> np.ndarray:
    """The albedo with the sun overhead; and at 60 degrees the albedo, the shadow, and the albedo's lean."""
    cloud, rng = trimmed(cloud), np.random.default_rng(1)
    cells = (np.ascontiguousarray(cloud.extinction), cloud.edges, cloud.dx)
    overhead = _fates(*cells, (0.0, 0.0, -1.0), photons, rng)[0]
    beams = [(0.75**0.5 * np.cos(azimuth), 0.75**0.5 * np.sin(azimuth), -0.5) for azimuth in AZIMUTHS]
    albedos, shadows = np.array([_fates(*cells, beam, photons // len(beams), rng) for beam in beams]).T
    lean = 2 * np.mean(albedos * np.exp(1j * AZIMUTHS)) / albedos.mean()
    return np.array([overhead, albedos.mean(), shadows.mean(), lean])


def errors(light: np.ndarray, clouds: list[Cloud]) -> np.ndarray:
    """RMS over the clouds: relative for the first three figures, and absolute for the lean."""
    differences = (np.array([sunlight(cloud) for cloud in clouds]) - light) / np.append(light[:3], 1)
    return np.sqrt(np.mean(np.abs(differences) ** 2, axis=0))
