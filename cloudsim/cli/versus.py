"""Reading a scene and its members side by side, for `compare` and `plot --scene`."""

from cloudsim.cli.options import Members
from cloudsim.cli.session import Session
from cloudsim.errors import DataError
from cloudsim.field import Array
from cloudsim.io.request import ReadOptions
from cloudsim.io.stack import Stack
from cloudsim.units import kilometres_per


def read_members(session: Session, argument: str, members: Members, need_heights: bool) -> tuple[Stack, Stack | None]:
    """The members' optical depths, and their heights if they have any. The reading options are for the scene."""
    taus = session.cloud_map(argument, "tau", options=ReadOptions()).select(members.first, members.count)
    heights = session.heights_beside(argument, taus, options=ReadOptions())
    if heights is None and need_heights:
        raise DataError(f"{taus.label} has no h to set beside --height; add it with 'cloudsim xy-sim'")
    return taus, heights and heights.select(members.first, members.count)


def read_scene(
    session: Session, tau: str, height: str | None, member_heights: Stack | None
) -> tuple[Stack, Array, Array | None]:
    """The scene's stack and optical depths, and its heights in the units of the members'."""
    if height is None:
        taus = session.cloud_map(tau, "tau")
        return taus, taus.single().values, None
    taus, heights = session.scene_pair(tau, height)
    h = heights.single().values
    own, theirs = (kilometres_per(stack.quantity.units) if stack else None for stack in (heights, member_heights))
    return taus, taus.single().values, h * (own / theirs) if own and theirs else h
