"""Refinement: making every single member match the scene, where the published method matches only the ensemble.

A member is always the scene's own values in a new order, so its histogram is exact. That order is the ranking of a
continuous `latent` field. At each `level` of resolution, steps bring it towards the scene's `variograms`, its small
`shapes`, its `lanes` and its `counts` of clouds. `texture` does so for optical depth, and `relief` for height.

Under a constraint, the same steps fill a scene's `gaps`, and make it finer in `stages` or by `continuation`.
"""

from cloudsim.errors import ParameterError, require_range

REFINING_BYTES_PER_PIXEL = 300
MIN_SIDE = 8  # of a scene to learn from, and of a refined member


def check_effort(effort: float, refine: bool) -> None:
    require_range("effort", effort, least=0.05, most=100)
    if effort != 1 and not refine:
        raise ParameterError("effort", "applies only to refinement; add --refine")
