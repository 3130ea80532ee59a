"""The CSV file of AT3D."""

from cloudsim.io.clouds.rows import at_points, line, sparse_text
from cloudsim.volume.layering import RadiusLimits, Volume

RADII = RadiusLimits("at3d", 0.5, 1000)


def encode(volume: Volume, surface: float) -> bytes:
    heights, lwc, reff = at_points(volume)
    lines = (line(items, ",") for items in (lwc.shape[::-1], (volume.dx, volume.dx), heights))
    header = ["# cloudsim liquid water cloud", *lines, "x,y,z,lwc,reff"]
    return sparse_text(header, lwc, reff, first=0, separator=",", least=2)
