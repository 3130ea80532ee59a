"""The file of the I3RC community model. It looks like SHDOM's, but counts cells and lists their edges."""

from cloudsim.io.clouds.rows import parameter_file
from cloudsim.volume.cloud import Cloud
from cloudsim.volume.export import RadiusLimits

RADII = RadiusLimits("i3rc", 0.501, 25)


def encode(cloud: Cloud, surface: float) -> bytes:
    return parameter_file(cloud.dx, cloud.edges, surface, cloud.lwc, cloud.reff)
