"""Iterative amplitude-adjusted Fourier transform surrogates (Venema and others 2006): the baseline for --refine."""

import numpy as np


def surrogate(scene: np.ndarray, rng: np.random.Generator, most_steps: int = 300) -> np.ndarray:
    """Give a shuffled scene its Fourier amplitudes and then its values back, in turn, until nothing changes."""
    amplitudes, values = np.abs(np.fft.rfft2(scene)), np.sort(scene, axis=None)
    field = rng.permutation(values).reshape(scene.shape)
    for _ in range(most_steps):
        adjusted = np.fft.irfft2(amplitudes * np.exp(1j * np.angle(np.fft.rfft2(field))), scene.shape)
        previous, field = field, np.empty_like(field)
        field.flat[np.argsort(adjusted, axis=None)] = values
        if np.array_equal(field, previous):
            break
    return field
