"""Mitsuba's binary .vol grid, of extinction."""

import struct

from cloudsim.volume.layering import Volume

_VERSION, _FLOAT32, _CHANNELS = 3, 1, 1


def encode(volume: Volume, surface: float) -> bytes:
    layers, ny, nx = volume.extinction.shape
    box = (0, 0, volume.edges[0], nx * volume.dx, ny * volume.dx, volume.edges[-1])
    header = struct.pack("<3sB5i6f", b"VOL", _VERSION, _FLOAT32, nx, ny, layers, _CHANNELS, *box)
    return header + volume.extinction.astype("<f4").tobytes()
