"""The two-way energy balance of section 5.2."""

import numpy as np
from numpy.typing import ArrayLike

from cloudsim.errors import ParameterError, require_range
from cloudsim.field import Array
from cloudsim.qw.classes import WaveletModel


def energy_fluxes(model: WaveletModel, sources: ArrayLike, forward_fraction: float) -> dict[str, Array]:
    """Solve eqs. 56 and 57: each class passes the share f of what it gets to the next smaller, and the rest back.

    `sources` holds the energy put into each generation, per km^D and unit of time. The result has, for each: the
    `outflow`, its `forward` and `backward` parts, the `net` transfer to the next (eq. 54), and the
    `number_density` and `packing_fraction` that carry it, with a wavelet's energy q² a^D.
    """
    require_range("forward_fraction", forward_fraction, least=0, most=1)
    if model.densify != 1:
        raise ParameterError("densify", "must be 1: the balance is between whole generations")
    count, supply = model.generations, np.asarray(sources, float)
    if supply.shape != (count,) or not ((supply >= 0) & (supply < np.inf)).all():
        raise ParameterError("sources", f"must be {count} numbers, 0 or more: one for each generation")
    inflow = forward_fraction * np.eye(count, k=-1) + (1 - forward_fraction) * np.eye(count, k=1)
    outflow = np.linalg.solve(np.eye(count) - inflow, supply)
    forward, backward = forward_fraction * outflow, (1 - forward_fraction) * outflow
    packing = outflow * model.lifetimes() / model.amplitudes() ** 2
    return {
        "generation": model.classes,
        "size": model.size(),
        "source": supply,
        "outflow": outflow,
        "forward": forward,
        "backward": backward,
        "net": forward - np.append(backward[1:], 0),
        "number_density": packing / model.size() ** model.dimensions,
        "packing_fraction": packing,
    }
