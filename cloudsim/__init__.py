"""Stochastic cloud fields for 3-D radiative transfer.

The names in ``__all__`` are the public API. They load on first use, so that the command
line starts without NumPy.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_HOMES = {
    "api.ensembles": ("draw_ensemble", "read_ensemble", "write_ensemble", "write_joint"),
    "api.exports": ("export",),
    "api.numbers": ("compare", "fit_wavelets", "stats"),
    "api.pictures": ("plot",),
    "cascade.continuous": ("CascadeZoom", "ContinuousCascade"),
    "cascade.discrete": ("AlphaModel", "BetaModel", "BoundedCascade", "PModel", "UniversalCascade"),
    "conditioned.downscale": ("Downscale",),
    "conditioned.fill": ("Fill",),
    "ensemble": ("draw_members", "member_rng"),
    "errors": ("CloudsimError", "CloudsimWarning", "DataError", "ParameterError"),
    "field": ("Field",),
    "io.joint": ("read_joint",),
    "io.memory": ("Ensemble",),
    "io.reader": ("read_cloud", "read_field"),
    "io.wavelets": ("read_wavelets",),
    "qw.cascades": ("NonSteadyWavelets", "SteadyWavelets"),
    "qw.classes": ("WaveletModel",),
    "qw.fluxes": ("energy_fluxes",),
    "qw.fractals": ("Carpet", "Craters"),
    "qw.placement": ("OrganizedWavelets", "StaticWavelets"),
    "qw.wavelets": ("Wavelets",),
    "remap": ("Remap",),
    "scene.conditional": ("ConditionalModel",),
    "scene.joint": ("JointDistribution",),
    "scene.model": ("SceneModel",),
    "spectral.covariance": ("Covariance",),
    "spectral.model": ("BrokenClouds", "GaussianField", "LognormalField"),
    "spectral.transects": ("radial_spectrum", "transect_spectrum"),
    "volume.cloud": ("Cloud",),
    "volume.synthesis.model": ("CloudModel",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"cloudsim.{module}"), name)
    raise AttributeError(f"module 'cloudsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
