"""A scene and its members on one page: figures 5 to 12 of Prigarin and Marshak (2009)."""

from dataclasses import dataclass, field
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure, FigureBase

from cloudsim.errors import DataError
from cloudsim.field import Array, cloud_mask
from cloudsim.numerics.variogram import radial_variogram
from cloudsim.plots.maps import MEMBERS, MISSING, SCENE, aspect, draw_maps, is_skewed, plain_log_ticks, show_map
from cloudsim.plots.series import Series

_BINS = 30
_THIN_LINES = 4


@dataclass(frozen=True)
class Curves:
    """What the page draws of one field, beside its map."""

    lag: Array
    covariance: Array
    tau_counts: Array
    joint_counts: Array | None


@dataclass
class Overview:
    """Collects the curves of every member, while only a few members are kept for their maps.

    `tau` and `h` give the bins: they are the scene's, or a member's heights where the scene has none.
    """

    tau: Array
    h: Array | None
    threshold: float
    scene_has_heights: bool
    members: list[Curves] = field(default_factory=list)
    tau_total: Any = 0
    joint_total: Any = 0

    def __post_init__(self) -> None:
        cloudy = self.tau[cloud_mask(self.tau, self.threshold) == 1]
        if not cloudy.size:
            raise DataError(f"the scene is all clear, with no value above {self.threshold:g}; use another")
        self.logarithmic = is_skewed(cloudy)
        self.tau_edges = _edges(cloudy, self.logarithmic)
        heights = np.ones(1) if self.h is None or not (self.h > 0).any() else self.h[self.h > 0]
        self.h_edges = _edges(heights, False)
        self.scene = self.measure(self.tau, self.h if self.scene_has_heights else None)

    def measure(self, tau: Array, h: Array | None) -> Curves:
        mask = cloud_mask(tau, self.threshold)
        reach = (min(tau.shape[0], self.tau.shape[0]) // 2, min(tau.shape[1], self.tau.shape[1]) // 2)
        measured = radial_variogram(mask, reach)
        fraction = np.nansum(mask, dtype=float) / max(int(np.count_nonzero(~np.isnan(mask))), 1)
        joint = None
        if h is not None:
            paired = (mask == 1) & ~np.isnan(h)
            joint = np.histogram2d(tau[paired], h[paired], (self.tau_edges, self.h_edges))[0]
        return Curves(
            np.concatenate([[0], measured.distance]),
            fraction - np.concatenate([[0], measured.semivariance]),
            np.histogram(tau[mask == 1], self.tau_edges)[0],
            joint,
        )

    def add(self, curves: Curves) -> None:
        self.tau_total = self.tau_total + curves.tau_counts
        if curves.joint_counts is not None:
            self.joint_total = self.joint_total + curves.joint_counts
        if len(self.members) >= _THIN_LINES:
            curves = Curves(curves.lag, curves.covariance, np.empty(0), None)
        self.members.append(curves)

    def page(self, taus: Series, heights: Series | None, scale: str = "auto") -> Figure:
        """`taus` holds the scene first, then the members to show; `heights` likewise."""
        columns = max(len(taus.fields), len(heights.fields) if heights else 0)
        maps = min(10.4 / columns, 3.2) * aspect(self.tau.shape) + 0.95
        rows = [maps, 2.9] * (2 if heights else 1)
        figure = Figure((12, sum(rows)), layout="constrained")
        parts = figure.subfigures(len(rows), 1, height_ratios=rows, hspace=0.02, squeeze=False)[:, 0]
        draw_maps(parts[0], taus, len(taus.fields), scale)
        self._draw_mask_row(parts[1], taus)
        if heights:
            draw_maps(parts[2], heights, len(heights.fields))
            self._draw_joint_row(parts[3], taus.label, heights.label)
        return figure

    def _draw_mask_row(self, figure: FigureBase, taus: Series) -> None:
        *masks, covariance, histogram = figure.subplots(1, 4, width_ratios=[1, 1, 1.3, 1.3])
        colours = mpl.colormaps["gray"].with_extremes(bad=MISSING)
        for axes, (title, values) in zip(masks, taus.fields.items(), strict=False):
            mask = cloud_mask(values, self.threshold)
            title = f"{title}: mask (cloud white)\ncloud fraction {np.nanmean(mask):.3f}"
            show_map(axes, mask, title, taus, cmap=colours, vmin=0, vmax=1)

        step, lag = taus.dx or 1, self.members[0].lag
        curves = np.array([np.interp(lag, member.lag, member.covariance) for member in self.members])
        covariance.plot(self.scene.lag * step, self.scene.covariance, color=SCENE, label="scene")
        covariance.plot(lag * step, curves.mean(axis=0), "--", color=MEMBERS, label=self._pooled_label)
        if len(curves) > 1:
            band = np.quantile(curves, (0.1, 0.9), axis=0)
            covariance.fill_between(lag * step, *band, color=MEMBERS, alpha=0.15, lw=0, label="10–90 % of them")
        covariance.set(xlabel=f"distance r ({taus.length_units})", ylabel="$K_I(r)$", title="covariance of the mask")
        covariance.margins(x=0)
        covariance.legend()

        singles = [member.tau_counts for member in self.members[:_THIN_LINES]]
        self._draw_histograms(histogram, self.tau_edges, self.scene.tau_counts, self.tau_total, singles)
        histogram.set(title="histogram of optical depth")
        self._tau_axis(histogram, taus.label)

    def _draw_joint_row(self, figure: FigureBase, tau_label: str, h_label: str) -> None:
        scene = self.scene.joint_counts
        tables = ({} if scene is None else {"scene": scene}) | {self._pooled_label: self.joint_total}
        *panels, conditional, histogram = figure.subplots(1, len(tables) + 2)
        shares = [100 * _shares(table) for table in tables.values()]
        top = max(*(share.max() for share in shares), 1e-3)
        for axes, title, share in zip(panels, tables, shares, strict=True):
            mesh = axes.pcolormesh(
                self.tau_edges,
                self.h_edges,
                share.T,
                norm=LogNorm(top / 300, top),
                cmap="magma_r",
                rasterized=True,
            )
            axes.set(title=f"joint distribution: {title}", ylabel=h_label)
            self._tau_axis(axes, tau_label)
        bar = figure.colorbar(mesh, ax=panels, label="cloudy pixels in a cell (%)", extend="min", pad=0.02)
        plain_log_ticks(bar.ax.yaxis)

        cumulative = np.cumsum(_shares(next(iter(tables.values())).sum(axis=1)))
        rows = np.unique(np.searchsorted(cumulative, (0.25, 0.85)).clip(max=cumulative.size - 1))
        for row, colour in zip(rows, ("tab:blue", "tab:orange"), strict=False):
            for title, table in tables.items():
                span = f"τ {self.tau_edges[row]:.3g}–{self.tau_edges[row + 1]:.3g}"
                steps = np.concatenate([[0], np.cumsum(_shares(table[row]))])
                style, whose = ("-", "scene") if title == "scene" else ("--", "members")
                conditional.plot(self.h_edges, steps, style, color=colour, label=f"{span}, {whose}")
        conditional.set(xlabel=h_label, ylabel="F(h | τ)", title="conditional distribution")
        conditional.set(ylim=(0, 1.42), yticks=np.linspace(0, 1, 6))
        conditional.legend(fontsize=7, handlelength=1.6, loc="upper left", labelspacing=0.2)

        singles = [m.joint_counts.sum(axis=0) for m in self.members if m.joint_counts is not None]
        own = None if scene is None else scene.sum(axis=0)
        self._draw_histograms(histogram, self.h_edges, own, self.joint_total.sum(axis=0), singles)
        histogram.set(xlabel=h_label, title="histogram of height")

    @property
    def _pooled_label(self) -> str:
        return "the member" if len(self.members) == 1 else f"{len(self.members)} members"

    def _tau_axis(self, axes: Axes, label: str) -> None:
        axes.set(xlabel=label, xscale="log" if self.logarithmic else "linear", xlim=self.tau_edges[[0, -1]])
        if self.logarithmic:
            plain_log_ticks(axes.xaxis)

    def _draw_histograms(
        self, axes: Axes, edges: Array, scene: Array | None, pooled: Array, singles: list[Array]
    ) -> None:
        if scene is not None:
            axes.stairs(100 * _shares(scene), edges, color=SCENE, linewidth=1.4, label="scene")
        axes.stairs(100 * _shares(pooled), edges, color=MEMBERS, ls="--", lw=1.4, label=self._pooled_label)
        if len(singles) == 1:  # it is the pooled one
            singles = []
        for place, counts in enumerate(singles):
            label = None if place else "single members"
            axes.stairs(100 * _shares(counts), edges, color="0.7", linewidth=0.6, zorder=0, label=label)
        axes.set_ylabel("cloudy pixels in a bin (%)")
        axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
        axes.legend(fontsize=7)


def _shares(counts: Array) -> Array:
    return counts / max(counts.sum(), 1)


def _edges(values: Array, logarithmic: bool) -> Array:
    low, high = float(values.min()), float(values.max())
    if low == high:
        low, high = 0.5 * low, 1.5 * high
    if not logarithmic and (steps := np.diff(np.unique(values))).size and steps.min() > (high - low) / (10 * _BINS):
        # Heights come in steps; bins that held unequal numbers of steps would show false peaks.
        step = float(steps.min())
        width = step * np.ceil((high - low + step) / (step * _BINS) - 1e-3)
        return np.arange(low - step / 2, high + width, width)
    return np.geomspace(low, high, _BINS + 1) if logarithmic else np.linspace(low, high, _BINS + 1)
