"""What a command asks of a reader, and the choice of variable that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass

from cloudsim.errors import DataError
from cloudsim.field import OPTICAL_DEPTH

HEIGHT_NAMES = ("cloud_top_altitude", "height_at_cloud_top")
_STANDARD_NAMES = {"tau": (OPTICAL_DEPTH.standard_name,), "h": HEIGHT_NAMES}


@dataclass(frozen=True)
class Request:
    """`role` is "tau", "h", or None for any field. `variable` is the name after the colon, if any."""

    role: str | None = None
    variable: str | None = None
    either_role: bool = False  # whether a lone variable of the other role will do


def role_of(name: str | None, standard_name: str | None) -> str | None:
    for role, standard_names in _STANDARD_NAMES.items():
        if name == role or standard_name in standard_names:
            return role
    return None


def choose_variables(label: str, candidates: Mapping[str, str | None], request: Request, ours: bool) -> list[str]:
    """Pick among `candidates`, names with their standard names; never by guessing.

    Only cloudsim's own files (`ours`) give several variables at once.
    """
    names = list(candidates)
    if not names:
        raise DataError(f"{label} holds no numeric field; check that it is the right file")
    if request.variable is not None:
        raise DataError(f"{label} has no variable {request.variable!r}; it holds {_listing(names)}")
    if request.role is None and (ours or len(names) == 1):
        return names
    roles = {name: role_of(name.rpartition("/")[2], candidates[name]) for name in names}
    fitting = [name for name in names if request.role is not None and roles[name] == request.role]
    if len(fitting) == 1:
        return fitting
    if len(names) > 1:
        raise DataError(f"{label} holds several fields ({_listing(names)}); name one as FILE:VARIABLE")
    if roles[names[0]] is not None and not request.either_role:
        raise DataError(
            f"{label} holds {names[0]} where {request.role} is needed; check the order of the files, "
            f"or insist with FILE:{names[0]}"
        )
    return names


def _listing(names: list[str], most: int = 40) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
