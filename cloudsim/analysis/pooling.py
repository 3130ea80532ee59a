"""Pooling figures over members in constant memory, with their spread and standard errors."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cloudsim.field import Array

Figures = dict[str, Any]
_GROUPS = 20


class Spread:
    """The running mean and standard deviation of figures over members, leaving out those that are NaN."""

    def __init__(self) -> None:
        self._sums: dict[str, Array] = {}  # count, mean, and sum of squared deviations (Welford 1962)

    def add(self, figures: Mapping[str, Any]) -> None:
        for name, value in figures.items():
            count, mean, squares = self._sums.get(name, np.zeros((3, *np.shape(value))))
            known = np.isfinite(value)
            step = np.where(known, value - mean, 0)
            count = count + known
            share = step / np.maximum(count, 1)
            self._sums[name] = np.array([count, mean + share, squares + step * (step - share)])

    @staticmethod
    def merged(spreads: Sequence["Spread"]) -> Figures:
        """The mean over all their members."""
        means = {}
        for name in spreads[0]._sums:
            counts, parts, _ = np.stack([spread._sums[name] for spread in spreads], axis=1)
            total = counts.sum(axis=0)
            means[name] = (counts * parts).sum(axis=0) / np.where(total > 0, total, np.nan)
        return means

    @property
    def mean(self) -> Figures:
        return {name: np.where(n > 0, mean, np.nan)[()] for name, (n, mean, _) in self._sums.items()}

    @property
    def std(self) -> Figures:
        return {
            name: np.where(n > 1, np.sqrt(squares / np.maximum(n - 1, 1)), np.nan)[()]
            for name, (n, _, squares) in self._sums.items()
        }


class Jackknife:
    """Pools members in groups, so that leaving out each group in turn gives any estimate a standard error."""

    def __init__(self) -> None:
        self._groups: list[Spread] = []
        self._count = 0

    def add(self, figures: Mapping[str, Any]) -> None:
        if self._count < _GROUPS:
            self._groups.append(Spread())
        self._groups[self._count % _GROUPS].add(figures)
        self._count += 1

    def mean(self, without: int | None = None) -> Figures:
        return Spread.merged([group for place, group in enumerate(self._groups) if place != without])

    def replicates(self) -> list[Figures]:
        """The mean without each group in turn."""
        return [self.mean(place) for place in range(len(self._groups))]

    def errors(self, estimate: Callable[[Figures], Figures], values: Figures) -> Figures:
        """The standard errors of the `values` that `estimate` gave for the mean; NaN for a single member."""
        if len(self._groups) < 2:
            return {name: value * np.nan for name, value in values.items()}
        others = [estimate(replicate) for replicate in self.replicates()]
        return {name: jackknife_error([other[name] for other in others]) for name in values}


def jackknife_error(replicates: Sequence[Any]) -> Array:
    """The standard error of an estimate, from its values without each group in turn."""
    return np.std(replicates, axis=0) * np.sqrt(len(replicates) - 1)


def summed_up(pooled: Figures, members: Sequence[Figures], scene: Figures | None = None) -> dict[str, Figures]:
    """Each of the pooled ensemble's figures, after any scene's and before those of single members."""
    return {
        name: ({} if scene is None else {"scene": scene[name]})
        | {"ensemble": value}
        | _among([member[name] for member in members])
        for name, value in pooled.items()
    }


def _among(values: Sequence[float]) -> Figures:
    """How a figure lies among single members."""
    known = [value for value in values if np.isfinite(value)] or [np.nan]
    return dict(zip(("member_median", "member_p10", "member_p90"), np.quantile(known, (0.5, 0.1, 0.9)), strict=True))
