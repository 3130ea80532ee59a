"""Stochastic cloud fields for 3-D radiative transfer.

The names in ``__all__`` are the public API. They load on first use, so that the command
line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from cloudsim.ensemble import draw_members, member_rng
    from cloudsim.errors import CloudsimError, CloudsimWarning, DataError, ParameterError
    from cloudsim.field import Field
    from cloudsim.io.joint import read_joint
    from cloudsim.io.reader import read_field
    from cloudsim.scene.conditional import ConditionalModel
    from cloudsim.scene.joint import JointDistribution
    from cloudsim.scene.model import SceneModel

__all__ = [
    "CloudsimError",
    "CloudsimWarning",
    "ConditionalModel",
    "DataError",
    "Field",
    "JointDistribution",
    "ParameterError",
    "SceneModel",
    "draw_members",
    "member_rng",
    "read_field",
    "read_joint",
]

_HOMES = {
    "ensemble": ("draw_members", "member_rng"),
    "errors": ("CloudsimError", "CloudsimWarning", "DataError", "ParameterError"),
    "field": ("Field",),
    "io.joint": ("read_joint",),
    "io.reader": ("read_field",),
    "scene.conditional": ("ConditionalModel",),
    "scene.joint": ("JointDistribution",),
    "scene.model": ("SceneModel",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"cloudsim.{module}"), name)
    raise AttributeError(f"module 'cloudsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
