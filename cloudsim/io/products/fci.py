"""The optimal cloud analysis (OCA) of MTG's FCI, which holds log10 of the optical depth in each of two layers."""

from dataclasses import replace

import numpy as np

from cloudsim.field import Array
from cloudsim.io.arrays.container import Container, Index, Variable
from cloudsim.io.arrays.packing import unpack
from cloudsim.io.products.product import Product, Sky, known_by_names

_TAU = "retrieved_cloud_optical_thickness"
_ROLES = {_TAU: "tau", "retrieved_cloud_top_height": "h", "retrieved_cloud_particle_effective_radius": "reff"}
_OF_THE_GRID = ("coordinates", "grid_mapping")


def recognise(container: Container) -> Product | None:
    return known_by_names(container, "MTG FCI OCA", _ROLES, lambda patch: Sky(patch.values(patch.variable), None))


def mend(container: Container) -> Container:
    """With the whole column's optical depth in place of the logarithms."""
    logarithms = container.named(_TAU)
    if logarithms is None:
        return container
    return replace(container, variables={**container.variables, logarithms.path: _total(logarithms, container.label)})


def _total(logarithms: Variable, label: str) -> Variable:
    layers = next((axis for axis, name in enumerate(logarithms.dimensions) if "layer" in name.lower()), None)
    if layers is None and len(logarithms.shape) == 3 and min(logarithms.shape) == 2:
        layers = logarithms.shape.index(2)
    kept = [axis for axis in range(len(logarithms.shape)) if axis != layers]

    def read(index: Index) -> Array:
        indices = [index]
        if layers is not None:
            indices = [(*index[:layers], layer, *index[layers:]) for layer in range(logarithms.shape[layers])]
        parts = 10.0 ** np.array([unpack(logarithms.read(one), logarithms, label) for one in indices], float)
        return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))

    dimensions = tuple(logarithms.dimensions[axis] for axis in kept)
    shape = tuple(logarithms.shape[axis] for axis in kept)
    attributes = {name: value for name, value in logarithms.attributes.items() if name in _OF_THE_GRID}
    return Variable(logarithms.path, dimensions, shape, np.dtype(float), attributes, read)
