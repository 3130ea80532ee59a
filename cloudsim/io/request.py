"""What a command asks of a reader, and the choice of variable that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cloudsim.errors import NoSuchField, ParameterError, require_choice

Window = tuple[slice, ...]

_STANDARD_NAMES = {
    "tau": ("atmosphere_optical_thickness_due_to_cloud",),
    "h": ("cloud_top_altitude", "height_at_cloud_top"),
}
_CHOICES = {
    "missing": ("clear", "unknown"),
    "labels": ("none", "header", "index", "both"),
    "decimal": ("point", "comma"),
    "unpack": ("cf", "modis"),
}


@dataclass(frozen=True)
class ReadOptions:
    """What the user says of an input. None leaves the matter to the file."""

    window: Window | None = None
    missing: str | None = None
    fill_values: tuple[float, ...] = ()
    input_shape: tuple[int, ...] | None = None
    partly_cloudy: bool = True
    labels: str | None = None
    decimal: str | None = None
    unpack: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                require_choice(name, getattr(self, name), choices)
        parts = self.window if isinstance(self.window, tuple) else ()
        plain = all(isinstance(part, slice) and part.step in (None, 1) for part in parts)
        if self.window is not None and not (plain and 1 <= len(parts) <= 3):
            raise ParameterError("window", f"must be one to three slices without steps, not {self.window}")
        if self.input_shape is not None and not (1 <= len(self.input_shape) <= 3 and min(self.input_shape) > 0):
            raise ParameterError("input_shape", f"must be one to three positive sizes, not {self.input_shape}")

    @property
    def attributes(self) -> dict[str, Any]:
        """The options, to be stored with an output."""
        ends = [":".join("" if end is None else str(end) for end in (p.start, p.stop)) for p in self.window or ()]
        stated = {"window": ",".join(ends) or None, "missing": self.missing or "unknown"}
        values = vars(self) | stated | {"fill_values": tuple(self.fill_values) or None}
        return {f"read_{name}": value for name, value in values.items()}


@dataclass(frozen=True)
class Request:
    """`role` is "tau", "h", or None for any field. `variable` is the name after the colon, if any."""

    role: str | None = None
    variable: str | None = None
    either_role: bool = False  # whether a lone variable of the other role will do
    paired: bool = False  # heights beside optical depths: those say what is clear, so no fill becomes 0
    options: ReadOptions = ReadOptions()


def role_of(name: str | None, standard_name: str | None) -> str | None:
    for role, standard_names in _STANDARD_NAMES.items():
        if name == role or standard_name in standard_names:
            return role
    return None


def choose_variables(label: str, candidates: Mapping[str, str | None], request: Request, ours: bool) -> list[str]:
    """Pick among `candidates`, names with their roles; never by guessing.

    Only cloudsim's own files (`ours`) give several variables at once.
    """
    names = list(candidates)
    if not names:
        raise NoSuchField(f"{label} holds no field of integers, float32 or float64; check that it is the right file")
    if request.variable is not None:
        raise NoSuchField(f"{label} has no variable {request.variable!r}; it holds {_listing(names)}")
    if request.role is None and (ours or len(names) == 1):
        return names
    fitting = [name for name in names if request.role is not None and candidates[name] == request.role]
    if len(fitting) == 1:
        return fitting
    if len(names) > 1:
        raise NoSuchField(f"{label} holds several fields ({_listing(names)}); name one as FILE:VARIABLE")
    if candidates[names[0]] is not None and not request.either_role:
        raise NoSuchField(
            f"{label} holds {names[0]} where {request.role} is needed; check the order of the files, "
            f"or insist with FILE:{names[0]}"
        )
    return names


def _listing(names: list[str], most: int = 40) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
