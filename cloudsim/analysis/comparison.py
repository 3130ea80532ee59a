"""How far members are from their scene: one by one, and pooled into one sample."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from cloudsim.analysis.lags import octave_lags, variogram
from cloudsim.analysis.objects import count_clouds_and_gaps, counting_doubt
from cloudsim.analysis.pooling import Figures, Spread, among
from cloudsim.ensemble.runner import Runner
from cloudsim.ensemble.stack import Stack
from cloudsim.errors import DataError, about, warn
from cloudsim.field import Array, Field, check_threshold, clear_below, cloud_mask

_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))
_JOINT_LEVELS = 64
_BYTES_PER_PIXEL = 80

Sums = dict[str, Array]


@dataclass(frozen=True)
class Versus:
    """A scene and its members, each with their heights if they have any, in the same units."""

    scene: Field
    scene_heights: Array | None
    taus: Stack
    heights: Stack | None

    @property
    def label(self) -> str:
        return self.scene.lineage.label or "the scene"

    def take(self, places: Sequence[int]) -> "Versus":
        return replace(self, taus=self.taus.take(places), heights=self.heights and self.heights.take(places))

    def pairs(self) -> Iterator[tuple[Array, Array | None]]:
        for place, tau in enumerate(self.taus):
            yield tau, self.heights.load(place) if self.heights else None


def compare_members(versus: Versus, runner: Runner, cloud_threshold: float | None) -> Figures:
    taus, threshold = versus.taus, versus.taus.cloud_threshold(cloud_threshold)
    check_threshold(threshold)
    with about(versus.label):
        comparison = Comparison(versus.scene.values, versus.scene_heights, threshold, taus.shape)
    pairs = (replace(versus, heights=None) if versus.scene_heights is None else versus).pairs()
    room = _BYTES_PER_PIXEL * math.prod(taus.shape)
    for sums in runner.map(lambda pair: comparison.measure(*pair), pairs, len(taus), room):
        comparison.add(sums)
    return {"members": len(taus), "cloud_threshold": threshold, **asdict(comparison.result())}


@dataclass(frozen=True)
class Result:
    """Figures and errors by name, each with its value for the pooled ensemble and among single members."""

    figures: dict[str, Figures]
    errors: dict[str, Figures]


class Comparison:
    """Measures members against a scene. Everything is first reduced to sums that pool by adding."""

    def __init__(self, tau: Array, h: Array | None, threshold: float, member_shape: tuple[int, ...]) -> None:
        self._threshold = threshold
        self._lags = octave_lags(min(*tau.shape, *member_shape) // 4)
        tau = clear_below(tau, threshold)
        self._values = np.unique(tau[tau > 0])
        if not self._values.size:
            raise DataError(f"the scene is all clear, with no value above {threshold:g}; use a cloudier scene")
        if doubt := counting_doubt(cloud_mask(tau, 0)):
            warn(doubt)
        self._levels = None
        if h is not None:
            paired = (tau > 0) & ~np.isnan(h)
            if not paired.any():
                raise DataError("no cloudy pixel has a height; give the heights of the same scene")
            shares = np.arange(1, _JOINT_LEVELS + 1) / _JOINT_LEVELS
            self._levels = [np.quantile(v[paired], shares, method="inverted_cdf") for v in (tau, h)]
        self._scene = self.measure(tau, h)
        self._total: Sums = {}
        self._curves = Spread()
        self._rows: list[tuple[Figures, Figures]] = []

    def measure(self, tau: Array, h: Array | None) -> Sums:
        """The sums of one field. This changes no state, so it may run in any thread."""
        tau = clear_below(tau, self._threshold)
        cloudy = tau > 0
        values = np.sort(tau[cloudy])
        sums = {
            "pixels": np.array(np.count_nonzero(~np.isnan(tau))),
            "tau": _moments(values),
            "pieces": np.array(count_clouds_and_gaps(cloud_mask(tau, 0))),
            # The largest gap between two step functions is just before or at a step of the scene's.
            "below": np.array([np.searchsorted(values, self._values, side) for side in ("left", "right")]),
            "mask_variogram": self._variograms(cloud_mask(tau, 0)),
            "texture_variogram": self._variograms(np.log1p(tau)),
        }
        if self._levels is not None and h is not None:
            paired = cloudy & ~np.isnan(h)
            cells = [np.searchsorted(levels, v[paired]) for levels, v in zip(self._levels, (tau, h), strict=True)]
            counts = np.zeros((_JOINT_LEVELS + 1,) * 2)
            np.add.at(counts, tuple(cells), 1)
            sums["joint"] = counts.cumsum(axis=0).cumsum(axis=1)
            sums["h"] = _moments(h[paired])
            sums["height_variogram"] = self._variograms(np.where(paired, h, np.nan))
        return sums

    def add(self, sums: Sums) -> None:
        self._rows.append((_figures(sums), self._errors(sums)))
        self._curves.add({name: value for name, value in sums.items() if name.endswith("variogram")})
        self._total = {name: value + self._total.get(name, 0) for name, value in sums.items()}

    def result(self) -> Result:
        pooled = self._total | self._curves.mean
        scene = _figures(self._scene)
        return Result(
            {
                name: {
                    "scene": scene[name],
                    "ensemble": value,
                    **among([row[0][name] for row in self._rows]),
                }
                for name, value in _figures(pooled).items()
            },
            {
                name: {"ensemble": value, **among([row[1][name] for row in self._rows])}
                for name, value in self._errors(pooled).items()
            },
        )

    def _variograms(self, field: Array) -> Array:
        return np.array([variogram(field, direction, self._lags) for direction in _DIRECTIONS])

    def _errors(self, sums: Sums) -> Figures:
        scene = self._scene
        isotropic = [s["mask_variogram"].reshape(2, 2, -1).mean(axis=1) for s in (scene, sums)]
        errors = {
            "cloud_fraction": abs(_figures(sums)["cloud_fraction"] - _figures(scene)["cloud_fraction"]),
            "histogram": _largest_gap(*(_ratio(s["below"], s["tau"][0]) for s in (scene, sums))),
            "mask_variogram_isotropic": _log_error(*isotropic),
        }
        if "joint" in sums:
            errors["joint"] = _largest_gap(*(_ratio(s["joint"], s["h"][0]) for s in (scene, sums)))
        return errors | {name: _log_error(scene[name], sums[name]) for name in sums if name.endswith("variogram")}


def _moments(values: Array) -> Array:
    values = values.astype(np.float64)
    return np.array([values.size, values.sum(), (values**2).sum()])


def _ratio(top: Array, bottom: Array) -> Array:
    return top / bottom if bottom else top * np.nan


def _figures(sums: Sums) -> Figures:
    figures = {"cloud_fraction": _ratio(sums["tau"][0], sums["pixels"])}
    for name in ("tau", "h"):
        if name in sums:
            _, mean, square = _ratio(sums[name], sums[name][0])
            figures |= {f"cloudy_{name}_mean": mean, f"cloudy_{name}_std": np.sqrt(max(square - mean**2, 0))}
    clouds, gaps = _ratio(1000 * sums["pieces"], sums["pixels"])
    return figures | {"clouds_per_1000_pixels": clouds, "gaps_per_1000_pixels": gaps}


def _largest_gap(scene: Array, members: Array) -> float:
    return float(np.abs(scene - members).max())


def _log_error(scene: Array, members: Array) -> float:
    """The RMS log ratio where the scene has any variation; no variation at all counts as 1/1000 of it."""
    used = (scene > 0) & ~np.isnan(members)
    if not used.any():
        return np.nan
    return float(np.sqrt(np.mean(np.log(np.maximum(members[used] / scene[used], 1e-3)) ** 2)))
