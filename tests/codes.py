"""Clouds as the radiative-transfer codes see them. Nothing here uses cloudsim."""

import struct
from pathlib import Path

import numpy as np
import xarray

FORMATS = ["netcdf", "shdom", "i3rc", "mystic", "mystic-netcdf", "at3d", "mitsuba"]


def read_back(path, to):
    """By the codes' own layouts: extinction and radius as (z, y, x), each level's weight in a column, dx, heights."""
    if to == "netcdf":
        with xarray.open_dataset(path) as data:
            lwc, reff, bounds = data.lwc.values[0], data.reff.values[0], data.z_bounds.values
            return 1500 * lwc / np.maximum(reff, 1e-9), reff, np.diff(bounds)[:, 0], data.dx, np.unique(bounds)
    if to == "mystic-netcdf":
        with xarray.open_dataset(path) as data:
            amount = {2: "ext", 3: "lwc"}[data.cldproperties]
            assert (data[amount].dims, data.reff.dims, data.dx) == (("ny", "nx", "nz"), ("ny", "nx", "nz"), data.dy)
            values, reff = (np.moveaxis(data[name].values, -1, 0) for name in (amount, "reff"))
            extinction = values if amount == "ext" else 1500 * values / np.maximum(reff, 1e-9)
            return extinction, reff, np.diff(data.z.values), data.dx, data.z.values
    if to == "mitsuba":
        content = Path(path).read_bytes()
        magic, version, kind, nx, ny, nz, channels, *box = struct.unpack("<3sB5i6f", content[:48])
        assert (magic, version, kind, channels, box[4] / ny) == (b"VOL", 3, 1, 1, box[3] / nx)
        edges = np.linspace(box[2], box[5], nz + 1)
        return np.frombuffer(content[48:], "<f4").reshape(nz, ny, nx), None, np.diff(edges), box[3] / nx, edges
    lines = Path(path).read_text().splitlines()

    def numbers(line):
        return np.array(line.split("," if to == "at3d" else " "), float)

    if to == "mystic":
        (*size, flag), (dx, dy, *heights), body = numbers(lines[0]), numbers(lines[1]), lines[2:]
        assert flag in (2, 3)
    else:
        size, (dx, dy), heights, body = *map(numbers, lines[1:4]), lines[5:]
        if to == "at3d":
            assert (lines[0][0], lines[4]) == ("#", "x,y,z,lwc,reff")
        else:
            assert (lines[0], len(numbers(lines[4]))) == ("2 parameter LWC file", len(heights))
        assert len(body) >= 2
    nx, ny, nz = map(int, size)
    steps, points = np.diff(heights), to in ("shdom", "at3d")
    assert (len(heights), dx) == (nz + (not points), dy)
    assert heights[0] >= 0 < steps.min()
    extinction, reff = np.zeros((2, nz, ny, nx))
    for *index, lwc, radius in map(numbers, body):
        cell = tuple(int(i) - (to != "at3d") for i in index[::-1])
        assert min(cell) >= 0 < radius
        extinction[cell], reff[cell] = lwc if to == "mystic" and flag == 2 else 1500 * lwc / radius, radius
    return extinction, reff, np.convolve(steps, [0.5, 0.5]) if points else steps, dx, np.array(heights)


def intercepted(extinction, edges, dx, azimuth, zenith=60):
    """The share of a slanting beam that a cloud stops, with two samples of each layer along it."""
    depth, slope = 0, np.tan(np.radians(zenith)) / dx * np.array([np.sin(azimuth), np.cos(azimuth)])
    for layer, low, high in zip(extinction, edges, edges[1:], strict=False):
        for height in (0.75 * low + 0.25 * high, 0.25 * low + 0.75 * high):
            depth = depth + np.roll(layer, np.rint(height * slope).astype(int), (0, 1)) * (high - low) / 2
    return 1 - np.exp(-depth / np.cos(np.radians(zenith))).mean()


def shadow_and_lean(cloud):
    """The mean of that over azimuths, and its first harmonic over the mean."""
    azimuths = np.radians(np.arange(10, 360, 30))
    shares = np.array([intercepted(cloud.extinction, cloud.edges, cloud.dx, azimuth) for azimuth in azimuths])
    return shares.mean(), 2 * np.mean(shares * np.exp(1j * azimuths)) / shares.mean()
