"""Write the synthetic sample scene: the size and cloud fraction of Prigarin and Marshak's (2009).

It is filtered noise, made without cloudsim, so that the examples do not feed the model its own output.
"""

from pathlib import Path

import numpy as np

SIDE, CLOUD_FRACTION = 68, 0.4


def filtered_noise(rng: np.random.Generator, length: float) -> np.ndarray:
    k = 2 * np.pi * np.fft.fftfreq(4 * SIDE)
    gain = 1 / (1 + length**2 * (k[:, None] ** 2 + k**2))
    noise = np.fft.ifft2(gain * np.fft.fft2(rng.standard_normal(gain.shape))).real[:SIDE, :SIDE]
    return (noise - noise.mean()) / noise.std()


def main() -> None:
    rng = np.random.default_rng(2009)
    moisture = filtered_noise(rng, 2.5)
    excess = moisture - np.quantile(moisture, 1 - CLOUD_FRACTION)
    cloudy = excess > 0
    excess = np.maximum(excess, 0)
    tau = (0.3 + 9 * excess**1.4) * np.exp(0.25 * filtered_noise(rng, 1.5))
    top = 1.1 + 0.9 * excess**0.7 * np.exp(0.25 * filtered_noise(rng, 3.0))
    reff = 11 * np.cbrt(top - 1) * np.exp(0.08 * filtered_noise(rng, 2.0)) + 1
    maps = (("tau", "optical depth", tau), ("h", "cloud-top height in km", top), ("reff", "top radius in um", reff))
    for name, what, values in maps:
        header = f"SYNTHETIC {what}, not an observation; 1 km pixels; 0 is clear sky"
        np.savetxt(Path(__file__).with_name(f"{name}.txt"), np.where(cloudy, values, 0).round(2), "%g", header=header)


if __name__ == "__main__":
    main()
