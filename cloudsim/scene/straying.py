"""A quick check on whether single members are far from their scene."""

import numpy as np

from cloudsim.analysis.lags import DIRECTIONS, log_error, variogram
from cloudsim.errors import note
from cloudsim.field import Array, Member

_CHECKED = 8
_SIDE = 512  # of the middle part, where variograms are taken
_LIMITS = {"cloud fraction": 0.02, "histogram": 0.05, "variogram": 0.2}


class Straying:
    """Watches the first few members. `scene` is 0 where clear, and NaN where missing."""

    def __init__(self, scene: Array) -> None:
        self._quartiles = np.quantile(scene[scene > 0][:: max(scene.size // 2**18, 1)], (0.25, 0.5, 0.75))
        self._scene = self._measure(scene)
        self._errors: list[list[float]] = []

    def _measure(self, field: Array) -> tuple[float, Array, Array]:
        cloudy = int(np.count_nonzero(field > 0))
        above = np.array([np.count_nonzero(field > level) for level in self._quartiles]) / max(cloudy, 1)
        texture = np.log1p(field[tuple(slice(max(size - _SIDE, 0) // 2, (size + _SIDE) // 2) for size in field.shape)])
        curves = [variogram(texture, direction, (1, 4)) for direction in DIRECTIONS]
        return cloudy / int(np.count_nonzero(~np.isnan(field))), above, np.array(curves)

    def add(self, member: Member) -> None:
        if len(self._errors) < _CHECKED:
            fraction, above, curves = self._measure(member.arrays["tau"])
            texture = log_error(self._scene[2], curves)
            self._errors.append([abs(fraction - self._scene[0]), float(np.abs(above - self._scene[1]).max()), texture])

    def finish(self) -> None:
        medians = dict(zip(_LIMITS, np.median(np.nan_to_num(self._errors), axis=0), strict=True))
        if far := [f"{name} by {error:.2f}" for name, error in medians.items() if error > _LIMITS[name]]:
            note(f"single members stray from the scene ({', '.join(far)}); --refine makes each one match it")
