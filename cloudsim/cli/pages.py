"""Reading what each kind of picture shows."""

import math
import os
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from cloudsim.analysis.flux import observation_of
from cloudsim.analysis.maps import Series, sheet
from cloudsim.analysis.overview import Overview
from cloudsim.analysis.scaling import ScalingPool, scaling_in_km
from cloudsim.analysis.scaling_page import scaling_page
from cloudsim.analysis.wavelet_pages import history_page, theory_page
from cloudsim.cli.options import Members
from cloudsim.cli.session import Session, stored_threshold, with_units
from cloudsim.cli.versus import read_members, read_scene
from cloudsim.errors import ParameterError, about
from cloudsim.field import clear_below
from cloudsim.io.curves import THEORY, read_curves
from cloudsim.io.source import split_argument
from cloudsim.io.stack import Stack

_SHEET, _LARGEST_SHEET, _BESIDE_SCENE = 12, 100, 4
_LONGEST_STRIP = 8
_BYTES_PER_PIXEL = 160


@dataclass(frozen=True)
class Page:
    """The options that every kind of picture obeys."""

    session: Session
    members: Members
    dx: float | None
    threshold: float | None
    height_units: str | None
    scale: str
    time: float | None

    def sheet(self, field: str) -> Figure:
        if curves := read_curves(self.session.inputs.source(split_argument(field)[0])):
            return theory_page(curves.columns) if curves.kind == THEORY else history_page(curves.columns)
        count = self.members.count or _SHEET
        if count > _LARGEST_SHEET:
            raise ParameterError("count", f"must be at most {_LARGEST_SHEET} for one sheet, not {count}")
        stacks = [
            s.require_3d_at_most().select(self.members.first, self.members.count) for s in self.session.stacks(field)
        ]
        if self.time is not None:
            stacks = [stack.at_time(self.time) for stack in stacks]
        if "times" in stacks[0].placement:
            return self._strip(stacks[0].take(range(min(self.members.count or 1, len(stacks[0])))))
        if len(stacks[0]) > count:
            self.session.summary.append(f"showing {count} of {len(stacks[0])} members; -n and --first pick others")
        shown = [stack.take(range(min(count, len(stack)))) for stack in stacks]
        return sheet([cut for stack in shown for cut in self._series(stack, self.dx or stack.dx).cuts()], self.scale)

    def _strip(self, stack: Stack) -> Figure:
        """A row of snapshots for each member."""
        series, times = self._series(stack, self.dx or stack.dx), stack.placement["times"]
        fields = {
            f"{title}, t = {time:g}": snapshot
            for title, values in series.fields.items()
            for time, snapshot in zip(times, values, strict=True)
        }
        return sheet(replace(series, fields=fields).cuts(), self.scale, columns=min(len(times), _LONGEST_STRIP))

    def scaling(
        self, field: str, scales: tuple[float, ...] | None, flux: str, hurst: float | None, jobs: int | None
    ) -> Figure:
        stack = self.session.one_field(field, self.members).at_time(self.time)
        dx = self.dx or stack.dx
        wraps, observation = bool(stack.attributes.get("periodic")), observation_of(stack.attributes, hurst, flux)
        pool = ScalingPool(scaling_in_km(stack.shape, wraps, scales, flux, dx or 1, observation))
        room = _BYTES_PER_PIXEL * math.prod(stack.shape)
        for curves in self.session.report.progress(
            self.session.map(pool.scaling.measure, stack, room, jobs), len(stack)
        ):
            pool.add(curves)
        return scaling_page(pool, self._series(stack.take(range(min(len(stack), _SHEET))), dx))

    def overview(self, field: str, scene: str, height: str | None, jobs: int | None) -> Figure:
        taus, heights = read_members(self.session, field, self.members, need_heights=height is not None)
        stack, tau, h = read_scene(self.session, scene, height, heights)
        threshold, dx = stored_threshold(self.threshold, taus), self.dx or taus.dx or stack.dx

        # Where xy-sim made several draws, show different optical depths, and the heights over the first.
        distinct = [i for i, draw in enumerate(taus.tags.get("draw", [0] * len(taus))) if draw == 0] or [0]
        tau_maps = self._series(taus.take(distinct[:_BESIDE_SCENE]), dx)
        tau_maps = replace(tau_maps, name="tau", fields={"scene": clear_below(tau, threshold), **tau_maps.fields})
        h_maps, h_range = None, h
        if heights:
            h_maps = self._series(heights.take(range(min(len(heights), _BESIDE_SCENE))), dx)
            if h is None:
                h_range = np.concatenate(list(h_maps.fields.values()))
            else:
                h_maps = replace(
                    h_maps, fields={"scene": np.where(tau <= np.float32(threshold), 0, h), **h_maps.fields}
                )

        with about(stack.label):
            overview = Overview(tau, h_range, threshold, scene_has_heights=h is not None)
        measured = self.session.map(
            lambda pair: overview.measure(*pair),
            ((taus.load(i), heights.load(i) if heights else None) for i in range(len(taus))),
            _BYTES_PER_PIXEL * math.prod(taus.shape),
            jobs,
        )
        for curves in self.session.report.progress(measured, len(taus)):
            overview.add(curves)
        return overview.page(tau_maps, h_maps, self.scale)

    def _series(self, stack: Stack, dx: float | None) -> Series:
        fields = {}
        for position, values in enumerate(stack):
            title = f"member {stack.numbers[position]}" if stack.numbered else os.path.basename(stack.label)
            if "draw" in stack.tags:
                title = f"member {stack.tags['source_realization'][position]}"
                title += f", draw {stack.tags['draw'][position]}"
            while title in fields:
                title += " "
            cut = self.threshold is not None and stack.name != "h"
            fields[title] = clear_below(values, self.threshold or 0) if cut else values
        is_height = stack.name == "h" or (stack.name is None and self.height_units)
        quantity = with_units(stack, self.height_units) if is_height else stack.quantity
        return Series("h" if is_height else stack.name or "value", quantity, fields, dx)
