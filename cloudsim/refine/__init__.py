"""Refinement: making every single member match the scene, where the published method matches only the ensemble.

A member is always the scene's own values in a new order, so its histogram is exact. That order is the ranking of a
continuous `latent` field, which three kinds of step improve: towards the scene's `variograms`, the distribution of
its small `patches`, and its `counts` of clouds. `texture` takes them for optical depth, and `relief` for height.
"""

from cloudsim.errors import ParameterError, require_range

REFINING_BYTES_PER_PIXEL = 300
MIN_SIDE = 8  # of a scene to learn from, and of a refined member


def check_effort(effort: float, refine: bool) -> None:
    require_range("effort", effort, least=0.05, most=100)
    if effort != 1 and not refine:
        raise ParameterError("effort", "applies only to refinement; add --refine")
