"""What is said of the two-component model's members once all are made."""

import statistics
from typing import TYPE_CHECKING

import numpy as np

from cloudsim.errors import note, warn
from cloudsim.field import Array, Member
from cloudsim.scene.joint import bin_index, nearest_filled

if TYPE_CHECKING:
    from cloudsim.scene.conditional import ConditionalModel

_MANY_OUTSIDE = 0.01  # of the cloudy pixels
_HIGH_MISFIT = 0.15
_WIDE_GAP = 0.05  # between distribution functions
_GAP_QUANTILES = np.linspace(0.05, 0.95, 19)
_SAME_LAYOUT = 0.6  # a correlation
_CHECKED = 8  # members


class Misfits:
    """Sums up how near refinement came."""

    def __init__(self, name: str, advice: str) -> None:
        self._name, self._advice = name, advice
        self._misfits: list[float] = []

    def add(self, member: Member) -> None:
        self._misfits.append(member.tags[f"{self._name}_misfit"])

    def finish(self) -> None:
        text, worst = f"refined {self._name} to a misfit of {statistics.median(self._misfits):.3f}", max(self._misfits)
        if len(self._misfits) > 1:
            text += f" (median; at most {worst:.3f})"
        if worst > _HIGH_MISFIT:
            text += f"; {self._advice}"
        note(text)


class Outside:
    """Counts the given values that the scene never had."""

    def __init__(self, model: "ConditionalModel", label: str) -> None:
        self._name, self._range, self._label = model.given, model.observed_range, label
        self._cloudy = self._outside = 0

    def add(self, member: Member) -> None:
        values: Array = member.arrays[self._name]
        low, high = self._range
        self._cloudy += int(np.count_nonzero(values))
        self._outside += int(np.count_nonzero((values > 0) & (values < low) | (values > high)))

    def finish(self) -> None:
        if self._outside > _MANY_OUTSIDE * self._cloudy:
            low, high = self._range
            warn(
                f"{self._outside / self._cloudy:.1%} of the cloudy values in {self._label} are outside the joint "
                f"distribution's range of {self._name}, {low:.4g} to {high:.4g}, and were given its nearest bin"
            )


class Loosening:
    """Warns if smoothness was had at the cost of the joint distribution."""

    def __init__(self, model: "ConditionalModel", drawn: str) -> None:
        self._model, self._drawn = model, drawn
        self._gaps: list[float] = []
        self._chance = 0.0  # the gap that so few pixels may have anyway

    def add(self, member: Member) -> None:
        if len(self._gaps) < _CHECKED:
            known = member.arrays[self._model.given]
            self._gaps.append(_joint_gap(self._model, known, member.arrays[self._drawn]))
            self._chance = max(int(np.count_nonzero(known)), 1) ** -0.5

    def finish(self) -> None:
        if (gap := statistics.median(self._gaps)) > max(_WIDE_GAP, self._chance):
            warn(
                f"to be as smooth as the scene's, {self._drawn} follows {self._model.given} less than it does there, "
                f"and the joint distribution is off by {gap:.2f}; it is kept without --refine"
            )


def _joint_gap(model: "ConditionalModel", known: Array, drawn: Array) -> float:
    """The largest gap between the distribution function of these pairs, and that which the scene's bins imply."""
    joint, cloudy = model.joint, known > 0
    given, other, edges = joint.variables(model.given)
    levels = np.unique(np.quantile(np.repeat(other, joint.counts), _GAP_QUANTILES))

    def table(rows: Array, values: Array, counts: Array | int) -> Array:
        cells = np.zeros((edges.size - 1, levels.size + 1))
        np.add.at(cells, (bin_index(rows, edges), np.searchsorted(levels, values)), counts)
        return cells

    own, scene = table(known[cloudy], drawn[cloudy], 1), table(given, other, joint.counts)
    scene = scene[nearest_filled(scene.sum(axis=1))]
    implied = scene * (own.sum(axis=1) / scene.sum(axis=1))[:, None]
    return float(np.abs((own - implied).cumsum(axis=0).cumsum(axis=1)).max() / max(own.sum(), 1))


class Likeness:
    """Warns if refined members repeat the layout of their scene, in which 0 is clear and NaN missing."""

    def __init__(self, scene: Array) -> None:
        self._scene = np.log1p(scene)
        self._correlations: list[float] = []

    def add(self, member: Member) -> None:
        if len(self._correlations) < _CHECKED and member.arrays["tau"].shape == self._scene.shape:
            level, valid = np.log1p(member.arrays["tau"]), ~np.isnan(self._scene)
            views = (level, level[::-1, ::-1])
            self._correlations.append(max(_correlation(view[valid], self._scene[valid]) for view in views))

    def finish(self) -> None:
        if self._correlations and (correlation := statistics.median(self._correlations)) > _SAME_LAYOUT:
            warn(
                f"members are laid out like the scene, or like it turned by 180° (correlation {correlation:.2f}), "
                "as few other layouts have its statistics; use a scene with more clouds, or a larger --shape"
            )


def _correlation(first: Array, second: Array) -> float:
    return float(np.mean((first - first.mean()) * (second - second.mean())) / max(first.std() * second.std(), 1e-30))
