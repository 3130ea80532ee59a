"""Whether a fit that matches the scene over the ensemble also gives members that are broken clouds."""

import numpy as np

from cloudsim.field import Array
from cloudsim.numerics.light import ndtr, ndtri
from cloudsim.numerics.truncation import Truncation
from cloudsim.spectral.bands import BandSpectrum

_MANY = 0.15  # of the members
_NEXT_TO_NONE = 0.01  # of the scene's cloud, or of its clear sky
_POINTS = 64


def unsuitability(truncation: Truncation, spectrum: BandSpectrum, shape: tuple[int, ...]) -> str | None:
    """Why the model does not suit a scene of this shape, if it does not."""
    fraction = truncation.cloud_fraction
    fractions = _member_fractions(truncation, spectrum, shape)
    shares = {
        "overcast": np.mean(1 - fractions < _NEXT_TO_NONE * (1 - fraction)),
        "clear": np.mean(fractions < _NEXT_TO_NONE * fraction),
    }
    if sum(shares.values()) <= _MANY:
        return None
    states = " and ".join(f"{share:.0%} of them {state}" for state, share in shares.items() if share >= 0.01)
    remedy = "use --model A or --refine" if truncation.model == "B" else "use --refine"
    return (
        f"model {truncation.model} does not suit this scene: it fits only by waves longer than the scene, so single "
        f"members stray far, with about {states}; {remedy}"
    )


def _member_fractions(truncation: Truncation, spectrum: BandSpectrum, shape: tuple[int, ...]) -> Array:
    """Cloud fractions at even quantiles of the Gaussian field's mean over a member."""
    middles = (np.arange(_POINTS) + 0.5) / _POINTS
    lag_y, lag_x = (size * (1 - np.sqrt(middles)) for size in shape)  # quantiles of the lag between two pixels
    distance = np.hypot(lag_y[:, None], lag_x)
    radii = distance.max() * middles**2
    shared = np.clip(np.interp(distance, radii, spectrum.correlation(radii)).mean(), 0, 1 - 1e-9)
    means, spread = np.sqrt(shared) * ndtri(middles), np.sqrt(1 - shared)
    signs = (1,) if truncation.model == "A" else (1, -1)
    return np.sum([ndtr((sign * means - truncation.level) / spread) for sign in signs], axis=0)
