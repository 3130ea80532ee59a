"""The codes that `export` writes for, and what each asks of a cloud."""

from collections.abc import Callable
from dataclasses import dataclass

from cloudsim.io.clouds import at3d, i3rc, mitsuba, mystic, shdom
from cloudsim.io.clouds.rows import Writing
from cloudsim.volume.cloud import Cloud
from cloudsim.volume.export import RadiusLimits


@dataclass(frozen=True)
class Target:
    encode: Callable[[Cloud, Writing], bytes]
    binary: bool = False
    radii: RadiusLimits | None = None
    even_layers: bool = False
    takes_extinction: bool = False


TARGETS = {
    "shdom": Target(shdom.encode, radii=shdom.RADII),
    "i3rc": Target(i3rc.encode, radii=i3rc.RADII),
    "mystic": Target(mystic.encode, radii=mystic.RADII, takes_extinction=True),
    "mystic-netcdf": Target(mystic.encode_netcdf, binary=True, radii=mystic.RADII, takes_extinction=True),
    "at3d": Target(at3d.encode, radii=at3d.RADII),
    "mitsuba": Target(mitsuba.encode, binary=True, even_layers=True, takes_extinction=True),
}
