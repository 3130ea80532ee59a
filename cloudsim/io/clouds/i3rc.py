"""The file of the I3RC community model. It looks like SHDOM's, but counts cells and lists their edges."""

from cloudsim.io.clouds.rows import parameter_file
from cloudsim.volume.layering import RadiusLimits, Volume

RADII = RadiusLimits("i3rc", 0.501, 25)


def encode(volume: Volume, surface: float) -> bytes:
    return parameter_file(volume.dx, volume.edges, surface, volume.lwc, volume.reff)
