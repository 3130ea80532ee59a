"""libRadtran's `wc_file 3D`, for MYSTIC."""

from cloudsim.errors import ParameterError
from cloudsim.io.clouds.rows import line, sparse_text
from cloudsim.volume.cloud import Cloud
from cloudsim.volume.export import RadiusLimits

RADII = RadiusLimits("mystic", 2.5, 59.999, strict=True)
_WATER_AND_RADIUS = 3  # the flag that says what the rows hold
_LONGEST_LINE = 65536  # characters that its reader holds


def encode(cloud: Cloud, surface: float) -> bytes:
    header = [line([*cloud.reff.shape[::-1], _WATER_AND_RADIUS]), line([cloud.dx, cloud.dx, *cloud.edges])]
    if len(header[1]) >= _LONGEST_LINE - 1:
        raise ParameterError("dz", "gives more layers than MYSTIC's reader can hold on a line; make it larger")
    return sparse_text(header, cloud.lwc, cloud.reff, first=1, separator=" ", least=0)
